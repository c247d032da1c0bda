"""A table's columns, by name or by number."""

import logging
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.errors import InputError
from sampling_planner.io.schema import suggest
from sampling_planner.io.tabular import numbers, times
from sampling_planner.io.tabular.layout import filled_width, find_layout, is_comment, split
from sampling_planner.io.text import read_text

logger = logging.getLogger(__name__)

MOST_ROWS = 2_000_000
_PROBED_ROWS = 2_000


def words_of(name: str) -> list[str]:
    """'DPTH.Lng (deg)' gives dpth, lng and deg."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower())


class Table:
    """Columns count from 0 here, and from 1 for users. `lines` holds each row's line number."""

    def __init__(self, path: Path, text: str | None = None) -> None:
        self.path = path
        text = read_text(path) if text is None else text
        if text.startswith(("PK\3\4", "\xd0\xcf")):
            raise InputError(f"{path}: is a workbook or an archive. Save the table as CSV.")
        if text.count("\n") > MOST_ROWS + 1_000:
            raise InputError(f"{path}: has more than {MOST_ROWS:,} rows, the limit. Thin it out.")
        lines = text.replace("\0", "").split("\n")
        if (layout := find_layout(lines)) is None:
            raise InputError(f"{path}: holds no table. Give rows of at least two numbers.")
        self.separator, self.names, self.width, first = layout
        padding = f' \t"{self.separator}'
        kept = [
            index
            for index in range(first, len(lines))
            if lines[index].strip(padding) and not is_comment(lines[index])
        ]
        self.lines = np.array(kept, dtype=int) + 1
        self._rows = [lines[index] for index in kept]

    def __len__(self) -> int:
        return len(self._rows)

    def label(self, column: int) -> str:
        return self.names[column] if self.names else f"column {column + 1}"

    def find(self, wanted: str | int, option: str) -> int:
        """The column that a user means. `option` is where they said so."""
        text, names = str(wanted).strip(), self.names
        spellings: tuple[Callable[[str], object], ...] = (str, str.casefold, words_of, _bare)
        for spelling in spellings:
            found = [i for i, name in enumerate(names) if spelling(name) == spelling(text)]
            if len(found) > 1:
                choices = " or ".join(str(index + 1) for index in found)
                raise InputError(
                    f"{self.path}: {option}: '{text}' names {len(found)} columns. Give {choices}."
                )
            if found:
                return found[0]
        if text.isdecimal() and 1 <= int(text) <= self.width:
            return int(text) - 1
        hint = f"It has no header, so give a number from 1 to {self.width}."
        raise InputError(
            f"{self.path}: {option}: there is no column '{text}'. "
            + (suggest(text, names) if names else hint)
        )

    def cells(self, column: int) -> list[str]:
        """Empty where a row is too short."""
        return [row[column] if column < len(row) else "" for row in self._split()]

    def numbers(self, column: int, angles: bool = False) -> Floats:
        """NaN where there is none. With `angles`, minutes, seconds and N or W are understood."""
        cells = self.cells(column)
        parsed = numbers.parse_numbers(cells, self._decimal_mark(column, cells))
        for row in np.flatnonzero(np.isnan(parsed)) if angles else ():
            parsed[row] = numbers.parse_angle(cells[row])
        return np.where(np.isfinite(parsed), parsed, np.nan)

    def seconds(self, column: int) -> Floats:
        """A time of day is joined with the date in the column beside it."""
        cells, words = self.cells(column), words_of(self.label(column))
        probe = [c for c in cells[:_PROBED_ROWS] if c.strip().lower() not in numbers.BLANKS]
        compact = all(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d(\d{6})?", c.strip()) for c in probe)
        if 2 * sum(map(numbers.is_number, probe)) > len(probe) and not compact:
            return times.from_numbers(self.numbers(column), words)
        if pair := self._date_and_clock(column):
            cells = [" ".join(parts) for parts in zip(*map(self.cells, pair), strict=True)]
        try:
            return times.from_text(cells)
        except ValueError as error:
            raise InputError(
                f"{self.path}: {self.label(column)}: {error}. Write dates as YYYY-MM-DD."
            ) from None

    def report_dropped(self, dropped: Mask, reason: str, column: int) -> None:
        if dropped.any():
            row = int(np.argmax(dropped))
            cells = [*next(split([self._rows[row]], self.separator)), *[""] * self.width]
            logger.warning(
                "%s: dropped %d of %d rows: %s, such as %r in line %d.",
                *(self.path, dropped.sum(), len(self), reason, cells[column][:40], self.lines[row]),
            )

    def _split(self) -> Iterator[list[str]]:
        for line, cells in zip(self.lines, split(self._rows, self.separator), strict=True):
            if len(cells) > self.width and filled_width(cells) > self.width:
                if sum(map(numbers.is_number, cells)) < 2:
                    yield []  # a footer, or a message of the logger
                    continue
                raise InputError(
                    f"{self.path}, line {line}: more cells than the table has columns. Put quotes "
                    "round a cell that holds the separator, such as a decimal comma."
                )
            yield cells

    def _date_and_clock(self, column: int) -> tuple[int, int] | None:
        first = self._probe[0] if self._probe else []
        for date, clock in ((column, column + 1), (column - 1, column)):
            if 0 <= date < clock < len(first) and re.fullmatch(
                r"\d+[-/.]\w+[-/.]\d+ \d+:\d[\d:.,]*( ?[AP]M)?",
                f"{first[date].strip()} {first[clock].strip()}",
            ):
                return date, clock
        return None

    def _decimal_mark(self, column: int, cells: Sequence[str]) -> str:
        probe = cells[:: len(cells) // _PROBED_ROWS + 1]
        if mark := numbers.decimal_mark(probe) or self._usual_decimal_mark:
            return mark
        if (row := numbers.first_with_either_comma(cells)) is None:
            return "."
        if self.separator == ";":
            return ","
        raise InputError(
            f"{self.path}, line {self.lines[row]}: {self.label(column)} is {cells[row]!r}, and the "
            "comma may mark decimals or thousands. Save the numbers with a decimal point."
        )

    @cached_property
    def _probe(self) -> list[list[str]]:
        return list(islice(self._split(), _PROBED_ROWS))

    @cached_property
    def _usual_decimal_mark(self) -> str | None:
        return numbers.decimal_mark(cell for row in self._probe for cell in row)


def _bare(name: str) -> list[str]:
    """The words without a unit in brackets."""
    return words_of(re.sub(r"[(\[].*", "", name))
