"""Simple layouts of points in a region."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.geometry.region import Region, quadrature
from sampling_planner.geometry.voronoi import nearest_site


@dataclass(frozen=True)
class LloydTuning:
    """Lloyd's iteration, which moves each point to the centroid of its cell."""

    full_iterations: int = 40  # by then the points hardly move
    # Random starts get 1, 2, 4, ... iterations in turn, in this many grades, for variety.
    random_grades: int = 5
    # The grid points that stand for the region: enough to give it and each cell a shape.
    least_grid_points: int = 900
    grid_points_per_cell: int = 30


LLOYD = LloydTuning()


def spread_evenly(region: Region, count: int, seed: int = 0) -> Floats:
    """Distinct positions (count, 2) inside the region, each near the centroid of its own cell.

    Seeds other than 0 start at random and are smoothed less, which varies the result.
    """
    grid = _inner_points(region, count)
    if seed == 0:
        middle = grid[nearest_site(grid, grid.mean(axis=0))]
        sites = _farthest_first(grid, middle, count)
        iterations = LLOYD.full_iterations
    else:
        sites = np.random.default_rng(seed).choice(grid, count, replace=False)
        iterations = 2 ** (seed % LLOYD.random_grades)
    for _ in range(iterations):
        cell = nearest_site(sites, grid)
        mass = np.bincount(cell, minlength=count)
        moments = np.column_stack([np.bincount(cell, axis, count) for axis in grid.T])
        sites[mass > 0] = moments[mass > 0] / mass[mass > 0, None]
    outside = ~shapely.contains_xy(region.polygon, *sites.T)
    sites[outside] = grid[nearest_site(grid, sites[outside])]
    return sites


def gather_around(region: Region, depot: Floats, count: int, spacing: float) -> Floats:
    """The points (count, 2) of a triangular lattice in the region that are nearest to the depot.

    Fewer than `count` come back if the region has no room for more.
    """
    rings = int(np.sqrt(count)) + 1
    while True:
        column, row = np.mgrid[-rings : rings + 1, -rings : rings + 1].reshape(2, -1)
        offsets = spacing * np.column_stack([column + row % 2 / 2, row * np.sqrt(3) / 2])
        nearest_first = np.argsort(np.hypot(*offsets.T), kind="stable")
        lattice = depot + offsets[nearest_first]
        lattice = lattice[shapely.intersects_xy(region.polygon, *lattice.T)]
        if len(lattice) >= count or rings * spacing > 2 * region.size:
            return lattice[:count]
        rings *= 2


def assign(starts: Floats, goals: Floats) -> Floats:
    """A goal (n, 2) for each start (n, 2). Least squares keeps ways from crossing at one time."""
    from scipy.optimize import linear_sum_assignment  # slow to load, and nodes do not need it

    squared_distances = ((starts[:, None] - goals) ** 2).sum(axis=-1)
    _, chosen = linear_sum_assignment(squared_distances)
    return goals[chosen]


@lru_cache(maxsize=1)
def _inner_points(region: Region, count: int) -> Floats:
    wanted = max(LLOYD.least_grid_points, LLOYD.grid_points_per_cell * count)
    points, _ = quadrature(region.polygon, np.sqrt(region.area / wanted))
    return points[shapely.contains_xy(region.polygon, *points.T)]


def _farthest_first(points: Floats, first: Floats, count: int) -> Floats:
    """So many of the points, each as far as can be from those chosen before it."""
    chosen = [first]
    gap = np.full(len(points), np.inf)
    while len(chosen) < count:
        gap = np.minimum(gap, np.linalg.norm(points - chosen[-1], axis=1))
        chosen.append(points[np.argmax(gap)])
    return np.array(chosen)
