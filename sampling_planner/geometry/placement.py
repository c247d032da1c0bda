"""Starting positions for nodes and robots that a mission only counts."""

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.geometry.region import Region, quadrature
from sampling_planner.geometry.voronoi import nearest_site

LLOYD_ITERATIONS = 60


def spread_evenly(region: Region, count: int) -> Floats:
    """Positions (count, 2) inside the region, near the centroids of their own cells."""
    points, areas = quadrature(region.polygon, np.sqrt(region.area / max(2000, 30 * count)))
    inside = region.contains(points)
    points, areas = points[inside], areas[inside]
    centre = np.average(points, axis=0, weights=areas)
    sites = _farthest_first(points, points[nearest_site(points, centre)], count)
    for _ in range(LLOYD_ITERATIONS):
        cell = nearest_site(sites, points)
        mass = np.bincount(cell, areas, count)
        moments = np.column_stack([np.bincount(cell, areas * axis, count) for axis in points.T])
        sites[mass > 0] = moments[mass > 0] / mass[mass > 0, None]
    outside = ~region.contains(sites)
    sites[outside] = points[nearest_site(points, sites[outside])]
    return sites


def gather_around(region: Region, depot: Floats, count: int, spacing: float) -> Floats:
    """The points of a triangular lattice in the region that are nearest to the depot.

    Fewer than `count` come back if the region has no room for more.
    """
    rings = int(np.sqrt(count)) + 1
    while True:
        column, row = np.mgrid[-rings : rings + 1, -rings : rings + 1].reshape(2, -1)
        offsets = spacing * np.column_stack([column + row % 2 / 2, row * np.sqrt(3) / 2])
        lattice = depot + offsets[np.argsort(np.hypot(*offsets.T), kind="stable")]
        lattice = lattice[shapely.intersects_xy(region.polygon, *lattice.T)]
        if len(lattice) >= count or rings * spacing > 2 * region.size:
            return lattice[:count]
        rings *= 2


def _farthest_first(points: Floats, first: Floats, count: int) -> Floats:
    chosen = [first]
    gap = np.full(len(points), np.inf)
    while len(chosen) < count:
        gap = np.minimum(gap, np.linalg.norm(points - chosen[-1], axis=1))
        chosen.append(points[np.argmax(gap)])
    return np.array(chosen)
