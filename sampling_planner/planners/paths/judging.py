"""What routes will read as they are really driven, and where robots will be in each other's way."""

import numpy as np
from scipy.spatial import KDTree

from sampling_planner.model.sites import Sites
from sampling_planner.planners.paths.cell import Known
from sampling_planner.planners.paths.scales import Scales
from sampling_planner.planners.paths.tuning import FINENESS, RULES
from sampling_planner.problem.route import Halt, Schedule
from sampling_planner.problem.survey import Survey

MAX_MOMENTS = 4_000  # at which the robots' places are compared


def read_along(schedule: Schedule, speed: float, scales: Scales) -> Known:
    """Up to the end of the mission."""
    assert scales.survey.timed is not None
    spacing = scales.leg / scales.sites_per_leg / FINENESS.judging
    if scales.stops:
        sites = Sites(schedule.points, schedule.times)[schedule.halts == Halt.SAMPLE]
    else:
        lengths = np.append(0.0, np.cumsum(np.hypot(*np.diff(schedule.points, axis=0).T)))
        along = np.linspace(0.0, lengths[-1], round(lengths[-1] / spacing) + 1)
        times = np.interp(along, lengths, schedule.times)
        sites = Sites(schedule.at(times), times)
    sites = sites[sites.times <= scales.survey.timed.duration]
    return Known(sites, np.full(len(sites), scales.noise(spacing, speed)))


def meetings(schedules: list[Schedule], survey: Survey) -> int:
    """How often a robot has to wait for another, given a schedule for each. Ended ones stand."""
    assert survey.timed is not None
    separation = survey.limits.min_separation
    if not separation or len(schedules) < 2:
        return 0
    start = min(schedule.times[0] for schedule in schedules)
    span = survey.timed.duration - start
    fastest = max(limits.travel_speed for limits in survey.limits.robots)
    times = start + np.arange(0, span, max(separation / 2 / fastest, span / MAX_MOMENTS))
    # In these units, two that meet are within 1 of each other.
    moments = np.tile(times / RULES.meeting_seconds, len(schedules))
    places = np.vstack([schedule.at(times) for schedule in schedules]) / separation
    pairs = KDTree(np.column_stack([places, moments])).query_pairs(1.0, output_type="ndarray")
    robots = pairs // max(len(times), 1)
    events = np.column_stack([robots, moments[pairs[:, 0]] // 1])[robots[:, 0] != robots[:, 1]]
    return len(np.unique(events, axis=0))
