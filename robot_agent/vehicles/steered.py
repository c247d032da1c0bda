"""Vehicles that take velocity commands."""

import math
import time
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from geometry_msgs.msg import Twist

from robot_agent.guide import Guide, Handling
from robot_agent.vehicles.poses import make_pose_source
from robot_agent.vehicles.poses.rotations import turned
from robot_agent.vehicles.vehicle import ABANDONED_SECONDS, STOPPING_SECONDS, PoseListener, Vehicle
from robot_agent.vehicles.velocity_topic import VelocityTopic
from sampling_planner.arrays import Floats
from sampling_planner.devices.built_in import HolonomicOptions, SteeredOptions
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.store import Store
from sampling_planner.ros.foreign_topics import in_namespace
from sampling_planner.ros.session import Session


@dataclass(frozen=True)
class Steering:
    """The tuning of the controller."""

    # [1/s] Both are low enough for a pose that is a few tenths of a second late.
    approach_gain: float = 1.0
    turning_gain: float = 2.0
    # It aims ahead by the longer of these two. Aiming nearer would make it weave.
    lookahead_tolerances: float = 4.0
    lookahead_seconds: float = 0.8
    # [rad] A differential robot turns on the spot beyond this error in its heading.
    max_heading_error: float = 0.5
    # On a way it aims nearer, so as to keep to the bends, and slows if a corner brings the aim
    # nearer than it drives in this time.
    way_lookahead_tolerances: float = 2.0
    nearest_aim_seconds: float = 0.4
    # Bends are taken at this share of its turn rate. The rest is for corrections.
    turning_share: float = 0.9
    # It may slow down for a turn this many times as hard as it may speed up.
    braking_ratio: float = 3.0
    # A longer gap between two commands does not let the speed jump any further.
    max_ramp_seconds: float = 0.5
    # Between two commands to a robot that stands or hovers.
    idle_seconds: float = 0.1
    max_climb: float = 1.0  # [m/s] gentle for any multirotor
    settled_climb: float = 0.2  # [m/s] below which it counts as at its height


STEERING = Steering()
_TINY_LENGTH = 1e-9  # keeps the direction of a leg without length finite


class Steered(Vehicle):
    """It aims at a point a little ahead on the leg, which brings it back to the line."""

    options: SteeredOptions

    def __init__(
        self, file: MissionFile, number: int, session: Session, store: Store | None = None
    ) -> None:
        super().__init__(file, number, session)
        options = self.options
        self._pose = make_pose_source(file, options, self.namespace, session, self.start, store)
        self._commands = VelocityTopic(
            topic=in_namespace(self.namespace, options.command_topic),
            stamped=options.stamped,
            frame=options.base_frame or "base_link",
            session=session,
        )
        self._speed = 0.0  # [m/s] as last commanded
        self._commanded_at = session.seconds
        self._sent_at = -math.inf
        self._stopping_until = -math.inf
        self._is_moving = False

    @property
    def position(self) -> Floats | None:
        return self._pose.position

    @property
    def lookahead(self) -> float:
        return float(self._handling.lookahead(self._speed / self.scale))

    @cached_property
    def _handling(self) -> Handling:
        return Handling(
            speed=self.speed,
            braking=self.options.max_acceleration / self.scale / 2,
            turn_rate=STEERING.turning_share * self._max_turn_rate,
            lookahead_seconds=STEERING.lookahead_seconds,
            least_lookahead=STEERING.way_lookahead_tolerances * self.tolerance,
        )

    @property
    def _max_turn_rate(self) -> float:
        return self.options.max_turn_rate

    def listen(self, listener: PoseListener) -> None:
        self._pose.listener = listener

    def problem(self) -> str | None:
        return self._pose.problem() or self._commands.problem()

    def remark(self) -> str | None:
        return self._pose.remark()

    def get_ready(self) -> bool:
        self._pose.set_out()
        return True

    def tick(self) -> None:
        """Stops a robot that nobody steers any more, and holds an aircraft's height."""
        longest_gap = ABANDONED_SECONDS if self._speed else STEERING.idle_seconds
        if time.monotonic() - self._sent_at > longest_gap:
            self.stop()

    def stop(self) -> None:
        """At once: a stop is never ramped."""
        self._speed = 0.0
        self._commanded_at = self._session.seconds
        if self._is_moving or self._climb() or time.monotonic() < self._stopping_until:
            self._send(np.zeros(2), 0.0)

    def head_for(self, start: Floats, goal: Floats) -> None:
        speed, speed_gain = self._ramp(math.dist(self.place, goal))
        self._steer(self._direction(start, goal), speed, speed_gain)

    def follow(self, guide: Guide) -> None:
        to_aim = turned(guide.aim - self.place, -self._pose.yaw)
        distance = max(math.hypot(*to_aim), _TINY_LENGTH)
        speed, speed_gain = self._ramp(max(guide.way.end - guide.way.along, distance))
        for_bends = min(
            guide.speed_for_bends(self._handling), distance / STEERING.nearest_aim_seconds
        )
        self._pursue(to_aim / distance, distance, min(speed, for_bends * self.scale), speed_gain)

    def _ramp(self, length_left: float) -> tuple[float, float]:
        """The most that it may make now, and what it may have gained since the last command."""
        options = self.options
        now = self._session.seconds
        ramp_seconds = min(max(now - self._commanded_at, 0), STEERING.max_ramp_seconds)
        self._commanded_at = now
        speed_gain = options.max_acceleration * ramp_seconds
        metres_left = length_left * options.scale
        speed = min(
            options.max_speed,
            self.speed * options.scale,
            math.sqrt(options.max_acceleration * metres_left),  # from which it can still brake
            STEERING.approach_gain * metres_left,
            self._speed + speed_gain,
        )
        return speed, speed_gain

    def _direction(self, start: Floats, goal: Floats) -> Floats:
        """The unit vector to the point that it aims at, in the vehicle's own frame."""
        backwards = (start - goal) / max(math.dist(start, goal), _TINY_LENGTH)
        lookahead = max(
            STEERING.lookahead_tolerances * self.tolerance,
            STEERING.lookahead_seconds * self._speed / self.options.scale,
        )
        left_along_leg = float((self.place - goal) @ backwards)
        way = goal + backwards * max(left_along_leg - lookahead, 0) - self.place
        return turned(way, -self._pose.yaw) / max(np.hypot(*way), _TINY_LENGTH)

    @abstractmethod
    def _steer(self, direction: Floats, speed: float, speed_gain: float) -> None:
        """`speed_gain` is what its acceleration allows since the last command, in m/s."""

    def _pursue(self, direction: Floats, distance: float, speed: float, speed_gain: float) -> None:
        """As `_steer`, for an aim at a distance on a way that may bend."""
        self._steer(direction, speed, speed_gain)

    def _climb(self) -> float:
        """The upward speed that it needs now, in m/s."""
        return 0.0

    def _send(self, velocity: Floats, turn_rate: float) -> None:
        twist = Twist()
        twist.linear.x, twist.linear.y = velocity.tolist()
        twist.linear.z = self._climb()
        twist.angular.z = float(turn_rate)
        # A pose that is worked out elsewhere may be late without any clock being behind.
        lag = self._pose.stamps.lag
        self._commands.send(twist, lag if self._pose.has_the_bases_clock else min(lag, 0.0))
        self._sent_at = time.monotonic()
        if self._is_moving:
            self._stopping_until = self._sent_at + STOPPING_SECONDS
        self._is_moving = bool(velocity.any() or turn_rate or twist.linear.z)


class Differential(Steered):
    """It drives only forwards, and the more slowly the more it has to turn."""

    def _steer(self, direction: Floats, speed: float, speed_gain: float) -> None:
        error = math.atan2(direction[1], direction[0])
        alignment = max(1 - (error / STEERING.max_heading_error) ** 2, 0)
        self._drive(speed * alignment, speed_gain, STEERING.turning_gain * error)

    def _pursue(self, direction: Floats, distance: float, speed: float, speed_gain: float) -> None:
        """On the arc that leads to the aim. In a bend the aim is off its heading, which is fine."""
        error = math.atan2(direction[1], direction[0])
        alignment = min(max(2 - abs(error) / STEERING.max_heading_error, 0), 1)
        curvature = 2 * abs(direction[1]) / (distance * self.scale)
        speed = min(speed * alignment, self._max_turn_rate / max(curvature, _TINY_LENGTH))
        turn_rate = max(speed * curvature, STEERING.turning_gain * abs(error))
        self._drive(speed, speed_gain, math.copysign(turn_rate, error))

    def _drive(self, speed: float, speed_gain: float, turn_rate: float) -> None:
        self._speed = max(speed, self._speed - STEERING.braking_ratio * speed_gain)
        limit = self._max_turn_rate
        self._send(np.array([self._speed, 0.0]), float(np.clip(turn_rate, -limit, limit)))


class Holonomic(Steered):
    """With a `height`, it climbs to that before its first leg, and comes down after its last."""

    options: HolonomicOptions
    _wanted_height: float | None = None

    @property
    def is_airborne(self) -> bool:
        return bool(self._wanted_height)

    @property
    def _max_turn_rate(self) -> float:
        """Of its course, since it never turns itself."""
        return STEERING.braking_ratio * self.options.max_acceleration / (self.speed * self.scale)

    def _steer(self, direction: Floats, speed: float, speed_gain: float) -> None:
        self._speed = speed
        self._send(speed * direction, 0.0)

    def _climb(self) -> float:
        if self._wanted_height is None or self.is_paused or self._pose.problem():
            return 0.0
        climb = STEERING.approach_gain * (self._wanted_height - self._pose.altitude)
        return float(np.clip(climb, -STEERING.max_climb, STEERING.max_climb))

    def get_ready(self) -> bool:
        self._wanted_height = self.options.height
        return super().get_ready() and abs(self._climb()) < STEERING.settled_climb

    def wind_up(self) -> bool:
        if self._wanted_height is None:
            return True
        self._wanted_height = 0.0
        return not self.is_paused and abs(self._climb()) < STEERING.settled_climb

    def close(self) -> None:
        self._wanted_height = None
        super().close()
