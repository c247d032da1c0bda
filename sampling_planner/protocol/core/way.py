"""The stretch of its path that a robot may drive now."""

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.geometry.polyline import Polyline


class Way:
    """A line that the robot lengthens while its platform drives it. Its end is a safe stop.

    Lengths count from where the way began. The robot drops what lies behind, so `line` begins at
    the length `origin`.
    """

    def __init__(self, start: Floats) -> None:
        self.line = Polyline(start[None])
        self.origin = 0.0
        self.along = 0.0  # how far the platform has got, which only the platform sets

    @property
    def end(self) -> float:
        """The length at which the platform must be able to stop."""
        return self.origin + self.line.length

    @property
    def ahead(self) -> Floats:
        """The points (n, 2) from where the platform should be to the end."""
        return self.line.between(self.along - self.origin, self.line.length)

    def at(self, along: float) -> Floats:
        """The point (2,) at a length. Beyond an end, that end."""
        return self.line.at(along - self.origin)

    def extend(self, points: Floats) -> None:
        """Goes on through the points (n, 2)."""
        self.line = Polyline(np.vstack([self.line.points, points]))

    def forget(self, along: float) -> None:
        """Drops what lies before a length, which is at most how far the platform has got."""
        if along > self.origin:
            has_arrived = self.along >= self.end
            self.line = Polyline(self.line.between(along - self.origin, self.line.length))
            self.origin = along
            if has_arrived:  # whatever the rounding
                self.along = self.end
