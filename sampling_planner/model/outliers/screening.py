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

    least_places: int = 100
    # So many places may be dense if their spacing is under this share of the usual gap.
    many_places: int = 500
    spacing_in_gaps: float = 0.6
    # Four times as many neighbours lie 4 times as far out on a line, and twice in a cluster.
    line_growth: tuple[float, float] = (2.8, 5)
    # Fewer may be clusters of samples, so their rows must go along a path: 4 moves lead this many
    # times as far as one, and a move is at most so many gaps.
    straightness: float = 3.2
    move_in_gaps: float = 1.5
    # Tracks as close as a harvester's leave no gaps, so this share of the diagonal will do too.
    short_move: float = 0.01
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
        cls, readings: Readings, found: Mask, are_spikes: bool, choice: Choice | None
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
        return screen_sparse(readings, choice)
    order = slice(None) if _are_in_order(readings) else _along_shortest_links(readings.points)
    found = np.full(len(readings), False)
    found[order] = find_spikes(readings.points[order], readings.values[order])
    return Outliers.among(readings, found, are_spikes=True, choice=choice)


def screen_sparse(readings: Readings, choice: Choice | None = None) -> Outliers:
    """The odd values, however the readings lie."""
    return Outliers.among(readings, find_odd_values(readings), are_spikes=False, choice=choice)


def _are_dense(readings: Readings) -> bool:
    places = readings.places
    if len(places) < DENSITY.least_places:
        return False
    gap = np.median(readings.gaps)
    if len(places) >= DENSITY.many_places and readings.spacing < DENSITY.spacing_in_gaps * gap:
        return _are_in_order(readings) or _lie_in_lines(readings)
    move = np.median(_moves(readings.points))
    if np.median(_moves(readings.points, at_once=4)) < DENSITY.straightness * move:
        return False
    if move <= DENSITY.move_in_gaps * gap:
        return True
    columns, rows = (len(np.unique(axis)) for axis in places.T)
    is_grid = columns * rows <= DENSITY.grid_cells_per_place * len(places)
    return bool(move <= DENSITY.short_move * readings.size) and not is_grid


def _lie_in_lines(readings: Readings) -> bool:
    """Near a place, or a little farther out if the fixes jitter."""
    low, high = DENSITY.line_growth
    return any(low < readings.reach(4 * count) / readings.reach(count) < high for count in (2, 8))


def _are_in_order(readings: Readings) -> bool:
    """They are not if the rows were sorted, or are those of several vehicles in turn."""
    reach = max(DENSITY.move_in_spacings * readings.spacing, np.median(readings.gaps) / 2)
    return bool(np.quantile(_moves(readings.points), 0.75) <= reach)


def _moves(points: Floats, at_once: int = 1) -> Floats:
    """How far so many moves along the points (n, 2) lead. Standing still is no move."""
    moved = points[np.any(np.diff(points, axis=0, prepend=np.nan) != 0, axis=1)]
    return np.hypot(*(moved[at_once:] - moved[:-at_once]).T)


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
