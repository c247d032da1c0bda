"""The times of a table's rows, which may be spread over several columns."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.io.readers.tabular import times
from sampling_planner.io.readers.tabular.names import words_of
from sampling_planner.io.readers.tabular.numbers import parse_numbers
from sampling_planner.io.readers.tabular.table import Table
from sampling_planner.io.readers.tabular.time_units import CLOCK_WORDS, is_packed_clock, unit_words

logger = logging.getLogger(__name__)

_DATE = re.compile(r"\d+[-/. ]\w+[-/. ]\d+")
# A time of day as 130500 or 1305, and as a spreadsheet's share of a day.
_PACKED_CLOCK = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d(?:[.,]\d+)?)?")
_SHARE_OF_A_DAY = re.compile(r"0([.,]\d+)?|\d[.,]\d+[eE]-\d+")
_DATE_WORDS = {"date", "datum", "day", "doy"}
# The names of columns that each hold one part.
_DATE_PARTS = ({"year", "yr", "yyyy"}, {"month", "mon", "mo"}, {"day", "dy", "dd"})
_CLOCK_PARTS = ({"hour", "hr", "hh"}, {"minute", "min"}, {"second", "sec", "ss"})
_CLOCK_PART_SECONDS = (3600, 60, 1)


@dataclass(frozen=True)
class Spelling:
    """How a file writes its times, so that others can be read in the same way."""

    words: list[str] = field(default_factory=list)  # which give numbers their unit
    dates: list[str] = field(default_factory=list)  # which tell the day from the month
    order: str = ""  # of the day, the month and the year, if the header names it

    def seconds(self, text: str) -> float:
        """A time that is written as in the file, or NaN. Raises ValueError if it is ambiguous."""
        if times.are_numbers([text]) and not self.order:
            return float(times.from_numbers(np.array([float(text)]), self.words)[0])
        dates = [*self.dates, *times.examples_of_dates([text])]
        return float(times.from_text([text], dates, self.order)[0])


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
        if len(self._main) == 1 and self._holds_numbers(column):
            seconds, spelling = self._read_numbers(column, like)
        else:
            seconds, spelling = self._read_text(column, like)
        if not self._clock:
            self._warn_of_unused_clock(column)
        return seconds + self._time_of_day(), spelling

    def _read_numbers(self, column: int, like: Spelling) -> tuple[Floats, Spelling]:
        numbers = self._table.numbers(column)
        words = unit_words(self._table, column, numbers, like.words)
        return times.from_numbers(numbers, words), Spelling(words=words)

    def _read_text(self, column: int, like: Spelling) -> tuple[Floats, Spelling]:
        table = self._table
        order = times.date_order(table.heading(column)) or like.order
        dates = times.examples_of_dates(self._main_cells())
        try:
            seconds = times.from_text(self._main_cells(), [*dates, *like.dates], order)
        except ValueError as error:
            raise InputError(
                f"{table.path}: {table.label(column)}: {error}. Write dates as YYYY-MM-DD, or "
                "name their order in the header, as in 'Date (MM/DD/YYYY)'."
            ) from None
        return seconds, Spelling(dates=dates, order=order)

    def _main_cells(self) -> Iterator[str]:
        parts = [self._table.each_cell(column) for column in self._main]
        return parts[0] if len(parts) == 1 else map(_iso_date, *parts)

    def _warn_of_unused_clock(self, column: int) -> None:
        table = self._table
        unused = [other for other in self._others if CLOCK_WORDS.intersection(table.words(other))]
        if unused and self._is_date(column):
            logger.warning(
                "%s: only the dates are used, since %s is no time of day such as 13:05:00. If it "
                "holds the whole time, name it as the time column.",
                table.path,
                table.label(unused[0]),
            )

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
        if is_packed_clock(table, first):
            return times.from_packed(table.numbers(first))
        return times.moments(map(_with_colons, table.each_cell(first)))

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

    def _holds_numbers(self, column: int) -> bool:
        """Under 'Date (ddmmyy)', 030624 is no number."""
        table = self._table
        cells = table.first_cells(column)
        if "yy" in table.heading(column).lower() and times.date_order(table.heading(column)):
            return times.are_numbers(cells) and not any(len(cell) in (6, 8) for cell in cells)
        return times.are_numbers(cells)

    def _is_date(self, column: int) -> bool:
        """Whether the column holds dates without a time of day."""
        cells = self._table.first_cells(column)
        words = self._table.words(column)
        if not cells or not (_DATE_WORDS.intersection(words) or _DATE.fullmatch(cells[0])):
            return False
        if self._holds_numbers(column):
            seconds = times.from_numbers(parse_numbers(cells, "."), words)
        else:
            seconds = times.moments(cells, order=times.date_order(self._table.heading(column)))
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
        if is_packed_clock(self._table, column):
            return True
        if not CLOCK_WORDS.intersection(words) or times.seconds_per_unit(words):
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
