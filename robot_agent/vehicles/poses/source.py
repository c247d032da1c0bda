"""What all sources of a pose have in common."""

import math
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from robot_agent.vehicles.poses.rotations import turned, yaw_of
from robot_agent.vehicles.vehicle import POSE_LIFETIME_SECONDS, PoseListener
from sampling_planner.arrays import Floats
from sampling_planner.devices.built_in import RosOptions
from sampling_planner.ros.stamps import Stamps


@dataclass(frozen=True)
class Frame:
    """A robot's frame, in metres. It lies at `origin` in the mission's, turned by `heading`."""

    origin: Floats
    heading: float  # [rad]
    scale: float  # metres for one of the mission's lengths

    @classmethod
    def of(cls, options: RosOptions, default_origin: Floats) -> "Frame":
        """As a vehicle's options have it."""
        origin = default_origin if options.origin is None else np.array(options.origin)
        return cls(origin, math.radians(options.heading), options.scale)

    def to_mission(self, point: Floats) -> Floats:
        """A point (2,) of this frame, in the mission's coordinates."""
        return self.origin + turned(point, self.heading) / self.scale

    def from_mission(self, point: Floats) -> Floats:
        """A point (2,) of the mission, in this frame."""
        return turned((point - self.origin) * self.scale, -self.heading)


class PoseSource(ABC):
    """The pose is in the mission's coordinates, and stays as it was when no news comes."""

    # Whether its stamps are the base's own clock, with no time spent on working the pose out.
    has_the_bases_clock = False

    def __init__(self, topic: str) -> None:
        self.topic = topic
        self.stamps = Stamps()
        self.position: Floats | None = None
        self.yaw = 0.0  # [rad] anticlockwise from x
        self.altitude = 0.0  # [m]
        self.heard_at = -math.inf
        self.listener: PoseListener = lambda age, position, yaw: None
        self._age = 0.0  # of the last message, when it came

    @property
    def is_fresh(self) -> bool:
        """Whether the pose is recent enough to steer by."""
        return time.monotonic() - self.heard_at < POSE_LIFETIME_SECONDS

    @abstractmethod
    def problem(self) -> str | None:
        """Why the pose cannot be steered by."""

    def remark(self) -> str | None:
        """What it copes with, but the operator should know."""
        return self.stamps.remark(self.topic)

    def set_out(self) -> None:  # noqa: B027
        """The operator has given the start."""

    def _hear_stamp(self, stamp: float, now: float) -> None:
        self.stamps.hear(stamp, now)
        self._age = self.stamps.age(stamp, now)

    def _take(self, motion: Floats, frame: Frame) -> None:
        self.position = frame.to_mission(motion[:2, 3])
        self.yaw = frame.heading + yaw_of(motion)
        self.altitude = float(motion[2, 3])
        self.heard_at = time.monotonic()
        self.listener(self._age, self.position, self.yaw)
