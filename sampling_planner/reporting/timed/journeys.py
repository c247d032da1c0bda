"""How far each robot drove and when it stood, from its track alone."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.io.runs.logs import Logs, Rows, by_robot, points_of
from sampling_planner.problem.survey import Survey

STANDING_SHARE = 0.2  # of its speed; a robot that makes less stands
# A track is smoothed until its jitter would have to be so many deviations to pass for driving.
JITTER_DEVIATIONS = 4.0
MEDIAN_DEVIATION = 0.6745  # the median size of a standard normal number
LEAST_FIXES = 8  # from which the jitter can be told
HOME_SECONDS = 2.0  # a robot that stands within so much driving of its start is home


@dataclass(frozen=True, kw_only=True)
class Journey:
    """One robot's. Times are in seconds since the start."""

    points: Floats  # (n, 2), its fixes
    distance: float
    tracked_seconds: float
    standing_seconds: float
    first_move: float | None  # None if it never moved
    last_move: float  # when it stopped for good
    last_fix: float
    longest_stop: tuple[float, float]  # from and until, between its first move and its last
    is_home: bool  # at the end of its track


def journeys_of(survey: Survey, logs: Logs) -> dict[int, Journey]:
    """By robot, for those that have a track."""
    return {
        robot: _journey(own, survey.limits.of(robot).travel_speed, survey.starts[robot - 1])
        for robot, own in by_robot(logs.fixes).items()
    }


def journey_figures(journeys: dict[int, Journey], logs: Logs) -> dict[str, Any]:
    """Those of summary.json. One that does not apply is left out."""
    everyone = journeys.values()
    last_reading = float(logs.readings["time"].max(initial=0.0))
    figures = {
        "distance": sum(own.distance for own in everyone),
        # To a microsecond, so that rounding in a robot's clock does not put it past the duration.
        "makespan": round(max([last_reading, *(own.last_move for own in everyone)]), 6),
    }
    tracked = sum(own.tracked_seconds for own in everyone)
    if tracked:
        figures["standing_share"] = sum(own.standing_seconds for own in everyone) / tracked
    first_moves = [own.first_move for own in everyone if own.first_move is not None]
    if first_moves:
        figures["first_move_seconds"] = min(first_moves)
    return figures


def _journey(fixes: Rows, speed: float, start: Floats) -> Journey:
    times = fixes["time"]
    points = points_of(fixes)
    slowest = STANDING_SHARE * speed
    smooth = _without_jitter(times, points, slowest)
    lengths = np.linalg.norm(np.diff(smooth, axis=0), axis=1)
    seconds = np.diff(times)
    is_moving = lengths > slowest * seconds
    moves = np.flatnonzero(is_moving)
    # A vehicle may set out from beside its start, and return to either.
    gap = min(math.dist(smooth[-1], home) for home in (start, smooth[0]))
    return Journey(
        points=points,
        # Creeping counts too, unless it may be jitter.
        distance=float(lengths.sum() if smooth is points else lengths[is_moving].sum()),
        tracked_seconds=float(seconds.sum()),
        standing_seconds=float(seconds[~is_moving].sum()),
        first_move=float(times[moves[0]]) if len(moves) else None,
        last_move=float(times[moves[-1] + 1]) if len(moves) else 0.0,
        last_fix=float(times[-1]),
        longest_stop=_longest_stop(times, is_moving),
        is_home=gap <= HOME_SECONDS * speed,
    )


def _longest_stop(times: Floats, is_moving: Mask) -> tuple[float, float]:
    stops = times[1:][is_moving][:-1]
    starts = times[:-1][is_moving][1:]
    if not len(stops):
        return 0.0, 0.0
    longest = np.argmax(starts - stops)
    return float(stops[longest]), float(starts[longest])


def _without_jitter(times: Floats, points: Floats, slowest: float) -> Floats:
    """The points (n, 2) themselves if they are steady enough to tell that speed from standing."""
    from scipy.ndimage import gaussian_filter1d  # slow to load

    if len(times) < LEAST_FIXES:
        return points
    interval = float(np.median(np.diff(times)))
    # Third differences all but vanish on a smooth track. Those of noise have 20 times its variance.
    jitter = np.median(np.abs(np.diff(points, 3, axis=0))) / MEDIAN_DEVIATION / math.sqrt(20)
    ratio = JITTER_DEVIATIONS * jitter / (slowest * interval)
    if math.sqrt(2) * ratio < 1:
        return points
    # A Gaussian of w fixes leaves the share 1 / (4 sqrt(pi) w^3) of its variance in a difference.
    width = (ratio**2 / (4 * math.sqrt(math.pi))) ** (1 / 3)
    return gaussian_filter1d(points, width, axis=0, mode="reflect")
