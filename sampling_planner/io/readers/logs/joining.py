"""Joins streams by time: where a vehicle was at each reading, and what it last reported."""

from dataclasses import dataclass

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.io.readers.logs.streams import Records


@dataclass(frozen=True)
class JoinTuning:
    """How near in time a fix must be, in the usual intervals between fixes."""

    # A gap of this many is bridged by a straight line, which allows for two missed fixes.
    bridged_intervals: float = 3.5
    # [s] So is a gap this short, since fast fixes often come in bursts.
    bridged_seconds: float = 2
    # Beside a longer gap, a fix holds for this many: one, and a little for rounding.
    held_intervals: float = 1.01
    # [s] The interval that is assumed for a single fix.
    lone_interval: float = 1
    # [s] Two streams whose stamps lag behind the recorder by more than this apart have clocks
    # that differ, and not just delays.
    longest_delay: float = 5


JOIN = JoinTuning()
# So many readings are placed at a time, to save memory.
_BLOCK = 100_000


def positions_at(
    times: Floats, fix_times: Floats, fix_points: Floats, *, in_degrees: bool, held: float = 0
) -> Floats:
    """The positions (n, 2) at the times (n,), with NaN where no fix is near in time.

    Times are in seconds and in any order. Fixes (m,) and (m, 2) with a NaN are ignored. With
    `in_degrees`, the points are longitude and latitude, and may lie on both sides of 180°. A fix
    holds for at least `held` seconds.
    """
    known = np.isfinite(fix_times) & np.isfinite(fix_points).all(axis=1)
    if not (known.all() and np.all(fix_times[1:] > fix_times[:-1])):
        fix_times, firsts = np.unique(fix_times[known], return_index=True)
        fix_points = fix_points[np.flatnonzero(known)[firsts]]
    if not len(fix_times):
        return np.full((len(times), 2), np.nan)
    interval = np.median(np.diff(fix_times)) if len(fix_times) > 1 else JOIN.lone_interval

    longest = max(JOIN.bridged_intervals * interval, JOIN.bridged_seconds)
    held = max(JOIN.held_intervals * interval, held)
    wraps = in_degrees and fix_points[:, 0].max() <= 180

    points = np.empty((len(times), 2))
    for start in range(0, len(times), _BLOCK):
        block = slice(start, start + _BLOCK)
        following = np.searchsorted(fix_times, times[block])
        before = np.maximum(following - 1, 0)
        after = np.minimum(following, len(fix_times) - 1)
        gaps = fix_times[after] - fix_times[before]
        steps = fix_points[after] - fix_points[before]
        if in_degrees:
            steps[:, 0] -= 360 * np.round(steps[:, 0] / 360)

        # From the nearer fix, so that a reading at the time of a fix has exactly its position.
        nearer = np.where(times[block] <= fix_times[before] + gaps / 2, before, after)
        since = times[block] - fix_times[nearer]
        bridged = (gaps > 0) & (gaps <= longest)
        shares = np.divide(since, gaps, out=np.zeros(len(gaps)), where=bridged)
        shares[~(bridged | (np.abs(since) <= held))] = np.nan
        points[block] = fix_points[nearer] + shares[:, None] * steps
    if wraps:
        points[:, 0] -= 360 * np.round(points[:, 0] / 360)
    return points


def latest(times: Floats, other_times: Floats, values: Floats) -> Floats:
    """At each time (n,), the last of another stream's values (m,), or NaN before its first."""
    order = np.argsort(other_times, kind="stable")
    earlier = np.searchsorted(other_times[order], times, side="right")
    return np.concatenate([[np.nan], values[order]])[earlier]


def shared_clock(first: Records, second: Records) -> tuple[Floats, Floats, float]:
    """The times of both on one clock, and the seconds by which their own differ, or else 0.

    A sender's stamps are not delayed as the recorder's are, but its clock may never have been set.
    """
    received = [each.times if each.received is None else each.received for each in (first, second)]
    lags = [
        0.0 if each.received is None else float(np.median(each.received - each.times))
        for each in (first, second)
    ]
    if abs(lags[0] - lags[1]) > JOIN.longest_delay:
        return received[0], received[1], abs(lags[0] - lags[1])
    return first.times, second.times, 0.0
