"""Gives the robots that are left the parts of the planned paths that nobody will drive."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats
from sampling_planner.geometry.paths import length_of
from sampling_planner.geometry.polyline import Polyline
from sampling_planner.planners.baselines.timed.ground import router_for
from sampling_planner.planners.baselines.timed.judge import sites_along
from sampling_planner.planners.baselines.timed.shares import share_to_end_together
from sampling_planner.planners.baselines.timed.shift import Shift, joined, sorties_in
from sampling_planner.planners.on_paths import PathSituation
from sampling_planner.planners.tours.under_way.cover import CoverTask
from sampling_planner.problem.route import Route

LOOKS_PER_WIDTH = 16  # along a planned path, to see whether it is driven
# A place counts as driven within so many lane widths of a track, or so many gaps between the
# averages that stand for one.
DRIVEN_WIDTHS = 0.12
DRIVEN_GAPS = 0.9
LEAST_WIDTHS = 0.5  # a shorter part is a corner that was cut, or a way round another robot


def taken_over(
    cover: CoverTask, planned: dict[int, Route], situation: PathSituation
) -> dict[int, Route]:
    """New routes for the robots that get more to do. Each first ends the route that it has."""
    parts = _undriven(cover, planned, situation)
    if not parts:
        return {}
    survey = cover.task.survey
    router = router_for(survey, situation)
    rests = {}
    shifts = []
    for departure in situation.departures:
        rest = situation.remaining.get(departure.robot, Route.through(departure.place[None]))
        schedule = rest.schedule(survey, departure)
        rests[departure.robot] = rest
        after = replace(departure, place=rest.points[-1], heading=None, time=schedule.times[-1])
        endurance = survey.limits.of(departure.robot).endurance
        if endurance:  # its route ends at home, where it gets a fresh battery
            time = after.time + Shift(survey, router, after).timed.battery_change
            after = replace(after, time=time, battery_ends=time + endurance)
        shifts.append(Shift(survey, router, after))
    work = Polyline(router.way_through(router.region.pull_inside(np.vstack(parts))))
    shifts, lengths = _helpers(shifts, work.length)
    routes: dict[int, Route] = {}
    for shift, own in zip(shifts, share_to_end_together(work, shifts, lengths), strict=True):
        robot = shift.departure.robot
        sorties = sorties_in(rests[robot])
        more = shift.sorties(own)[0]
        if shift.departure.battery_ends == math.inf:
            sorties = [Route.through(np.vstack([sorties[0].points, more.pop(0).points[1:]]))]
        routes |= joined((robot, route) for route in sorties + more)
    return routes


def _helpers(shifts: list[Shift], length: float) -> tuple[list[Shift], Floats]:
    """Those that are free before the others have driven that length, and the share of each."""
    shifts = sorted(shifts, key=lambda shift: shift.departure.time)
    times = np.array([shift.departure.time for shift in shifts])
    paces = np.array([shift.pace for shift in shifts])
    ends = (length + np.cumsum(times * paces)) / np.cumsum(paces)
    count = max(int((times < ends).sum()), 1)
    return shifts[:count], np.maximum(paces * (ends[count - 1] - times), 1e-9)[:count]


def _undriven(
    cover: CoverTask, planned: dict[int, Route], situation: PathSituation
) -> list[Floats]:
    """The lines (n, 2) that are planned, and neither driven nor on any robot's route."""
    from scipy.ndimage import binary_closing, binary_dilation  # slow to load

    survey = cover.survey
    width = cover.widths[0]
    step = width / LOOKS_PER_WIDTH
    lines = list(situation.approaches.values())
    for robot, route in situation.remaining.items():
        lines += [section.line.points for section in route.sections(survey, robot)]
    ahead = [sites_along(line, 0.0, 0.0, step).points for line in lines]
    tracks = KDTree(np.vstack([survey.starts, situation.seen.points, *ahead]))
    reach = DRIVEN_WIDTHS * width
    if len(situation.seen) > 1 and len(situation.seen.places) > 1:
        reach = max(reach, DRIVEN_GAPS * situation.seen.spacing)
    margin = math.ceil(reach / step) + 1
    parts = []
    for robot, route in planned.items():
        for line, _ in route.sections(survey, robot):
            alongs = np.linspace(0.0, line.length, math.ceil(line.length / step) + 1)
            is_open = tracks.query(line.at(alongs))[0] > reach
            # A track that only crosses the line does not stand for it.
            is_open |= binary_closing(is_open, iterations=LOOKS_PER_WIDTH)
            is_open = binary_dilation(is_open, iterations=margin)
            edges = np.flatnonzero(np.diff(is_open, prepend=False, append=False)).reshape(-1, 2)
            parts += [line.between(alongs[start], alongs[end - 1]) for start, end in edges]
    return [part for part in parts if length_of(part) > LEAST_WIDTHS * width + 2 * margin * step]
