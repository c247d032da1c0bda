"""The times of a table's rows, which may be spread over several columns."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.io.readers.tabular import times
from sampling_planner.io.readers.tabular.names import words_of
from sampling_planner.io.readers.tabular.numbers import parse_numbers
from sampling_planner.io.readers.tabular.table import Table

logger = logging.getLogger(__name__)

_DATE = re.compile(r"\d+[-/. ]\w+[-/. ]\d+")
# A time of day as 130500 or 1305, and as a spreadsheet's share of a day.
_PACKED_CLOCK = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d(?:[.,]\d+)?)?")
_SHARE_OF_A_DAY = re.compile(r"0([.,]\d+)?|\d[.,]\d+[eE]-\d+")
_DATE_WORDS = {"date", "datum", "day", "doy"}
_CLOCK_WORDS = {"time", "zeit", "uhrzeit", "utc"}
# The names of columns that each hold one part.
_DATE_PARTS = ({"year", "yr", "yyyy"}, {"month", "mon", "mo"}, {"day", "dy", "dd"})
_CLOCK_PARTS = ({"hour", "hr", "hh"}, {"minute", "min"}, {"second", "sec", "ss"})
_CLOCK_PART_SECONDS = (3600, 60, 1)
# A spreadsheet's days from 2000 to 2050, which could as well be seconds since midnight.
_FIRST_SPREADSHEET_DAY = 36_526
_LAST_SPREADSHEET_DAY = 54_789
# No survey is over sooner, so such numbers that span less are days.
_SHORTEST_SURVEY_SECONDS = 60


@dataclass(frozen=True)
class Spelling:
    """How a file writes its times, so that others can be read in the same way."""

    words: list[str] = field(default_factory=list)  # which give numbers their unit
    dates: list[str] = field(default_factory=list)  # which tell the day from the month

    def seconds(self, text: str) -> float:
        """A time that is written as in the file, or NaN. Raises ValueError if it is ambiguous."""
        if times.are_numbers([text]):
            return float(times.from_numbers(np.array([float(text)]), self.words)[0])
        return float(times.from_text([*self.dates, text])[-1])


class TimeColumns:
    """A column of times, with the other columns that belong to it.

    A date is joined with the nearest time of day, and a time of day with the nearest date.
    """

    def __init__(self, table: Table, column: int) -> None:
        self._table = table
        nearest_first = sorted(range(table.width), key=lambda other: abs(other - column))
        self._others = nearest_first[1:]
        self._main = [column]  # the whole time, or the date, or its year, month and day
        self._clock = []  # nothing, or the time of day, or its hour, minute and second
        if self._is_clock(column):
            date = next(filter(self._is_date, self._others), None)
            if date is not None:
                self._main = [date]
                self._clock = [column]
        elif self._is_date(column):
            clock = next(filter(self._is_clock, self._others), None)
            self._clock = self._named(_CLOCK_PARTS) if clock is None else [clock]
        date_parts = self._named(_DATE_PARTS)
        if len(date_parts) == len(_DATE_PARTS) and self._main == [date_parts[-1]]:
            self._main = date_parts

    @property
    def columns(self) -> list[int]:
        """All that the times are read from."""
        return self._main + self._clock

    def read(self, like: Spelling | None = None) -> tuple[Floats, Spelling]:
        """Seconds (rows,), with NaN where a row has no time, and how they are written.

        `like` is the spelling of another file, which settles what this one leaves open.
        """
        like = like or Spelling()
        column = self._main[-1]
        if len(self._main) == 1 and times.are_numbers(self._table.first_cells(column)):
            seconds, spelling = self._read_numbers(column, like)
        else:
            seconds, spelling = self._read_text(column, like)
        if not self._clock:
            self._warn_of_unused_clock(column)
        return seconds + self._time_of_day(), spelling

    def _read_numbers(self, column: int, like: Spelling) -> tuple[Floats, Spelling]:
        numbers = self._table.numbers(column)
        words = self._unit_words(column, numbers, like)
        return times.from_numbers(numbers, words), Spelling(words=words)

    def _read_text(self, column: int, like: Spelling) -> tuple[Floats, Spelling]:
        table = self._table
        if len(self._main) == 1:
            cells = table.cells(column)
        else:
            parts = [table.cells(part) for part in self._main]
            cells = [_iso_date(*row) for row in zip(*parts, strict=True)]
        try:
            seconds = times.from_text([*cells, *like.dates])[: len(cells)]
        except ValueError as error:
            raise InputError(
                f"{table.path}: {table.label(column)}: {error}. Write dates as YYYY-MM-DD."
            ) from None
        return seconds, Spelling(dates=list(set(cells)))

    def _warn_of_unused_clock(self, column: int) -> None:
        table = self._table
        unused = [other for other in self._others if _CLOCK_WORDS.intersection(table.words(other))]
        if unused and self._is_date(column):
            logger.warning(
                "%s: only the dates are used, since %s is no time of day such as 13:05:00. If it "
                "holds the whole time, name it as the time column.",
                table.path,
                table.label(unused[0]),
            )

    def _unit_words(self, column: int, numbers: Floats, like: Spelling) -> list[str]:
        """The words from which `times.from_numbers` can tell the column's unit."""
        table = self._table
        words = table.words(column)
        if times.seconds_per_unit(words):
            return words
        if like.words or times.DATE_WORDS.intersection(words):
            return words + like.words
        low = np.nanmin(numbers)
        high = np.nanmax(numbers)
        if low >= _FIRST_SPREADSHEET_DAY and high <= _LAST_SPREADSHEET_DAY:
            if high - low < _SHORTEST_SURVEY_SECONDS:
                return [*words, "date"]
            logger.warning(
                "%s: %s is read as seconds. If it counts a spreadsheet's days, call it 'date'.",
                table.path,
                table.label(column),
            )
        return words

    def _time_of_day(self) -> Floats | float:
        """The seconds since midnight that the clock's columns add."""
        table = self._table
        if not self._clock:
            return 0.0
        first = self._clock[0]
        if not self._is_clock(first):
            return _from_clock_parts([table.numbers(part) for part in self._clock])
        if self._is_share_of_a_day(first):
            return table.numbers(first) * times.DAY_SECONDS
        return times.moments([_with_colons(cell) for cell in table.cells(first)])

    def _named(self, parts: Sequence[set[str]]) -> list[int]:
        """The column for each of the parts, up to the first that has none."""
        found = []
        headings = [" ".join(words_of(name)) for name in self._table.names]
        for spellings in parts:
            matches = [column for column, heading in enumerate(headings) if heading in spellings]
            if not matches:
                break
            found.append(matches[0])
        return found

    def _is_date(self, column: int) -> bool:
        """Whether the column holds dates without a time of day."""
        cells = self._table.first_cells(column)
        words = self._table.words(column)
        if not cells or not (_DATE_WORDS.intersection(words) or _DATE.fullmatch(cells[0])):
            return False
        if times.are_numbers(cells):
            seconds = times.from_numbers(parse_numbers(cells, "."), words)
        else:
            seconds = times.moments(cells)
        known = seconds[np.isfinite(seconds)]
        return len(known) > 0 and not np.any(known % times.DAY_SECONDS)

    def _is_clock(self, column: int) -> bool:
        """Whether the column holds whole times of day without a date."""
        cells = self._table.first_cells(column)
        if not cells:
            return False
        if times.TIME_OF_DAY.fullmatch(cells[0]):
            return bool(np.isfinite(times.moments(cells[:1])[0]))
        words = self._table.words(column)
        if not _CLOCK_WORDS.intersection(words) or times.seconds_per_unit(words):
            return False
        return all(map(_PACKED_CLOCK.fullmatch, cells)) or self._is_share_of_a_day(column)

    def _is_share_of_a_day(self, column: int) -> bool:
        return all(map(_SHARE_OF_A_DAY.fullmatch, self._table.first_cells(column)))


def _iso_date(year: str, month: str, day: str) -> str:
    year = year.strip()
    century = "20" if len(year) == 2 else ""
    return f"{century}{year}-{month.strip()}-{day.strip()}"


def _from_clock_parts(parts: Sequence[Floats]) -> Floats | float:
    """Seconds from columns of hours, and perhaps of minutes and seconds."""
    hours = parts[0]
    if len(parts) == 1 and np.nanmax(hours) > 24:
        hours, minutes = divmod(hours, 100)  # such as 930 for 09:30
        parts = [hours, minutes]
    return sum(part * seconds for part, seconds in zip(parts, _CLOCK_PART_SECONDS, strict=False))


def _with_colons(clock: str) -> str:
    match = _PACKED_CLOCK.fullmatch(clock.strip())
    return ":".join(filter(None, match.groups())) if match else clock
