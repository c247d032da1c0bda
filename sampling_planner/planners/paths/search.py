"""The nodes' rounds: they propose drafts, improve them cell by cell, and drop the worse ones."""

from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.model.sites import Sites
from sampling_planner.planners.baselines.timed.shift import joined, sorties_in
from sampling_planner.planners.on_paths import NodeGroup, PathSituation
from sampling_planner.planners.paths.cell import Cell, Known, known_before
from sampling_planner.planners.paths.chain import Chain, Sensing
from sampling_planner.planners.paths.draft import Course, Draft, merged, packed
from sampling_planner.planners.paths.finishing import fitted
from sampling_planner.planners.paths.judging import meetings, read_along
from sampling_planner.planners.paths.scales import Scales
from sampling_planner.planners.paths.sorties import Sortie, sorties_of
from sampling_planner.planners.paths.tours import Tours
from sampling_planner.planners.paths.tuning import RULES, SEARCH, Effort, Heat
from sampling_planner.problem.route import Halt, Route
from sampling_planner.problem.timed import TURN_SECONDS

Routes = dict[int, Route]


class PathSearch:
    """One node's part in one plan. What it calls next depends on shared numbers alone."""

    def __init__(
        self, scales: Scales, situation: PathSituation, group: NodeGroup, effort: Effort
    ) -> None:
        self._effort = effort
        self._scales = scales
        self._situation = situation
        self._group = group
        self._sorties = sorties_of(scales.survey, situation)
        self._known = known_before(situation, scales)
        self._cell = Cell(scales, self._sorties, self._known, group)
        self._budgets = np.array([max(own.budget, scales.leg) for own in self._sorties])
        self._unit = 1.0  # the variance that a leg of path is about worth
        self._rounds = 0

    def run(self, lanes: Routes) -> Coroutine[Routes]:
        """The best routes found, of which the lanes and the robots' present ones are two."""
        rivals = [lanes]
        if self._situation.remaining:
            rivals.append((yield from self._kept()))
        judged = yield from self._judged(rivals)
        before = self._cell.variance(Known(Sites.none(), np.empty(0)))
        tours = yield from self._own_tours()
        shared = yield from self._share_arrays([np.append(before, judged), *tours])
        sums = reduce(add, [arrays[0] for arrays in shared])
        judged = sums[1:].reshape(-1, 2)
        self._set_unit(before=sums[0], after=judged[:, 0].min())

        count = len(self._sorties)
        region = self._scales.survey.region
        raced = rivals if self._effort.races_lanes else rivals[1:]
        guesses = [[part.points[1:] for part in self._by_sortie(routes)] for routes in raced]
        guesses += [merged([tour], count, region) for arrays in shared for tour in arrays[1:]]
        best = yield from self._winner([self._draft(corners) for corners in guesses])

        finished = yield from self._finished(best.courses, self._sorties)
        totals = yield from self._total((yield from self._judged([finished])))
        costs = np.vstack([judged, totals]) @ [1.0, self._unit]
        return [*rivals, finished][int(np.argmin(costs))]

    def _winner(self, drafts: list[Draft]) -> Coroutine[Draft]:
        for heat in self._effort.heats:
            for _ in range(heat.rounds):
                drafts = yield from self._improved(drafts, heat)
            if len(drafts) > heat.survivors:
                order = yield from self._ranked(drafts)
                drafts = [drafts[index] for index in order[: heat.survivors]]
        return drafts[0]

    def _own_tours(self) -> Coroutine[list[Floats]]:
        """`packed`. The nodes take turns to make them."""
        group = self._group
        count = len(self._sorties)
        region = self._scales.survey.region
        tours = Tours(self._scales, self._sorties, self._known.sites, group)
        own = []
        wanted = int(min(self._effort.tours, tours.most))
        for number in range(group.index, wanted, len(group.cells)):
            corners = yield from tours.guess(number)
            sorties = np.repeat(np.arange(count), [len(part) for part in corners])
            progress = np.linspace(0, 1, len(sorties))
            own.append(packed(np.vstack(corners), sorties, progress, count, region))
        return own

    def _kept(self) -> Coroutine[Routes]:
        """The present routes, led round the obstacles and fitted to the time that is left."""
        sorties = [replace(sortie, head=sortie.head[:1]) for sortie in self._sorties]
        courses = []
        for sortie, part in zip(sorties, self._by_sortie(self._situation.remaining), strict=True):
            points = part.points[1 : None if sortie.home is None else -1]
            if self._scales.stops:
                points = part.points[part.halts == Halt.SAMPLE]
            courses.append(Course.through(sortie, points, self._scales))
        return self._finished(courses, sorties)

    def _finished(self, courses: list[Course], sorties: list[Sortie]) -> Coroutine[Routes]:
        routes = []
        for course, sortie in zip(courses, sorties, strict=True):
            yield from self._group.breathe()
            routes.append((sortie.departure.robot, fitted(course, sortie, self._scales)))
        return joined(routes)

    def _by_sortie(self, routes: Routes) -> list[Route]:
        """A sortie for which the robot's route has no part gets one that stays put."""
        parts = {robot: iter(sorties_in(route)) for robot, route in routes.items()}
        return [
            next(parts.get(sortie.departure.robot, iter(())), Route.through(sortie.head[:1]))
            for sortie in self._sorties
        ]

    def _draft(self, corners: list[Floats]) -> Draft:
        pairs = zip(self._sorties, corners, strict=True)
        courses = [Course.along(sortie, points, self._scales) for sortie, points in pairs]
        return Draft(courses, np.full(len(courses), RULES.first_price))

    def _set_unit(self, before: float, after: float) -> None:
        legs = sum(map(self._scales.path_length, self._sorties)) / self._scales.leg
        self._unit = max(min(after, before - after), 1e-12) / max(legs, 1.0)

    def _improved(self, drafts: list[Draft], heat: Heat) -> Coroutine[list[Draft]]:
        """One round."""
        scales = self._scales
        self._rounds += 1
        own = []
        for draft in drafts:
            overruns = self._overruns(draft.courses)
            own.append(
                (
                    yield from self._cell.improve(
                        draft, overruns, self._unit, heat.trials, self._rounds
                    )
                )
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
            overruns = np.maximum(self._overruns(draft.courses), -SEARCH.usable_spare_share)
            legs = overruns * self._budgets / self._scales.leg
            if not self._scales.stops:
                for index, sortie in enumerate(self._sorties):
                    stood = TURN_SECONDS * draft.courses[index].sharp_turns(sortie)
                    legs[index] += stood * sortie.departure.speed / self._scales.leg
            owed = self._unit * float(np.maximum(draft.prices, RULES.first_price) @ legs)
            costs.append(self._variance_of(draft) + owed / len(self._group.cells))
        totals = yield from self._total(np.array(costs))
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

    def _judged(self, plans: list[Routes]) -> Coroutine[Floats]:
        """For each (plans, 2): the cell's variance, and its part of the legs lost by waiting."""
        scales = self._scales
        departures = self._situation.departures
        legs_per_meeting = RULES.waiting_seconds * scales.survey.limits.mean_speed / scales.leg
        rows = []
        for routes in plans:
            schedules = []
            read = []
            for own in departures:
                yield from self._group.breathe()
                schedules.append(routes[own.robot].schedule(scales.survey, own))
                read.append(read_along(schedules[-1], own.speed, scales))
            # A stop to turn costs its time anyway. It counts again, since vehicles dislike it.
            turns = 0 if scales.stops else sum(schedule.sharp_turns for schedule in schedules)
            lost = legs_per_meeting * (meetings(schedules, scales.survey) + turns)
            rows.append([self._cell.variance(reduce(add, read)), lost / len(self._group.cells)])
        return np.array(rows)

    def _total(self, values: Floats) -> Coroutine[Floats]:
        parts = yield from self._group.share(values.ravel())
        return reduce(add, parts).reshape(values.shape)

    def _share_arrays(self, arrays: list[Floats]) -> Coroutine[list[list[Floats]]]:
        """Those of each node, in one round."""
        sizes = [len(arrays), *map(len, arrays)]
        parts = yield from self._group.share(np.concatenate([np.array(sizes, float), *arrays]))
        shared = []
        for part in parts:
            header = 1 + int(part[0])
            shared.append(np.split(part[header:], np.cumsum(part[1:header]).astype(int))[:-1])
        return shared
