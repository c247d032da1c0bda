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


def share_to_fill_time(sweep: Sweep, shifts: list[Shift], laps: int) -> list[Floats]:
    """Each shift's part (n, 2), from the end at which it begins, to be driven `laps` times.

    The lanes are lengthened or shortened to fit the time.
    """
    margin = shifts[0].survey.region.rounding_margin
    budgets = np.maximum([shift.budget for shift in shifts], margin)
    sharing = _Sharing(shifts, laps)
    inset = USUAL_INSET
    line = sharing.line(sweep, inset)
    for done in range(PASSES):
        if done:
            excess = line.length - (budgets - sharing.losses).sum() / laps
            inset = float(np.clip(inset + excess / (2 * sweep.widths.sum()), *INSETS))
            line = sharing.line(sweep, inset)
        if sharing.cut(line, budgets * min(sharing.needed(line) / budgets.sum(), 1.0)):
            break
    return sharing.works


def share_to_end_together(line: Polyline, shifts: list[Shift], paces: Floats) -> list[Floats]:
    """Each shift's part (n, 2), so that all it drives is in proportion to the `paces` (n,)."""
    sharing = _Sharing(shifts, laps=1)
    for _ in range(PASSES):
        if sharing.cut(line, paces * sharing.needed(line) / paces.sum()):
            break
    return sharing.works


class _Sharing:
    """`losses` (n,) are what each shift could drive in its time for transits and turns."""

    def __init__(self, shifts: list[Shift], laps: int) -> None:
        self.works: list[Floats] = []
        self.losses = np.zeros(len(shifts))
        self._shifts = shifts
        self._laps = laps
        self._order = np.arange(len(shifts))  # the shift of each part
        self._passes = 0

    def line(self, sweep: Sweep, inset: float) -> Polyline:
        return Polyline(self._shifts[0].router.way_through(sweep.ends(inset)))

    def needed(self, line: Polyline) -> float:
        return self._laps * line.length + float(self.losses.sum())

    def cut(self, line: Polyline, lengths: Floats) -> bool:
        """So that the shifts drive these lengths (n,) in all. Whether the cuts have settled."""
        shares = np.maximum(lengths - self.losses, LEAST_SHARE * lengths + np.finfo(float).tiny)
        if self._passes < ASSIGNING_PASSES:
            self._order = _assigned(_cut(line, shares[self._order]), self._shifts)
        parts = _cut(line, shares[self._order])
        own_parts = [parts[index] for index in np.argsort(self._order)]
        self.works = list(map(_from_nearer_end, own_parts, self._shifts))
        pairs = zip(self.works, self._shifts, strict=True)
        found = np.array([_loss(work, shift, self._laps) for work, shift in pairs])
        is_settled = np.all(np.abs(found - self.losses) < SETTLED_SHARE * lengths)
        # A cut that moves changes the transits too, so a whole correction would overshoot.
        self.losses = (self.losses + 2 * found) / 3 if self._passes else found
        self._passes += 1
        return bool(is_settled) and self._passes > 1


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
