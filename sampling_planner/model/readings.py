"""Measured values with their sites, and ways to make many of them fewer."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.geometry.region import hull_of
from sampling_planner.model.sites import Sites

# On a track, a sample's nearest neighbour is this much closer than the map's cells are to a sample.
TRACK_RATIO = 1 / 3
GAP_PROBES = 4000  # random points at which the gaps between samples are measured
PAUSE_TICKS = 50  # a track has left a cell if it logs nothing there for so many usual intervals
# Any large, unrelated numbers: the fractions of a position's products with them are as if random.
SCATTERING = np.array([[61.8, -37.7], [43.3, 70.7]])
# The source of the samples from before the mission. Robots and nodes count from 1. Their sequence
# is their row in the mission. Every node has them, so they are never sent.
PRIOR_SOURCE = 0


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
    largest = 2 * float(np.ptp(points, axis=0).max()) or 1.0
    sizes = np.geomspace(1e-7 * largest, largest, 2**9 + 1)
    enough = bisect_left(
        sizes, True, 1, len(sizes) - 1, key=lambda size: cell_numbers(points, size).max() < most
    )
    return np.sort(np.unique(cell_numbers(points, sizes[enough]), return_index=True)[1])


class ReadingId(NamedTuple):
    """Names a reading for good, however often and by whichever way it is passed on."""

    source: int  # the robot; with N robots, node J is the source N + J
    sequence: int  # rises with each reading of that source


@dataclass(frozen=True, eq=False)
class Readings:
    """Each of the values (n,) is the mean of `repeats` (n,) measurements at its site."""

    sites: Sites
    values: Floats
    repeats: Ints

    @classmethod
    def single(cls, sites: Sites, values: Floats) -> "Readings":
        """Each value (n,) is one measurement."""
        return cls(sites, values, np.ones(len(values), dtype=int))

    @classmethod
    def of(cls, points: Floats, times: Floats, values: Floats) -> "Readings":
        """Single measurements (n,) at points (n, 2) and times (n,), in seconds."""
        return cls.single(Sites(points, times), values)

    @classmethod
    def none(cls) -> "Readings":
        """No readings."""
        return cls.single(Sites.none(), np.empty(0))

    @classmethod
    def joined(cls, *parts: "Readings") -> "Readings":
        """One after the other."""
        return cls(
            sites=Sites.joined(*(part.sites for part in parts)),
            values=np.concatenate([part.values for part in parts]),
            repeats=np.concatenate([part.repeats for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, chosen: Ints | Mask) -> "Readings":
        return Readings(self.sites[chosen], self.values[chosen], self.repeats[chosen])

    @property
    def points(self) -> Floats:
        """Their positions (n, 2)."""
        return self.sites.points

    @property
    def times(self) -> Floats:
        """Their times (n,), in seconds."""
        return self.sites.times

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

    def reach(self, count: int) -> float:
        """The usual distance from a place within which so many others lie."""
        some = self.places[:: len(self.places) // GAP_PROBES + 1]
        return float(np.median(self._tree.query(some, [count + 1])[0]))

    @cached_property
    def hull(self) -> shapely.Geometry:
        """The convex hull of their positions."""
        return hull_of(self.places)

    @cached_property
    def gaps(self) -> Floats:
        """The distances from random points of the sampled area to the nearest sample."""
        area = self.hull.buffer(self.size / 100)
        low, high = np.reshape(area.bounds, (2, 2))
        probes = np.random.default_rng(0).uniform(low, high, (GAP_PROBES, 2))
        return self._tree.query(probes[shapely.contains_xy(area, *probes.T)])[0]

    def lots(self) -> Floats:
        """Two numbers (n, 2) from 0 to 1 for each, as if drawn at random but set by its position.

        A draw by the row would change wholly with one reading more or less, and so might a fit.
        """
        return (self.points - self.points.min(axis=0)) / (self.size or 1.0) @ SCATTERING % 1

    @property
    def lie_on_tracks(self) -> bool:
        """Whether they were logged densely along lines, with gaps between those."""
        return len(self.places) > 2 and self.spacing < TRACK_RATIO * float(np.median(self.gaps))

    def merged(self) -> "Readings":
        """One for each distinct site, which changes no prediction."""
        return self._means(_row_numbers(self.sites.as_table()))

    def in_cells(self, size: float) -> "Readings":
        """One for each grid cell and pass of a track. Close readings err alike, so it counts once.

        A pass ends where the time between two readings in a cell is unusually long.
        """
        cells = cell_numbers(self.points, size)
        times = self.times
        order = np.lexsort([times, cells])
        ticks = np.diff(np.unique(times))
        pause = PAUSE_TICKS * np.median(ticks) if len(ticks) else np.inf
        groups = np.zeros(len(self), dtype=int)
        ends = (np.diff(cells[order]) != 0) | (np.diff(times[order]) > pause)
        groups[order[1:]] = np.cumsum(ends)
        means = self._means(groups)
        return Readings.single(means.sites, means.values)

    def _means(self, groups: Ints) -> "Readings":
        totals = np.bincount(groups, self.repeats)
        table = np.column_stack([self.sites.as_table(), self.values])
        # Taken from a member, so that equal sites stay equal to the last bit.
        means = table[np.unique(groups, return_index=True)[1]]
        for column, offsets in enumerate((table - means[groups]).T):
            means[:, column] += np.bincount(groups, offsets * self.repeats) / totals
        return Readings(self.sites.like_table(means[:, :-1]), means[:, -1], totals.astype(int))

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.places)
