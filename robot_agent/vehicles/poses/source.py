"""What all sources of a pose have in common."""

import math
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from robot_agent.vehicles.poses.rotations import turned, yaw_of
from robot_agent.vehicles.vehicle import POSE_LIFETIME
from sampling_planner.arrays import Floats
from sampling_planner.mission.device_sections import VehicleSection
from sampling_planner.ros.stamps import Stamps


@dataclass(frozen=True)
class Frame:
    """A robot's frame, in metres. It lies at `origin` in the mission's, turned by `heading`."""

    origin: Floats
    heading: float  # [rad]
    scale: float  # metres for one of the mission's lengths

    @classmethod
    def of(cls, section: VehicleSection, default_origin: Floats) -> "Frame":
        origin = default_origin if section.origin is None else np.array(section.origin)
        return cls(origin, math.radians(section.heading or 0.0), section.scale or 1.0)

    def to_mission(self, point: Floats) -> Floats:
        return self.origin + turned(point, self.heading) / self.scale

    def from_mission(self, point: Floats) -> Floats:
        return turned((point - self.origin) * self.scale, -self.heading)


class PoseSource(ABC):
    """The pose is in the mission's coordinates, and stays as it was when no news comes."""

    # Whether its stamps are the base's own clock, with no time spent on working the pose out.
    has_the_bases_clock = False

    def __init__(self, topic: str) -> None:
        self.topic, self.stamps = topic, Stamps()
        self.position: Floats | None = None
        self.yaw = self.altitude = 0.0
        self.heard_at = -math.inf

    @property
    def is_fresh(self) -> bool:
        return time.monotonic() - self.heard_at < POSE_LIFETIME

    @abstractmethod
    def problem(self) -> str | None: ...

    def remark(self) -> str | None:
        return self.stamps.remark(self.topic)

    def set_out(self) -> None:  # noqa: B027
        """The operator has given the start."""

    def _take(self, motion: Floats, frame: Frame) -> None:
        self.position = frame.to_mission(motion[:2, 3])
        self.yaw = frame.heading + yaw_of(motion)
        self.altitude, self.heard_at = float(motion[2, 3]), time.monotonic()
