"""Vehicles that take velocity commands."""

import math
import time
from abc import abstractmethod

import numpy as np
from geometry_msgs.msg import Twist, TwistStamped

from robot_agent.vehicles.vehicle import RosVehicle, turned
from sampling_planner.arrays import Floats
from sampling_planner.io.mission_file import MissionFile
from sampling_planner.ros.sensor import in_namespace
from sampling_planner.ros.session import Session

# Per second. Low enough for a pose that is a few tenths of a second late.
APPROACH_GAIN, TURNING_GAIN = 1.0, 2.0
# A differential robot turns on the spot beyond this error in its heading [rad].
ALIGNED = 0.25
IDLE_PERIOD = 0.1


class Steered(RosVehicle):
    """It aims at a point a little ahead on the leg, which brings it back to the line."""

    def __init__(self, file: MissionFile, number: int, session: Session) -> None:
        super().__init__(file, number, session)
        self._kind = TwistStamped if self.section.stamped else Twist
        topic = in_namespace(self.namespace, str(self.section.command_topic))
        self._publisher = session.node.create_publisher(self._kind, topic, 1)
        self._speed, self._commanded_at, self._is_on = 0.0, session.seconds, False
        self._sent_at = -math.inf

    def problem(self) -> str | None:
        deaf = f"nothing listens on {self._publisher.topic_name}"
        return super().problem() or (None if self._publisher.get_subscription_count() else deaf)

    def get_ready(self) -> bool:
        self._is_on = True
        return True

    def tick(self) -> None:
        if self._is_on and time.monotonic() - self._sent_at > IDLE_PERIOD * (
            1 + 2 * bool(self._speed)
        ):
            self.stop()

    def stop(self) -> None:
        """At once: a stop is never ramped."""
        self._speed, self._commanded_at = 0.0, self._session.seconds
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
            turned(aim, -self.yaw) / max(np.hypot(*aim), 1e-9),
            min(*limits, self._speed + gained),
            gained,
        )

    @abstractmethod
    def _steer(self, direction: Floats, speed: float, most_change: float) -> None:
        """`direction` is in the vehicle's own frame."""

    def _climb(self) -> float:
        return 0.0

    def _send(self, velocity: Floats, turn: float) -> None:
        message = self._kind()
        twist = getattr(message, "twist", message)
        twist.linear.x, twist.linear.y = velocity.tolist()
        twist.linear.z, twist.angular.z = self._climb(), float(turn)
        if twist is not message:
            message.header.stamp = self._session.node.get_clock().now().to_msg()
            message.header.frame_id = "base_link"
        self._publisher.publish(message)
        self._sent_at = time.monotonic()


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

    def _steer(self, direction: Floats, speed: float, most_change: float) -> None:
        self._speed = speed
        self._send(speed * direction, 0.0)

    def _climb(self) -> float:
        if self._wanted_height is None or RosVehicle.problem(self):
            return 0.0
        return float(np.clip(APPROACH_GAIN * (self._wanted_height - self.altitude), -1, 1))

    def get_ready(self) -> bool:
        self._wanted_height = self.section.height
        return super().get_ready() and abs(self._climb()) < 0.2

    def wind_up(self) -> bool:
        self._wanted_height = self.section.height and 0.0
        return abs(self._climb()) < 0.2

    def close(self) -> None:
        self._wanted_height = None
        super().close()
