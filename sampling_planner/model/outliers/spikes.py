"""Finds spikes among the readings of a dense track.

A field that is read densely changes little from one reading to the next, however high it gets. So a
spike is told by the jump to it and the jump back, and never by its height alone.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.model.outliers.crossings import without_crossings
from sampling_planner.model.outliers.dropouts import equal_runs, find_dropouts
from sampling_planner.model.outliers.peaks import without_peaks


@dataclass(frozen=True)
class Spiking:
    """A step is the change from one reading to the next."""

    least_readings: int = 15  # fewer do not show what a usual step is
    # A jump is this many usual steps, which Gaussian noise makes once in 20,000 readings.
    usual_steps: float = 6
    window: int = 61  # readings, whose median step is the usual one in their middle
    # A jump is also this share of the spread of all readings, since less cannot spoil a map...
    share_of_spread: float = 0.25
    # ...and this many of the sensor's smallest steps, which a coarse one makes only now and then.
    smallest_steps: float = 3
    longest_run: int = 20  # readings; what lasts longer is taken for the field
    longest_hold: int = 50  # rows for which a logger repeats the value of a slower sensor
    # What a patchy field does in some places is no spike in others. A spike lies beyond the sound
    # readings by more than this quantile of their steps, or by several if its value is a usual one.
    rough_quantile: float = 0.99
    rough_steps_if_usual: float = 3
    # A concentration varies most where it is high, so its spikes must stand out as ratios too. It
    # is told by values that reach this many times farther above their median than below.
    skew: float = 3
    witnesses: int = 6  # the nearest sound readings, none of which may agree with a spike
    # At a stop, a spike is this many median offsets from the median, and this share of that.
    least_at_a_stop: int = 5
    offsets_at_a_stop: float = 15
    share_at_a_stop: float = 0.5


SPIKING = Spiking()
_WINDOW_STRIDE = 10  # the usual step is worked out at every so many readings, to save time


def find_spikes(points: Floats, values: Floats) -> Mask:
    """Which values (n,) are spikes. They are in the order of the track, at the points (n, 2)."""
    fresh, source = _fresh_readings(values)
    if not fresh.all():  # a copy of a long log takes much memory
        points, values = points[fresh], values[fresh]
    spikes = _spikes_among_fresh(points, values)
    if spikes.any():
        low, middle, high = np.quantile(values[~spikes], [0.05, 0.5, 0.95])
        if middle > 0 and high - middle > SPIKING.skew * (middle - low):
            # This is the logarithm for high values, and takes zeros too.
            spikes &= _spikes_among_fresh(points, np.arcsinh(2 * values / middle))
    return spikes[source]


def find_spikes_at_a_stop(values: Floats) -> Mask:
    """Which of a few values (n,) from one place are far from most, which agree with each other."""
    if len(values) < SPIKING.least_at_a_stop:
        return np.full(len(values), False)
    middle = np.median(values)
    offsets = np.abs(values - middle)
    # So few may agree by chance, so a spike is also off by a large share of the value.
    least = max(
        SPIKING.offsets_at_a_stop * np.median(offsets), SPIKING.share_at_a_stop * abs(middle)
    )
    return (offsets > least) & (least > 0)


def _fresh_readings(values: Floats) -> tuple[Mask, Ints]:
    """The readings (n,) that are no logger's repeats, and which of those stands for each (n,)."""
    starts, lengths = equal_runs(values)
    hold = min(int(np.quantile(lengths, 0.25)), SPIKING.longest_hold) if len(values) else 1
    fresh = (np.arange(len(values)) - np.repeat(starts, lengths)) % hold == 0
    return fresh, np.cumsum(fresh) - 1


def _spikes_among_fresh(points: Floats, values: Floats) -> Mask:
    spikes = np.full(len(values), False)
    steps = np.abs(np.diff(values))
    if len(values) < SPIKING.least_readings or not steps.any():
        return spikes
    usual = _usual_steps(steps)
    if not np.any(steps > SPIKING.usual_steps * usual[1:]):
        return spikes
    least = _least_jump(values, steps)
    jump = np.maximum(SPIKING.usual_steps * usual, least)
    dropouts = find_dropouts(values, jump)
    rest = ~dropouts if dropouts.any() else slice(None)
    suspects = _cut_off_by_jumps(values[rest], jump[rest])
    suspects = without_peaks(suspects, values[rest], usual[rest], jump[rest])
    spikes[rest] = _contradicted(suspects, points[rest], values[rest], jump[rest])
    return without_crossings(spikes, points, values) | dropouts


def _usual_steps(steps: Floats) -> Floats:
    """Around each reading (n,), from the steps (n - 1,) between them."""
    width = min(SPIKING.window, len(steps))
    medians = np.median(sliding_window_view(steps, width)[::_WINDOW_STRIDE], axis=1)
    middles = width / 2 + _WINDOW_STRIDE * np.arange(len(medians))
    return np.interp(np.arange(len(steps) + 1), middles, medians)


def _least_jump(values: Floats, steps: Floats) -> float:
    low, middle, high = np.quantile(values, [0.16, 0.5, 0.84])
    spread = (high - low) / 2  # a standard deviation that spikes cannot raise
    # Where nothing else changes, the spikes would pass for the smallest steps.
    smallest = min(np.quantile(steps[steps > 0], 0.1), abs(middle) or np.inf)
    return float(max(SPIKING.share_of_spread * spread, SPIKING.smallest_steps * smallest))


def _cut_off_by_jumps(values: Floats, jump: Floats) -> Mask:
    """The readings (n,) of short runs between jumps, but for sound ones between two spikes."""
    starts = np.flatnonzero(np.append(True, np.abs(np.diff(values)) > jump[1:]))
    lengths = np.diff(starts, append=len(values))
    is_short = lengths <= SPIKING.longest_run
    # A short run between two long ones is a spike. Among other short ones, the majority decides.
    beside = np.pad(is_short, 1)
    crowded = np.flatnonzero(is_short & (beside[:-2] | beside[2:]))
    middles = starts[crowded] + lengths[crowded] // 2
    around = np.pad(values, SPIKING.longest_run, mode="reflect")
    windows = sliding_window_view(around, 2 * SPIKING.longest_run + 1)
    offsets = values[middles] - np.median(windows[middles], axis=1)
    is_short[crowded] = np.abs(offsets) > jump[middles] / 2
    return np.repeat(is_short, lengths)


def _contradicted(suspects: Mask, points: Floats, values: Floats, jump: Floats) -> Mask:
    """The suspects (n,) that lie a jump beyond all sound readings near them, of any pass."""
    spikes = np.full(len(values), False)
    if not suspects.any() or suspects.all():
        return spikes
    moves = np.hypot(np.diff(points[:, 0]), np.diff(points[:, 1]))
    # A standing vehicle's readings would crowd out all others, and slow the search.
    has_arrived = np.append(True, (moves > 0) | suspects[:-1])
    sound = np.flatnonzero(~suspects & has_arrived)
    ranks = list(range(1, min(SPIKING.witnesses, len(sound)) + 1))
    distances, nearest = KDTree(points[sound], balanced_tree=False).query(points[suspects], ranks)
    witnessed = values[sound[nearest]]
    own = values[suspects]
    beyond = np.maximum(own - witnessed.max(axis=1), witnessed.min(axis=1) - own)
    # Far from the nearest witness, usual steps may have added up to more than a jump.
    usual_move = np.median(moves[moves > 0]) if moves.any() else 1.0
    allowance = np.maximum(distances[:, 0] / usual_move / SPIKING.usual_steps, 1)
    margin = np.maximum(jump[suspects] / 2, np.ptp(witnessed, axis=1))
    margin = np.maximum(margin, _roughness(own, sound=values[~suspects]))
    spikes[suspects] = beyond > allowance * margin
    return spikes


def _roughness(own: Floats, sound: Floats) -> Floats:
    """How far each of some values (k,) may stray, given what the sound ones (n,) do elsewhere."""
    rough_step = np.quantile(np.abs(np.diff(sound, prepend=sound[0])), SPIKING.rough_quantile)
    low, high = np.quantile(sound, [1 - SPIKING.rough_quantile, SPIKING.rough_quantile])
    is_usual = (low <= own) & (own <= high)
    return rough_step * np.where(is_usual, SPIKING.rough_steps_if_usual, 1)
