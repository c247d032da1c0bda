"""The times of a table's rows, which may be spread over several columns."""

import logging
import re
from dataclasses import dataclass, field

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.io.readers.tabular import times
from sampling_planner.io.readers.tabular.numbers import parse_numbers
from sampling_planner.io.readers.tabular.table import Table, words_of

logger = logging.getLogger(__name__)

_DATE = re.compile(r"\d+[-/. ]\w+[-/. ]\d+")
_PACKED_CLOCK = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d([.,]\d+)?)?")
_DATE_WORDS, _CLOCK_WORDS = {"date", "datum", "day", "doy"}, {"time", "zeit", "uhrzeit", "utc"}
_CALENDAR = ({"year", "yr", "yyyy"}, {"month", "mon", "mo"}, {"day", "dy", "dd"})
_DIAL = ({"hour", "hr", "hh"}, {"minute", "min"}, {"second", "sec", "ss"})
# A spreadsheet's days from 2000 to 2050, which could as well be seconds since midnight.
_SERIAL_DAYS = (36_526, 54_789)


@dataclass(frozen=True)
class Spelling:
    """How a file writes its times, so that others can be read in the same way."""

    words: list[str] = field(default_factory=list)  # which give numbers their unit
    dates: list[str] = field(default_factory=list)  # which tell the day from the month

    def seconds(self, text: str) -> float:
        if times.are_numbers([text]):
            return float(times.from_numbers(np.array([float(text)]), self.words)[0])
        return float(times.from_text([*self.dates, text])[-1])


class TimeColumns:
    """A date is joined with the nearest time of day, and a time of day with the nearest date."""

    def __init__(self, table: Table, column: int) -> None:
        self._table = table
        nearest = sorted(range(table.width), key=lambda other: abs(other - column))
        self._others = nearest[1:]
        self._main, self._clock = [column], []
        if self._is_clock(column):
            if (date := next(filter(self._is_date, self._others), None)) is not None:
                self._main, self._clock = [date], [column]
        elif self._is_date(column):
            clock = next(filter(self._is_clock, self._others), None)
            self._clock = self._named(_DIAL) if clock is None else [clock]
        if (calendar := self._named(_CALENDAR))[2:] == self._main:
            self._main = calendar

    @property
    def columns(self) -> list[int]:
        return self._main + self._clock

    def read(self, like: Spelling | None = None) -> tuple[Floats, Spelling]:
        """Seconds, and NaN where a row has no time."""
        table, column, like = self._table, self._main[-1], like or Spelling()
        if len(self._main) == 1 and times.are_numbers(table.first_cells(column)):
            numbers = table.numbers(column)
            spelling = Spelling(self._unit_words(column, numbers, like))
            seconds = times.from_numbers(numbers, spelling.words)
        else:
            cells = self._dates()
            spelling = Spelling(dates=list(set(cells)))
            try:
                seconds = times.from_text([*cells, *like.dates])[: len(cells)]
            except ValueError as error:
                advice = f"{table.label(column)}: {error}. Write dates as YYYY-MM-DD."
                raise InputError(f"{table.path}: {advice}") from None
        unused = [other for other in self._others if _CLOCK_WORDS & {*table.words(other)}]
        if unused and not self._clock and self._is_date(column):
            logger.warning(
                "%s: only the dates are used, since %s is no time of day such as 13:05:00. If it "
                "holds the whole time, name it as the time column.",
                *(table.path, table.label(unused[0])),
            )
        return seconds + self._time_of_day(), spelling

    def _dates(self) -> list[str]:
        if len(self._main) == 1:
            return self._table.cells(self._main[0])
        rows = zip(*(map(str.strip, self._table.cells(part)) for part in self._main), strict=True)
        return [f"{'20' * (len(year) == 2)}{year}-{month}-{day}" for year, month, day in rows]

    def _unit_words(self, column: int, numbers: Floats, like: Spelling) -> list[str]:
        table = self._table
        if times.seconds_per_unit(words := table.words(column)):
            return words
        words, (low, high) = words + like.words, (np.nanmin(numbers), np.nanmax(numbers))
        if like.words or times.DATE_WORDS & {*words}:
            return words
        if _SERIAL_DAYS[0] <= low and high <= _SERIAL_DAYS[1]:
            if high - low < 60:  # no survey is over within a minute
                return [*words, "date"]
            logger.warning(
                "%s: %s is read as seconds. If it counts a spreadsheet's days, call it 'date'.",
                *(table.path, table.label(column)),
            )
        return words

    def _time_of_day(self) -> Floats | float:
        table = self._table
        if not self._clock:
            return 0.0
        if not self._is_clock(first := self._clock[0]):
            hours = table.numbers(first)
            if len(self._clock) == 1 and np.nanmax(hours) > 24:  # such as 930 for 09:30
                return 3600 * (hours // 100) + 60 * (hours % 100)
            return sum(table.numbers(part) * 60 ** (2 - i) for i, part in enumerate(self._clock))
        if self._is_share_of_a_day(first):
            return table.numbers(first) * times.DAY
        return times.moments([_unpacked(cell) for cell in table.cells(first)])

    def _named(self, names: tuple[set[str], ...]) -> list[int]:
        """The columns called so, as far as they are all there."""
        found: list[int] = []
        headings = [" ".join(words_of(name)) for name in self._table.names]
        for spellings in names:
            if not (matches := [i for i, name in enumerate(headings) if name in spellings]):
                break
            found.append(matches[0])
        return found

    def _is_date(self, column: int) -> bool:
        """Without a time of day."""
        cells, words = self._table.first_cells(column), self._table.words(column)
        if not cells or not (_DATE_WORDS & {*words} or _DATE.fullmatch(cells[0])):
            return False
        are_numbers = times.are_numbers(cells)
        seconds = (
            times.from_numbers(parse_numbers(cells, "."), words)
            if are_numbers
            else times.moments(cells)
        )
        known = seconds[np.isfinite(seconds)]
        return bool(len(known) and not np.any(known % times.DAY))

    def _is_clock(self, column: int) -> bool:
        if not (cells := self._table.first_cells(column)):
            return False
        if times.CLOCK.fullmatch(cells[0]):
            return bool(np.isfinite(times.moments(cells[:1])[0]))
        words = self._table.words(column)
        if not _CLOCK_WORDS & {*words} or times.seconds_per_unit(words):
            return False
        is_packed = all(map(_PACKED_CLOCK.fullmatch, cells))
        return is_packed or self._is_share_of_a_day(column)

    def _is_share_of_a_day(self, column: int) -> bool:
        cells = self._table.first_cells(column)
        return all(re.fullmatch(r"0([.,]\d+)?|\d[.,]\d+[eE]-\d+", cell) for cell in cells)


def _unpacked(clock: str) -> str:
    match = _PACKED_CLOCK.fullmatch(clock.strip())
    return ":".join(filter(None, match.groups()[:3])) if match else clock
