"""Runs Gazebo 11, and carries its robots' poses and commands to and from ROS 2."""

import argparse
import json
import math
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sampling_planner.errors import RunError
from sampling_planner.ros.executable import Executable
from sampling_planner.simulation.gazebo.classic_server import PORT, gzserver
from sampling_planner.simulation.gazebo.classic_wire import Client, decode, encode

if TYPE_CHECKING:
    from sampling_planner.ros.session import Session

PREFIX = "/gazebo/default"
# The plugin keeps its last command for ever.
COMMAND_LIFETIME = 0.5
PUBLISHING_PERIOD = 0.025


class Bridge:
    def __init__(self, names: list[str], session: "Session") -> None:
        from geometry_msgs.msg import Twist
        from nav_msgs.msg import Odometry
        from rosgraph_msgs.msg import Clock

        node, self._odometry, self._clock = session.node, Odometry, Clock
        self._clock_publisher = node.create_publisher(Clock, "/clock", 1)
        self._publishers = {
            name: node.create_publisher(Odometry, f"{name}/odom", 1) for name in names
        }
        self._commands = dict.fromkeys(names, (0.0, 0.0, 0.0))
        for name in names:
            node.create_subscription(
                Twist, f"{name}/cmd_vel", lambda m, n=name: self._command(n, m), 1
            )
        self._poses: dict[str, list[float]] = {}
        self._next_publication, self.closest = 0.0, math.inf

    def _command(self, name: str, twist: Any) -> None:
        self._commands[name] = time.monotonic(), twist.linear.x, twist.angular.z

    def serve(self, world: str, should_stop: Callable[[], bool]) -> None:
        with gzserver(world) as server:
            client = None
            while not should_stop():
                if server.poll() is not None:
                    raise RunError(f"gzserver exited with status {server.returncode}")
                client = client or self._connect()
                if client:
                    client.poll(0.01)
                    self._steer(client)

    def _connect(self) -> Client | None:
        try:
            client = Client(PORT)
        except ConnectionRefusedError:
            time.sleep(0.2)
            return None
        client.subscribe(f"{PREFIX}/pose/info", "gazebo.msgs.PosesStamped", self._hear_poses)
        for name in self._commands:
            client.advertise(f"{PREFIX}/{name}/vel_cmd", "gazebo.msgs.Pose")
        return client

    def _steer(self, client: Client) -> None:
        """The plugin reads a pose: x is the speed, and the yaw is minus the turn rate."""
        for name, (given, speed, turn) in list(self._commands.items()):
            if time.monotonic() - given > COMMAND_LIFETIME:
                speed = turn = 0.0
            turning = encode({2: 0.0, 3: 0.0, 4: math.sin(-turn / 2), 5: math.cos(turn / 2)})
            pose = encode({3: encode({1: float(speed), 2: 0.0, 3: 0.0}), 4: turning})
            client.publish(f"{PREFIX}/{name}/vel_cmd", pose)

    def _hear_poses(self, frame: bytes) -> None:
        message = decode(frame)
        for pose in map(decode, message[2]):
            if (name := pose[1][0].decode()) in self._publishers:
                place, turn = decode(pose[3][0]), decode(pose[4][0])
                self._poses[name] = [
                    *(place[i][0] for i in (1, 2, 3)),
                    *(turn[i][0] for i in (2, 3, 4, 5)),
                ]
        gaps = (math.dist(a[:2], b[:2]) for a, b in combinations(self._poses.values(), 2))
        self.closest = min([self.closest, *gaps])
        if time.monotonic() < self._next_publication:
            return
        self._next_publication, clock = time.monotonic() + PUBLISHING_PERIOD, self._clock()
        stamp = decode(message[1][0])
        clock.clock.sec, clock.clock.nanosec = stamp[1][0], stamp[2][0]
        self._clock_publisher.publish(clock)
        for name, values in self._poses.items():
            odometry = self._odometry()
            odometry.header.stamp, at = clock.clock, odometry.pose.pose
            at.position.x, at.position.y, at.position.z = values[:3]
            at.orientation.x, at.orientation.y, at.orientation.z, at.orientation.w = values[3:]
            self._publishers[name].publish(odometry)


def main() -> int:
    executable = Executable(__doc__)
    executable.parser.add_argument("world", type=Path, help="an SDF file")
    executable.parser.add_argument("robots", type=int, help="how many it has")

    def work(arguments: argparse.Namespace) -> bool:
        from sampling_planner.ros.session import Session

        names, ending = [f"robot_{n + 1}" for n in range(arguments.robots)], threading.Event()
        with (
            Session("gazebo", executable.ros_arguments, 0) as session,
            ThreadPoolExecutor(1) as pool,
        ):
            bridge = Bridge(names, session)
            serving = pool.submit(bridge.serve, arguments.world.read_text(), ending.is_set)
            try:
                while not executable.should_stop() and not serving.done():
                    session.spin(0.1)
            finally:
                ending.set()
            serving.result()
        closest = bridge.closest if len(names) > 1 else None
        arguments.world.with_name("gazebo.json").write_text(
            json.dumps({"closest_approach": closest})
        )
        return True

    return executable.run(work)


if __name__ == "__main__":
    sys.exit(main())
