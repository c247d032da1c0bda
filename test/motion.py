"""Compares robots as they move, exactly.

A track is rows of the time, x and y, in the order of time. The robot goes straight and at a steady
speed from each row to the next, and stands still before the first and after the last.
"""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
import shapely

ROUNDING = 1e-9  # in the mission's lengths


class Approach(NamedTuple):
    """A moment at which two robots are nearest to each other."""

    gap: float
    time: float
    robots: tuple[int, int]
    moving: tuple[int, ...]  # those of the two that are under way


class Collision(AssertionError):
    """Two robots came closer than the separation."""

    def __init__(self, approach):
        first, second = approach.robots
        super().__init__(
            f"robots {first} and {second} came within {approach.gap:.6g}"
            f" at time {approach.time:.3f}; under way: {list(approach.moving)}"
        )
        self.approach = approach


class LuckyMiss(AssertionError):
    """Two robots were on legs that come too close, and only their timing kept them apart."""


def places_at(track, times):
    """The places (..., 2) at the times (...)."""
    seconds, xs, ys = np.transpose(track)
    return np.stack([np.interp(times, seconds, xs), np.interp(times, seconds, ys)], axis=-1)


def approaches(tracks, pair):
    """The closest approach of two robots in each span of time in which neither starts or stops.

    In such a span the offset from one to the other runs along a segment, whose point nearest to
    the origin gives the least distance.
    """
    times = _turning_times(tracks, pair)
    places = {robot: places_at(tracks[robot], times) for robot in pair}
    offsets = places[pair[0]] - places[pair[1]]
    starts = offsets[:-1]
    spans = np.diff(offsets, axis=0)
    squares = (spans * spans).sum(axis=1)
    shares = np.clip(-(starts * spans).sum(axis=1) / np.where(squares > 0, squares, 1), 0, 1)
    gaps = np.linalg.norm(starts + shares[:, None] * spans, axis=1)
    moments = times[:-1] + shares * np.diff(times)
    is_moving = {robot: np.diff(places[robot], axis=0).any(axis=1) for robot in pair}
    return [
        Approach(gap, moment, pair, moving=tuple(robot for robot in pair if is_moving[robot][i]))
        for i, (gap, moment) in enumerate(zip(gaps.tolist(), moments.tolist(), strict=True))
    ]


def _turning_times(tracks, pair):
    """When either robot starts, turns or stops, and a moment after both have stopped for good."""
    times = np.unique([row[0] for robot in pair for row in tracks[robot]])
    return np.append(times, times[-1] + 1)


def _ways_ahead(track, times):
    """At each of the times, the rest of the robot's leg, or the point where it stands."""
    track = np.asarray(track)
    next_rows = np.minimum(np.searchsorted(track[:, 0], times, side="right"), len(track) - 1)
    ends = np.stack([places_at(track, times), track[next_rows, 1:]], axis=1)
    return shapely.convex_hull(shapely.multipoints(ends))


def assert_apart(tracks, separation):
    """No two robots came too close, or would have at other speeds. The tracks are by robot.

    Raises the first `Collision`. Else returns the least distance between any two.
    """
    pairs = list(combinations(tracks, 2))
    found = [approach for pair in pairs for approach in approaches(tracks, pair)]
    too_close = [approach for approach in found if approach.gap < separation - ROUNDING]
    if too_close:
        raise Collision(min(too_close, key=lambda approach: approach.time))
    for pair in pairs:
        times = _turning_times(tracks, pair)
        gaps = shapely.distance(*(_ways_ahead(tracks[robot], times) for robot in pair))
        if gaps.min() < separation - ROUNDING:
            time = times[gaps.argmin()]
            raise LuckyMiss(f"robots {pair} had legs within {gaps.min():.6g} at time {time:.3f}")
    return min((approach.gap for approach in found), default=math.inf)


def collides_under_way(check, schedule):
    """No other failure of the check counts, not even a collision with a standing robot."""
    try:
        check(schedule)
    except Collision as collision:
        return len(collision.approach.moving) == 2
    except AssertionError:
        return False
    return False
