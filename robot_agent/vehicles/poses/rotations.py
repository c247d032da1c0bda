"""Quaternions, by tf_transformations where it is installed, and else by what it wraps."""

import math
from typing import Any

import numpy as np

from sampling_planner.arrays import Floats

try:
    from tf_transformations import quaternion_matrix

    def _rotation(x: float, y: float, z: float, w: float) -> Floats:
        return quaternion_matrix([x, y, z, w])[:3, :3]

# Ubuntu's transforms3d, which it imports, raises the second under NumPy 2.
except (ImportError, AttributeError):
    from transforms3d.quaternions import quat2mat

    def _rotation(x: float, y: float, z: float, w: float) -> Floats:
        return quat2mat([w, x, y, z])


def rigid_motion(shift: Any, turn: Any) -> Floats | None:
    """The matrix (4, 4) of a message's vector and quaternion, or None if they make no sense."""
    translation = [shift.x, shift.y, shift.z]
    quaternion = [turn.x, turn.y, turn.z, turn.w]
    if not np.isfinite(translation + quaternion).all() or not any(quaternion):
        return None
    matrix = np.eye(4)
    matrix[:3, :3] = _rotation(*quaternion)
    matrix[:3, 3] = translation
    return matrix


def yaw_of(motion: Floats) -> float:
    """The heading of a rigid motion (4, 4), in radians anticlockwise from x."""
    return math.atan2(motion[1, 0], motion[0, 0])


def turned(vector: Floats, angle: float) -> Floats:
    """The vector (2,), turned anticlockwise by an angle in radians."""
    cos = math.cos(angle)
    sin = math.sin(angle)
    return np.array([[cos, -sin], [sin, cos]]) @ vector
