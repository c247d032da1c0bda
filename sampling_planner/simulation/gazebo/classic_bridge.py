"""Runs Gazebo 11, and carries its robots' poses and commands to and from ROS 2."""

import argparse
import json
import math
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain, combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from sampling_planner.errors import RunError
from sampling_planner.ros.executable import Executable
from sampling_planner.simulation.gazebo.classic_server import PORT, gzserver
from sampling_planner.simulation.gazebo.classic_wire import Client, Fields, decode, encode

if TYPE_CHECKING:
    from sampling_planner.ros.session import Session

PREFIX = "/gazebo/default"
# The plugin keeps its last command for ever.
COMMAND_LIFETIME_SECONDS = 0.5
PUBLISHING_SECONDS = 0.025  # so that each tick of a vehicle has a new pose
POLL_SECONDS = 0.01  # the longest that a command waits to be passed on
CONNECTING_SECONDS = 0.2  # between two tries, while the server starts
TRACK_SECONDS = 0.25  # between two rows of the true track
SPIN_SECONDS = 0.1  # the longest that a request to stop goes unnoticed


class _Command(NamedTuple):
    given_at: float = 0.0
    speed: float = 0.0  # [m/s]
    turn_rate: float = 0.0  # [rad/s]


class _Pose(NamedTuple):
    position: list[float]  # x, y and z
    orientation: list[float]  # x, y, z and w


def _read_pose(pose: Fields) -> _Pose:
    """Of a gazebo.msgs.Pose."""
    vector = decode(pose[3][0])
    quaternion = decode(pose[4][0])
    position = [vector[field][0] for field in (1, 2, 3)]
    orientation = [quaternion[field][0] for field in (2, 3, 4, 5)]
    return _Pose(position, orientation)


class Bridge:
    """`closest` is the least distance in metres that there has been between two robots.

    `track` has rows of the world's seconds, and then x and y of each robot in metres.
    """

    def __init__(self, names: list[str], session: "Session") -> None:
        from geometry_msgs.msg import Twist
        from nav_msgs.msg import Odometry
        from rosgraph_msgs.msg import Clock

        node = session.node
        self._odometry_type = Odometry
        self._clock_type = Clock
        self._clock_publisher = node.create_publisher(Clock, "/clock", 1)
        self._publishers = {
            name: node.create_publisher(Odometry, f"{name}/odom", 1) for name in names
        }
        self._commands = dict.fromkeys(names, _Command())
        for name in names:
            node.create_subscription(Twist, f"{name}/cmd_vel", partial(self._hear_command, name), 1)
        self._poses: dict[str, _Pose] = {}
        self._next_publication = 0.0
        self.closest = math.inf
        self.track: list[list[float]] = []

    def _hear_command(self, name: str, twist: Any) -> None:
        self._commands[name] = _Command(time.monotonic(), twist.linear.x, twist.angular.z)

    def serve(self, world: str, should_stop: Callable[[], bool]) -> None:
        """Runs the SDF text of a world. Give it a thread of its own, which leaves the network."""
        with gzserver(world) as server:
            client = None
            while not should_stop():
                if server.poll() is not None:
                    raise RunError(f"gzserver exited with status {server.returncode}")
                client = client or self._connect()
                if client:
                    client.poll(POLL_SECONDS)
                    self._steer(client)

    def _connect(self) -> Client | None:
        try:
            client = Client(PORT)
        except ConnectionRefusedError:
            time.sleep(CONNECTING_SECONDS)
            return None
        client.subscribe(f"{PREFIX}/pose/info", "gazebo.msgs.PosesStamped", self._hear_poses)
        for name in self._commands:
            client.advertise(f"{PREFIX}/{name}/vel_cmd", "gazebo.msgs.Pose")
        return client

    def _steer(self, client: Client) -> None:
        """The plugin reads a pose: x is the speed, and the yaw is minus the turn rate."""
        for name, command in list(self._commands.items()):
            if time.monotonic() - command.given_at > COMMAND_LIFETIME_SECONDS:
                command = _Command()
            yaw = -command.turn_rate
            position = encode({1: float(command.speed), 2: 0.0, 3: 0.0})
            orientation = encode({2: 0.0, 3: 0.0, 4: math.sin(yaw / 2), 5: math.cos(yaw / 2)})
            pose = encode({3: position, 4: orientation})
            client.publish(f"{PREFIX}/{name}/vel_cmd", pose)

    def _hear_poses(self, frame: bytes) -> None:
        message = decode(frame)
        for pose in map(decode, message[2]):
            name = pose[1][0].decode()
            if name in self._publishers:
                self._poses[name] = _read_pose(pose)
        for first, second in combinations(self._poses.values(), 2):
            self.closest = min(self.closest, math.dist(first.position[:2], second.position[:2]))
        if time.monotonic() >= self._next_publication:
            self._next_publication = time.monotonic() + PUBLISHING_SECONDS
            self._publish(stamp=decode(message[1][0]))

    def _note_track(self, seconds: float) -> None:
        is_due = not self.track or seconds >= self.track[-1][0] + TRACK_SECONDS
        if is_due and len(self._poses) == len(self._publishers):
            places = (self._poses[name].position[:2] for name in self._publishers)
            self.track.append([round(number, 3) for number in chain([seconds], *places)])

    def _publish(self, stamp: Fields) -> None:
        clock = self._clock_type()
        clock.clock.sec = stamp[1][0]
        clock.clock.nanosec = stamp[2][0]
        self._clock_publisher.publish(clock)
        self._note_track(clock.clock.sec + clock.clock.nanosec / 1e9)
        for name, pose in self._poses.items():
            odometry = self._odometry_type()
            odometry.header.stamp = clock.clock
            point = odometry.pose.pose.position
            point.x, point.y, point.z = pose.position
            turn = odometry.pose.pose.orientation
            turn.x, turn.y, turn.z, turn.w = pose.orientation
            self._publishers[name].publish(odometry)


def main() -> int:
    """Runs the bridge's process, and returns its exit status."""
    executable = Executable(__doc__)
    executable.parser.add_argument("world", type=Path, help="an SDF file")
    executable.parser.add_argument("robots", type=int, help="how many it has")

    def work(arguments: argparse.Namespace) -> bool:
        from sampling_planner.ros.session import Session

        names = [f"robot_{robot}" for robot in range(1, arguments.robots + 1)]
        ending = threading.Event()
        with (
            Session("gazebo", executable.ros_arguments, 0) as session,
            ThreadPoolExecutor(1) as pool,
        ):
            bridge = Bridge(names, session)
            serving = pool.submit(bridge.serve, arguments.world.read_text(), ending.is_set)
            try:
                while not executable.should_stop() and not serving.done():
                    session.spin(SPIN_SECONDS)
            finally:
                ending.set()
            serving.result()
        closest = bridge.closest if len(names) > 1 else None
        arguments.world.with_name("gazebo.json").write_text(
            json.dumps({"closest_approach": closest, "track": bridge.track})
        )
        return True

    return executable.run(work)


if __name__ == "__main__":
    sys.exit(main())
