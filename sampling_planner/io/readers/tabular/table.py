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
from sampling_planner.io.readers.tabular.layout import find_layout
from sampling_planner.io.readers.tabular.lines import (
    SPACES,
    filled_width,
    is_comment,
    join_wrapped,
    split_line,
    split_lines,
)
from sampling_planner.io.text import read_text
from sampling_planner.options import suggest

logger = logging.getLogger(__name__)

MAX_ROWS = 2_000_000
# What a file at that limit may have besides: titles, comments and blank lines.
MAX_OTHER_LINES = 1_000
# Enough to tell what a column holds.
PROBED_ROWS = 2_000
# How much a message shows of a cell, and of a list of columns.
QUOTED_CHARACTERS = 40
LISTED_COLUMNS = 30
# How .xlsx and .xls files start.
_WORKBOOK_SIGNATURES = ("PK\3\4", "\xd0\xcf")
_SUMMARIES = {"mean", "average", "avg", "median", "min", "minimum", "max", "maximum", "sum"}
_SUMMARIES |= {"total", "count", "std", "stdev", "std dev", "mittelwert", "summe"}


def words_of(name: str) -> list[str]:
    """The words of a column's name in lower case: 'DPTH.Lng (deg)' gives dpth, lng and deg."""
    without_camel_case = re.sub(r"(?<=[A-Za-z])(?=[A-Z][a-z])", " ", name)
    return re.findall(r"[^\W_]+", without_camel_case.lower())


class Table:
    """A table in a text file, or in `text` if that is given.

    Columns count from 0 here, and from 1 for users. `names` is empty without a header, and
    `lines` (rows,) holds each row's line number.
    """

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

    def __len__(self) -> int:
        return len(self._rows)

    def label(self, column: int) -> str:
        """What to call the column in a message."""
        return self.names[column] if self.names else f"column {column + 1}"

    def words(self, column: int) -> list[str]:
        """The words of the column's name, and of its cell in a row of units."""
        unit = self._units[column] if column < len(self._units) else ""
        return words_of(f"{self.label(column)} {unit}")

    def column_called(self, name: str) -> int | None:
        """The first column with that name, in upper or lower case, if there is one."""
        names = [own.casefold() for own in self.names]
        return names.index(name.casefold()) if name.casefold() in names else None

    def find(self, wanted: str | int, option: str) -> int:
        """The column that a user means by a name or a number. `option` is where they said so."""
        text = str(wanted).strip()
        strictest_first: list[Callable[[str], object]] = [str, str.casefold, words_of, _bare_words]
        for spell in strictest_first:
            found = [index for index, name in enumerate(self.names) if spell(name) == spell(text)]
            if len(found) > 1:
                choices = " or ".join(str(index + 1) for index in found)
                raise InputError(
                    f"{self.path}: {option}: '{text}' names {len(found)} columns. Give {choices}."
                )
            if found:
                return found[0]
        if text.isdecimal() and 1 <= int(text) <= self.width:
            return int(text) - 1
        if self.names:
            hint = suggest(text, self.names)
        else:
            hint = f"It has no header, so give a number from 1 to {self.width}."
        raise InputError(f"{self.path}: {option}: there is no column '{text}'. {hint}")

    def cells(self, column: int) -> list[str]:
        """The column's cell in each row. It is empty where a row is too short."""
        return [row[column] if column < len(row) else "" for row in self._split()]

    def numbers(self, column: int, angles: bool = False) -> Floats:
        """The column's numbers (rows,), with NaN where there is none.

        With `angles`, minutes, seconds and N or W are understood too.
        """
        cells = self.cells(column)
        parsed = numbers.parse_numbers(cells, self._decimal_mark(column, cells))
        if angles:
            for row in np.flatnonzero(np.isnan(parsed)):
                parsed[row] = numbers.parse_angle(cells[row])
        return np.where(np.isfinite(parsed), parsed, np.nan)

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

    def refuse_rows(self, wrong: Mask, problem: str) -> None:
        """If any row (rows,) is wrong, raises an error that names the line of the first."""
        if wrong.any():
            raise InputError(f"{self.path}, line {self.lines[wrong][0]}: {problem}")

    def report_dropped(self, dropped: Mask, reason: str, column: int) -> None:
        """Warns of rows (rows,) that are left out, and shows the first one's cell in the column."""
        if not dropped.any():
            return
        row = int(np.argmax(dropped))
        cells = split_line(self._rows[row], self.separator)
        example = cells[column][:QUOTED_CHARACTERS] if column < len(cells) else ""
        logger.warning(
            "%s: dropped %d of %d rows: %s, such as %r in line %d.",
            self.path,
            dropped.sum(),
            len(self),
            reason,
            example,
            self.lines[row],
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
    if text.startswith(_WORKBOOK_SIGNATURES):
        raise InputError(f"{path}: is a workbook or an archive. Save the table as CSV.")
    if text.count("\n") > MAX_ROWS + MAX_OTHER_LINES:
        raise InputError(f"{path}: has more than {MAX_ROWS:,} rows, the limit. Thin it out.")
    return text.replace("\0", "").split("\n")


def _label_of_row(cells: Sequence[str]) -> str:
    """The words of the first cell that is not blank."""
    return " ".join(words_of(next(filter(str.strip, cells), "")))


def _bare_words(name: str) -> list[str]:
    """The words without a unit in brackets."""
    return words_of(re.sub(r"[(\[].*", "", name))
