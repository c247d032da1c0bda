"""Looks for outliers in the way that suits how the readings lie."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.model.outliers.odd_values import find_odd_values
from sampling_planner.model.outliers.spikes import find_spikes
from sampling_planner.model.readings import Readings

Choice = Literal["keep", "drop"]


@dataclass(frozen=True)
class Density:
    """When readings are so close together that each vouches for the next."""

    least_places: int = 50
    # Tracks as close as a harvester's leave no gaps, and are told by their steps: at most this
    # share of the site's diagonal.
    longest_step: float = 0.01
    # The cells of a grid are no track. Its rows and columns cross at most so often for each place.
    grid_cells_per_place: float = 4
    # Rows are in the order of their track if most moves are within this many spacings.
    move_in_spacings: float = 10


DENSITY = Density()


@dataclass(frozen=True, eq=False)
class Outliers:
    """Some readings that their neighbours contradict, and what became of them."""

    rows: Ints  # among all readings
    readings: Readings
    are_spikes: bool  # on a dense track, and not odd values among sparse samples
    are_dropped: bool

    @classmethod
    def among(
        cls, readings: Readings, found: Mask, are_spikes: bool, choice: Choice | None = None
    ) -> "Outliers":
        """Those that were found (n,). Unless the user has chosen, only spikes are dropped."""
        are_dropped = are_spikes if choice is None else choice == "drop"
        return cls(np.flatnonzero(found), readings[found], are_spikes, are_dropped)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def dropped(self) -> int:
        """How many are left out."""
        return len(self) if self.are_dropped else 0

    def kept(self, count: int) -> Mask:
        """Which of all readings (count,) are used."""
        kept = np.full(count, True)
        kept[self.rows] = not self.are_dropped
        return kept


def screen(readings: Readings, choice: Choice | None) -> Outliers:
    """Spikes if the readings are dense, and else odd values."""
    if not _are_dense(readings):
        return Outliers.among(readings, find_odd_values(readings), are_spikes=False, choice=choice)
    order = _track_order(readings)
    found = np.full(len(readings), False)
    found[order] = find_spikes(readings.points[order], readings.values[order])
    return Outliers.among(readings, found, are_spikes=True, choice=choice)


def _are_dense(readings: Readings) -> bool:
    if len(readings.places) < DENSITY.least_places:
        return False
    if readings.lie_on_tracks:
        return True
    columns, rows = (len(np.unique(axis)) for axis in readings.places.T)
    if columns * rows <= DENSITY.grid_cells_per_place * len(readings.places):
        return False
    return float(np.median(_moves(readings.points))) <= DENSITY.longest_step * readings.size


def _moves(points: Floats) -> Floats:
    """The distances between the points (n, 2) that follow each other, but for standing still."""
    moves = np.linalg.norm(np.diff(points, axis=0), axis=1)
    return moves[moves > 0]


def _track_order(readings: Readings) -> Ints | slice:
    """The rows as they are, unless they were sorted, or are those of several vehicles in turn."""
    reach = max(DENSITY.move_in_spacings * readings.spacing, np.median(readings.gaps) / 2)
    if np.quantile(_moves(readings.points), 0.75) <= reach:
        return slice(None)
    return _along_shortest_links(readings.points)


def _along_shortest_links(points: Floats) -> Ints:
    """A walk through the shortest tree that joins the points (n, 2), which follows their tracks."""
    from scipy.sparse import csgraph, csr_matrix  # slow to load, and seldom needed

    count = len(points)
    # A link of no length would count as none, so equal points are moved apart by a hair.
    hair = 1e-9 * np.ptp(points, axis=0).max()
    points = points - points[0] + np.random.default_rng(0).uniform(0, hair, points.shape)
    # Each is linked to its nearest, and to the next row so that all hang together.
    ends = np.column_stack([KDTree(points).query(points, [2, 3, 4])[1], np.roll(range(count), 1)])
    lengths = np.column_stack([np.linalg.norm(points[end] - points, axis=1) for end in ends.T])
    row_starts = ends.shape[1] * np.arange(count + 1)
    links = csr_matrix((lengths.ravel(), ends.ravel(), row_starts), shape=(count, count))
    tree = csgraph.minimum_spanning_tree(links, overwrite=True)
    return csgraph.depth_first_order(tree, 0, directed=False, return_predecessors=False)
