"""A table in text."""

import logging
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice, takewhile
from pathlib import Path

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.errors import InputError
from sampling_planner.io.readers.tabular import numbers
from sampling_planner.io.readers.tabular.layout import find_layout
from sampling_planner.io.readers.tabular.lines import (
    SPACES,
    filled_width,
    is_comment,
    join_wrapped,
    split_line,
    split_lines,
)
from sampling_planner.io.readers.tabular.names import words_of
from sampling_planner.io.readers.tabular.table import (
    MAX_ROWS,
    PROBED_ROWS,
    QUOTED_CHARACTERS,
    Table,
)
from sampling_planner.io.text import read_text

logger = logging.getLogger(__name__)

# What a file at that limit may have besides: titles, comments and blank lines.
MAX_OTHER_LINES = 1_000
_SUMMARIES = {"mean", "average", "avg", "median", "min", "minimum", "max", "maximum", "sum"}
_SUMMARIES |= {"total", "count", "std", "stdev", "std dev", "mittelwert", "summe"}


class TextTable(Table):
    """A table in a text file, or in `text` if that is given."""

    def __init__(self, path: Path, text: str | None = None) -> None:
        lines = _lines_of(read_text(path) if text is None else text, path)
        layout = find_layout(lines)
        if layout is None:
            raise InputError(f"{path}: holds no table. Give rows of at least two numbers.")
        self.path = path
        self.separator = layout.separator
        self.names = layout.names
        self.width = layout.width
        self._units = layout.units
        self._first_row = layout.first_row

        join_wrapped(lines, self.separator, self.width)
        padding = f' \t"{self.separator}'
        kept = [
            index
            for index in range(self._first_row, len(lines))
            if lines[index].strip(padding) and not is_comment(lines[index])
        ]
        self.lines = np.array(kept, dtype=int) + 1
        self._rows = [lines[index] for index in kept]
        above = [line for line in lines[: self._first_row] if line.strip()]
        self._line_above = above[-1] if above else ""
        self._warn_of_commented_rows(lines[self._first_row :])

    def words(self, column: int) -> list[str]:
        """The words of the column's name, and of its cell in a row of units."""
        unit = self._units[column] if column < len(self._units) else ""
        return words_of(f"{self.label(column)} {unit}")

    def cells(self, column: int) -> list[str]:
        """The column's cell in each row. It is empty where a row is too short."""
        return [row[column] if column < len(row) else "" for row in self._split()]

    def cell(self, row: int, column: int) -> str:
        """One cell, which is empty if the row is too short."""
        cells = split_line(self._rows[row], self.separator)
        return cells[column] if column < len(cells) else ""

    def numbers(self, column: int, angles: bool = False) -> Floats:
        """The column's numbers (rows,), with NaN where there is none.

        With `angles`, minutes, seconds and N or W are understood too.
        """
        cells = self.cells(column)
        return numbers.parse_column(cells, self._decimal_mark(column, cells), angles)

    def first_cells(self, column: int) -> list[str]:
        """The cells that are not blank, from enough rows to tell what the column holds."""
        cells = (row[column].strip() for row in self._probed_rows if column < len(row))
        return [cell for cell in cells if cell.lower() not in numbers.BLANKS]

    def summary_rows(self) -> Mask:
        """The rows (rows,) at the foot in which a spreadsheet has the mean, the total and so on."""
        rows_upwards = split_lines(reversed(self._rows), self.separator)
        labels = list(takewhile(_SUMMARIES.__contains__, map(_label_of_row, rows_upwards)))
        # A repeated word is a name or a category.
        count = len(labels) if len(set(labels)) == len(labels) else 0
        return np.arange(len(self)) >= len(self) - count

    def check_first_row(self) -> None:
        """For corners, of which none may be lost: a mistyped first one would pass for a title."""
        if re.match(r"\s*[-+]?\d", self._line_above):
            quoted = self._line_above.strip()[:QUOTED_CHARACTERS]
            raise InputError(
                f"{self.path}, above line {self._first_row + 1}: {quoted!r} is no corner. "
                "Correct or delete it."
            )

    def _warn_of_commented_rows(self, lines: Sequence[str]) -> None:
        comments = split_lines(filter(is_comment, lines), self.separator)
        count = sum(
            len(cells) == self.width and any(map(numbers.is_number, cells)) for cells in comments
        )
        if count:
            logger.warning("%s: %d rows start as comments do, and are left out.", self.path, count)

    def _split(self) -> Iterator[list[str]]:
        """The cells of each row, or none where they cannot be matched to the columns."""
        # Between spaces, nothing tells which cell is the empty one.
        needs_all_cells = self.separator == SPACES and bool(self.names)
        for line, cells in zip(self.lines, split_lines(self._rows, self.separator), strict=True):
            if len(cells) > self.width and filled_width(cells) > self.width:
                if sum(map(numbers.is_number, cells)) >= 2:
                    raise InputError(
                        f"{self.path}, line {line}: more cells than the table has columns. Put "
                        "quotes round a cell that holds the separator, such as a decimal comma."
                    )
                yield []  # a footer, or a message of the logger
            elif needs_all_cells and len(cells) < self.width:
                yield []
            else:
                yield cells

    def _decimal_mark(self, column: int, cells: Sequence[str]) -> str:
        """The column's own, or else that of the other columns, or else the separator's."""
        stride = len(cells) // PROBED_ROWS + 1
        if own := numbers.decimal_mark(cells[::stride]):
            return own
        usual = self._usual_decimal_mark
        if usual == ",":
            return ","
        row = numbers.first_ambiguous_comma(cells)
        if row is None:
            return "."
        # Semicolons speak for a decimal comma, and points in the other columns speak against it.
        if self.separator == ";" and usual is None:
            return ","
        if self.separator != ";" and usual == ".":
            return "."
        raise InputError(
            f"{self.path}, line {self.lines[row]}: {self.label(column)} is {cells[row]!r}, and the "
            "comma may mark decimals or thousands. Save the numbers with a decimal point."
        )

    @cached_property
    def _probed_rows(self) -> list[list[str]]:
        return list(islice(self._split(), PROBED_ROWS))

    @cached_property
    def _usual_decimal_mark(self) -> str | None:
        return numbers.decimal_mark(cell for row in self._probed_rows for cell in row)


def _lines_of(text: str, path: Path) -> list[str]:
    if text.count("\n") > MAX_ROWS + MAX_OTHER_LINES:
        raise InputError(f"{path}: has more than {MAX_ROWS:,} rows, the limit. Thin it out.")
    return text.replace("\0", "").split("\n")


def _label_of_row(cells: Sequence[str]) -> str:
    """The words of the first cell that is not blank."""
    return " ".join(words_of(next(filter(str.strip, cells), "")))
