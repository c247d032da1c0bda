"""Between the protocol's messages and the generated ROS ones, which share their field names."""

import array
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from sampling_planner import msg
from sampling_planner.protocol.core import messages


def ros_type(kind: type) -> Any:
    """The generated class for one of the protocol's messages."""
    return getattr(msg, kind.__name__)


def to_ros(message: Any) -> Any:
    """The ROS message, without the mission's fingerprint. Integer arrays become uint32."""
    converted = ros_type(type(message))()
    for name, value in vars(message).items():
        if isinstance(value, np.ndarray):
            code = "d" if value.dtype.kind == "f" else "I"
            value = array.array(code, value.astype(code).tobytes())
        elif isinstance(value, list):
            value = [to_ros(item) for item in value]
        elif isinstance(value, np.generic):
            value = value.item()
        elif is_dataclass(value):
            value = to_ros(value)
        setattr(converted, name, value)
    return converted


def from_ros(received: Any) -> Any:
    """The protocol's message, with NumPy arrays."""
    kind = getattr(messages, type(received).__name__)
    values = []
    for field in fields(kind):
        value = getattr(received, field.name)
        if isinstance(value, array.array):
            value = np.array(value, dtype=float if value.typecode == "d" else int)
        elif isinstance(value, list):
            value = [from_ros(item) for item in value]
        elif is_dataclass(field.type):
            value = from_ros(value)
        values.append(value)
    return kind(*values)
