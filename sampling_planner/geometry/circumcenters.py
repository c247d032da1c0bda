"""Circumcenter configurations: equal discs, as small as they can be, that cover a region."""

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.geometry.minimax import Linearised, best_of_starts
from sampling_planner.geometry.power import NOBODY, cell_corners
from sampling_planner.geometry.region import Region


def covering_radius(region: Region, points: Floats) -> float:
    """The largest distance from a place in the region to the nearest of the points."""
    corners = cell_corners(region, points, np.zeros(len(points)))
    return float(np.linalg.norm(corners.points - points[corners.sites[:, 0]], axis=1).max())


def best_circumcenters(region: Region, count: int, effort: float = 1.0) -> Floats:
    """The best of several local optima."""
    return best_of_starts(
        region,
        count,
        lambda points: covering_radius(region, points),
        lambda points, _: _linearise(region, points),
        effort,
    )


def _linearise(region: Region, points: Floats) -> Linearised:
    """Each corner's distance to its sites."""
    corners = cell_corners(region, points, np.zeros(len(points)))
    present = corners.sites != NOBODY
    offsets = points[corners.sites] - corners.points[:, None]
    radii = np.linalg.norm(offsets[:, 0], axis=1)
    units = offsets / np.maximum(radii, region.tolerance)[:, None, None]
    slopes = (corners.shares(points)[..., None] * units)[present]
    return Linearised(radii, np.nonzero(present)[0], corners.sites[present], slopes)
