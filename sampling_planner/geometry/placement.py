"""Simple layouts of points in a region."""

from functools import lru_cache

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.geometry.region import Region, quadrature
from sampling_planner.geometry.voronoi import nearest_site


def spread_evenly(region: Region, count: int, seed: int = 0) -> Floats:
    """Distinct positions (count, 2) inside the region, each near the centroid of its own cell.

    Seeds other than 0 start at random and are smoothed less, which varies the result.
    """
    points = _inner_points(region, count)
    if seed == 0:
        sites = _farthest_first(points, points[nearest_site(points, points.mean(axis=0))], count)
    else:
        sites = np.random.default_rng(seed).choice(points, count, replace=False)
    for _ in range(2 ** (seed % 5) if seed else 40):
        cell = nearest_site(sites, points)
        mass = np.bincount(cell, minlength=count)
        moments = np.column_stack([np.bincount(cell, axis, count) for axis in points.T])
        sites[mass > 0] = moments[mass > 0] / mass[mass > 0, None]
    outside = ~shapely.contains_xy(region.polygon, *sites.T)
    sites[outside] = points[nearest_site(points, sites[outside])]
    return sites


@lru_cache(maxsize=1)
def _inner_points(region: Region, count: int) -> Floats:
    points, _ = quadrature(region.polygon, np.sqrt(region.area / max(900, 30 * count)))
    return points[shapely.contains_xy(region.polygon, *points.T)]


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


def assign(starts: Floats, goals: Floats) -> Floats:
    """The goals in the starts' order. Least squares keeps the ways from crossing at one time."""
    from scipy.optimize import linear_sum_assignment

    return goals[linear_sum_assignment(((starts[:, None] - goals) ** 2).sum(axis=-1))[1]]


def _farthest_first(points: Floats, first: Floats, count: int) -> Floats:
    chosen = [first]
    gap = np.full(len(points), np.inf)
    while len(chosen) < count:
        gap = np.minimum(gap, np.linalg.norm(points - chosen[-1], axis=1))
        chosen.append(points[np.argmax(gap)])
    return np.array(chosen)
