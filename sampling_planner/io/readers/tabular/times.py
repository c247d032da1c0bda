"""Times in any usual spelling, as seconds. Dates count from 1970, in UTC if they name no zone."""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np
from dateutil import parser

from sampling_planner.arrays import Floats
from sampling_planner.io.readers.tabular.numbers import BLANKS, is_number

DAY_SECONDS = 86_400.0
DATE_WORDS = {"date", "datetime", "datum"}
PACKED = "hhmmss"  # the word for times of day without colons
TIME_OF_DAY = re.compile(
    r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([aApP][mM])?\s*(Z|UTC|GMT|[-+]\d\d:?\d\d)?"
)
# The words for each unit, by its length in seconds. The first that a name holds wins.
_UNITS = {
    1e-9: "ns nsec nanoseconds",
    1e-6: "us µs \N{GREEK SMALL LETTER MU}s usec micros microseconds timeus",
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
LIKELY_UNIX_SECONDS = (5e8, 5e9)
_UNIX_TICKS = (1.0, 1e3, 1e6, 1e9)
# Such as 14/03/2024 or 3.14.24: a day and a month in either order, and a year.
_LOCAL_DATE = re.compile(
    r"(?<![\d:./-])(?P<first>\d{1,2})(?P<mark>[./-])(?P<second>\d{1,2})(?P=mark)\d{2,4}(?!\d)"
)
# Such as 20240314, 202403141305 or 20240314130500.
_COMPACT_DATE = re.compile(r"(?P<date>(19|20)\d\d[01]\d[0-3]\d)(?P<time>\d{4}|\d{6})?")
_SHORT_DATE = re.compile(r"(?P<y>\d\d)[./-](?P<m>\d\d?)[./-](?P<d>\d\d?)(?!\d)")
_DIGITS_ONLY = {
    "dmy": re.compile(r"(?P<d>\d\d)(?P<m>\d\d)(?P<y>\d\d|\d{4})"),
    "mdy": re.compile(r"(?P<m>\d\d)(?P<d>\d\d)(?P<y>\d\d|\d{4})"),
    "ymd": re.compile(r"(?P<y>\d\d|\d{4})(?P<m>\d\d)(?P<d>\d\d)"),
}
# Such as MM/DD/YYYY, d.M.yy, ddmmyy or TT.MM.JJJJ.
_DATE_FORMAT = re.compile(r"(?<![a-z])(?:(?:d++|t++|m++|y++|j++)[./_ -]?){3}(?![a-z])")
_GERMAN = str.maketrans("tj", "dy")
_ENDS_IN_CLOCK = re.compile(
    r"(|[^:]*[ T])([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?([aApP])[mM])?"
    r"(Z| ?[-+]\d\d:?\d\d| UTC|)",
    re.ASCII,
)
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


def date_order(heading: str) -> str:
    """Such as 'mdy' for 'Date (MM/DD/YYYY)', or else nothing."""
    match = _DATE_FORMAT.search(heading.lower())
    letters = dict.fromkeys(filter(str.isalpha, match.group().translate(_GERMAN))) if match else ""
    order = "".join(letters)
    return order if order in ("dmy", "mdy", "ymd") else ""


def from_numbers(numbers: Floats, words: Sequence[str]) -> Floats:
    """Seconds (n,). The unit comes from the words of the column's name, or from the size."""
    if PACKED in words:
        return _past_midnight(from_packed(numbers))
    if unit := seconds_per_unit(words):
        return numbers * unit
    known = numbers[np.isfinite(numbers)]
    typical = float(np.median(known)) if len(known) else 0
    if DATE_WORDS.intersection(words) and _is_between(typical, _LIKELY_SPREADSHEET_DAYS):
        return (numbers - _SPREADSHEET_DAY_OF_EPOCH) * DAY_SECONDS
    return numbers / (unix_ticks(typical) or 1)


def unix_ticks(number: float) -> float | None:
    """How many make a second, if the number is a likely Unix time in any unit."""
    likely = (ticks for ticks in _UNIX_TICKS if _is_between(number / ticks, LIKELY_UNIX_SECONDS))
    return next(likely, None)


def from_packed(numbers: Floats) -> Floats:
    """Seconds since midnight (n,) from such as 94200.5 for 09:42:00.5, and NaN for what is none."""
    hours, rest = np.divmod(numbers, 10_000)
    minutes, seconds = np.divmod(rest, 100)
    is_valid = (hours >= 0) & (hours < 24) & (minutes < 60) & (seconds < 60)
    return np.where(is_valid, 3600 * hours + 60 * minutes + seconds, np.nan)


def examples_of_dates(cells: Iterable[str]) -> list[str]:
    """Each date among the cells that may start with the day or the month, once."""
    return list(dict.fromkeys(match.group() for match in map(_LOCAL_DATE.search, cells) if match))


def from_text(cells: Iterable[str], dates: Sequence[str], order: str = "") -> Floats:
    """Seconds (n,), and NaN for what is no time.

    The `examples_of_dates` tell the day from the month, or else the `date_order` does. Raises
    ValueError if neither can.
    """
    if order == "ymd":
        dates = [date for date in dates if not _SHORT_DATE.fullmatch(date)]
    day_first = _day_comes_first(dates, "" if order == "ymd" else order)
    seconds = moments(cells, day_first, order)
    known = seconds[np.isfinite(seconds)]
    # With a zone, a time of day may lie just outside the first day.
    is_time_of_day = np.all((known > -DAY_SECONDS) & (known < 2 * DAY_SECONDS))
    return _past_midnight(seconds) if is_time_of_day else seconds


def moments(cells: Iterable[str], day_first: bool = False, order: str = "") -> Floats:
    """Seconds (n,) of each cell on its own, or NaN. A time of day counts from midnight."""
    if order:
        cells = (_with_century(cell, order) for cell in cells)
    return np.fromiter((_parse(cell.strip(), day_first) for cell in cells), float)


def _past_midnight(seconds: Floats) -> Floats:
    """Times of day (n,) that go on rising where a log passes midnight. Changes them in place."""
    known = np.isfinite(seconds)
    seconds[known] = np.unwrap(seconds[known], period=DAY_SECONDS)
    return seconds


def _with_century(cell: str, order: str) -> str:
    """A date that only its header explains, such as 030624 or 24/06/03, in ISO's spelling."""
    cell = cell.strip()
    match = _DIGITS_ONLY[order].fullmatch(cell.zfill(len(cell) + len(cell) % 2))
    if match is None and order == "ymd":
        match = _SHORT_DATE.match(cell)
    if match is None:
        return cell
    year = match["y"] if len(match["y"]) == 4 else f"20{match['y']}"
    return f"{year}-{match['m']:0>2}-{match['d']:0>2}{cell[match.end() :]}"


def _is_between(number: float, bounds: tuple[float, float]) -> bool:
    low, high = bounds
    return low < number < high


def _day_comes_first(dates: Sequence[str], order: str) -> bool:
    """The dates have the last word, since a spreadsheet may have turned them under their header."""
    matches = [match for match in map(_LOCAL_DATE.search, dict.fromkeys(dates)) if match]
    if not matches:
        return False
    example = matches[0].group()
    # If only the last of three short numbers changes, it is more likely the day than the year.
    beginnings = {(match["first"], match["second"]) for match in matches}
    if len(matches) > 2 and len(beginnings) == 1 and len(example) <= len("24/03/14") and not order:
        raise ValueError(f"'{example}' may start or end with the year")
    first_is_day = any(int(match["first"]) > 12 for match in matches)
    second_is_day = any(int(match["second"]) > 12 for match in matches)
    if first_is_day and second_is_day:
        raise ValueError("some dates start with the day and some with the month")
    if first_is_day or second_is_day:
        return first_is_day
    if order:
        return order == "dmy"
    # For a single date the order does not matter, and those who write dots put the day first.
    if len(matches) == 1 or matches[0]["mark"] == ".":
        return True
    raise ValueError(f"'{example}' may start with the day or with the month")


def _parse(cell: str, day_first: bool) -> float:
    """A log has few dates and many times of day, so the slow parser is given only the date."""
    match = _ENDS_IN_CLOCK.fullmatch(cell)
    if match is None:
        return _parse_whole(cell, day_first)
    date, hours, minutes, seconds, half, zone = match.groups("")
    hour = int(hours) % 12 + 12 * (half in "pP") if half and int(hours) <= 12 else int(hours)
    midnight = _parse_whole(f"{date}00:00:00{zone}", day_first)
    return midnight + 3600 * hour + 60 * int(minutes) + float(seconds.replace(",", ".") or 0)


@lru_cache(maxsize=10_000)
def _parse_whole(cell: str, day_first: bool) -> float:
    compact = _COMPACT_DATE.fullmatch(cell)
    iso = f"{compact['date']}T{compact['time']}" if compact and compact["time"] else cell
    try:
        try:
            moment = datetime.fromisoformat(iso)
        except ValueError:
            # With `dayfirst`, dateutil would also turn round a date that starts with the year.
            day_first = day_first and bool(_LOCAL_DATE.search(cell))
            moment = parser.parse(cell, default=_EPOCH, dayfirst=day_first)
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    except (ValueError, ArithmeticError):
        return math.nan
