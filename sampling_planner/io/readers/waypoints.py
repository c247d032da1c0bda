"""waypoints.csv, in which a plan is stored."""

from operator import attrgetter
from pathlib import Path

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.io.tables import Stop, read_rows
from sampling_planner.planners.baselines.timed.shift import sorties_in
from sampling_planner.planners.tours.tours import HOME, Tours
from sampling_planner.problem.route import Halt, Route
from sampling_planner.problem.survey import Survey
from sampling_planner.problem.tour_task import MAX_MEASUREMENTS, Design

# One robot's trips from home, each as rows (n, 3) of x, y and the number of measurements there.
Sorties = list[Floats]
# A waypoint this near to a robot's start is its home, in the mission's unit of length.
HOME_TOLERANCE = 1e-6


def read_tours(path: Path, survey: Survey) -> Tours:
    """The stops and the returns home. The corners between them are found anew."""
    stops: list[Stop] = []
    routes: list[list[int]] = [[] for _ in survey.starts]
    for row in sorted(read_rows(path, Stop, may_be_torn=False), key=attrgetter("order")):
        _check_fits(row, survey, path)
        route = routes[row.robot - 1]
        home = survey.starts[row.robot - 1]
        if row.samples:
            route.append(len(stops))
            stops.append(row)
        elif route and np.allclose([row.x, row.y], home, rtol=0, atol=HOME_TOLERANCE):
            route.append(HOME)
    for route in routes:
        # The last return home goes without saying.
        if route and route[-1] == HOME:
            route.pop()
    points = np.reshape([(stop.x, stop.y) for stop in stops], (-1, 2))
    measurements = np.array([stop.samples for stop in stops], dtype=int)
    return Tours(Design(points, measurements), routes)


def read_routes(path: Path, survey: Survey) -> dict[int, Route]:
    """Each robot's path. One with an endurance gets a fresh battery whenever it is at home."""
    rows = sorted(read_rows(path, Stop, may_be_torn=False), key=attrgetter("order"))
    for row in rows:
        _check_fits(row, survey, path)
    routes = {}
    for robot, home in enumerate(survey.starts, start=1):
        points = np.reshape([(row.x, row.y) for row in rows if row.robot == robot], (-1, 2))
        is_home = np.all(np.abs(points - home) <= HOME_TOLERANCE, axis=1)
        if not is_home[:1].any():
            raise InputError(f"{path}: robot {robot} does not begin at its start. Plan anew.")
        if not survey.drivable.contains_legs(points[:-1], points[1:]).all():
            raise InputError(f"{path}: robot {robot} leaves the region on its way. Plan anew.")
        is_home[[0, -1]] = False
        has_battery = survey.limits.of(robot).endurance is not None
        routes[robot] = Route(points, (is_home & has_battery) * int(Halt.BATTERY))
    return routes


def sorties_along(route: Route) -> Sorties:
    """The rows that store a route."""
    return [
        np.column_stack([sortie.points, sortie.halts == Halt.SAMPLE])
        for sortie in sorties_in(route)
    ]


def _check_fits(row: Stop, survey: Survey, path: Path) -> None:
    place = f"{path}: robot {row.robot}, order {row.order}"
    robots = len(survey.starts)
    if not 1 <= row.robot <= robots or not 0 <= row.samples <= MAX_MEASUREMENTS:
        raise InputError(f"{place}: does not fit a mission of {robots} robots. Plan anew.")
    if not survey.drivable.contains(np.array([row.x, row.y])):
        raise InputError(f"{place}: is outside the region, or in its margin. Plan anew.")
