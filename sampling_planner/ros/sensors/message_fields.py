"""What a sensor's message says of its own value: where it is, whose it is, and whether it holds."""

import re
from typing import Any

USUAL_FIELDS = (
    "data",
    "range",
    "temperature",
    "fluid_pressure",
    "relative_humidity",
    "illuminance",
)
# A message's measured field, and the fields with its limits. Beyond them is how a miss is marked.
_LIMITS = {
    "range": ("min_range", "max_range"),  # Range
    "ranges": ("range_min", "range_max"),  # LaserScan
    "current_distance": ("min_distance", "max_distance"),  # DISTANCE_SENSOR
}
_NO_SIGNAL = 1  # DISTANCE_SENSOR's signal_quality; 0 is unknown
_DOWNWARD = 25  # MAV_SENSOR_ROTATION_PITCH_270


def usual_path(message: Any) -> str:
    """The field that holds the reading, for a mission that names none."""
    return next((name for name in USUAL_FIELDS if hasattr(message, name)), "data")


def number_at(message: Any, path: str) -> float:
    """The number at a path such as a.b[0]. Raises ValueError, with the fields that there are."""
    value = message
    for name, index in re.findall(r"([A-Za-z]\w*)|\[(\d+)\]", path):
        try:
            value = getattr(value, name) if name else value[int(index)]
        except (AttributeError, IndexError, TypeError):
            missing = name or f"item {index}"
            raise ValueError(f"has no {missing}; there are: {_field_names(value)}") from None
    if isinstance(value, str | bytes) or not hasattr(value, "__float__"):
        raise ValueError(f"has no number at {path}")
    return float(value)


def _field_names(message: Any) -> str:
    in_mavlink = getattr(message, "fieldnames", ())
    in_ros = getattr(message, "_fields_and_field_types", ())
    return ", ".join(in_mavlink or in_ros)


def objection(message: Any, path: str, reading: float) -> str | None:
    """Why the message itself says that its reading is not to be used."""
    if names := _LIMITS.get(path.partition("[")[0]):
        low, high = (getattr(message, name, 0) for name in names)
        if high and not low <= reading <= high:
            return "is out of range"
    if not getattr(message, "healthy", True):
        return "says that it is not healthy"
    kind = getattr(message, "msgname", type(message).__name__)
    if kind == "DISTANCE_SENSOR" and message.signal_quality == _NO_SIGNAL:
        return "has no signal"
    if kind == "RANGEFINDER" and not message.distance:  # it has no other way to say so
        return "has no signal"
    if kind == "NavSatFix" and message.status.status < 0:
        return "has no fix"
    return None


def instance_of(message: Any) -> int | str:
    """Which of several sensors that share a kind of MAVLink message, or a topic, has sent it."""
    if field := getattr(message, "instance_field", None):
        instance: int | str = getattr(message, field)
        return instance
    header = getattr(message, "header", None)
    return str(getattr(header, "frame_id", ""))


def looks_down(message: Any) -> bool:
    """Whether it is from a MAVLink rangefinder that points at the ground."""
    return getattr(message, "msgname", "") == "DISTANCE_SENSOR" and message.orientation == _DOWNWARD
