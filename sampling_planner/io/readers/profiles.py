"""Notices readings from several depths at each place, whose mean is seldom what is wanted."""

import logging
from collections.abc import Collection, Iterable

import numpy as np

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.errors import InputError
from sampling_planner.io.readers.bad_rows import CODES
from sampling_planner.io.readers.tabular.names import QUALITY
from sampling_planner.io.readers.tabular.table import Table

logger = logging.getLogger(__name__)

_LEVEL_WORDS = {"depth", "dep", "tiefe", "pressure", "pres", "press", "dbar", "z", "level"}
_LEVEL_WORDS |= {"layer", "horizon", "height", "altitude", "alt", "vertical", "top"}
# The shares of their variance that the values, and the levels, have within single places.
LEAST_SHARE_OF_VALUES = 0.1
LEAST_SHARE_OF_LEVELS = 0.3


def warn_of_profiles(
    table: Table,
    kept: Mask,
    groupings: Iterable[Ints],
    times: Floats,
    values: Floats,
    used: Collection[int],
    option: str,
) -> None:
    """Names a column by which the values (n,) at one place and time (n,) differ.

    They are those of the kept rows (rows,), and each of the groupings (n,) numbers their places.
    The `used` columns have other roles.
    """
    named = (set(table.words(column)) for column in range(len(table.names)))
    columns = [
        column
        for column, words in enumerate(named)
        if words & _LEVEL_WORDS and not words & QUALITY and column not in used
    ]
    if not columns:
        return
    for places in groupings:
        visits = np.unique(places + 1j * times, return_inverse=True)[1] if np.ptp(times) else places
        if _share_within(visits, values) < LEAST_SHARE_OF_VALUES:
            continue
        for column in columns:
            if choice := _choice_of_level(table, column, kept, visits):
                logger.warning(
                    "%s: the readings at one position differ with %s, and are averaged. To map "
                    'one level, pick its rows, as with %s "%s".',
                    table.path,
                    table.label(column),
                    option,
                    choice,
                )
                return


def _choice_of_level(table: Table, column: int, kept: Mask, places: Ints) -> str | None:
    """A comparison that keeps the first level, if the column varies within the places (n,)."""
    try:
        levels = table.numbers(column)[kept]
    except InputError:
        return None  # a column that nobody asked for is no reason to stop
    known = np.abs(levels) < CODES.fill_value
    if not known.any():
        _, ranks = np.unique(table.codes(column)[kept], return_inverse=True)
        first = table.cell(int(np.argmax(kept)), column).strip()
        varies = _share_within(places, ranks.astype(float)) >= LEAST_SHARE_OF_LEVELS
        return f"{table.label(column)} = '{first}'" if varies else None
    if _share_within(places[known], levels[known]) < LEAST_SHARE_OF_LEVELS:
        return None
    # The level that is nearest to 0 at most places, whether depths count up or down.
    nearest = np.full(places.max() + 1, np.inf)
    np.minimum.at(nearest, places[known], np.abs(levels[known]))
    bound = np.quantile(nearest[np.isfinite(nearest)], 0.75, method="lower")
    if np.median(levels[known]) < 0:
        return f"{table.label(column)} >= {-bound:.10g}"
    return f"{table.label(column)} <= {bound:.10g}"


def _share_within(groups: Ints, numbers: Floats) -> float:
    """The share of the numbers' variance (n,) that lies within their groups (n,)."""
    if not np.ptp(numbers):
        return 0
    means = np.bincount(groups, numbers) / np.maximum(np.bincount(groups), 1)
    return float(np.var(numbers - means[groups]) / np.var(numbers))
