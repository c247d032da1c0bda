"""Times in any usual spelling, as seconds."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import compress

import numpy as np
from dateutil import parser

from sampling_planner.arrays import Floats
from sampling_planner.io.readers.tabular.numbers import BLANKS, is_number

DAY = 86_400.0
_UNITS = {
    1e-9: "ns nsec nanoseconds",
    1e-6: "us µs usec microseconds timeus",
    1e-3: "ms msec millis milliseconds timems",
    60.0: "min minute minutes",
    3600.0: "h hr hour hours",
    DAY: "d day days doy",
    30.436875 * DAY: "month months",
    365.2425 * DAY: "year years",
    1.0: "s sec second seconds",
}
DATE_WORDS = {"date", "datetime", "datum"}
_DAY_AND_MONTH = re.compile(r"(?<![\d:./-])(\d{1,2})([./-])(\d{1,2})\2\d{2,4}(?!\d)")
CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([aApP][mM])?\s*(Z|UTC|GMT|[-+]\d\d:?\d\d)?")
_COMPACT = re.compile(r"(19|20)\d\d[01]\d[0-3]\d(\d{4}|\d{6})?")
_EPOCH = datetime(1970, 1, 1)


def seconds_per_unit(words: Sequence[str]) -> float | None:
    return next((size for size, names in _UNITS.items() if {*names.split()} & {*words}), None)


def are_numbers(cells: Sequence[str]) -> bool:
    """As opposed to dates, which 20240314 is too."""
    given = [cell.strip() for cell in cells if cell.strip().lower() not in BLANKS]
    return 2 * sum(map(is_number, given)) > len(given) and not all(map(_COMPACT.fullmatch, given))


def from_numbers(numbers: Floats, words: Sequence[str]) -> Floats:
    """The unit comes from the words of the column's name, or from the size of a Unix time."""
    if unit := seconds_per_unit(words):
        return numbers * unit
    typical = float(np.median(numbers[np.isfinite(numbers)]))
    if DATE_WORDS & {*words} and 10_000 < typical < 80_000:
        return (numbers - 25_569) * DAY  # a spreadsheet's serial day
    return numbers / next((f for f in (1e3, 1e6, 1e9) if 5e8 < typical / f < 5e9), 1.0)


def from_text(cells: Sequence[str]) -> Floats:
    """NaN for what is no date. Raises ValueError if day and month cannot be told apart."""
    distinct = [cell.strip() for cell in dict.fromkeys(cells)]
    seconds = moments(cells, _day_comes_first(distinct))
    known = np.isfinite(seconds)
    if all(CLOCK.fullmatch(cell.strip()) for cell in compress(cells, known)):
        seconds[known] = np.unwrap(seconds[known], period=DAY)  # a log that passes midnight
    return seconds


def moments(cells: Sequence[str], day_first: bool = False) -> Floats:
    """Each cell on its own. A time of day counts from midnight."""
    parsed = {cell: _parse(cell.strip(), day_first) for cell in set(cells)}
    return np.array([parsed[cell] for cell in cells])


def _day_comes_first(cells: Sequence[str]) -> bool:
    matches = [match for cell in cells if (match := _DAY_AND_MONTH.search(cell))]
    first, second = (any(int(match[group]) > 12 for match in matches) for group in (1, 3))
    if (
        len({m[0] for m in matches}) > 2
        and len({(m[1], m[3]) for m in matches}) == 1
        and len(matches[0][0]) <= 8
    ):
        raise ValueError(f"'{matches[0][0]}' may start or end with the year")
    if first and second:
        raise ValueError("some dates start with the day and some with the month")
    if first or second or len({match[0] for match in matches}) <= 1 or matches[0][2] == ".":
        return bool(matches) and not second
    raise ValueError(f"'{matches[0][0]}' may start with the day or with the month")


def _parse(cell: str, day_first: bool) -> float:
    try:
        moment = datetime.fromisoformat(
            f"{cell[:8]}T{cell[8:]}" if cell[8:].isdecimal() and _COMPACT.fullmatch(cell) else cell
        )
    except ValueError:
        try:
            day_first = day_first and bool(_DAY_AND_MONTH.search(cell))
            moment = parser.parse(cell, default=_EPOCH, dayfirst=day_first)
        except (ValueError, OverflowError):
            return math.nan
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
