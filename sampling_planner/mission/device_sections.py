"""The keys of a mission's `vehicles` and `sensors`."""

import re
from typing import Annotated, Literal

from pydantic import Field, model_validator

from sampling_planner.options import (
    BadKey,
    Count,
    Flag,
    NonNegative,
    Number,
    Point,
    Positive,
    Section,
)

_POSE: dict[str, object] = {
    "namespace": None,
    "origin": None,
    "heading": 0.0,
    "scale": 1.0,
    "pose_topic": None,
    "frame_id": None,
    "base_frame": None,
}
_STEERED = {
    **_POSE,
    "pose_type": "Odometry",
    "heading_topic": None,
    "command_topic": "cmd_vel",
    "stamped": None,
    "max_speed": 0.5,
    "max_acceleration": 0.5,
    "max_turn_rate": 1.0,
    "tolerance": 0.15,
}
_AUTOPILOT: dict[str, object] = {
    "namespace": None,
    "connection": None,
    "system": None,
    "arm": False,
    "at_end": "return",
    "height": None,
    "max_speed": None,
    "tolerance": 1.5,
}
_NAV2 = {
    **_POSE,
    "pose_topic": "amcl_pose",
    "pose_type": "PoseWithCovarianceStamped",
    "frame_id": "map",
    "base_frame": "base_link",
    "origin": [0.0, 0.0],
    "tolerance": 0.4,
}
# Each type's keys, with their defaults.
VEHICLES: dict[str, dict[str, object]] = {
    "ideal": {"tolerance": 0.0},
    "differential": _STEERED,
    "holonomic": {**_STEERED, "height": None},
    "nav2": _NAV2,
    "ardupilot": _AUTOPILOT,
    "px4": _AUTOPILOT,
}
_FOR_ALL = ("robots", "type", "stuck_timeout", "tracking_error", "at_end", "battery_change")
# Defaults that follow from the `pose_type`, and come before those of the vehicle's type.
_POSE_DEFAULTS: dict[str | None, dict[str, object]] = {
    "TF": {"pose_topic": "tf", "frame_id": "map", "base_frame": "base_link", "origin": [0.0, 0.0]},
    "NavSatFix": {"pose_topic": "fix", "heading_topic": "imu/data", "tolerance": 1.0},
}
# In ArduPilot's simulator, a boat at 2 m/s swings 2.4 m wide of a leg, and a copter at 3 m/s
# takes 3 m to stop. Both are covered by the way that it makes in this many seconds.
STRAYING_SECONDS = 1.5
# [m/s] ArduPilot's default for a rover or boat, and PX4's for a copter. A slower boat turns no
# tighter, so the first is also the least that is reckoned with.
SURFACE_SPEED, COPTER_SPEED = 2.0, 5.0
NAV2_GOAL_TOLERANCE = 0.25  # [m] Nav2's default
_NAME = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
FIELD_PATH = re.compile(r"[A-Za-z]\w*(\[\d+\])*(\.[A-Za-z]\w*(\[\d+\])*)*", re.ASCII)


def _check_names(section: Section, *keys: str) -> None:
    for key in keys:
        if (name := getattr(section, key)) and not _NAME.fullmatch(name):
            raise BadKey(key, f"'{name}' is no ROS name. Use letters, digits, _ and /.")


PoseType = Literal["Odometry", "PoseStamped", "PoseWithCovarianceStamped", "TF", "NavSatFix"]


class VehicleSection(Section):
    robots: list[Count] | None = None
    type: Literal["ideal", "differential", "holonomic", "nav2", "ardupilot", "px4"]
    tolerance: NonNegative | None = None
    tracking_error: Positive | None = None
    stuck_timeout: Positive = 30.0
    battery_change: NonNegative | None = None
    namespace: str | None = None
    origin: Point | None = None
    heading: Number | None = None
    scale: Positive | None = None
    pose_topic: str | None = None
    pose_type: PoseType | None = None
    heading_topic: str | None = None
    command_topic: str | None = None
    stamped: Flag | None = None
    frame_id: str | None = None
    base_frame: str | None = None
    max_speed: Positive | None = None
    max_acceleration: Positive | None = None
    max_turn_rate: Positive | None = None
    height: Positive | None = None
    connection: str | None = None
    system: Annotated[int, Field(strict=True, ge=1, le=255)] | None = None
    arm: Flag | None = None
    at_end: Literal["return", "start", "hold"] | None = None

    @model_validator(mode="after")
    def _fits_type(self) -> "VehicleSection":
        own = VEHICLES[self.type]
        for key in self.model_fields_set - {*own, *_FOR_ALL}:
            raise BadKey(key, f"a {self.type} vehicle has no use for it. Remove it.")
        self._check_pose_keys()
        for key, default in (own | _POSE_DEFAULTS.get(self.pose_type, {})).items():
            if getattr(self, key) is None and default is not None:
                setattr(self, key, default)
        if "pose_topic" in own and self.pose_topic is None:
            self.pose_topic = "odom"
        if "connection" in own and self.connection is None:
            raise BadKey("connection", "missing. Give one such as udpin:127.0.0.1:14550.")
        if self.type != "ideal" and not self.tolerance:
            raise BadKey("tolerance", "no vehicle arrives exactly. Give a distance above 0.")
        _check_names(self, "namespace", "pose_topic", "heading_topic", "command_topic")
        return self

    def _check_pose_keys(self) -> None:
        is_fix, has_frames = self.pose_type == "NavSatFix", self.pose_type == "TF"
        if is_fix and self.type == "nav2":
            raise BadKey("pose_type", "Nav2 takes its goals on a map. Use TF.")
        unused = {
            "heading_topic": not is_fix,
            "origin": is_fix,
            "frame_id": not has_frames and self.type != "nav2",
            "base_frame": not has_frames and self.type != "nav2",
        }
        for key in unused:
            if unused[key] and getattr(self, key) is not None:
                kind = self.pose_type or VEHICLES[self.type]["pose_type"]
                raise BadKey(key, f"the pose_type {kind} has no use for it. Remove it.")

    def straying(self, team_height: float | None) -> float:
        """How far from its leg it may be, in the mission's lengths."""
        expected = 0.0
        if self.connection:
            usual = COPTER_SPEED if self.height or team_height else SURFACE_SPEED
            expected = STRAYING_SECONDS * max(self.max_speed or usual, SURFACE_SPEED)
        elif self.type == "nav2":
            expected = NAV2_GOAL_TOLERANCE / (self.scale or 1.0)
        return max(self.tracking_error or expected, self.tolerance or 0.0)


class SensorSection(Section):
    robots: list[Count] | None = None
    nodes: list[Count] | None = None
    topic: str | None = None
    type: str | None = None
    mavlink: str | None = None
    field: str | None = None
    instance: Annotated[int, Field(strict=True, ge=0)] | str | None = None
    scale: Number = 1.0
    offset: Number = 0.0
    settle: NonNegative = 0.0
    average: Count = 1
    timeout: Positive = 5.0
    patience: Positive = 60.0
    min: Number | None = None
    max: Number | None = None

    @model_validator(mode="after")
    def _has_a_source(self) -> "SensorSection":
        if (self.topic is None) == (self.mavlink is None):
            raise ValueError("give either a topic, or the name of a mavlink message.")
        if self.field is None and self.mavlink is not None:
            raise BadKey("field", "missing. Name the message's field, such as current_distance.")
        if self.field is not None and not FIELD_PATH.fullmatch(self.field):
            raise BadKey("field", f"'{self.field}' is no path to a field, such as a.b[0].")
        if self.mavlink is not None and self.nodes:
            raise BadKey("nodes", "a static node has no MAVLink connection. Give it a topic.")
        _check_names(self, "topic")
        return self
