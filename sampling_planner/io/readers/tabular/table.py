"""A table's columns, by name or by number, whatever kind of file they are from."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.errors import InputError
from sampling_planner.io.readers.tabular.measures import Measures, MixedUnits, Parsed
from sampling_planner.io.readers.tabular.names import columns_meant, words_of
from sampling_planner.io.readers.tabular.units import unit_in
from sampling_planner.options import suggest

logger = logging.getLogger(__name__)

MAX_ROWS = 2_000_000
# Enough to tell what a column holds.
PROBED_ROWS = 2_000
# How much a message shows of a cell, and of a list of columns.
QUOTED_CHARACTERS = 40
LISTED_COLUMNS = 100


class Fault(NamedTuple):
    """Rows (rows,) to leave out, the reason, and the column that shows it."""

    rows: Mask
    reason: str
    column: int
    remedy: str = ""


class Table(ABC):
    """Columns count from 0 here, and from 1 for users."""

    path: Path
    names: list[str]  # empty without a header
    width: int
    lines: Ints  # (rows,) the number by which a user finds each row in the file
    line_word = "line"  # what those numbers count, such as 'feature' or 'DPTH message'

    def __len__(self) -> int:
        return len(self.lines)

    @abstractmethod
    def cell(self, row: int, column: int) -> str:
        """One cell as text."""

    @abstractmethod
    def cell_blocks(self, column: int) -> Iterator[list[str]]:
        """The column's cell in each row as text, so many at a time that they take little memory."""

    def each_cell(self, column: int) -> Iterator[str]:
        """The column's cell in each row, as text."""
        return chain.from_iterable(self.cell_blocks(column))

    def cells(self, column: int) -> list[str]:
        """All of those at once."""
        return list(self.each_cell(column))

    def codes(self, column: int) -> Ints:
        """Numbers (rows,) that are equal where the column's cells are, and 0 where it is blank."""
        return np.fromiter(map(hash, map(str.strip, self.each_cell(column))), np.int64, len(self))

    def last_filled(self, column: int) -> Ints:
        """For each row (rows,), the last one up to it in which the column is not blank, or 0."""
        return np.maximum.accumulate(np.arange(len(self)) * (self.codes(column) != 0))

    @abstractmethod
    def first_cells(self, column: int) -> list[str]:
        """The cells that are not blank, from enough rows to tell what the column holds."""

    @abstractmethod
    def parsed(self, column: int, angles: bool) -> Parsed:
        """The column's cells, each taken apart. `angles` is as for `numbers`."""

    def numbers(self, column: int, angles: bool = False) -> Floats:
        """A new array of the column's numbers (rows,) in one unit, with NaN where there is none.

        With `angles`, minutes, seconds and N or W are understood too.
        """
        return self.measures(column, angles).exact()

    def measures(self, column: int, angles: bool = False) -> Measures:
        """The column's numbers in one unit, with those that are only limits."""
        try:
            return self.parsed(column, angles).in_one_unit(unit_in(self.heading(column)))
        except MixedUnits as mixed:
            raise InputError(
                f"{self.path}, {self.place(mixed.row)}: {self.label(column)} is "
                f"{self.cell(mixed.row, column)!r}, which cannot be converted to {mixed.usual}. "
                "Write the column in one unit."
            ) from None

    def faults(self, columns: Sequence[int]) -> Iterator[Fault]:
        """The rows that are no measurements by their form, if those columns are to be read."""
        return iter(())

    def label(self, column: int) -> str:
        """What to call the column in a message."""
        return self.names[column] if self.names else f"column {column + 1}"

    def heading(self, column: int) -> str:
        """The label, with anything else that the header says of the column."""
        return self.label(column)

    def words(self, column: int) -> list[str]:
        """The words of the column's heading."""
        return words_of(self.heading(column))

    def column_called(self, name: str) -> int | None:
        """The first column with that name, in upper or lower case, if there is one."""
        names = [own.casefold() for own in self.names]
        return names.index(name.casefold()) if name.casefold() in names else None

    def find(self, wanted: str | int, option: str) -> int:
        """The column that a user means by a name or a number. `option` is where they said so."""
        text = str(wanted).strip()
        found = columns_meant(text, self.names)
        if len(found) == 1:
            return found[0]
        if found:
            numbers = " or ".join(str(column + 1) for column in found[:LISTED_COLUMNS])
            raise InputError(
                f"{self.path}: {option}: '{text}' names {len(found)} columns: "
                f"{self.listed(found)}. Give {numbers}, or the whole name."
            )
        if text.isdecimal() and 1 <= int(text) <= self.width:
            return int(text) - 1
        if not self.names:
            hint = f"It has no header, so give a number from 1 to {self.width}."
        elif (hint := suggest(text, self.names)).endswith("?"):
            hint += f" The columns are {self.listed()}."
        else:
            hint = f"The columns are {self.listed()}."
        raise InputError(f"{self.path}: {option}: there is no column '{text}'. {hint}")

    def listed(self, columns: Sequence[int] | None = None) -> str:
        """The labels of those columns, or of all, for a message."""
        columns = range(self.width) if columns is None else columns
        more = f" and {len(columns) - LISTED_COLUMNS} more" * (len(columns) > LISTED_COLUMNS)
        return ", ".join(map(self.label, columns[:LISTED_COLUMNS])) + more

    def place(self, row: int) -> str:
        """Where a user finds the row, such as 'line 16'."""
        return f"{self.line_word} {self.lines[row]}"

    def refuse_rows(self, wrong: Mask, problem: str) -> None:
        """If any row (rows,) is wrong, raises an error that names the first."""
        if wrong.any():
            raise InputError(f"{self.path}, {self.place(int(np.argmax(wrong)))}: {problem}")

    def report_dropped(self, dropped: Mask, reason: str, column: int, remedy: str = "") -> None:
        """Warns of rows (rows,) that are left out, and shows the first one's cell in the column."""
        if not dropped.any():
            return
        row = int(np.argmax(dropped))
        logger.warning(
            "%s: dropped %d of %d rows: %s, such as %r in %s.%s",
            self.path,
            dropped.sum(),
            len(self),
            reason,
            self.cell(row, column)[:QUOTED_CHARACTERS],
            self.place(row),
            remedy and f" {remedy}",
        )
