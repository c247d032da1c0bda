"""Finds values that stand for no value."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sampling_planner.arrays import Floats, Mask

# What loggers write for no value. These may have either sign, and the last only a minus.
_NINES = (999, 999.9, 999.25, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 9999999)
_INTEGER_LIMITS = (32767, 32768, 65535, 2**31 - 1, 2**31, 2**32 - 1)
_SHORT_NINES = (-99, -99.9, -99.99)


@dataclass(frozen=True)
class CodeTuning:
    """When a usual code is one, since it might also be a real value."""

    fill_value: float = 1e20  # nothing that is measured is as large as NetCDF's fill values
    # It lies beyond the other values by this many of their ranges, and this share of their size.
    ranges_beyond: float = 2
    sizes_beyond: float = 0.5
    # One that is this low need only lie that far below the other values and below 0.
    low_code: float = -9999
    low_code_gap: float = 1000


CODES = CodeTuning()


def missing_value_codes(values: Floats, given: Sequence[float]) -> Mask:
    """Which values (n,) are one of the given codes, or a usual code far from all other values."""
    coded = np.isin(values, given) | (np.abs(values) >= CODES.fill_value)
    # A logger may have stored the code in single precision.
    single = np.where(coded, 0, values).astype(np.float32)
    suspect = np.isin(np.abs(single), np.array(_NINES + _INTEGER_LIMITS, np.float32))
    suspect |= np.isin(single, np.array(_SHORT_NINES, np.float32))
    others = values[~suspect & ~coded & np.isfinite(values)]

    stands_out = (values <= CODES.low_code) & (values < others.min(initial=0) - CODES.low_code_gap)
    if len(others):
        room = max(CODES.ranges_beyond * np.ptp(others), CODES.sizes_beyond * np.abs(others).max())
        stands_out |= (values < others.min() - room) | (values > others.max() + room)
        if others.min() >= 0:
            stands_out |= values < 0
    return coded | (suspect & stands_out)
