"""The keys of a mission's `vehicles` and `sensors`."""

import re
from typing import Annotated, Literal

from pydantic import Field, model_validator

from sampling_planner.io.sections import (
    BadKey,
    Count,
    Flag,
    NonNegative,
    Number,
    Point,
    Positive,
    Section,
)

_STEERED = {
    "pose_topic": "odom",
    "pose_type": "Odometry",
    "command_topic": "cmd_vel",
    "stamped": False,
    "max_speed": 0.5,
    "max_acceleration": 0.5,
    "max_turn_rate": 1.0,
}
_FRAME = {"namespace": None, "origin": None, "heading": 0.0, "scale": 1.0}
_AUTOPILOT = {
    "connection": None,
    "system": None,
    "arm": False,
    "at_end": "return",
    "max_speed": None,
    "tolerance": 1.5,
}
# Each type's keys, with their defaults.
VEHICLES: dict[str, dict[str, object]] = {
    "ideal": {"tolerance": 0.0},
    "differential": {**_FRAME, **_STEERED, "tolerance": 0.15},
    "holonomic": {**_FRAME, **_STEERED, "height": None, "tolerance": 0.15},
    "nav2": {**_FRAME, "pose_topic": "amcl_pose", "pose_type": "PoseWithCovarianceStamped"}
    | {"frame_id": "map", "origin": [0.0, 0.0], "tolerance": 0.4},
    "ardupilot": {**_AUTOPILOT, "height": None, "namespace": None},
    "px4": {**_AUTOPILOT, "height": None, "namespace": None},
}
_NAME = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
FIELD_PATH = re.compile(r"[A-Za-z]\w*(\[\d+\])*(\.[A-Za-z]\w*(\[\d+\])*)*", re.ASCII)


def _check_names(section: Section, *keys: str) -> None:
    for key in keys:
        if (name := getattr(section, key)) and not _NAME.fullmatch(name):
            raise BadKey(key, f"'{name}' is no ROS name. Use letters, digits, _ and /.")


class VehicleSection(Section):
    robots: list[Count] | None = None
    type: Literal["ideal", "differential", "holonomic", "nav2", "ardupilot", "px4"]
    tolerance: NonNegative | None = None
    stuck_timeout: Positive = 30.0
    namespace: str | None = None
    origin: Point | None = None
    heading: Number | None = None
    scale: Positive | None = None
    pose_topic: str | None = None
    pose_type: Literal["Odometry", "PoseStamped", "PoseWithCovarianceStamped"] | None = None
    command_topic: str | None = None
    stamped: Flag | None = None
    frame_id: str | None = None
    max_speed: Positive | None = None
    max_acceleration: Positive | None = None
    max_turn_rate: Positive | None = None
    height: Positive | None = None
    connection: str | None = None
    system: Annotated[int, Field(strict=True, ge=1, le=255)] | None = None
    arm: Flag | None = None
    at_end: Literal["return", "hold"] | None = None

    @model_validator(mode="after")
    def _fits_type(self) -> "VehicleSection":
        own = VEHICLES[self.type]
        for key in self.model_fields_set - {*own, "robots", "type", "stuck_timeout"}:
            raise BadKey(key, f"a {self.type} vehicle has no use for it. Remove it.")
        for key, default in own.items():
            if getattr(self, key) is None and default is not None:
                setattr(self, key, default)
        if "connection" in own and self.connection is None:
            raise BadKey("connection", "missing. Give one such as udpin:127.0.0.1:14550.")
        if self.type != "ideal" and not self.tolerance:
            raise BadKey("tolerance", "no vehicle arrives exactly. Give a distance above 0.")
        _check_names(self, "namespace", "pose_topic", "command_topic")
        return self


class SensorSection(Section):
    robots: list[Count] | None = None
    nodes: list[Count] | None = None
    topic: str | None = None
    type: str | None = None
    mavlink: str | None = None
    field: str | None = None
    scale: Number = 1.0
    offset: Number = 0.0
    settle: NonNegative = 0.0
    average: Count = 1
    timeout: Positive = 5.0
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
