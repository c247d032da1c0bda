"""Where a timed mission is too short, or its sensor too slow, for its site."""

import math
from collections.abc import Iterator

import numpy as np

from sampling_planner.geometry.distances import distances
from sampling_planner.geometry.grid import Grid
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.problem.survey import Survey
from sampling_planner.problem.timed import Timed

# In distances at which the correlation is a half. Midway across the first gap, next to nothing is
# known. Tracks at the second leave under half of the variance.
WIDEST_GAP = 6.0
FAIR_GAP = 2.0
MAX_UNREACHED_SHARE = 0.05  # of the region
PROBES = 1_000  # places at which that is judged


def timed_warnings(file: MissionFile) -> Iterator[str]:
    """Each starts with the key to change."""
    survey = file.mission.survey
    if survey.timed is None:
        return
    yield from _reach_warnings(survey, survey.timed)
    # A model that is to be learned is only a guess.
    if not file.document.model.learn:
        yield from _gap_warnings(survey, survey.timed)


def total_distance(survey: Survey, timed: Timed) -> float:
    """What all robots together drive if none ever stands."""
    return timed.duration * sum(limits.travel_speed for limits in survey.limits.robots)


def rounded(length: float) -> str:
    """To three digits, and without an exponent for thousands."""
    return f"{float(f'{length:.3g}'):g}"


def _reach_warnings(survey: Survey, timed: Timed) -> Iterator[str]:
    """Straight lines are the shortest ways, so it may be worse than this says."""
    speeds = np.array([limits.travel_speed for limits in survey.limits.robots])
    places = Grid.with_cells(survey.region, PROBES).points
    one_way = distances(places, survey.starts) / speeds
    seconds = 2 * one_way if timed.return_home else one_way
    back = " and get home" if timed.return_home else ""
    unreached = np.mean(seconds.min(axis=1) > timed.duration)
    if unreached > MAX_UNREACHED_SHARE:
        yield (
            f"duration: in {timed.duration:g} s, no robot can reach {unreached:.0%} of the region"
            f"{back}. Its far end takes at least {math.ceil(seconds.min(axis=1).max())} s."
        )
    unreached = np.mean(np.all(2 * one_way > survey.limits.endurances, axis=1))
    if unreached > MAX_UNREACHED_SHARE:
        round_trip = math.ceil(2 * one_way.min(axis=1).max())
        yield (
            f"robots.endurance: on one battery, no robot can reach {unreached:.0%} of the region "
            f"and get home. Its far end takes at least {round_trip} s."
        )


def _gap_warnings(survey: Survey, timed: Timed) -> Iterator[str]:
    half_distance = survey.model.space.half_distance
    gap = survey.region.area / total_distance(survey, timed)
    if gap > WIDEST_GAP * half_distance and not len(survey.earlier):
        enough = math.ceil(timed.duration * gap / (FAIR_GAP * half_distance))
        yield (
            f"duration: in {timed.duration:g} s, tracks lie about {rounded(gap)} apart, and the "
            f"correlation halves within {rounded(half_distance)}. Most of the map will be a guess. "
            f"A fair one takes at least {enough} s, or more robots."
        )
    fastest = max(limits.travel_speed for limits in survey.limits.robots)
    if timed.rate and fastest / timed.rate > max(gap, half_distance):
        yield (
            f"sensing.rate: readings lie {rounded(fastest / timed.rate)} apart, farther than "
            "the tracks do. The rate is in readings per second."
        )
