"""The nodes' rounds: they propose drafts, improve them cell by cell, and drop the worse ones."""

from functools import reduce
from operator import add

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.model.sites import Sites
from sampling_planner.planners.on_paths import NodeGroup, PathSituation
from sampling_planner.planners.paths.cell import Cell, Known, known_before
from sampling_planner.planners.paths.chain import Chain, Sensing
from sampling_planner.planners.paths.draft import Course, Draft, merged, packed
from sampling_planner.planners.paths.finishing import routes_of
from sampling_planner.planners.paths.judging import meetings, read_along
from sampling_planner.planners.paths.scales import Scales
from sampling_planner.planners.paths.sorties import sorties_of
from sampling_planner.planners.paths.tours import Tours
from sampling_planner.planners.paths.tuning import RULES, SEARCH, Heat
from sampling_planner.problem.route import Halt, Route

Routes = dict[int, Route]


class PathSearch:
    """One node's part in one plan. What it calls next depends on shared numbers alone."""

    def __init__(self, scales: Scales, situation: PathSituation, group: NodeGroup) -> None:
        self._scales = scales
        self._situation = situation
        self._group = group
        self._sorties = sorties_of(scales.survey, situation)
        self._known = known_before(situation, scales)
        self._cell = Cell(scales, self._sorties, self._known, group)
        self._budgets = np.array([max(own.budget, scales.leg) for own in self._sorties])
        self._unit = 1.0  # the variance that a leg of path is about worth
        self._rounds = 0

    def run(self, rivals: list[Routes]) -> Coroutine[Routes]:
        """The best routes found. They are one of the rivals, unless they do better."""
        drafts = [self._draft(self._corners_of(routes)) for routes in rivals]
        drafts += yield from self._proposals()
        yield from self._find_unit(drafts)
        for heat in SEARCH.heats:
            for _ in range(heat.rounds):
                drafts = yield from self._improved(drafts, heat)
            if len(drafts) > heat.survivors:
                order = yield from self._ranked(drafts)
                drafts = [drafts[index] for index in order[: heat.survivors]]
        finalists = list(rivals)
        for draft in drafts:
            yield from self._group.breathe()
            finalists.append(routes_of(draft.courses, self._sorties, self._scales))
        costs = []
        for routes in finalists:
            yield from self._group.breathe()
            costs.append(self._cost_of(routes))
        totals = yield from self._total(costs)
        return finalists[int(np.argmin(totals))]

    def _proposals(self) -> Coroutine[list[Draft]]:
        """The nodes take turns to make the tours."""
        group = self._group
        count = len(self._sorties)
        region = self._scales.survey.region
        tours = Tours(self._scales, self._sorties, self._known.sites)
        own = []
        for number in range(group.index, SEARCH.tours, len(group.cells)):
            corners = yield from tours.guess(number, group)
            sorties = np.repeat(np.arange(count), [len(part) for part in corners])
            progress = np.linspace(0, 1, len(sorties))
            own.append(packed(np.vstack(corners), sorties, progress, count, region))
        shared = yield from self._share_arrays(own)
        return [self._draft(merged([part], count, region)) for parts in shared for part in parts]

    def _corners_of(self, routes: Routes) -> list[Floats]:
        """By sortie. A route with other sorties than ours is still a start."""
        parts = {
            robot: np.split(route.points[1:], np.flatnonzero(route.halts[1:] == Halt.BATTERY))
            for robot, route in routes.items()
        }
        corners = []
        for sortie in self._sorties:
            left = parts.get(sortie.departure.robot)
            corners.append(left.pop(0) if left else np.empty((0, 2)))
        return corners

    def _draft(self, corners: list[Floats]) -> Draft:
        pairs = zip(self._sorties, corners, strict=True)
        courses = [Course.along(sortie, points, self._scales) for sortie, points in pairs]
        return Draft(courses, np.full(len(courses), RULES.first_price))

    def _find_unit(self, drafts: list[Draft]) -> Coroutine[None]:
        variances = [self._cell.variance(Known(Sites.none(), np.empty(0)))]
        for draft in drafts:
            yield from self._group.breathe()
            variances.append(self._variance_of(draft))
        before, *after = yield from self._total(variances)
        legs = sum(map(self._scales.path_length, self._sorties)) / self._scales.leg
        self._unit = max(min(min(after), before - min(after)), 1e-12) / max(legs, 1.0)

    def _improved(self, drafts: list[Draft], heat: Heat) -> Coroutine[list[Draft]]:
        """One round."""
        scales = self._scales
        self._rounds += 1
        own = []
        for draft in drafts:
            overruns = self._overruns(draft.courses)
            own.append(
                (yield from self._cell.improve(draft, overruns, self._unit, heat, self._rounds))
            )
        shared = yield from self._share_arrays(own)
        improved = []
        for draft, *parts in zip(drafts, *shared, strict=True):
            points = merged(parts, len(self._sorties), scales.survey.region)
            pairs = zip(self._sorties, points, strict=True)
            courses = [Course.tidied(sortie, own, scales) for sortie, own in pairs]
            step = RULES.price_step * self._overruns(courses)
            prices = draft.prices + np.clip(step, -RULES.max_price_step, RULES.max_price_step)
            improved.append(Draft(courses, np.maximum(prices, 0) if scales.stops else prices))
            yield from self._group.breathe()
        return improved

    def _ranked(self, drafts: list[Draft]) -> Coroutine[list[int]]:
        """By the variance that each would leave once it fits its time."""
        costs = []
        for draft in drafts:
            yield from self._group.breathe()
            legs = self._overruns(draft.courses) * self._budgets / self._scales.leg
            owed = self._unit * float(np.maximum(draft.prices, 0) @ legs)
            costs.append(self._variance_of(draft) + owed / len(self._group.cells))
        totals = yield from self._total(costs)
        return np.argsort(totals, kind="stable").tolist()

    def _overruns(self, courses: list[Course]) -> Floats:
        """The share (sorties,) by which each is too long."""
        lengths = [
            (course.times(sortie, self._scales)[-1] - sortie.seconds) * sortie.departure.speed
            for course, sortie in zip(courses, self._sorties, strict=True)
        ]
        return np.array(lengths) / self._budgets

    def _variance_of(self, draft: Draft) -> float:
        chain = Chain.of(draft.courses, self._sorties, self._scales)
        sensing = Sensing(chain, self._sorties, self._scales)
        return self._cell.variance(Known(sensing.sites, sensing.noise))

    def _cost_of(self, routes: Routes) -> float:
        """The cell's variance, and its part of what waiting will cost."""
        scales = self._scales
        departures = self._situation.departures
        schedules = [routes[own.robot].schedule(scales.survey, own) for own in departures]
        pairs = zip(schedules, departures, strict=True)
        read = reduce(add, [read_along(schedule, own.speed, scales) for schedule, own in pairs])
        lost = meetings(schedules, scales.survey) * RULES.waiting_seconds
        legs = lost * scales.survey.limits.mean_speed / scales.leg
        return self._cell.variance(read) + self._unit * legs / len(self._group.cells)

    def _total(self, values: list[float]) -> Coroutine[Floats]:
        parts = yield from self._group.share(np.array(values))
        return reduce(add, parts)

    def _share_arrays(self, arrays: list[Floats]) -> Coroutine[list[list[Floats]]]:
        """Those of each node, in one round."""
        sizes = [len(arrays), *map(len, arrays)]
        parts = yield from self._group.share(np.concatenate([np.array(sizes, float), *arrays]))
        shared = []
        for part in parts:
            header = 1 + int(part[0])
            shared.append(np.split(part[header:], np.cumsum(part[1:header]).astype(int))[:-1])
        return shared
