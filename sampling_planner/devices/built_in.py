"""The options of the built-in vehicles and sensors."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sampling_planner.devices.options import SensorOptions, VehicleOptions
from sampling_planner.options import BadKey, Flag, NonNegative, Number, Point, Positive

# In ArduPilot's simulator, a boat at 2 m/s swings 2.4 m wide of a leg, and a copter at 3 m/s
# takes 3 m to stop. Both are covered by the way that it makes in this many seconds.
STRAYING_SECONDS = 1.5
# [m/s] ArduPilot's default for a rover or boat. A slower boat turns no tighter, so it is also the
# least that is reckoned with.
SURFACE_SPEED = 2.0
COPTER_SPEED = 5.0  # [m/s] PX4's default
NAV2_GOAL_TOLERANCE = 0.25  # [m] Nav2's default

_FIELD_PATH = re.compile(r"[A-Za-z]\w*(\[\d+\])*(\.[A-Za-z]\w*(\[\d+\])*)*", re.ASCII)
_LOOPBACK_CONNECTION = re.compile(r"(udp\w*|tcp\w*):(127\.|localhost:)")

PoseType = Literal["Odometry", "PoseStamped", "PoseWithCovarianceStamped", "TF", "NavSatFix"]


class IdealOptions(VehicleOptions):
    """A simulated robot among vehicles."""

    tolerance: NonNegative = 0.0


class RosOptions(VehicleOptions):
    """A ROS 2 robot, whose pose is in metres in a frame of its own."""

    namespace: str | None = None
    origin: Point | None = None
    heading: Number = 0.0
    scale: Positive = 1.0
    pose_topic: str = "odom"
    pose_type: PoseType = "Odometry"
    frame_id: str | None = None
    base_frame: str | None = None

    @model_validator(mode="after")
    def _fits_pose_type(self) -> Self:
        if self.pose_type == "TF":
            self._set_defaults(
                pose_topic="tf", frame_id="map", base_frame="base_link", origin=[0.0, 0.0]
            )
        self._check_ros_names("namespace", "pose_topic")
        return self

    def _set_defaults(self, **defaults: object) -> None:
        for key, default in defaults.items():
            if key not in self.model_fields_set:
                setattr(self, key, default)

    @property
    def top_speed(self) -> float:
        return super().top_speed / self.scale

    @property
    def is_safe_to_simulate(self) -> bool:
        """A simulation's DDS traffic is confined to loopback."""
        return True


class SteeredOptions(RosOptions):
    """A base that takes velocity commands. Its limits are in metres, radians and seconds."""

    heading_topic: str | None = None
    command_topic: str = "cmd_vel"
    stamped: Flag | None = None
    max_speed: Positive = 0.5
    max_acceleration: Positive = 0.5
    max_turn_rate: Positive = 1.0

    @model_validator(mode="after")
    def _uses_its_pose_keys(self) -> Self:
        is_fix = self.pose_type == "NavSatFix"
        is_used = {
            "heading_topic": is_fix,
            "origin": not is_fix,
            "frame_id": self.pose_type == "TF",
            "base_frame": self.pose_type == "TF",
        }
        for key in is_used:
            if not is_used[key] and getattr(self, key) is not None:
                raise BadKey(key, f"the pose_type {self.pose_type} has no use for it. Remove it.")
        if is_fix:
            self._set_defaults(pose_topic="fix", heading_topic="imu/data", tolerance=1.0)
        self._check_ros_names("heading_topic", "command_topic")
        return self


class HolonomicOptions(SteeredOptions):
    """A base that moves in any direction. With a `height` in metres, it flies."""

    height: Positive | None = None


class Nav2Options(RosOptions):
    """A robot that Nav2 drives."""

    tolerance: NonNegative = 0.4
    origin: Point = Field(default_factory=lambda: [0.0, 0.0])
    pose_topic: str = "amcl_pose"
    pose_type: PoseType = "PoseWithCovarianceStamped"
    frame_id: str = "map"
    base_frame: str = "base_link"
    # Which of its controller server's plug-ins follow a way, if it has several.
    controller: str | None = None
    goal_checker: str | None = None

    @model_validator(mode="after")
    def _has_a_map(self) -> Self:
        if self.pose_type == "NavSatFix":
            raise BadKey("pose_type", "Nav2 takes its goals on a map. Use TF.")
        return self

    def _usual_straying(self, team_height: float | None) -> float:
        return NAV2_GOAL_TOLERANCE / self.scale


class AutopilotOptions(VehicleOptions):
    """A copter, rover or boat under ArduPilot or PX4. Its `height` is in metres above home."""

    tolerance: NonNegative = 1.5
    at_end: Literal["return", "start", "hold"] = "return"
    namespace: str | None = None
    height: Positive | None = None
    connection: str = ""
    system: Annotated[int, Field(strict=True, ge=1, le=255)] | None = None
    arm: Flag = False

    @model_validator(mode="after")
    def _has_a_connection(self) -> Self:
        if not self.connection:
            raise BadKey("connection", "missing. Give one such as udpin:127.0.0.1:14550.")
        self._check_ros_names("namespace")
        return self

    @property
    def is_safe_to_simulate(self) -> bool:
        return bool(_LOOPBACK_CONNECTION.match(self.connection))

    def _usual_straying(self, team_height: float | None) -> float:
        usual_speed = COPTER_SPEED if self.height or team_height else SURFACE_SPEED
        return STRAYING_SECONDS * max(self.max_speed or usual_speed, SURFACE_SPEED)


BUILT_IN_VEHICLES: dict[str, type[VehicleOptions]] = {
    "ideal": IdealOptions,
    "differential": SteeredOptions,
    "holonomic": HolonomicOptions,
    "nav2": Nav2Options,
    "ardupilot": AutopilotOptions,
    "px4": AutopilotOptions,
}


class MessageSensorOptions(SensorOptions):
    """A sensor whose readings are a field of a ROS 2 topic's or an autopilot's messages."""

    topic: str | None = None
    type: str | None = None
    mavlink: str | None = None
    field: str | None = None
    instance: Annotated[int, Field(strict=True, ge=0)] | str | None = None

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if (self.topic is None) == (self.mavlink is None):
            raise ValueError("give either a topic, or the name of a mavlink message.")
        if self.field is None and self.mavlink is not None:
            raise BadKey("field", "missing. Name the message's field, such as current_distance.")
        if self.field is not None and not _FIELD_PATH.fullmatch(self.field):
            raise BadKey("field", f"'{self.field}' is no path to a field, such as a.b[0].")
        if self.mavlink is not None and self.nodes:
            raise BadKey("nodes", "a static node has no MAVLink connection. Give it a topic.")
        self._check_ros_names("topic")
        return self
