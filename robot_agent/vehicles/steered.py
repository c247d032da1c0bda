"""Vehicles that take velocity commands."""

import math
import time
from abc import abstractmethod

import numpy as np
from geometry_msgs.msg import Twist

from robot_agent.vehicles.poses import make_pose_source
from robot_agent.vehicles.poses.rotations import turned
from robot_agent.vehicles.vehicle import Vehicle
from robot_agent.vehicles.velocity_topic import VelocityTopic
from sampling_planner.arrays import Floats
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.store import Store
from sampling_planner.ros.foreign_topics import in_namespace
from sampling_planner.ros.session import Session

# Per second. Low enough for a pose that is a few tenths of a second late.
APPROACH_GAIN, TURNING_GAIN = 1.0, 2.0
# A differential robot turns on the spot beyond this error in its heading [rad].
ALIGNED = 0.25
IDLE_PERIOD = 0.1
# A stop is repeated for this long, as some bases have no time-out. Then teleoperation has the base.
STOPPING_SECONDS = 0.5


class Steered(Vehicle):
    """It aims at a point a little ahead on the leg, which brings it back to the line."""

    def __init__(
        self, file: MissionFile, number: int, session: Session, store: Store | None = None
    ) -> None:
        super().__init__(file, number, session)
        section = self.section
        self._pose = make_pose_source(file, number, self.namespace, session, store)
        self._commands = VelocityTopic(
            in_namespace(self.namespace, str(section.command_topic)),
            section.stamped,
            section.base_frame or "base_link",
            session,
        )
        self._scale = section.scale or 1.0
        self._speed, self._commanded_at = 0.0, session.seconds
        self._sent_at, self._stopping_until = -math.inf, -math.inf
        self._is_moving = False

    @property
    def position(self) -> Floats | None:
        return self._pose.position

    def problem(self) -> str | None:
        return self._pose.problem() or self._commands.problem()

    def remark(self) -> str | None:
        return self._pose.remark()

    def get_ready(self) -> bool:
        self._pose.set_out()
        return True

    def tick(self) -> None:
        """Stops a robot that nobody steers any more, and holds an aircraft's height."""
        if time.monotonic() - self._sent_at > IDLE_PERIOD * (3 if self._speed else 1):
            self.stop()

    def stop(self) -> None:
        """At once: a stop is never ramped."""
        self._speed, self._commanded_at = 0.0, self._session.seconds
        if self._is_moving or self._climb() or time.monotonic() < self._stopping_until:
            self._send(np.zeros(2), 0.0)

    def head_for(self, start: Floats, goal: Floats) -> None:
        assert self.position is not None
        section, left = self.section, math.dist(self.position, goal) * self._scale
        back = (start - goal) / max(math.dist(start, goal), 1e-9)
        ahead = max(4 * self.tolerance, 0.8 * self._speed / self._scale)
        aim = goal + back * max(float((self.position - goal) @ back) - ahead, 0) - self.position
        acceleration, now = section.max_acceleration or 0.0, self._session.seconds
        gained = acceleration * min(max(now - self._commanded_at, 0), 0.5)
        limits = section.max_speed or 0.0, math.sqrt(acceleration * left), APPROACH_GAIN * left
        self._commanded_at = now
        self._steer(
            turned(aim, -self._pose.yaw) / max(np.hypot(*aim), 1e-9),
            min(*limits, self._speed + gained),
            gained,
        )

    @abstractmethod
    def _steer(self, direction: Floats, speed: float, most_change: float) -> None:
        """`direction` is in the vehicle's own frame."""

    def _climb(self) -> float:
        return 0.0

    def _send(self, velocity: Floats, turn: float) -> None:
        twist = Twist()
        twist.linear.x, twist.linear.y = velocity.tolist()
        twist.linear.z, twist.angular.z = self._climb(), float(turn)
        # A pose that is worked out elsewhere may be late without any clock being behind.
        lag = self._pose.stamps.lag
        self._commands.send(twist, lag if self._pose.has_the_bases_clock else min(lag, 0.0))
        self._sent_at = time.monotonic()
        if self._is_moving:
            self._stopping_until = self._sent_at + STOPPING_SECONDS
        self._is_moving = bool(velocity.any() or turn or twist.linear.z)


class Differential(Steered):
    def _steer(self, direction: Floats, speed: float, most_change: float) -> None:
        error, most = math.atan2(direction[1], direction[0]), self.section.max_turn_rate or 0.0
        self._speed = max(
            speed * max(1 - (error / ALIGNED / 2) ** 2, 0), self._speed - 3 * most_change
        )
        self._send(np.array([self._speed, 0.0]), float(np.clip(TURNING_GAIN * error, -most, most)))


class Holonomic(Steered):
    """With a `height`, it climbs to that before its first leg, and comes down after its last."""

    _wanted_height: float | None = None

    @property
    def is_airborne(self) -> bool:
        return bool(self._wanted_height)

    def _steer(self, direction: Floats, speed: float, most_change: float) -> None:
        self._speed = speed
        self._send(speed * direction, 0.0)

    def _climb(self) -> float:
        if self._wanted_height is None or self.is_paused or self._pose.problem():
            return 0.0
        return float(np.clip(APPROACH_GAIN * (self._wanted_height - self._pose.altitude), -1, 1))

    def get_ready(self) -> bool:
        self._wanted_height = self.section.height
        return super().get_ready() and abs(self._climb()) < 0.2

    def wind_up(self) -> bool:
        if self._wanted_height is None:
            return True
        self._wanted_height = 0.0
        return not self.is_paused and abs(self._climb()) < 0.2

    def close(self) -> None:
        self._wanted_height = None
        super().close()
