"""Times in any usual spelling, as seconds. Dates count from 1970, in UTC if they name no zone."""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from itertools import compress

import numpy as np
from dateutil import parser

from sampling_planner.arrays import Floats
from sampling_planner.io.readers.tabular.numbers import BLANKS, is_number

DAY_SECONDS = 86_400.0
DATE_WORDS = {"date", "datetime", "datum"}
TIME_OF_DAY = re.compile(
    r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([aApP][mM])?\s*(Z|UTC|GMT|[-+]\d\d:?\d\d)?"
)
# The words for each unit, by its length in seconds. The first that a name holds wins.
_UNITS = {
    1e-9: "ns nsec nanoseconds",
    1e-6: "us µs usec microseconds timeus",
    1e-3: "ms msec millis milliseconds timems",
    60.0: "min minute minutes",
    3600.0: "h hr hour hours",
    DAY_SECONDS: "d day days doy",
    30.436875 * DAY_SECONDS: "month months",
    365.2425 * DAY_SECONDS: "year years",
    1.0: "s sec second seconds",
}
# A spreadsheet counts a date in days. These are 1 January 1970, and the years 1927 to 2119.
_SPREADSHEET_DAY_OF_EPOCH = 25_569
_LIKELY_SPREADSHEET_DAYS = (10_000, 80_000)
# The years 1985 to 2128, by which milliseconds, microseconds and nanoseconds can be told apart.
_LIKELY_UNIX_SECONDS = (5e8, 5e9)
_UNIX_TICKS_PER_SECOND = (1e3, 1e6, 1e9)
# Such as 14/03/2024 or 3.14.24: a day and a month in either order, and a year.
_LOCAL_DATE = re.compile(
    r"(?<![\d:./-])(?P<first>\d{1,2})(?P<mark>[./-])(?P<second>\d{1,2})(?P=mark)\d{2,4}(?!\d)"
)
# Such as 20240314, 202403141305 or 20240314130500.
_COMPACT_DATE = re.compile(r"(?P<date>(19|20)\d\d[01]\d[0-3]\d)(?P<time>\d{4}|\d{6})?")
_EPOCH = datetime(1970, 1, 1)


def seconds_per_unit(words: Iterable[str]) -> float | None:
    """The length of the unit that one of the words names, if any does."""
    given = set(words)
    for seconds, names in _UNITS.items():
        if given.intersection(names.split()):
            return seconds
    return None


def are_numbers(cells: Sequence[str]) -> bool:
    """Whether most cells are numbers and not dates, which 20240314 is too."""
    given = [cell.strip() for cell in cells if cell.strip().lower() not in BLANKS]
    most_are_numbers = 2 * sum(map(is_number, given)) > len(given)
    return most_are_numbers and not all(map(_COMPACT_DATE.fullmatch, given))


def from_numbers(numbers: Floats, words: Sequence[str]) -> Floats:
    """Seconds (n,). The unit comes from the words of the column's name, or from the size."""
    if unit := seconds_per_unit(words):
        return numbers * unit
    typical = float(np.median(numbers[np.isfinite(numbers)]))
    if DATE_WORDS.intersection(words) and _is_between(typical, _LIKELY_SPREADSHEET_DAYS):
        return (numbers - _SPREADSHEET_DAY_OF_EPOCH) * DAY_SECONDS
    for ticks in _UNIX_TICKS_PER_SECOND:
        if _is_between(typical / ticks, _LIKELY_UNIX_SECONDS):
            return numbers / ticks
    return numbers


def from_text(cells: Sequence[str]) -> Floats:
    """Seconds (n,), and NaN for what is no time.

    Raises ValueError if the day and the month cannot be told apart.
    """
    distinct = [cell.strip() for cell in dict.fromkeys(cells)]
    seconds = moments(cells, _day_comes_first(distinct))
    known = np.isfinite(seconds)
    if all(TIME_OF_DAY.fullmatch(cell.strip()) for cell in compress(cells, known)):
        # The log may pass midnight.
        seconds[known] = np.unwrap(seconds[known], period=DAY_SECONDS)
    return seconds


def moments(cells: Sequence[str], day_first: bool = False) -> Floats:
    """Seconds (n,) of each cell on its own, or NaN. A time of day counts from midnight."""
    parsed = {cell: _parse(cell.strip(), day_first) for cell in set(cells)}
    return np.array([parsed[cell] for cell in cells])


def _is_between(number: float, bounds: tuple[float, float]) -> bool:
    low, high = bounds
    return low < number < high


def _day_comes_first(cells: Sequence[str]) -> bool:
    matches = [match for match in map(_LOCAL_DATE.search, cells) if match]
    if not matches:
        return False
    example = matches[0].group()
    dates = {match.group() for match in matches}
    # If only the last of three short numbers changes, it is more likely the day than the year.
    beginnings = {(match["first"], match["second"]) for match in matches}
    if len(dates) > 2 and len(beginnings) == 1 and len(example) <= len("24/03/14"):
        raise ValueError(f"'{example}' may start or end with the year")
    first_is_day = any(int(match["first"]) > 12 for match in matches)
    second_is_day = any(int(match["second"]) > 12 for match in matches)
    if first_is_day and second_is_day:
        raise ValueError("some dates start with the day and some with the month")
    if second_is_day:
        return False
    # For a single date the order does not matter, and those who write dots put the day first.
    if first_is_day or len(dates) == 1 or matches[0]["mark"] == ".":
        return True
    raise ValueError(f"'{example}' may start with the day or with the month")


def _parse(cell: str, day_first: bool) -> float:
    compact = _COMPACT_DATE.fullmatch(cell)
    iso = f"{compact['date']}T{compact['time']}" if compact and compact["time"] else cell
    try:
        moment = datetime.fromisoformat(iso)
    except ValueError:
        # With `dayfirst`, dateutil would also turn round a date that starts with the year.
        day_first = day_first and bool(_LOCAL_DATE.search(cell))
        try:
            moment = parser.parse(cell, default=_EPOCH, dayfirst=day_first)
        except (ValueError, OverflowError):
            return math.nan
    if not moment.tzinfo:
        moment = moment.replace(tzinfo=UTC)
    return moment.timestamp()
