"""One node's work on a plan: the variance in its cell, and better control points there."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely

from sampling_planner.arrays import Floats, Mask
from sampling_planner.coroutines import Coroutine
from sampling_planner.geometry.polyline import Polyline
from sampling_planner.model.kriging.averaging import Averaging
from sampling_planner.model.readings import cell_numbers
from sampling_planner.model.sites import Sites
from sampling_planner.planners.distributed.quasi_newton import minimise
from sampling_planner.planners.on_paths import NodeGroup, PathSituation
from sampling_planner.planners.paths.chain import Chain, Sensing
from sampling_planner.planners.paths.draft import Draft, packed
from sampling_planner.planners.paths.rules import Budgets, Clearance, Shape
from sampling_planner.planners.paths.scales import Scales
from sampling_planner.planners.paths.sorties import Sortie
from sampling_planner.planners.paths.tuning import DESCENT_TILES, FINENESS, JUDGING_TILES, SEARCH
from sampling_planner.planners.variance.horizon.tiled_variance import TiledVariance

# From a chain's points (n, 2): a value, and its gradient (n, 2).
Cost = Callable[[Floats], tuple[float, Floats]]


class Known(NamedTuple):
    """Sites (m,) with their noise (m,), in units of the model's variance."""

    sites: Sites
    noise: Floats

    def __add__(self, other: "Known") -> "Known":  # type: ignore[override]
        return Known(Sites.joined(self.sites, other.sites), np.append(self.noise, other.noise))

    def within(self, shape: shapely.Geometry) -> "Known":
        """Those that lie in the shape."""
        is_in = _holds(shape, self.sites.points)
        return Known(self.sites[is_in], self.noise[is_in])


def known_before(situation: PathSituation, scales: Scales) -> Known:
    """What has been read, or will be before the departures, about as thinly as a plan's sites."""
    survey = scales.survey
    spacing = scales.leg / scales.sites_per_leg
    read = [Sites(situation.seen.points, situation.seen.times)]
    for departure in [] if scales.stops else situation.departures:
        if departure.robot in situation.approaches:
            line = Polyline(situation.approaches[departure.robot])
            along = np.arange(line.length, 0, -spacing)
            times = departure.time - (line.length - along) / departure.speed
            read.append(Sites(line.at(along), times))
    cell = scales.probe_spacing / 2 if scales.stops else spacing
    earlier, counts = _thinned(Sites(survey.earlier.points, survey.earlier.times), cell, scales)
    known = Known(earlier, scales.model.planning_noise / counts)
    on_tracks, counts = _thinned(Sites.joined(*read), cell, scales)
    noise = scales.noise(spacing, survey.limits.mean_speed)
    return known + Known(on_tracks, noise / (counts if scales.stops else np.ones(len(counts))))


def _thinned(sites: Sites, size: float, scales: Scales) -> tuple[Sites, Floats]:
    """The middle of those in each cell of a grid in space and time, and how many they are."""
    if not len(sites):
        return sites, np.empty(0)
    cells = cell_numbers(scales.model.as_lengths(sites), size)
    counts = np.bincount(cells).astype(float)
    means = np.column_stack([np.bincount(cells, column) / counts for column in sites.as_table().T])
    return sites.like_table(means), counts


class Cell:
    """Variances are shares of the mean over the whole region, in units of the model's."""

    def __init__(
        self, scales: Scales, sorties: list[Sortie], known: Known, group: NodeGroup
    ) -> None:
        self._scales = scales
        self._sorties = sorties
        self._group = group
        self._shape = group.cells[group.index]
        reaches = scales.leg * np.cumsum([SEARCH.halo, SEARCH.felt, SEARCH.heard])
        self._moved, self._felt, self._heard = shapely.buffer(self._shape, reaches, quad_segs=2)
        self._known = known.within(self._heard)
        self._for_judging = scales.probes(self._shape, 0, FINENESS.judging)
        self._for_rounds: dict[int, Averaging] = {}

    def variance(self, new: Known) -> float:
        """What is left in the cell once those sites have been read too."""
        sites, noise = self._known + new.within(self._heard)
        model = self._scales.model
        tiled = TiledVariance(model, self._for_judging, sites, 0.0, noise, JUDGING_TILES)
        return tiled(sites.points)[0]

    def improve(
        self, draft: Draft, overruns: Floats, unit: float, trials: int, turn: int
    ) -> Coroutine[Floats]:
        """The cell's points of the draft after a descent, `packed`. It sends nothing.

        `overruns` are as for `Budgets`, and `unit` is the variance that counts as 1.
        """
        scales = self._scales
        count = len(self._sorties)
        whole = Chain.of(draft.courses, self._sorties, scales)
        # With their neighbours, since a leg between two stops may be of any length.
        is_near = np.pad(_holds(self._heard, whole.points), 1)
        chain = whole[is_near[:-2] | is_near[1:-1] | is_near[2:]]
        is_own = chain.is_sample & self._owns(chain.points)
        moves = chain.is_free & _holds(self._moved, chain.points)
        points = chain.points
        if is_own.any():
            if turn not in self._for_rounds:
                self._for_rounds = {turn: scales.probes(self._felt, turn)}
            budgets = Budgets(draft.prices, overruns, chain.lengths(count, moves), scales)
            cost = self.cost(chain, self._for_rounds[turn], budgets, unit)
            points = yield from self._descend(cost, points, moves, trials)
        sizes = np.bincount(whole.sorties)[chain.sorties]
        progress = (chain.ranks / sizes)[is_own]
        return packed(points[is_own], chain.sorties[is_own], progress, count, scales.survey.region)

    def cost(self, chain: Chain, probes: Averaging, budgets: Budgets, unit: float) -> Cost:
        """The variance at the probes with the penalties, as a function of the chain's points."""
        sensing = Sensing(chain, self._sorties, self._scales)
        sites, noise = self._known + Known(sensing.sites, sensing.noise)
        model = self._scales.model
        variance = TiledVariance(model, probes, sites, self._scales.leg, noise, DESCENT_TILES)
        shape = Shape(chain, self._sorties, self._scales, budgets)
        clearance = Clearance(chain, self._sorties, self._scales)
        past = self._known.sites.points
        to_points = sensing.jacobian.T

        def cost(points: Floats) -> tuple[float, Floats]:
            left, slope = variance(np.vstack([past, sensing.jacobian @ points]))
            of_shape, by_shape = shape(points)
            of_clearance, by_clearance = clearance(points)
            gradient = to_points @ slope[len(past) :] / unit + by_shape + by_clearance
            return left / unit + of_shape + of_clearance, gradient

        return cost

    def _descend(self, cost: Cost, start: Floats, moves: Mask, trials: int) -> Coroutine[Floats]:
        points = start.copy()

        def of_those_that_move(moved: Floats) -> Coroutine[tuple[float, Floats]]:
            yield from self._group.breathe()
            points[moves] = moved
            value, gradient = cost(points)
            return value, gradient[moves]

        leg = self._scales.leg
        best, _ = yield from minimise(
            of_those_that_move,
            start[moves],
            trials=trials,
            first_move=SEARCH.first_move * leg,
            reach=SEARCH.reach * leg,
        )
        points[moves] = best
        return points

    def _owns(self, points: Floats) -> Mask:
        """A point on a border goes to the first of its cells."""
        cells = np.array(self._group.cells)[:, None]
        holders = shapely.intersects_xy(cells, *points.T)
        lost = ~holders.any(axis=0)
        gaps = shapely.distance(cells, shapely.points(points[lost]))
        holders[:, lost] = gaps == gaps.min(axis=0)
        return holders.argmax(axis=0) == self._group.index


def _holds(shape: shapely.Geometry, points: Floats) -> Mask:
    return shapely.intersects_xy(shape, *points.T)
