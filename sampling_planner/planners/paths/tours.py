"""A first guess: tours through stops that are spread evenly over the ground that is left."""

import math
import warnings
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.model.sites import Sites
from sampling_planner.planners.on_paths import NodeGroup
from sampling_planner.planners.paths.scales import Scales
from sampling_planner.planners.paths.sorties import Sortie
from sampling_planner.planners.paths.tuning import FINENESS, GUESSING, SEARCH
from sampling_planner.planners.tours.route_search import way_lengths


class Tours:
    """Guesses that differ by their number. They need no kriging, only distances."""

    def __init__(
        self, scales: Scales, sorties: list[Sortie], known: Sites, group: NodeGroup
    ) -> None:
        self._group = group
        self._scales = scales
        self._sorties = sorties
        self._room = max((sortie.room for sortie in sorties), key=lambda room: room.drivable.area)
        self._lengths = np.array([scales.path_length(sortie) for sortie in sorties])
        area = scales.survey.region.area
        # A tour through n even stops is about sqrt(n * area) long.
        stops = self._lengths.sum() ** 2 / area
        self._stop_count = float(np.clip(stops, 2 * len(sorties), GUESSING.max_stops))
        is_coarse = stops > GUESSING.max_stops
        self._sizings = 1 if is_coarse else 2
        #: How many guesses are worth making at most.
        self.most = SEARCH.tours_of_many_stops if is_coarse else math.inf
        spacing = math.sqrt(
            area / (GUESSING.probes_per_stop * max(self._stop_count, GUESSING.few_stops))
        )
        self._spacing = max(spacing, scales.probe_spacing / 2)
        self._known = known

    def guess(self, number: int) -> Coroutine[list[Floats]]:
        """The corners (n, 2) of each sortie, between its head and its home."""
        rng = np.random.default_rng(number)
        total = self._lengths.sum()
        share = GUESSING.length_shares[number % len(GUESSING.length_shares)]
        for _ in range(self._sizings):
            stops = self._stops(self._stop_count, rng)
            _, length = yield from self._routed(stops, GUESSING.sizing_iterations, 1.0)
            ratio = total / max(length, self._scales.leg)
            self._stop_count *= np.clip(ratio**2, 1 / GUESSING.max_resizing, GUESSING.max_resizing)
            if self._stop_count > GUESSING.max_stops:
                share = 1 / ratio
        self._sizings = 1 if self._stop_count > GUESSING.max_stops else 0
        self._stop_count = min(self._stop_count, GUESSING.max_stops)
        stops = self._stops(self._stop_count * (1.0 if self._sizings else share**2), rng)
        tours, _ = yield from self._routed(stops, GUESSING.iterations, share)
        return [self._within_time(index, tour, stops) for index, tour in enumerate(tours)]

    def _within_time(self, index: int, tour: Floats, stops: Floats) -> Floats:
        """Where sorties are short, the solver gives some of them all stops and others none."""
        sortie = self._sorties[index]
        length = self._lengths[index]
        start = sortie.head[-1]
        homewards = 0.0 if sortie.home is None else np.hypot(*(tour - sortie.home).T)
        driven = np.cumsum(np.hypot(*np.diff(np.vstack([start, tour]), axis=0).T))
        tour = tour[driven + homewards <= GUESSING.longest_share * length]
        if len(tour):
            return tour
        spans = stops - start
        distances = np.maximum(np.hypot(*spans.T), self._room.region.tolerance)
        goal = np.argsort(distances)[index % len(stops)]
        reach = length if sortie.home is None else length / 2
        return start + spans[[goal]] * min(reach / distances[goal], 1.0)

    def _stops(self, count: float, rng: np.random.Generator) -> Floats:
        """Lloyd's method, in which the ground that is nearest to a known site pulls no stop."""
        scales = self._scales
        region = scales.survey.region
        ground = scales.probes(region.polygon, 0, scales.probe_spacing / self._spacing)
        points = ground.points
        weights = ground.point_weights ** (4 * FINENESS.weight_power)
        known = np.full(len(points), region.size)
        if len(self._known):
            now = min(sortie.departure.time for sortie in self._sorties)
            targets = scales.model.as_lengths(Sites.at(points, now))
            known = KDTree(scales.model.as_lengths(self._known)).query(targets)[0]
        gaps = known.copy()
        chosen = []
        for _ in range(int(np.clip(round(count), 1, GUESSING.max_stops))):
            chosen.append(np.argmax(weights * gaps**4 * rng.random(len(points))))
            gaps = np.minimum(gaps, np.hypot(*(points - points[chosen[-1]]).T))
        stops = points[chosen]
        for _ in range(GUESSING.spreading_passes):
            gaps, nearest = KDTree(stops).query(points)
            pulls = weights * (gaps < known)
            totals = np.bincount(nearest, pulls, len(stops))
            for axis, offsets in enumerate((points - stops[nearest]).T):
                shifts = np.bincount(nearest, pulls * offsets, len(stops))
                stops[:, axis] += shifts / np.where(totals > 0, totals, 1.0)
        return self._room.drivable.pull_inside(stops)

    def _routed(
        self, stops: Floats, iterations: int, share: float
    ) -> Coroutine[tuple[list[Floats], float]]:
        """Each sortie's stops, and the length of all. It may drive that share of its own."""
        import pyvrp  # slow to load, and missions in steps do not need it
        from pyvrp.search import NeighbourhoodParams
        from pyvrp.stop import MaxIterations

        yield from self._group.breathe()
        sorties = self._sorties
        count = len(sorties)
        starts = [sortie.head[-1] for sortie in sorties]
        ends = [sortie.head[-1] if sortie.home is None else sortie.home for sortie in sorties]
        tick = max(self._lengths.max(), self._room.region.size) / GUESSING.ticks
        ways: Any = np.round(way_lengths(self._room, np.vstack([starts, ends, stops])) / tick)
        ways[:, count + np.flatnonzero([sortie.home is None for sortie in sorties])] = 0
        np.fill_diagonal(ways, 0)
        ways = ways.astype(np.int64)
        vehicles = [
            pyvrp.VehicleType(
                start_depot=index,
                end_depot=count + index,
                shift_duration=int(share * length / tick),
                max_overtime=GUESSING.max_stops * GUESSING.ticks,
                unit_overtime_cost=GUESSING.overtime_cost,
            )
            for index, length in enumerate(self._lengths)
        ]
        locations = [pyvrp.Location(0, 0)] * len(ways)
        depots = [pyvrp.Depot(index) for index in range(2 * count)]
        clients = [pyvrp.Client(index) for index in range(2 * count, len(ways))]
        data = pyvrp.ProblemData(locations, clients, depots, vehicles, [ways], [ways])
        params = pyvrp.SolveParams(
            neighbourhood=NeighbourhoodParams(num_neighbours=GUESSING.neighbours)
        )
        spell = min(iterations, math.ceil(GUESSING.work_between_breaths / len(stops)))
        best: Any = None
        for _ in range(0, iterations, spell):
            yield from self._group.breathe()
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                stop = MaxIterations(spell)
                best = pyvrp.solve(
                    data, stop, collect_stats=False, params=params, initial_solution=best
                ).best
        tours = [np.empty((0, 2))] * count
        for route in best.routes():
            tours[route.vehicle_type()] = stops[[visit.idx for visit in route if visit.is_client()]]
        return tours, best.distance() * tick
