"""Tells a narrow peak or pit of the field from a run of spikes, by its flanks."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sampling_planner.arrays import Floats, Mask


@dataclass(frozen=True)
class Climbing:
    """A rise is a step to a new height. Spikes of random sizes seldom make several in a row."""

    approach: int = 3  # readings on each side of a run that are looked at with it
    # The field leads up to a jump if the step before it is this share of it, in its direction.
    lead_share: float = 0.25
    # A rise counts if it is this share of the peak, and this many of the track's usual steps.
    least_share: float = 0.02
    least_usual_steps: float = 2
    # A gradual flank has so many rises, and its first and its steepest are within these shares.
    rises: int = 3
    first_share: float = 0.2
    steepest_share: float = 0.65
    rises_on_one_flank: int = 8  # which will do alone, as a slow sensor leaves behind a puff
    # A broad peak may be noisy. From so many readings on, their running median is looked at.
    smoothed_from: int = 12
    smoothed_over: int = 5
    detour: float = 1.5  # all steps add up to at most this many times the way up and down


CLIMBING = Climbing()


def without_peaks(suspects: Mask, values: Floats, usual_steps: Floats, jumps: Floats) -> Mask:
    """The suspects (n,) among a track's values (n,), less those that are peaks of the field.

    Each reading has its usual step (n,), and the least that counts as a jump (n,).
    """
    left = np.full(len(values), False)
    rows = np.flatnonzero(suspects)
    # Suspects that lie in each other's approach are one run.
    for own in np.split(rows, np.flatnonzero(np.diff(rows) > CLIMBING.approach) + 1):
        if len(own):
            run = slice(own[0], own[-1] + 1)
            left[_unexplained(values, run, usual_steps[run.start], jumps[run.start])] = True
    return suspects & left


def _unexplained(values: Floats, run: slice, usual_step: float, jump: float) -> slice:
    """What is left of a run without the readings that the field leads up to."""
    if _is_climbed(values, run, usual_step):
        return slice(0, 0)
    start, stop = run.start, run.stop
    while start < stop and _leads_up(_before(values, start), values[start], usual_step, jump):
        start += 1
    while start < stop and _leads_up(_after(values, stop), values[stop - 1], usual_step, jump):
        stop -= 1
    return slice(start, stop)


def _before(values: Floats, start: int) -> Floats:
    return values[max(start - CLIMBING.approach, 0) : start]


def _after(values: Floats, stop: int) -> Floats:
    """Backwards, so that they too go towards the run."""
    return values[stop : stop + CLIMBING.approach][::-1]


def _is_climbed(values: Floats, run: slice, usual_step: float) -> bool:
    """Whether the run is one peak or pit, with several steps up to it."""
    own = values[run]
    if len(own) >= CLIMBING.smoothed_from:
        margin = CLIMBING.smoothed_over // 2
        own = np.median(sliding_window_view(np.pad(own, margin, "edge"), CLIMBING.smoothed_over), 1)
    sides = [(_before(values, run.start), own), (_after(values, run.stop), own[::-1])]
    # A run with which the track begins or ends has only one.
    sides = [(near, far) for near, far in sides if len(near)]
    if len(own) == 1 or not sides:
        return False
    level = np.mean([near[0] for near, _ in sides])
    sign = np.sign(own[np.argmax(np.abs(own - level))] - level)
    flanks = [sign * np.append(near, far[: np.argmax(sign * far) + 1]) for near, far in sides]
    travelled = sum(np.abs(np.diff(flank)).sum() for flank in flanks)
    if travelled > CLIMBING.detour * sum(flank[-1] - flank[0] for flank in flanks):
        return False
    counts = [_count_rises(flank, usual_step) for flank in flanks]
    return min(counts) >= CLIMBING.rises or max(counts) >= CLIMBING.rises_on_one_flank


def _leads_up(approach: Floats, first: float, usual_step: float, jump: float) -> bool:
    """Whether the step from the approach (k,) to the first reading is small, or was coming."""
    if not len(approach):
        return False
    step = first - approach[-1]
    lead = np.sign(step) * (approach[-1] - approach[0])
    least = max(CLIMBING.lead_share * abs(step), 2 * CLIMBING.least_usual_steps * usual_step)
    return bool(abs(step) < jump / 2 or lead > least)


def _count_rises(flank: Floats, usual_step: float) -> int:
    """Of heights (n,) that end at the top. None count if they start abruptly, or hold a cliff."""
    height = flank[-1] - flank[0]
    rises = np.diff(np.maximum.accumulate(flank))
    least = max(CLIMBING.least_share * height, CLIMBING.least_usual_steps * usual_step)
    shares = rises[rises > least] / height
    if not len(shares) or shares[0] > CLIMBING.first_share:
        return 0
    return len(shares) if shares.max() <= CLIMBING.steepest_share else 0
