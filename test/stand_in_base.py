"""A robot base with a best-effort range sensor, as a process. It logs what it is commanded.

Its odometry starts at zero. Usage: stand_in_base.py NAME KIND LOG [--ros-args ...]; KIND is twist,
stamped or nav2. SIGUSR1 stops its odometry.
"""

import math
import signal
import sys
import time

import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import Range

name, kind, log = sys.argv[1:4]
rclpy.init(args=sys.argv[4:])
node = rclpy.create_node(f"{name}_base")
state = {"x": 0.0, "y": 0.0, "yaw": 0.0, "twist": Twist(), "at": time.monotonic(), "ticks": 0}
signal.signal(signal.SIGUSR1, lambda *_: state.update(blind=True))
odometry = node.create_publisher(Odometry, f"{name}/odom", qos_profile_sensor_data)
sonar = node.create_publisher(Range, f"{name}/sonar", qos_profile_sensor_data)


def place(pose):
    pose.position.x, pose.position.y = state["x"], state["y"]
    pose.orientation.z, pose.orientation.w = math.sin(state["yaw"] / 2), math.cos(state["yaw"] / 2)


def command(message):
    state["twist"] = twist = getattr(message, "twist", message)
    with open(log, "a") as file:  # noqa: PTH123
        print(
            time.monotonic(),
            twist.linear.x,
            twist.linear.y,
            twist.angular.z,
            state["x"],
            state["y"],
            file=file,
        )


def tick():
    seconds, state["at"], twist = time.monotonic() - state["at"], time.monotonic(), state["twist"]
    cos, sin = math.cos(state["yaw"]), math.sin(state["yaw"])
    state["x"] += seconds * (cos * twist.linear.x - sin * twist.linear.y)
    state["y"] += seconds * (sin * twist.linear.x + cos * twist.linear.y)
    state["yaw"] += seconds * twist.angular.z
    state["ticks"] += 1
    message = Odometry()
    message.header.stamp = node.get_clock().now().to_msg()
    place(message.pose.pose)
    if "blind" not in state:
        odometry.publish(message)
    reading = [5 + state["x"] / 100, math.nan, 99.0][state["ticks"] % 3]
    sonar.publish(Range(header=message.header, min_range=0.1, max_range=50.0, range=reading))


def serve_nav2():
    from nav2_msgs.action import NavigateToPose
    from rclpy.action import ActionServer, CancelResponse

    kept = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    amcl = node.create_publisher(PoseWithCovarianceStamped, f"{name}/amcl_pose", kept)
    amcl.publish(PoseWithCovarianceStamped())

    def navigate(handle):
        goal, feedback = handle.request.pose, NavigateToPose.Feedback()
        assert goal.header.frame_id == "map"
        for left in range(10, 0, -1):
            state["x"] += (goal.pose.position.x - state["x"]) / left
            state["y"] += (goal.pose.position.y - state["y"]) / left
            place(feedback.current_pose.pose)
            handle.publish_feedback(feedback)
            time.sleep(0.1)
        handle.succeed()
        return NavigateToPose.Result()

    accept = lambda _: CancelResponse.ACCEPT  # noqa: E731
    return ActionServer(
        node, NavigateToPose, f"{name}/navigate_to_pose", navigate, cancel_callback=accept
    )


node.create_subscription(
    TwistStamped if kind == "stamped" else Twist, f"{name}/cmd_vel", command, 1
)
node.create_timer(1 / 30, tick)
server = serve_nav2() if kind == "nav2" else None
rclpy.spin(node)
