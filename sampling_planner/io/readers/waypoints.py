"""waypoints.csv, in which a plan is stored."""

from pathlib import Path

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.io.tables import Stop, read_rows
from sampling_planner.planners.tours.tours import HOME, Tours
from sampling_planner.problem.survey import Survey
from sampling_planner.problem.tour_task import MAX_MEASUREMENTS, Design

Sorties = list[Floats]  # of one robot: rows of x, y and the measurements there


def read_tours(path: Path, survey: Survey) -> Tours:
    """The stops and the returns home. The corners between them are found anew."""
    stops: list[Stop] = []
    routes: list[list[int]] = [[] for _ in survey.starts]
    for row in sorted(read_rows(path, Stop, may_be_torn=False), key=lambda row: row.order):
        point, place = np.array([row.x, row.y]), f"{path}: robot {row.robot}, order {row.order}"
        if not 1 <= row.robot <= len(routes) or not 0 <= row.samples <= MAX_MEASUREMENTS:
            raise InputError(f"{place}: does not fit a mission of {len(routes)} robots. Plan anew.")
        if not survey.drivable.contains(point):
            raise InputError(f"{place}: is outside the region, or in its margin. Plan anew.")
        route = routes[row.robot - 1]
        if row.samples:
            route.append(len(stops))
            stops.append(row)
        elif route and np.allclose(point, survey.starts[row.robot - 1], rtol=0, atol=1e-6):
            route.append(HOME)
    points = np.reshape([(stop.x, stop.y) for stop in stops], (-1, 2))
    design = Design(points, np.array([stop.samples for stop in stops], dtype=int))
    return Tours(design, [route[:-1] if route[-1:] == [HOME] else route for route in routes])
