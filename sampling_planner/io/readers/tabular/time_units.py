"""Tells what the numbers in a column of times count, where its name may not say."""

import logging

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.io.readers.tabular import times
from sampling_planner.io.readers.tabular.numbers import parse_numbers
from sampling_planner.io.readers.tabular.table import Table

logger = logging.getLogger(__name__)

CLOCK_WORDS = {"time", "zeit", "uhrzeit", "utc"}
# A spreadsheet's days from 2000 to 2050, which could as well be seconds since midnight.
_FIRST_SPREADSHEET_DAY = 36_526
_LAST_SPREADSHEET_DAY = 54_789
# No survey is over sooner, so such numbers that span less are days.
_SHORTEST_SURVEY_SECONDS = 60
# PX4's `timestamp` counts microseconds since boot. Logging starts a second after that at the
# earliest, and at up to 100 Hz its steps would be hours if they were seconds.
_LEAST_BOOT_MICROSECONDS = 1e6
_LEAST_STEP_MICROSECONDS = 1e4
_PX4_COLUMNS = {"timestamp_sample", "time_utc_usec", "timestamp_time_relative", "eph", "epv"}
_UNIX_SECONDS_OF_2040 = 2.2e9
# Whole numbers with longer steps and no unit may well be milliseconds.
_DOUBTFUL_STEP = 50
# Numbers that never have 60 to 99 as their minutes or seconds are hhmmss, if they are this many.
_LEAST_PACKED_TIMES = 8


def is_packed_clock(table: Table, column: int) -> bool:
    """Whether the column holds times of day such as 094200, or 94200 without the zero."""
    words = table.words(column)
    cells = table.first_cells(column)
    if not cells or not times.are_numbers(cells):
        return False
    if any(word.startswith(times.PACKED) for word in words):
        return True
    if not CLOCK_WORDS.intersection(words) or times.seconds_per_unit(words):
        return False
    if np.isnan(times.from_packed(_known(parse_numbers(cells, ".")))).any():
        return False
    wholes = [cell.replace(",", ".").partition(".")[0] for cell in cells]
    if all(len(whole) == 6 for whole in wholes) and any(whole[0] == "0" for whole in wholes):
        # A count of seconds may be padded too.
        return not np.isnan(times.from_packed(_known(table.numbers(column)))).any()
    numbers = _known(table.numbers(column))
    distinct = np.unique(np.floor(numbers))
    passes_a_minute = len(distinct) >= _LEAST_PACKED_TIMES and np.ptp(distinct) >= 100
    is_valid = not np.isnan(times.from_packed(numbers)).any()
    return bool(passes_a_minute and is_valid and numbers[0] >= 10_000)


def unit_words(table: Table, column: int, numbers: Floats, of_other: list[str]) -> list[str]:
    """The words from which `times.from_numbers` can tell the unit of the column's numbers (rows,).

    Those of another file settle what this one leaves open. Any guess gets a warning.
    """
    words = table.words(column)
    known = _known(numbers)
    if any(word.startswith(times.PACKED) for word in words):
        return [times.PACKED]
    if times.seconds_per_unit(words) or not len(known):
        return words
    if of_other or times.DATE_WORDS.intersection(words):
        return words + of_other

    def warn(reading: str, remedy: str) -> None:
        logger.warning("%s: %s is read as %s. %s", table.path, table.label(column), reading, remedy)

    name_it = f"If that is wrong, name its unit, as in '{table.label(column)} (ms)' or with (s)."
    is_in_days = known.min() >= _FIRST_SPREADSHEET_DAY and known.max() <= _LAST_SPREADSHEET_DAY
    if is_in_days and np.ptp(known) < _SHORTEST_SURVEY_SECONDS:
        return [*words, "date"]
    if is_packed_clock(table, column):
        warn("hhmmss", name_it)
        return [times.PACKED]
    if is_in_days:
        warn("seconds", "If it counts a spreadsheet's days, call it 'date'.")
    elif "timestamp" in words and _counts_from_boot(table, known):
        warn("microseconds, as PX4 writes it", name_it)
        return [*words, "us"]
    elif _may_count_faster(known):
        warn(f"seconds, so it spans {np.ptp(known) / times.DAY_SECONDS:,.1f} days", name_it)
    return words


def _known(numbers: Floats) -> Floats:
    return numbers[np.isfinite(numbers)]


def _step(numbers: Floats) -> float:
    """The usual step between whole numbers (n,), and 0 for others."""
    steps = np.diff(np.unique(numbers))
    return float(np.median(steps)) if len(steps) and not np.any(numbers % 1) else 0


def _may_count_faster(numbers: Floats) -> bool:
    """Whether the numbers (n,) may be milliseconds since a logger's start."""
    is_unix_time = times.unix_ticks(float(np.median(numbers))) is not None
    is_long = np.ptp(numbers) > times.DAY_SECONDS
    return bool(is_long and not is_unix_time and _step(numbers) >= _DOUBTFUL_STEP)


def _counts_from_boot(table: Table, numbers: Floats) -> bool:
    """From 8 to 37 minutes after boot, microseconds look like the Unix seconds of 1985 to 2040."""
    if (times.unix_ticks(float(np.median(numbers))) or 1) > 1:
        return False
    if _PX4_COLUMNS.intersection(table.names) and _step(numbers):
        return True
    if numbers.min() < _LEAST_BOOT_MICROSECONDS:
        return False
    are_dates = (
        numbers.min() > times.LIKELY_UNIX_SECONDS[0] and numbers.max() < _UNIX_SECONDS_OF_2040
    )
    are_whole_hours = not np.any(numbers % 3600)
    return _step(numbers) >= _LEAST_STEP_MICROSECONDS and not are_dates and not are_whole_hours
