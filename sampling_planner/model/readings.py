"""Measured values with their sites, and ways to make many of them fewer."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats, Ints, Mask

# On a track, a sample's nearest neighbour is this much closer than the map's cells are to a sample.
TRACK_RATIO = 1 / 3
GAP_PROBES = 4000


def cell_numbers(points: Floats, size: float) -> Ints:
    """A number from 0 for each of the points (n, d), shared by those in one cell of a grid."""
    return _row_numbers(np.floor((points - points.min(axis=0)) / size))


def _row_numbers(rows: Floats) -> Ints:
    order = np.lexsort(rows.T)
    numbers = np.zeros(len(rows), dtype=int)
    numbers[order[1:]] = np.cumsum(np.any(np.diff(rows[order], axis=0) != 0, axis=1))
    return numbers


def spread_subset(points: Floats, most: int) -> Ints:
    """The indices of up to `most` of the points (n, d), as evenly spread as they allow."""
    if len(points) <= most:
        return np.arange(len(points))
    large = 2 * float(np.ptp(points, axis=0).max()) or 1.0
    small = 1e-7 * large
    for _ in range(9):
        middle = (small * large) ** 0.5
        crowded = cell_numbers(points, middle).max() >= most
        small, large = (middle, large) if crowded else (small, middle)
    return np.sort(np.unique(cell_numbers(points, large), return_index=True)[1])


class ReadingId(NamedTuple):
    """Names a reading for good, however often and by whichever way it is passed on."""

    source: int  # the robot; with N robots, node J is the source N + J
    sequence: int  # rises with each reading of that source


@dataclass(frozen=True, eq=False)
class Readings:
    """Each of the values (n,) is the mean of `repeats` (n,) measurements at a site (n, 3)."""

    sites: Floats
    values: Floats
    repeats: Ints

    @classmethod
    def single(cls, sites: Floats, values: Floats) -> "Readings":
        return cls(sites, values, np.ones(len(values), dtype=int))

    @classmethod
    def of(cls, points: Floats, times: Floats, values: Floats) -> "Readings":
        """Single measurements (n,) at points (n, 2) and times (n,), in seconds."""
        return cls.single(np.column_stack([points, times]), values)

    @classmethod
    def none(cls) -> "Readings":
        return cls.single(np.empty((0, 3)), np.empty(0))

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, chosen: Ints | Mask) -> "Readings":
        return Readings(self.sites[chosen], self.values[chosen], self.repeats[chosen])

    @property
    def points(self) -> Floats:
        return self.sites[:, :2]

    @property
    def times(self) -> Floats:
        return self.sites[:, 2]

    @cached_property
    def size(self) -> float:
        """The diagonal of their bounding box."""
        return float(np.linalg.norm(np.ptp(self.points, axis=0)))

    @cached_property
    def places(self) -> Floats:
        """The distinct positions."""
        return self.points[np.unique(_row_numbers(self.points), return_index=True)[1]]

    @cached_property
    def spacing(self) -> float:
        """The median distance from a place to the next."""
        return float(np.median(self._tree.query(self.places, [2])[0]))

    @cached_property
    def gaps(self) -> Floats:
        """The distances from random points of the sampled area to the nearest sample."""
        area = shapely.multipoints(self.places).convex_hull.buffer(self.size / 100)
        low, high = np.reshape(area.bounds, (2, 2))
        probes = np.random.default_rng(0).uniform(low, high, (GAP_PROBES, 2))
        return self._tree.query(probes[shapely.contains_xy(area, *probes.T)])[0]

    @property
    def lie_on_tracks(self) -> bool:
        return len(self.places) > 2 and self.spacing < TRACK_RATIO * float(np.median(self.gaps))

    def merged(self) -> "Readings":
        """One for each distinct site, which changes no prediction."""
        return self._means(_row_numbers(self.sites))

    def in_cells(self, size: float) -> "Readings":
        """One for each grid cell and pass of a track. Close readings err alike, so it counts once.

        A pass ends where the time between two readings in a cell is unusually long.
        """
        cells, times = cell_numbers(self.points, size), self.sites[:, 2]
        order = np.lexsort([times, cells])
        ticks = np.diff(np.unique(times))
        pause = 50 * np.median(ticks) if len(ticks) else np.inf
        groups = np.zeros(len(self), dtype=int)
        ends = (np.diff(cells[order]) != 0) | (np.diff(times[order]) > pause)
        groups[order[1:]] = np.cumsum(ends)
        means = self._means(groups)
        return Readings.single(means.sites, means.values)

    def _means(self, groups: Ints) -> "Readings":
        totals = np.bincount(groups, self.repeats)
        table = np.column_stack([self.sites, self.values])
        # Taken from a member, so that equal sites stay equal to the last bit.
        means = table[np.unique(groups, return_index=True)[1]]
        for column, offsets in enumerate((table - means[groups]).T):
            means[:, column] += np.bincount(groups, offsets * self.repeats) / totals
        return Readings(means[:, :3], means[:, 3], totals.astype(int))

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.places)
