"""The baselines of timed missions, as the static nodes run them."""

from dataclasses import dataclass

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.planners.baselines.timed.search import Given, LaneSearch
from sampling_planner.planners.on_paths import NodeGroup, PathPlan, PathSituation
from sampling_planner.problem.route import Route
from sampling_planner.problem.survey import Survey


@dataclass(frozen=True)
class TimedLawnmower:
    """One node lays out the lanes and tells the others, so that rounding cannot divide them."""

    survey: Survey
    given: Given

    def plan(self, situation: PathSituation, group: NodeGroup) -> Coroutine[PathPlan]:
        """See `PathMethod`."""
        leader = 0
        if not situation.is_opening:
            # The node that has heard most knows best what ground is left.
            counts = yield from group.share(np.array([float(len(situation.seen))]))
            leader = int(np.argmax(np.concatenate(counts)))
        own = np.empty(0)
        if group.index == leader and situation.departures:
            search = LaneSearch(self.survey, situation, self.given, group.breathe)
            (routes,) = yield from search.best(1)
            own = _packed(routes)
        shared = yield from group.share(own)
        return PathPlan(_unpacked(shared[leader]))


def _packed(routes: dict[int, Route]) -> Floats:
    """For each route: its robot and its number of points, and then x, y and the halt of each."""
    parts = []
    for robot, route in routes.items():
        parts += [[robot, len(route.points)], np.column_stack([route.points, route.halts]).ravel()]
    return np.concatenate(parts)


def _unpacked(values: Floats) -> dict[int, Route]:
    routes = {}
    while len(values):
        end = 2 + 3 * int(values[1])
        rows = values[2:end].reshape(-1, 3)
        routes[int(values[0])] = Route(rows[:, :2], rows[:, 2].astype(int))
        values = values[end:]
    return routes
