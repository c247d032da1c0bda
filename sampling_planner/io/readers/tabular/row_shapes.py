"""Which rows of a text table have the cells that their header calls for."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from sampling_planner.arrays import Ints, Mask
from sampling_planner.io.readers.tabular.lines import count_cells, filled_width, split_line
from sampling_planner.io.readers.tabular.numbers import is_number
from sampling_planner.io.readers.tabular.summaries import summary_rows
from sampling_planner.io.readers.tabular.text_rows import TextRows
from sampling_planner.io.readers.tabular.torn_rows import torn_rows

# If at most this share of the rows have too many cells, those are garbled. More show a fault of
# the whole table.
MAX_GARBLED_SHARE = 0.02


class RowShapes:
    """Each attribute has an item for each row."""

    def __init__(self, rows: TextRows, separator: str, widths: Ints, needs_all_cells: bool) -> None:
        """`widths` (rows,) are those of the rows' headers."""
        self._rows = rows
        self._separator = separator
        self.counts: Ints = np.zeros(len(rows), np.int32)  # of cells
        self.summaries = summary_rows(rows, separator)
        self.readable: Mask = np.full(len(rows), True)  # its cells can be matched to the columns
        self.garbled: Mask = np.full(len(rows), False)  # it has numbers, but too many cells
        for block, lines in rows.blocks():
            self.counts[block] = [count_cells(line, separator) for line in lines]
            for index in np.flatnonzero(self.counts[block] > widths[block]).tolist():
                self._check_long_row(
                    block.start + index, split_line(lines[index], separator), widths
                )
            if self.are_too_garbled:
                return
        if needs_all_cells:
            self.readable &= self.counts >= widths

    @property
    def are_too_garbled(self) -> bool:
        """Whether too many rows are garbled for the others to be trusted."""
        return bool(self.garbled.sum() > MAX_GARBLED_SHARE * len(self._rows))

    def torn(self, session: slice) -> Iterator[int]:
        """The rows of a session whose last cell may be cut short."""
        members = session.start + np.flatnonzero(self.readable[session] & ~self.summaries[session])
        return torn_rows(self._rows, self._separator, self.counts, members)

    def _check_long_row(self, row: int, cells: list[str], widths: Ints) -> None:
        if filled_width(cells) > widths[row]:
            self.readable[row] = False
            # Without numbers, it is a footer or a message of the logger.
            has_numbers = len(list(islice(filter(is_number, cells), 2))) == 2
            self.garbled[row] = has_numbers and not self.summaries[row]
