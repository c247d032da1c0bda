"""A line through points, measured by the length along it."""

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.geometry.moves import nearest_on_segments


class Polyline:
    """`lengths` (n,) says how far along the line each of its `points` (n, 2) lies.

    A point that repeats the one before it is dropped, so a line may have a single point.
    """

    def __init__(self, points: Floats) -> None:
        # Robots make several short lines in every tick, so this shuns NumPy's slower helpers.
        spans = points[1:] - points[:-1]
        legs = np.concatenate([[0.0], np.hypot(spans[:, 0], spans[:, 1])])
        is_new = legs > 0
        is_new[0] = True
        self.points = points[is_new]
        self.lengths: Floats = legs[is_new].cumsum()
        self.length = float(self.lengths[-1])

    @property
    def segments(self) -> Floats:
        """Its legs (m, 2, 2). A single point has one, of no length."""
        return segments_along(self.points)

    def at(self, along: Floats | float) -> Floats:
        """The points (..., 2) at the lengths (...). Beyond an end, that end."""
        x = np.interp(along, self.lengths, self.points[:, 0])
        points = np.empty((*x.shape, 2))
        points[..., 0] = x
        points[..., 1] = np.interp(along, self.lengths, self.points[:, 1])
        return points

    def heading_at(self, along: float) -> Floats | None:
        """The unit vector (2,) of the leg that arrives at that length; None for a single point."""
        if len(self.points) == 1:
            return None
        leg = min(max(int(np.searchsorted(self.lengths, along)), 1), len(self.points) - 1)
        span = self.points[leg] - self.points[leg - 1]
        return span / np.hypot(*span)

    def between(self, start: float, end: float) -> Floats:
        """The points (m, 2) of the part between two lengths, with both its ends."""
        first = np.searchsorted(self.lengths, start, side="right")
        last = np.searchsorted(self.lengths, end, side="left")
        return np.vstack([self.at(start), self.points[first:last], self.at(end)])

    def nearest(self, point: Floats, start: float = 0.0, end: float = np.inf) -> float:
        """The length at which it comes nearest to a point (2,), from `start` to `end`."""
        start = min(max(start, 0.0), self.length)
        part = Polyline(self.between(start, min(max(end, start), self.length)))
        segments = part.segments - point
        offsets = nearest_on_segments(segments)
        leg = int(np.argmin(np.hypot(*offsets.T)))
        return start + float(part.lengths[leg] + np.hypot(*(offsets[leg] - segments[leg, 0])))


def segments_along(points: Floats) -> Floats:
    """The legs (m, 2, 2) between points (n, 2). A single point has one, of no length."""
    if len(points) == 1:
        return np.stack([points, points], axis=1)
    return np.stack([points[:-1], points[1:]], axis=1)
