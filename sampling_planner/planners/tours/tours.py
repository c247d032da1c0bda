"""Which robot visits which of a design's stops, and in what order."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.paths import length_of
from sampling_planner.problem.tour_task import Design, TourTask, exceeds

HOME = -1  # in a route, a return between two sorties


@dataclass(frozen=True, eq=False)
class Tours:
    """A design, shared out. Robots are numbered from 1."""

    design: Design
    routes: list[list[int]]  # for each robot, the indices of its stops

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
        home = [*task.survey.starts[robot - 1], 0]
        sorties = []
        for is_home, stops in groupby(self.routes[robot - 1], lambda stop: stop == HOME):
            if is_home:
                continue
            own = self.design[np.array(list(stops))]
            rows = [home]
            for stop in [*np.column_stack([own.points, own.repeats]).tolist(), home]:
                way = task.survey.router.way(np.array(rows[-1][:2]), np.array(stop[:2]))
                rows += [[x, y, 0] for x, y in way[1:-1]]
                rows.append(stop)
            sorties.append(np.array(rows))
        return sorties or [np.array([home, home])]

    def sortie_seconds(self, task: TourTask, robot: int) -> list[float]:
        """How long each of its sorties takes the robot."""
        speed = task.survey.limits.of(robot).travel_speed
        return [
            length_of(rows[:, :2]) / speed + task.measurement_time * float(rows[:, 2].sum())
            for rows in self.sorties(task, robot)
        ]

    def seconds(self, task: TourTask) -> list[float]:
        """When each robot is back for good."""
        return [sum(self.sortie_seconds(task, robot)) for robot in range(1, len(self.routes) + 1)]

    def overlong_sortie(self, task: TourTask) -> float | None:
        """The seconds of the longest sortie that is beyond its robot's endurance, if any is."""
        overlong = [
            seconds
            for robot, limits in enumerate(task.survey.limits.robots, start=1)
            if limits.endurance is not None
            for seconds in self.sortie_seconds(task, robot)
            if exceeds(seconds, limits.endurance)
        ]
        return max(overlong, default=None)
