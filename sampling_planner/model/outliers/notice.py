"""What a user is told of outliers."""

from collections.abc import Callable

import numpy as np

from sampling_planner.model.outliers.screening import Outliers

NAMED_RUNS = 10  # more would bury the remedy


def outlier_notice(
    outliers: Outliers, total: int, place: Callable[[int, int], str], option: str
) -> str:
    """Says what was found among `total` readings, where, and how to choose otherwise.

    `place` names the run from one row to another. `option` has {} for the word keep or drop.
    """
    count = len(outliers)
    ends = np.flatnonzero(np.diff(outliers.rows) > 1) + 1
    runs = np.split(np.arange(count), ends[:NAMED_RUNS])
    named = []
    for run in runs[:NAMED_RUNS]:
        values = outliers.readings.values[run]
        low, high = f"{values.min():.5g}", f"{values.max():.5g}"
        shown = low if low == high else f"{low} to {high}"
        named.append(f"{shown} in {place(outliers.rows[run[0]], outliers.rows[run[-1]])}")
    if len(runs) > NAMED_RUNS:
        named.append(f"and {len(runs[-1]):,} more")

    action = "Dropped" if outliers.are_dropped else "Kept"
    if outliers.are_spikes:
        found = "readings that are spikes, which their neighbours on the track contradict"
    else:
        found = "samples that are outliers, far from the values around them"
    if outliers.are_dropped:
        remedy = f"If they are real, use {option.format('keep')}."
    elif outliers.are_spikes:
        remedy = f"They may spoil the map. To leave them out, use {option.format('drop')}."
    else:
        remedy = (
            "Each may be a hot spot, or a fault that spoils the whole map. To leave them out, use "
            f"{option.format('drop')}."
        )
    return f"{action} {count:,} of {total:,} {found}: {', '.join(named)}. {remedy}"
