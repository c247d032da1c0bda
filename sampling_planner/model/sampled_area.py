"""Where a map lies between samples, and where it only extrapolates."""

from dataclasses import dataclass

import numpy as np
import shapely

from sampling_planner.arrays import Floats, Mask
from sampling_planner.model.readings import Readings, spread_subset


@dataclass(frozen=True)
class Enclosing:
    """The sampled area is what no wide disc reaches without covering a sample."""

    # The disc's radius is the larger of this share of the diagonal, and so many spacings.
    disc_share: float = 0.15
    disc_spacings: float = 2
    # A sample also speaks for the ground beside it: so many usual gaps, within these shares.
    fringe_gaps: float = 2
    fringe_shares: tuple[float, float] = (0.02, 0.08)
    most_places: int = 600  # that stand for all, since joining their discs takes time


ENCLOSING = Enclosing()


class SampledArea:
    """The ground that samples surround. Unlike their hull, it leaves out bays and wide holes."""

    def __init__(self, readings: Readings) -> None:
        self._shape = _enclosed(readings) if len(readings.places) > 1 else shapely.Polygon()
        shapely.prepare(self._shape)

    def holds(self, points: Floats) -> Mask:
        """Which of the points (..., 2) lie in it."""
        return shapely.contains_xy(self._shape, points[..., 0], points[..., 1])


def _enclosed(readings: Readings) -> shapely.Geometry:
    size = readings.size
    radius = max(ENCLOSING.disc_share * size, ENCLOSING.disc_spacings * readings.spacing)
    shares = np.array(ENCLOSING.fringe_shares)
    fringe = np.clip(ENCLOSING.fringe_gaps * np.median(readings.gaps), *(size * shares))
    places = readings.places
    corners = shapely.get_coordinates(readings.hull)
    chosen = np.vstack([places[spread_subset(places, ENCLOSING.most_places)], corners])
    discs = shapely.union_all(shapely.buffer(shapely.points(chosen), radius))
    return discs.buffer(fringe - radius)
