"""ROS 1 and ROS 2 bags, which are read with no ROS installed.

rosbags decodes the messages. They are found here, from the start of each file, since its readers
need the index that a recorder writes last, and unpack without a limit.
"""
