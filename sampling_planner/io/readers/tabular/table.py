"""A table's columns, by name or by number."""

import logging
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import islice, takewhile
from pathlib import Path

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.errors import InputError
from sampling_planner.io.readers.tabular import numbers
from sampling_planner.io.readers.tabular.layout import (
    SPACES,
    filled_width,
    find_layout,
    is_comment,
    join_wrapped,
    split,
)
from sampling_planner.io.text import read_text
from sampling_planner.options import suggest

logger = logging.getLogger(__name__)

MAX_ROWS = 2_000_000
_PROBED_ROWS = 2_000
_SUMMARIES = {"mean", "average", "avg", "median", "min", "minimum", "max", "maximum", "sum"}
_SUMMARIES |= {"total", "count", "std", "stdev", "std dev", "mittelwert", "summe"}


def words_of(name: str) -> list[str]:
    """'DPTH.Lng (deg)' gives dpth, lng and deg."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[A-Za-z])(?=[A-Z][a-z])", " ", name).lower())


class Table:
    """Columns count from 0 here, and from 1 for users. `lines` holds each row's line number."""

    def __init__(self, path: Path, text: str | None = None) -> None:
        self.path = path
        text = read_text(path) if text is None else text
        if text.startswith(("PK\3\4", "\xd0\xcf")):
            raise InputError(f"{path}: is a workbook or an archive. Save the table as CSV.")
        if text.count("\n") > MAX_ROWS + 1_000:
            raise InputError(f"{path}: has more than {MAX_ROWS:,} rows, the limit. Thin it out.")
        lines = text.replace("\0", "").split("\n")
        if (layout := find_layout(lines)) is None:
            raise InputError(f"{path}: holds no table. Give rows of at least two numbers.")
        self.separator, self.names, self.width, first, self._units = layout
        join_wrapped(lines, self.separator, self.width)
        padding = f' \t"{self.separator}'
        kept = [
            index
            for index in range(first, len(lines))
            if lines[index].strip(padding) and not is_comment(lines[index])
        ]
        self.lines = np.array(kept, dtype=int) + 1
        self._rows = [lines[index] for index in kept]
        comments = split(filter(is_comment, lines[first:]), self.separator)
        if hidden := sum(len(c) == self.width and any(map(numbers.is_number, c)) for c in comments):
            logger.warning("%s: %d rows start as comments do, and are left out.", path, hidden)
        self._first_line = first
        self._line_above = next((line for line in reversed(lines[:first]) if line.strip()), "")

    def check_first_row(self) -> None:
        """For corners, of which none may be lost: a mistyped first one would pass for a title."""
        if re.match(r"\s*[-+]?\d", self._line_above):
            problem = f"{self._line_above.strip()[:40]!r} is no corner. Correct or delete it."
            raise InputError(f"{self.path}, above line {self._first_line + 1}: {problem}")

    def __len__(self) -> int:
        return len(self._rows)

    def label(self, column: int) -> str:
        return self.names[column] if self.names else f"column {column + 1}"

    def words(self, column: int) -> list[str]:
        """Of its name, and of its cell in a row of units."""
        return words_of(" ".join([self.label(column), *self._units[column : column + 1]]))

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

    def first_cells(self, column: int) -> list[str]:
        """Those that are not blank, from enough rows to tell what the column holds."""
        cells = (row[column].strip() for row in self._probe if column < len(row))
        return [cell for cell in cells if cell.lower() not in numbers.BLANKS]

    def summary_rows(self) -> Mask:
        """Those at the foot in which a spreadsheet has the mean, the total and the like."""
        rows = split(reversed(self._rows), self.separator)
        labels = (" ".join(words_of(next(filter(str.strip, cells), ""))) for cells in rows)
        foot = list(takewhile(_SUMMARIES.__contains__, labels))
        is_summary = len(set(foot)) == len(foot)  # a repeated word is a name or a category
        return np.arange(len(self)) >= len(self) - len(foot) * is_summary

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
            # Between spaces, nothing tells which cell is the empty one.
            is_shifted = self.separator == SPACES and self.names and len(cells) < self.width
            yield [] if is_shifted else cells

    def _decimal_mark(self, column: int, cells: Sequence[str]) -> str:
        probe = cells[:: len(cells) // _PROBED_ROWS + 1]
        if mark := numbers.decimal_mark(probe):
            return mark
        usual = self._usual_decimal_mark
        if usual == "," or (row := numbers.first_with_either_comma(cells)) is None:
            return usual or "."
        # Semicolons speak for a decimal comma, and the other columns may speak against it.
        if (self.separator == ";") != (usual == "."):
            return usual or ","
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
