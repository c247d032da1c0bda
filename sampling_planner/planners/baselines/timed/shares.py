"""Cuts a sweep into a part for each shift, so that all need their whole time."""

from itertools import pairwise

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.paths import length_of
from sampling_planner.geometry.polyline import Polyline
from sampling_planner.geometry.sweep import Sweep
from sampling_planner.planners.baselines.timed.shift import Shift

# Each pass cuts the parts anew, for the transits and turns that the pass before it found.
PASSES = 10
SETTLED_SHARE = 0.004  # of a shift's length, by which its transits and turns still change
ASSIGNING_PASSES = 2  # after these each robot keeps its part, so that the cuts settle
# In lane widths, from the edge. Within these limits the lanes are made as long as time allows.
INSETS = (0.2, 0.9)
USUAL_INSET = 0.5
LEAST_SHARE = 0.05  # of what it can drive, so that a distant robot still has a part


def share_sweep(
    sweep: Sweep, shifts: list[Shift], laps: int = 1, fills_time: bool = True
) -> list[Floats]:
    """Each shift's part (n, 2), from the end at which it begins, to be driven `laps` times.

    With `fills_time`, the lanes are lengthened or shortened to fit the time. Otherwise all robots
    only need the same share of theirs.
    """
    budgets = np.array([shift.budget for shift in shifts])
    budgets = np.maximum(budgets, shifts[0].survey.region.rounding_margin)
    losses = np.zeros(len(shifts))  # what each could drive in its time for transits and turns
    order = np.arange(len(shifts))  # the robot of each part
    inset = USUAL_INSET
    line = Polyline(shifts[0].router.way_through(sweep.ends(inset)))
    for done in range(PASSES):
        if done and fills_time:
            excess = line.length - (budgets - losses).sum() / laps
            inset = float(np.clip(inset + excess / (2 * sweep.widths.sum()), *INSETS))
            line = Polyline(shifts[0].router.way_through(sweep.ends(inset)))
        used = min(
            (laps * line.length + losses.sum()) / budgets.sum(), 1.0 if fills_time else np.inf
        )
        shares = np.maximum(used * budgets - losses, LEAST_SHARE * used * budgets)
        shares = np.maximum(shares, np.finfo(float).tiny)
        parts = _cut(line, shares[order])
        if done < ASSIGNING_PASSES:
            order = _assigned(parts, shifts)
            parts = _cut(line, shares[order])
        works = [
            _from_nearer_end(parts[part], shifts[robot])
            for robot, part in enumerate(np.argsort(order))
        ]
        found = np.array([_loss(*pair, laps) for pair in zip(works, shifts, strict=True)])
        if done and np.all(np.abs(found - losses) < SETTLED_SHARE * budgets):
            break
        # A cut that moves changes the transits too, so a whole correction would overshoot.
        losses = (losses + 2 * found) / 3 if done else found
    return works


def _cut(line: Polyline, shares: Floats) -> list[Floats]:
    cuts = np.append(0, np.cumsum(shares)) / shares.sum() * line.length
    return [line.between(start, end) for start, end in pairwise(cuts)]


def _assigned(parts: list[Floats], shifts: list[Shift]) -> Ints:
    """The robot of each part. Squares keep the ways to the parts from crossing."""
    from scipy.optimize import linear_sum_assignment  # slow to load

    ends = np.array([part[[0, -1]] for part in parts])
    places = np.array([shift.departure.place for shift in shifts])
    speeds = np.array([shift.departure.speed for shift in shifts])
    gaps = np.linalg.norm(ends[:, None] - places[:, None], axis=-1).min(axis=2)
    return linear_sum_assignment(gaps**2 / speeds)[1]


def _from_nearer_end(part: Floats, shift: Shift) -> Floats:
    ends = part[[0, -1]]
    gaps = np.linalg.norm(ends - shift.departure.place, axis=1)
    if shift.ends_at_home and np.any(shift.departure.place != shift.home):
        gaps += np.linalg.norm(ends[::-1] - shift.home, axis=1)
    return part if gaps[0] <= gaps[1] else part[::-1]


def _loss(work: Floats, shift: Shift, laps: int) -> float:
    """The length that the robot could drive in the time that it needs beyond the work's own."""
    loss = shift.rough_timing(shift.line_for(work))[0] * shift.pace - length_of(work)
    return loss + (laps - 1) * float(np.linalg.norm(work[-1] - work[0]))
