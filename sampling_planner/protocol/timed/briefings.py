"""What the nodes know of the robots' paths, and the start that all of them plan from."""

import math
from dataclasses import replace

import numpy as np

from sampling_planner.geometry.polyline import Polyline
from sampling_planner.model.readings import Readings
from sampling_planner.planners.on_paths import PathSituation
from sampling_planner.problem.route import Departure, Halt, Route
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.messages import Briefing, PathOrder, PathReport
from sampling_planner.protocol.timed.orders import columns_of, route_of

# Arcs and detours make a robot's own length differ from its route's. Its departure is sought
# within this share of the route's length of where that puts it.
SEARCH_SHARE = 0.05

_NONE = np.empty(0)


def without_averages(report: PathReport, is_heard: bool) -> PathReport:
    """For a briefing. A silent robot is not available."""
    return replace(
        report,
        available=report.available and is_heard,
        average_times=_NONE,
        average_x=_NONE,
        average_y=_NONE,
        average_values=_NONE,
    )


def rest_of(order: PathOrder, report: PathReport, survey: Survey) -> PathOrder:
    """The part of an order that lies beyond the departure which its robot offers."""
    route = route_of(order)
    line = Polyline(route.points)
    driven = sum(section.line.length for section in route.sections(survey, order.robot))
    expected = line.length * (1 - min(report.length_left / driven, 1.0)) if driven else 0.0
    place = np.array([report.departure_x, report.departure_y])
    room = SEARCH_SHARE * line.length
    along = line.nearest(place, expected - room, expected + room)
    lengths = np.append(0.0, np.cumsum(np.hypot(*np.diff(route.points, axis=0).T)))
    is_ahead = lengths > along + survey.region.rounding_margin
    rest = Route(
        points=np.vstack([place, route.points[is_ahead]]),
        halts=np.append(int(Halt.NONE), route.halts[is_ahead]),
    )
    return replace(order, **columns_of(rest))


def situation_of(briefing: Briefing, survey: Survey, seen: Readings) -> PathSituation:
    """The same on every node, but for what each has `seen`."""
    if briefing.opening:
        opening = PathSituation.at_start(survey)
        time = max((report.clock for report in briefing.reports), default=0.0)
        departures = [
            replace(own, time=time, battery_ends=own.battery_ends + time)
            for own in opening.departures
        ]
        return replace(opening, departures=departures)
    # A robot that has never been heard stands at its start.
    obstacles = {robot: [start, start] for robot, start in enumerate(survey.starts, start=1)}
    departures = []
    approaches = {}
    for report in briefing.reports:
        claim = [np.array([report.x, report.y]), np.array([report.goal_x, report.goal_y])]
        obstacles[report.robot] = claim
        if report.available:
            del obstacles[report.robot]
            departures.append(_departure(report))
            approaches[report.robot] = np.array([*claim, departures[-1].place])
    return PathSituation(
        departures=departures,
        remaining={order.robot: route_of(order) for order in briefing.remaining},
        approaches=approaches,
        obstacles=np.reshape(list(obstacles.values()), (-1, 2, 2)),
        seen=seen,
    )


def _departure(report: PathReport) -> Departure:
    return Departure(
        robot=report.robot,
        place=np.array([report.departure_x, report.departure_y]),
        heading=report.heading if len(report.heading) else None,
        time=report.departure_time,
        speed=report.speed,
        battery_ends=report.battery_ends or math.inf,
    )
