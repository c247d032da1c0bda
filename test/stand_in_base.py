"""A robot base with a best-effort range sensor, as a process. It logs what it is commanded.

Its true pose counts from its start, along the way that it faces there. The sensor reads 5, plus a
hundredth of the true x. SIGUSR1 stops its pose, SIGUSR2 resets its odometry, and SIGHUP switches
its sensor off or on. Like TurtleBot3, it has no time-out on commands.
"""

import argparse
import math
import signal
import time
from pathlib import Path

import numpy as np
import pyproj
import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import MultiThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, NavSatFix, NavSatStatus, Range

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("name")
parser.add_argument("log", type=Path)
parser.add_argument("--stamped", action="store_true", help="as diff_drive_controller")
parser.add_argument("--odometry", type=float, nargs=3, default=[0, 0, 0], help="read at the start")
parser.add_argument("--skew", type=float, default=0, help="seconds by which its clock is ahead")
parser.add_argument("--sensor-skew", type=float, default=0, help="and its sensor's, on top")
parser.add_argument("--simulated", action="store_true", help="its /clock runs at half speed")
parser.add_argument("--fix", type=float, nargs=2, help="its start's latitude and longitude")
parser.add_argument("--tf", metavar="TOPIC", help="its map has its start at (3, 4)")
parser.add_argument("--nav2", action="store_true")
parser.add_argument("--amcl", metavar="TOPIC", help="a pose that is kept, and never repeated")
parser.add_argument("--aborts", type=int, default=0, help="Nav2 fails this many goals")
options, ros_arguments = parser.parse_known_args()
KEPT = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
MAP_START = np.array([3.0, 4.0, 0.0])
NAV2_TOLERANCE, NAV2_SPEED = 0.25, 8.0


def compose(first, second):
    cos, sin = math.cos(first[2]), math.sin(first[2])
    return first + np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]]) @ second


def inverse(pose):
    return compose(np.array([0, 0, -pose[2]]), pose * [-1, -1, 0])


def fill(point, quaternion, pose):
    point.x, point.y = float(pose[0]), float(pose[1])
    quaternion.z, quaternion.w = math.sin(pose[2] / 2), math.cos(pose[2] / 2)


class Base:
    def __init__(self):
        self.node = rclpy.create_node(f"{options.name}_base")
        self.pose, self.twist, self.ticks = np.zeros(3), Twist(), 0
        self.odometry_at_start = np.array(options.odometry, dtype=float)
        self.began = self.ticked_at = time.monotonic()
        self.is_blind = self.is_deaf = False
        self.publishers = {}
        signal.signal(signal.SIGUSR1, lambda *_: setattr(self, "is_blind", True))
        signal.signal(
            signal.SIGUSR2, lambda *_: setattr(self, "odometry_at_start", inverse(self.pose))
        )
        signal.signal(signal.SIGHUP, lambda *_: setattr(self, "is_deaf", not self.is_deaf))
        kind = TwistStamped if options.stamped else Twist
        self.node.create_subscription(kind, f"{options.name}/cmd_vel", self.obey, 1)
        self.node.create_timer(1 / 30, self.tick)

    def publish(self, topic, message, qos=qos_profile_sensor_data):
        if topic not in self.publishers:
            name = topic if topic.startswith("/") else f"{options.name}/{topic}"
            self.publishers[topic] = self.node.create_publisher(type(message), name, qos)
        self.publishers[topic].publish(message)

    def now(self):
        return (
            100 + (time.monotonic() - self.began) / 2
            if options.simulated
            else time.time() + options.skew
        )

    def stamped(self, message, ahead=0.0):
        message.header.stamp = Time(seconds=self.now() + ahead).to_msg()
        return message

    def obey(self, message):
        if (
            options.stamped
            and self.now() - Time.from_msg(message.header.stamp).nanoseconds / 1e9 > 0.5
        ):
            return
        self.twist = twist = getattr(message, "twist", message)
        self.note(twist.linear.x, twist.linear.y, twist.angular.z)

    def note(self, *command):
        with options.log.open("a") as file:
            print(time.monotonic(), *command, *self.pose[:2], file=file)

    def tick(self):
        seconds, self.ticked_at = time.monotonic() - self.ticked_at, time.monotonic()
        rates = np.array([self.twist.linear.x, self.twist.linear.y, self.twist.angular.z])
        if rates.any():
            self.pose = compose(self.pose, seconds * rates)
        self.ticks += 1
        if options.simulated:
            self.publish("/clock", Clock(clock=Time(seconds=self.now()).to_msg()), 1)
        if not self.is_blind:
            self.tell_pose()
        if not self.is_deaf:
            reading = [5 + self.pose[0] / 100, math.nan, 99.0][self.ticks % 3]
            sonar = Range(min_range=0.1, max_range=50.0, range=float(reading))
            self.publish("sonar", self.stamped(sonar, options.sensor_skew))

    def tell_pose(self):
        odometry, reckoned = self.stamped(Odometry()), compose(self.odometry_at_start, self.pose)
        fill(odometry.pose.pose.position, odometry.pose.pose.orientation, reckoned)
        self.publish("odom", odometry)
        if options.fix:
            self.tell_fix()
        if options.tf:
            self.tell_frames(reckoned)

    def tell_fix(self):
        """Here it faces true east at its start."""
        x, y, yaw = self.pose
        lon, lat, _ = pyproj.Geod(ellps="WGS84").fwd(
            *options.fix[::-1], 90 - math.degrees(math.atan2(y, x)), math.hypot(x, y)
        )
        self.publish(
            "fix",
            self.stamped(NavSatFix(status=NavSatStatus(status=0), latitude=lat, longitude=lon)),
        )
        imu = self.stamped(Imu())
        imu.orientation.z, imu.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        self.publish("imu/data", imu)

    def tell_frames(self, reckoned):
        from tf2_msgs.msg import TFMessage

        def frames(parent, child, pose, ahead=0.0):
            joint = self.stamped(TransformStamped(child_frame_id=child), ahead)
            joint.header.frame_id = parent
            fill(joint.transform.translation, joint.transform.rotation, pose)
            return TFMessage(transforms=[joint])

        self.publish(options.tf, frames("odom", "base_footprint", reckoned), 100)
        if self.ticks % 15 == 1:  # a localiser speaks less often, and dates its word ahead
            correction = compose(MAP_START, inverse(self.odometry_at_start))
            self.publish(options.tf, frames("map", "odom", correction, ahead=1.0), 100)
        if self.ticks == 1:
            self.publish(
                f"{options.tf}_static", frames("base_footprint", "base_link", [0] * 3), KEPT
            )

    def serve_nav2(self):
        """It stops as soon as it is within its own tolerance."""
        from nav2_msgs.action import FollowPath, NavigateToPose
        from nav2_msgs.msg import SpeedLimit

        def navigate(handle):
            goal, feedback = handle.request.pose, NavigateToPose.Feedback()
            assert goal.header.frame_id == "map"
            if options.aborts:
                options.aborts -= 1
                handle.abort()
                return NavigateToPose.Result(error_code=208, error_msg="no valid path")
            target = np.array([goal.pose.position.x, goal.pose.position.y, 0]) - MAP_START
            while (left := math.dist(target[:2], self.pose[:2])) > NAV2_TOLERANCE:
                if handle.is_cancel_requested:
                    handle.canceled()
                    return NavigateToPose.Result()
                hop = min(NAV2_SPEED / 20, left - 0.95 * NAV2_TOLERANCE)
                self.pose = self.pose + (target - self.pose) * hop / left
                at = self.stamped(feedback.current_pose).pose
                fill(at.position, at.orientation, MAP_START + self.pose)
                handle.publish_feedback(feedback)
                time.sleep(0.05)
            self.note(0, 0, 0)
            handle.succeed()
            return NavigateToPose.Result()

        def follow(handle):
            """A later path takes its place at once. It keeps to the speed limit, if it has one."""
            self.path_goal, poses = handle, handle.request.path.poses
            assert handle.request.path.header.frame_id == "map"
            points = np.array([[p.pose.position.x, p.pose.position.y] for p in poses])
            points -= MAP_START[:2]
            lengths = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
            along = lengths[np.argmin(np.hypot(*(points - self.pose[:2]).T) + (lengths > 3) * 1e9)]
            moved_at = time.monotonic()
            while math.dist(points[-1], self.pose[:2]) > NAV2_TOLERANCE:
                time.sleep(0.02)
                if handle.is_cancel_requested or self.path_goal is not handle:
                    handle.canceled() if handle.is_cancel_requested else handle.abort()
                    return FollowPath.Result()
                along += self.speed_limit * (time.monotonic() - moved_at)
                moved_at = time.monotonic()
                self.pose = np.array([*(np.interp(along, lengths, axis) for axis in points.T), 0])
                self.note(self.speed_limit, 0, 0)
            self.note(0, 0, 0)
            handle.succeed()
            return FollowPath.Result()

        def limit(message):
            self.speed_limit = message.speed_limit or NAV2_SPEED

        self.speed_limit = NAV2_SPEED
        self.node.create_subscription(SpeedLimit, f"{options.name}/speed_limit", limit, 10)
        if options.amcl:
            pose = self.stamped(PoseWithCovarianceStamped())
            fill(pose.pose.pose.position, pose.pose.pose.orientation, MAP_START)
            self.publish(options.amcl, pose, KEPT)
        actions = (
            (NavigateToPose, "navigate_to_pose", navigate),
            (FollowPath, "follow_path", follow),
        )
        return [
            ActionServer(
                *(self.node, kind, f"{options.name}/{name}", work),
                cancel_callback=lambda _: CancelResponse.ACCEPT,
                callback_group=ReentrantCallbackGroup(),
            )
            for kind, name, work in actions
        ]


rclpy.init(args=ros_arguments)
base = Base()
server = base.serve_nav2() if options.nav2 else None
rclpy.spin(base.node, MultiThreadedExecutor(4) if server else None)
