"""A table that a format's own library has read."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path

from sampling_planner.arrays import Floats, Ints
from sampling_planner.io.readers.tabular import numbers
from sampling_planner.io.readers.tabular.measures import Parsed, parse_cells
from sampling_planner.io.readers.tabular.table import PROBED_ROWS, Table

_BLOCK_ROWS = 50_000


class ArrayTable(Table):
    """Each column is an array of numbers (rows,) with NaN for none, or a list of texts."""

    def __init__(
        self, path: Path, columns: Mapping[str, Floats | list[str]], lines: Ints, line_word: str
    ) -> None:
        self.path = path
        self.names = list(columns)
        self.width = len(columns)
        self.lines = lines
        self.line_word = line_word
        self._columns = list(columns.values())

    def cell(self, row: int, column: int) -> str:
        """One cell as text."""
        return _as_text(self._columns[column][row])

    def cell_blocks(self, column: int) -> Iterator[list[str]]:
        """The column's cell in each row, as text."""
        for start in range(0, len(self), _BLOCK_ROWS):
            yield list(map(_as_text, self._columns[column][start : start + _BLOCK_ROWS]))

    def first_cells(self, column: int) -> list[str]:
        """The cells that are not blank, from enough rows to tell what the column holds."""
        if column >= self.width:
            return []
        cells = (_as_text(cell).strip() for cell in self._columns[column][:PROBED_ROWS])
        return [cell for cell in cells if cell.lower() not in numbers.BLANKS]

    def parsed(self, column: int, angles: bool) -> Parsed:
        """The column's cells, each taken apart."""
        cells = self._columns[column]
        if isinstance(cells, list):
            mark = numbers.decimal_mark(cells[:PROBED_ROWS]) or "."
            return parse_cells(self.cell_blocks(column), mark, angles)
        return Parsed.of_numbers(cells)


def _as_text(cell: str | float) -> str:
    if isinstance(cell, str):
        return cell
    return "" if math.isnan(cell) else f"{cell:.15g}"
