"""A table in text."""

import io
import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, islice, pairwise
from pathlib import Path

import numpy as np

from sampling_planner.arrays import Ints, Mask
from sampling_planner.errors import InputError
from sampling_planner.io.readers.tabular import numbers
from sampling_planner.io.readers.tabular.layout import HEAD_LINES, Layout, find_layout
from sampling_planner.io.readers.tabular.lines import (
    SPACES,
    is_comment,
    join_wrapped,
    split_line,
    split_lines,
)
from sampling_planner.io.readers.tabular.measures import Parsed, parse_cells
from sampling_planner.io.readers.tabular.row_shapes import RowShapes
from sampling_planner.io.readers.tabular.sessions import Sessions
from sampling_planner.io.readers.tabular.table import (
    PROBED_ROWS,
    QUOTED_CHARACTERS,
    Fault,
    Table,
)
from sampling_planner.io.readers.tabular.text_rows import TextRows
from sampling_planner.io.text import open_text

logger = logging.getLogger(__name__)

_TOO_MANY_CELLS = (
    "more cells than the table has columns. Put quotes round a cell that holds the separator, "
    "such as a decimal comma."
)
# Enough to tell a decimal mark, in a block of rows and at the top of a very wide table.
_VOTES_A_BLOCK = 200
_PROBED_CELLS = 200_000
MAX_TITLES_LIKE_ROWS = 2
_STARTS_AS_A_ROW = re.compile(r"\s*[-+]?\d[\d.:/-]*\s*[,;|\s]\s*[-+]?\d")
# The place of a cell that a row does not have.
_NOWHERE = np.iinfo(np.int32).max


class TextTable(Table):
    """A table in a text file, or in `text` if that is given. Each row follows its own header."""

    def __init__(self, path: Path, text: str | None = None) -> None:
        self.path = path
        self._rows = _read_lines(path, text)
        head = list(islice(self._rows, HEAD_LINES))
        layout = find_layout(head)
        if layout is None:
            raise InputError(f"{path}: holds no table. Give rows of at least two numbers.")
        self.separator = layout.separator
        self._first_row = layout.first_row
        self._above = [line for line in head[: layout.first_row] if line.strip()]
        self._warn_of_rows_above()
        self._keep_rows(layout)
        self._follow_headers(layout)
        self._shapes = RowShapes(
            rows=self._rows,
            separator=self.separator,
            widths=(self._places != _NOWHERE).sum(axis=1)[self._session_of],
            # Between spaces, nothing tells which cell is the empty one.
            needs_all_cells=self.separator == SPACES and bool(self.names),
        )
        if self._shapes.are_too_garbled:
            self.refuse_rows(self._shapes.garbled, _TOO_MANY_CELLS)

    def heading(self, column: int) -> str:
        """The column's name, with its cell in a row of units."""
        unit = self._units[column] if column < len(self._units) else ""
        return f"{self.label(column)} ({unit.strip('()[]')})" if unit else self.label(column)

    def cell_blocks(self, column: int) -> Iterator[list[str]]:
        """The column's cell in each row. It is empty where a row is too short."""
        places = self._places[:, column]
        needed = 1 + int(places[places != _NOWHERE].max())
        for rows, lines in self._rows.blocks():
            split = split_lines(lines, self.separator, needed)
            yield _cells_at(split, self._places_of(column, rows))

    def cell(self, row: int, column: int) -> str:
        """One cell, which is empty if the row is too short."""
        cells = split_line(self._rows[row], self.separator)
        place = self._places[self._session_of[row], column]
        return cells[place] if place < len(cells) else ""

    def parsed(self, column: int, angles: bool) -> Parsed:
        """The column's cells, each taken apart."""
        return parse_cells(self.cell_blocks(column), self._decimal_mark(column), angles)

    def first_cells(self, column: int) -> list[str]:
        """The cells that are not blank, from enough rows to tell what the column holds."""
        if column >= self.width:
            return []
        places = self._places_of(column, self._probed)
        cells = map(str.strip, _cells_at(self._probed_cells, places))
        return [cell for cell in cells if cell.lower() not in numbers.BLANKS]

    def faults(self, columns: Sequence[int]) -> Iterator[Fault]:
        """The rows that sum up others, are garbled, or are cut short within those columns."""
        yield Fault(self._shapes.summaries, "a summary of the others", self._label_column())
        yield Fault(self._shapes.garbled, "more cells than the table has columns", columns[-1])
        starts = np.searchsorted(self._session_of, np.arange(len(self._places) + 1)).tolist()
        sessions = (slice(start, end) for start, end in pairwise(starts))
        torn = np.fromiter(chain.from_iterable(map(self._shapes.torn, sessions)), int)
        # A row that lacks one of the columns altogether is dropped for that.
        for column in columns:
            is_last_cell = self._places_of(column, torn) == self._shapes.counts[torn] - 1
            rows = np.full(len(self), False)
            rows[torn[is_last_cell]] = True
            yield Fault(rows, "cut short", column)

    def refuse_rows(self, wrong: Mask, problem: str) -> None:
        """Names the true cause if the first wrong row is garbled, and so has no cells."""
        is_garbled = wrong.any() and self._shapes.garbled[np.argmax(wrong)]
        super().refuse_rows(wrong, _TOO_MANY_CELLS if is_garbled else problem)

    def check_first_row(self) -> None:
        """For corners, of which none may be lost: a mistyped first one would pass for a title."""
        if self._above and re.match(r"\s*[-+]?\d", self._above[-1]):
            quoted = self._above[-1].strip()[:QUOTED_CHARACTERS]
            raise InputError(
                f"{self.path}, above line {self._first_row + 1}: {quoted!r} is no corner. "
                "Correct or delete it."
            )

    def _warn_of_rows_above(self) -> None:
        count = sum(_STARTS_AS_A_ROW.match(line) is not None for line in self._above)
        if count > MAX_TITLES_LIKE_ROWS:
            logger.warning(
                "%s: the table starts in line %d. %d lines of numbers above it are left out.",
                self.path,
                self._first_row + 1,
                count,
            )

    def _keep_rows(self, layout: Layout) -> None:
        """Leaves out the first header, blank lines and comments."""
        padding = f' \t"{self.separator}'
        header = layout.header.strip()
        commented_rows = 0

        def rows_alone(rows: slice, lines: list[str]) -> list[str]:
            nonlocal commented_rows
            join_wrapped(lines, self.separator, layout.width)
            for index, line in enumerate(lines):
                if rows.start + index < layout.first_row or not line.strip(padding):
                    lines[index] = ""
                elif is_comment(line) and not _is_like(line, header):
                    cells = split_line(line, self.separator)
                    commented_rows += len(cells) == layout.width and any(
                        map(numbers.is_number, cells)
                    )
                    lines[index] = ""
            return lines

        self._rows.rewrite(rows_alone)
        if commented_rows:
            logger.warning(
                "%s: %d rows start as comments do, and are left out.", self.path, commented_rows
            )

    def _follow_headers(self, layout: Layout) -> None:
        """Finds where in each row each column's cell is."""
        sessions = Sessions(self._rows, layout, self._above)
        if skipped := sessions.header_rows:
            self._rows.rewrite(
                lambda rows, lines: [
                    "" if row in skipped else line for row, line in enumerate(lines, rows.start)
                ]
            )
        self.names = sessions.names
        self.width = len(self.names) or layout.width
        self.lines = self._rows.numbers
        self._units = sessions.units
        header_lines = [session.line for session in sessions.found]
        self._session_of = (np.searchsorted(header_lines, self.lines) - 1).astype(np.int32)
        self._places = np.full((len(header_lines), self.width), _NOWHERE)
        for places, session in zip(self._places, sessions.found, strict=True):
            places[session.columns] = range(len(session.columns))
        for line in sessions.torn_lines[:1]:
            logger.warning(
                "%s, line %d: a new header cuts a row short. Rows like that are left out: %d.",
                self.path,
                line,
                len(sessions.torn_lines),
            )
        if self.width > layout.width:
            logger.warning(
                "%s, line %d: a new header names other columns, which the rows above it lack: %s.",
                self.path,
                header_lines[np.argmax(self._places[:, layout.width] != _NOWHERE)],
                self.listed(range(layout.width, self.width)),
            )

    def _places_of(self, column: int, rows: slice | Ints) -> list[int]:
        places = self._places[self._session_of[rows], column]
        return np.where(self._shapes.readable[rows], places, _NOWHERE).tolist()

    def _label_column(self) -> int:
        """The first column that the first summary fills."""
        row = int(np.argmax(self._shapes.summaries))
        return next((column for column in range(self.width) if self.cell(row, column).strip()), 0)

    def _decimal_mark(self, column: int) -> str:
        """The column's own, or else that of the other columns, or else the separator's."""
        first = self.first_cells(column)
        if own := numbers.decimal_mark(first[:_VOTES_A_BLOCK]):
            return own
        usual = self._usual_decimal_mark
        # This spares a long log's column of 1.234 or 1234 a second reading.
        if usual == "." and self.separator != ";" and first and "," not in "".join(first):
            return "."
        ambiguous = None
        start = 0
        for cells in self.cell_blocks(column):
            marked = [cell for cell in cells if "." in cell or "," in cell]
            if own := numbers.decimal_mark(marked[:: len(marked) // _VOTES_A_BLOCK + 1]):
                return own
            if ambiguous is None and (index := numbers.first_ambiguous_comma(cells)) is not None:
                ambiguous = start + index
            start += len(cells)
        if usual == ",":
            return ","
        if ambiguous is None:
            return "."
        # Semicolons speak for a decimal comma, and points in the other columns speak against it.
        if self.separator == ";" and usual is None:
            return ","
        if self.separator != ";" and usual == ".":
            return "."
        raise InputError(
            f"{self.path}, {self.place(ambiguous)}: {self.label(column)} is "
            f"{self.cell(ambiguous, column)!r}, and the comma may mark decimals or thousands. "
            "Save the numbers with a decimal point."
        )

    @cached_property
    def _probed(self) -> Ints:
        """The first rows that are no summaries, and fewer if they are very wide."""
        count = min(PROBED_ROWS, _PROBED_CELLS // self.width + 1)
        return np.flatnonzero(~self._shapes.summaries)[:count].copy()

    @cached_property
    def _probed_cells(self) -> list[list[str]]:
        return [split_line(self._rows[row], self.separator) for row in self._probed.tolist()]

    @cached_property
    def _usual_decimal_mark(self) -> str | None:
        columns = (self.first_cells(column)[:_VOTES_A_BLOCK] for column in range(self.width))
        return numbers.decimal_mark(chain.from_iterable(columns))


def _read_lines(path: Path, text: str | None) -> TextRows:
    if text is None:
        with open_text(path) as file:
            return TextRows(file, path)
    # A StringIO would take four bytes for each character.
    raw = io.BytesIO(text.encode(errors="replace"))
    rows = TextRows(io.TextIOWrapper(raw, "utf-8", newline="\n"), path)
    rows.ends_within_a_line = False  # no logger wrote it
    return rows


def _is_like(comment: str, header: str) -> bool:
    """Whether a comment repeats a header that is one too, in any order."""
    return len(comment.strip()) == len(header) and sorted(comment.strip()) == sorted(header)


def _cells_at(rows: Iterable[list[str]], places: list[int]) -> list[str]:
    pairs = zip(rows, places, strict=True)
    return [cells[place] if place < len(cells) else "" for cells, place in pairs]
