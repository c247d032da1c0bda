"""Circumcenter configurations: equal discs, as small as they can be, that cover a region."""

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.geometry.minimax import Linearised, best_of_starts
from sampling_planner.geometry.power import NOBODY, Corners, cell_corners
from sampling_planner.geometry.region import Region


def covering_radius(region: Region, points: Floats) -> float:
    """The largest distance from a place in the region to the nearest of the points (n, 2)."""
    corners = _voronoi_corners(region, points)
    return float(np.linalg.norm(corners.points - points[corners.sites[:, 0]], axis=1).max())


def best_circumcenters(region: Region, count: int, effort: float = 1.0) -> Floats:
    """Points (count, 2) with a small covering radius: the best of several local optima."""
    return best_of_starts(
        region,
        count,
        cost=lambda points: covering_radius(region, points),
        linearise=lambda points, _: _linearise(region, points),
        effort=effort,
    )


def _voronoi_corners(region: Region, points: Floats) -> Corners:
    return cell_corners(region, points, weights=np.zeros(len(points)))


def _linearise(region: Region, points: Floats) -> Linearised:
    """A term for each corner: its distance to the sites whose cells meet there."""
    corners = _voronoi_corners(region, points)
    present = corners.sites != NOBODY
    offsets = points[corners.sites] - corners.points[:, None]
    radii = np.linalg.norm(offsets[:, 0], axis=1)
    directions = offsets / np.maximum(radii, region.tolerance)[:, None, None]
    return Linearised(
        values=radii,
        terms=np.nonzero(present)[0],
        points=corners.sites[present],
        slopes=(corners.shares(points)[..., None] * directions)[present],
    )
