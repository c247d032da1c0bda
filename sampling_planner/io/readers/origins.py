"""Where in the user's files each reading stands."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sampling_planner.io.readers.sample_rows import SampleRows


class Origins:
    """Readings are known by their row among those of all the files, one after the other."""

    def __init__(self, files: Sequence[SampleRows]) -> None:
        self.paths = [rows.path for rows in files]
        self.name = ", ".join(map(str, self.paths))
        self._lines = np.concatenate([rows.lines for rows in files])
        self._words = [rows.line_word for rows in files]
        self._ends = np.cumsum([len(rows.lines) for rows in files])

    def line(self, row: int) -> tuple[Path, int]:
        """The reading's file, and its line or the like in that."""
        return self.paths[self._file(row)], int(self._lines[row])

    def place(self, first: int, last: int) -> str:
        """Of the readings from one row to another, such as 'lines 16 to 19 of boat_2.csv'."""
        file = self._file(first)
        word = self._words[file]
        if first == last:
            lines = f"{word} {self._lines[first]}"
        else:
            lines = (
                f"{word}s {self._lines[first]} to {self._lines[min(last, self._ends[file] - 1)]}"
            )
        return f"{lines} of {self.paths[file].name}" if len(self.paths) > 1 else lines

    def _file(self, row: int) -> int:
        return int(np.searchsorted(self._ends, row, side="right"))
