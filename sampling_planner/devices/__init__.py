"""The options of vehicles and sensors, and the base classes for those of other packages.

Nothing here imports ROS 2 or pymavlink, so a mission can be checked without them.
"""
