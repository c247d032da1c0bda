"""Which robot visits which of a design's stops, and in what order."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.paths import length_of
from sampling_planner.problem.tour_task import Design, TourTask

HOME = -1  # in a route, a return between two sorties


@dataclass(frozen=True, eq=False)
class Tours:
    design: Design
    routes: list[list[int]]  # for each robot

    @cached_property
    def visitors(self) -> Ints:
        """For each stop, the robot on whose tour it is."""
        robots = np.zeros(len(self.design), dtype=int)
        for robot, route in enumerate(self.routes, start=1):
            robots[[stop for stop in route if stop != HOME]] = robot
        return robots

    def in_route_order(self) -> "Tours":
        """With the stops numbered as a reader of waypoints.csv finds them, since journals do so."""
        order = [stop for route in self.routes for stop in route if stop != HOME]
        numbers = {stop: number for number, stop in enumerate(order)} | {HOME: HOME}
        routes = [[numbers[stop] for stop in route] for route in self.routes]
        return Tours(self.design[np.array(order, dtype=int)], routes)

    def sorties(self, task: TourTask, robot: int) -> list[Floats]:
        """Rows of x, y and the measurements there, from home to home, with the corners between."""
        home, found = [*task.survey.starts[robot - 1], 0], []
        for is_home, stops in groupby(self.routes[robot - 1], HOME.__eq__):
            if not is_home:
                own = self.design[np.array(list(stops))]
                rows = [home]
                for stop in [*np.column_stack([own.points, own.repeats]).tolist(), home]:
                    corners = task.survey.router.way(np.array(rows[-1][:2]), np.array(stop[:2]))
                    rows += [*([x, y, 0] for x, y in corners[1:-1]), stop]
                found.append(np.array(rows))
        return found or [np.array([home, home])]

    def seconds(self, task: TourTask) -> list[float]:
        """When each robot is back for good."""
        return [
            sum(duration(task, sortie) for sortie in self.sorties(task, robot))
            for robot in range(1, len(self.routes) + 1)
        ]

    def longest_sortie(self, task: TourTask) -> float:
        robots = range(1, len(self.routes) + 1)
        return max(
            duration(task, sortie) for robot in robots for sortie in self.sorties(task, robot)
        )


def duration(task: TourTask, rows: Floats) -> float:
    return length_of(rows[:, :2]) / task.speed + task.measurement_time * float(rows[:, 2].sum())


def travel_seconds(task: TourTask, start: Floats, end: Floats) -> float:
    return length_of(task.survey.router.way(start, end)) / task.speed


class GiantTour:
    """One order of all stops, to be cut into sorties."""

    def __init__(self, task: TourTask, design: Design, order: Ints) -> None:
        self._task, self.order = task, order
        points, homes = design.points[order], task.survey.starts
        legs = [travel_seconds(task, *leg) for leg in pairwise([homes[0], *points, homes[0]])]
        self._stays = task.measurement_time * design.repeats[order]
        # When one robot would leave each stop.
        self._left = np.cumsum(np.array(legs[:-1]) + self._stays)
        self.seconds = float(self._left[-1] + legs[-1])
        self._from_home: dict[tuple[float, ...], Floats] = {
            home: np.array([travel_seconds(task, np.array(home), point) for point in points])
            for home in set(map(tuple, homes.tolist()))
        }

    def from_home(self, robot: int) -> Floats:
        return self._from_home[tuple(self._task.survey.starts[robot].tolist())]

    def published_split(self, robots: int) -> list[list[int]]:
        """Algorithm 3 of Suryan and Tokekar."""
        farthest, stay = self.from_home(0).max(), self._stays.max()
        shares = np.arange(1, robots) / robots
        limits = shares * (self.seconds - 2 * farthest - stay) + farthest + stay
        cuts = np.maximum.accumulate(np.searchsorted(self._left, limits, side="right"))
        return [part.tolist() for part in np.split(self.order, cuts)]

    def even_split(self, owners: Sequence[int]) -> list[list[int]]:
        """A sortie for each of the robots listed, so that the longest takes the least time."""
        low, high = 0.0, self.seconds + 2 * max(map(np.max, self._from_home.values())) + 1
        for _ in range(40):
            middle = (low + high) / 2
            low, high = (low, middle) if self.fits(owners, middle) else (middle, high)
        return [self.order[a:b].tolist() for a, b in pairwise(self._cuts(owners, high))]

    def fits(self, owners: Sequence[int], limit: float) -> bool:
        return self._cuts(owners, limit)[-1] == len(self.order)

    def _cuts(self, owners: Sequence[int], limit: float) -> list[int]:
        cuts = [0]
        for robot in owners:
            first, away = cuts[-1], self.from_home(robot)
            if first < len(away):
                start = away[first] + self._stays[first] - self._left[first]
                fits = np.flatnonzero(start + self._left[first:] + away[first:] <= limit)
                first += int(fits.max(initial=-1)) + 1
            cuts.append(first)
        return cuts
