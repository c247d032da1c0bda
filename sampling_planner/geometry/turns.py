"""Corners that a vehicle with a turning radius can take without stopping."""

import math

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.geometry.polyline import Polyline
from sampling_planner.geometry.region import Region

# [rad] An arc is driven as straight pieces that turn by no more than this.
ARC_STEP = math.radians(10)
# Arcs are this much wider than they must be, so that rounding never makes one too tight.
ARC_SLACK = 1.02
# [rad] Map coordinates round the direction of a short leg by far less than this.
ANGLE_ROUNDING = 1e-3
# In radii. The direction of a shorter leg is mostly rounding, as where two lines were joined.
SHORTEST_LEG = 1e-5


def turn_angles(points: Floats) -> Floats:
    """The radians (n,) that a line turns left at each of its points (n, 2); 0 at its ends."""
    legs = np.diff(points, axis=0)
    before = legs[:-1]
    after = legs[1:]
    cross = before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0]
    angles = np.zeros(len(points))
    angles[1:-1] = np.arctan2(cross, (before * after).sum(axis=1))
    return angles


def rounded(points: Floats, radius: float, region: Region) -> Floats:
    """The line through the points (n, 2), with an arc in place of each corner that has room.

    An arc needs radius * tan(half the turn) of both legs, and must stay in the region. The other
    corners stay sharp. Rounding a line again changes nothing.
    """
    line = Polyline(points)
    if not radius or len(line.points) < 3:
        return line.points
    points = line.points
    angles = turn_angles(points)
    legs = np.diff(line.lengths)
    wide = ARC_SLACK * radius
    tangents = wide * np.tan(np.abs(angles) / 2)
    parts = [points[:1]]
    taken = 0.0  # of the leg that arrives, by the arc before
    for index in range(1, len(points) - 1):
        tangent = tangents[index]
        has_room = tangent <= min(legs[index - 1] - taken, legs[index]) + SHORTEST_LEG * radius
        corner = points[index : index + 1]
        taken = 0.0
        if has_room and abs(angles[index]) > ARC_STEP + ANGLE_ROUNDING:
            heading = (points[index] - points[index - 1]) / legs[index - 1]
            arc = _arc(points[index] - tangent * heading, heading, angles[index], wide)
            if region.contains_legs(arc[:-1], arc[1:]).all():
                corner = arc
                taken = tangent
        parts.append(corner)
    return np.vstack([*parts, points[-1:]])


def _arc(start: Floats, heading: Floats, angle: float, radius: float) -> Floats:
    """The corners (m, 2) of a polygon round the arc, the first and last of them on the two legs."""
    count = math.ceil(abs(angle) / ARC_STEP)
    step = angle / count
    lengths = np.full(count, 2 * radius * math.tan(abs(step) / 2))
    lengths[0] /= 2
    directions = math.atan2(heading[1], heading[0]) + step * np.arange(count)
    moves = lengths[:, None] * np.column_stack([np.cos(directions), np.sin(directions)])
    return start + np.cumsum(moves, axis=0)


class Steerage:
    """How far a vehicle can turn now without stopping. Driving a length earns length / radius."""

    def __init__(self, radius: float, heading: Floats | None = None) -> None:
        """`heading` (2,) is a unit vector, or None if it can set off in any direction."""
        self.heading = heading
        self._radius = radius
        self._allowance = ARC_STEP

    def turn_to(self, span: Floats) -> bool:
        """Turns onto a leg (2,). False if it had to stop for that."""
        length = math.hypot(*span)
        if length <= SHORTEST_LEG * self._radius or not length:
            return True
        before = self.heading
        self.heading = span / length
        if before is None or not self._radius:
            return True
        cross = before[0] * span[1] - before[1] * span[0]
        angle = abs(math.atan2(cross, before[0] * span[0] + before[1] * span[1]))
        is_smooth = angle <= self._allowance + ANGLE_ROUNDING
        self._allowance = max(self._allowance - angle, 0.0) if is_smooth else ARC_STEP
        return is_smooth

    def drive(self, length: float) -> None:
        """Goes straight on."""
        if self._radius:
            self._allowance = min(self._allowance + length / self._radius, ARC_STEP)


def sharp_corners(points: Floats, radius: float, heading: Floats | None = None) -> Mask:
    """At which of a line's points (n, 2) a vehicle must stop to turn. It begins with `heading`."""
    is_sharp = np.full(len(points), False)
    if not radius:
        return is_sharp
    steerage = Steerage(radius, heading)
    for index, span in enumerate(np.diff(points, axis=0)):
        is_sharp[index] = not steerage.turn_to(span)
        steerage.drive(math.hypot(*span))
    return is_sharp
