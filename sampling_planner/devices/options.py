"""The keys that all vehicles have, and those that all sensors have."""

import math
import re
from typing import Any, ClassVar, Literal, Self

from pydantic import SerializerFunctionWrapHandler, model_serializer, model_validator
from pydantic_core import to_jsonable_python

from sampling_planner.options import BadKey, Count, NonNegative, Number, Point, Positive, Section

ROS_NAME = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


class DeviceOptions(Section):
    """An item of a mission's `vehicles` or `sensors`."""

    # The keys of the built-in types, in the order in which a run stores them. Others come last.
    _STORED_KEYS: ClassVar[tuple[str, ...]] = ()

    robots: list[Count] | None = None

    @model_serializer(mode="wrap")
    def _as_stored(self, serialize: SerializerFunctionWrapHandler) -> Any:
        """As plain values, since a plug-in may have a path or an enumeration among its options."""
        keys = to_jsonable_python(serialize(self))
        return {key: keys[key] for key in self._STORED_KEYS if key in keys} | keys

    def _check_ros_names(self, *keys: str) -> None:
        for key in keys:
            name = getattr(self, key)
            if name and not ROS_NAME.fullmatch(name):
                raise BadKey(key, f"'{name}' is no ROS name. Use letters, digits, _ and /.")


class VehicleOptions(DeviceOptions):
    """The keys that every vehicle has. A subclass adds its own as annotated attributes.

    `tolerance` and `tracking_error` are in the mission's lengths, `max_speed` is in metres per
    second, and `stuck_timeout` and `battery_change` are in seconds.
    """

    _STORED_KEYS = (
        "robots",
        "type",
        "tolerance",
        "tracking_error",
        "stuck_timeout",
        "battery_change",
        "namespace",
        "origin",
        "heading",
        "scale",
        "pose_topic",
        "pose_type",
        "heading_topic",
        "command_topic",
        "stamped",
        "frame_id",
        "base_frame",
        "controller",
        "goal_checker",
        "max_speed",
        "max_acceleration",
        "max_turn_rate",
        "height",
        "connection",
        "system",
        "arm",
        "at_end",
    )

    type: str
    tolerance: NonNegative = 0.15
    tracking_error: Positive | None = None
    stuck_timeout: Positive = 30.0
    battery_change: NonNegative | None = None
    max_speed: Positive | None = None
    at_end: Literal["return", "start", "hold"] | None = None

    @model_validator(mode="after")
    def _has_a_tolerance(self) -> Self:
        if self.type != "ideal" and not (self.tolerance and self.tolerance > 0):
            raise BadKey("tolerance", "no vehicle arrives exactly. Give a distance above 0.")
        return self

    @property
    def top_speed(self) -> float:
        """In the mission's lengths per second; infinite if it is not known."""
        return self.max_speed or math.inf

    @property
    def is_safe_to_simulate(self) -> bool:
        """Whether its commands are sure to stay on this computer, as `external` demands."""
        return False

    def straying(self, team_height: float | None) -> float:
        """How far from its leg it may be, in the mission's lengths, given `robots.height`."""
        return max(self.tracking_error or self._usual_straying(team_height), self.tolerance)

    def _usual_straying(self, team_height: float | None) -> float:
        return 0.0


class SensorOptions(DeviceOptions):
    """The keys that every sensor has. A subclass adds its own as annotated attributes.

    A value is a reading times `scale`, plus `offset`, and `min` and `max` bound that. `settle`,
    `timeout`, `patience` and `latency` are in seconds. `mounting` is how many metres the sensor is
    ahead of the vehicle's position, and to the left of it.
    """

    _STORED_KEYS = ("robots", "nodes", "driver", "topic", "type", "mavlink", "field", "instance")

    nodes: list[Count] | None = None
    driver: str | None = None
    scale: Number = 1.0
    offset: Number = 0.0
    settle: NonNegative = 0.0
    average: Count = 1
    timeout: Positive = 5.0
    patience: Positive = 60.0
    min: Number | None = None
    max: Number | None = None
    latency: NonNegative | None = None
    mounting: Point | None = None
