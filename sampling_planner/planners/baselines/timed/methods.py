"""The baselines of timed missions, as the static nodes run them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.planners.baselines.timed.search import Given, LaneSearch
from sampling_planner.planners.on_paths import NodeGroup, PathPlan, PathSituation
from sampling_planner.problem.route import Route
from sampling_planner.problem.survey import Survey


@dataclass(frozen=True)
class TimedLawnmower:
    """Straight lanes that use the robots' whole time."""

    survey: Survey
    given: Given

    def plan(self, situation: PathSituation, group: NodeGroup) -> Coroutine[PathPlan]:
        """See `PathMethod`."""

        def search() -> Coroutine[dict[int, Route]]:
            return LaneSearch(self.survey, situation, self.given, group.breathe).best()

        return PathPlan((yield from chosen_by_one(search, situation, group)))


def chosen_by_one(
    choose: Callable[[], Coroutine[dict[int, Route]]], situation: PathSituation, group: NodeGroup
) -> Coroutine[dict[int, Route]]:
    """One node chooses the routes and tells the others, so that rounding cannot divide them."""
    leader = 0
    if not situation.is_opening:
        # The node that has heard most knows best what ground is left.
        counts = yield from group.share(np.array([float(len(situation.seen))]))
        leader = int(np.argmax(np.concatenate(counts)))
    own = np.empty(0)
    if group.index == leader and situation.departures:
        own = _packed((yield from choose()))
    shared = yield from group.share(own)
    return _unpacked(shared[leader])


def _packed(routes: dict[int, Route]) -> Floats:
    """For each route: its robot and its number of points, and then x, y and the halt of each."""
    parts: list[ArrayLike] = [[]]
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
