"""Finds where a sounder has lost the bottom, and gives zeros or its full range."""

from dataclasses import dataclass

import numpy as np

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.model.outliers.peaks import CLIMBING


@dataclass(frozen=True)
class Sticking:
    """A sensor is stuck while it gives the very same value."""

    least_run: int = 10  # readings, for another value than zero
    stray_share: float = 0.002  # of the readings, which may come near a dropout's value


STICKING = Sticking()


def equal_runs(values: Floats) -> tuple[Ints, Ints]:
    """Where each run (k,) of equal values (n,) starts, and its length."""
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    return starts, np.diff(starts, append=len(values))


def find_dropouts(values: Floats, jumps: Floats) -> Mask:
    """Among a track's values (n,), each with the least step that counts as a jump there (n,)."""
    starts, lengths = equal_runs(values)
    is_stuck = (values[starts] == 0) | (lengths >= STICKING.least_run)
    dropouts = np.full(len(starts), False)
    others = values[~np.repeat(is_stuck, lengths)]
    if not is_stuck.any() or 2 * len(others) < len(values):
        return np.repeat(dropouts, lengths)

    firsts = starts[is_stuck]
    levels = values[firsts]
    lasts = firsts + lengths[is_stuck] - 1
    is_abrupt = _is_sheer(values, firsts, -1, jumps) & _is_sheer(values, lasts, 1, jumps)
    low, high = np.quantile(others, [STICKING.stray_share, 1 - STICKING.stray_share])
    is_far_out = np.maximum(levels - high, low - levels) > high - low
    is_zero = levels == 0
    if np.quantile(np.abs(others), STICKING.stray_share) > np.median(jumps):
        is_lost = is_zero  # the field is never near zero
    else:
        # If the track comes to most of its zeros step by step, they are all the field's.
        is_lost = is_zero & is_abrupt & (2 * (is_zero & is_abrupt).sum() > is_zero.sum())
    dropouts[is_stuck] = is_lost | (is_abrupt & is_far_out)
    return np.repeat(dropouts, lengths)


def _is_sheer(values: Floats, ends: Ints, outwards: int, jumps: Floats) -> Mask:
    """Whether each end (k,) of a run is the track's too, or a jump that nothing leads up to."""
    near, far = (values.take(ends + outwards * k, mode="clip") for k in (1, CLIMBING.approach))
    step = values[ends] - near
    lead = np.sign(step) * (near - far)
    is_jump = (np.abs(step) > jumps[ends]) & (lead < CLIMBING.lead_share * np.abs(step))
    return is_jump | (step == 0)
