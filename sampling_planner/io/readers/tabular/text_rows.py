"""The lines of a long text, kept in blocks. As single strings they would take twice the memory."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from itertools import accumulate
from pathlib import Path
from typing import TextIO

import numpy as np

from sampling_planner.arrays import Ints, Mask
from sampling_planner.errors import InputError
from sampling_planner.io.readers.tabular.lines import MAX_WRAPPED_LINES
from sampling_planner.io.readers.tabular.table import MAX_ROWS
from sampling_planner.io.text import PADDING

BLOCK_CHARACTERS = 2**19
MAX_LINE_CHARACTERS = 2**20
# What a file at the limit of rows may have besides: titles, comments and blank lines.
MAX_OTHER_LINES = 1_000


class TextRows:
    """Lines of text, each with its number in the file."""

    def __init__(self, file: TextIO, path: Path) -> None:
        """All the file's lines. `path` is for messages."""
        self._blocks: list[bytes] = []
        self._sizes: list[int] = []
        self._open_block = -1
        self._open_lines: list[str] = []
        self.ends_within_a_line = False
        count = 0
        while text := _read_block(file, path):
            text = text.replace("\0", "").rstrip(PADDING)
            if not text:
                continue
            self.ends_within_a_line = not text.endswith("\n")
            self._blocks.append(text.removesuffix("\n").encode())
            self._sizes.append(self._blocks[-1].count(b"\n") + 1)
            count += self._sizes[-1]
            if count > MAX_ROWS + MAX_OTHER_LINES:
                raise InputError(
                    f"{path}: has more than {MAX_ROWS:,} rows, the limit. Thin it out."
                )
        self.numbers: Ints = np.arange(1, count + 1)
        self._index()

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, row: int) -> str:
        """Quick for rows that are near each other."""
        block = bisect_right(self._starts, row) - 1
        if block != self._open_block:
            self._open_block = block
            self._open_lines = self._lines_of(block)
        return self._open_lines[row - self._starts[block]]

    def __iter__(self) -> Iterator[str]:
        for _, lines in self.blocks():
            yield from lines

    def blocks(self) -> Iterator[tuple[slice, list[str]]]:
        """The rows of each block, and their lines."""
        for block in range(len(self._blocks)):
            yield slice(self._starts[block], self._starts[block + 1]), self._lines_of(block)

    def rewrite(self, change: Callable[[slice, list[str]], list[str]]) -> None:
        """Replaces each block's lines by as many others, and removes those that are then empty."""
        kept: Mask = np.full(len(self), True)
        for block, (rows, lines) in enumerate(self.blocks()):
            changed = change(rows, lines)
            kept[rows] = list(map(bool, changed))
            self._blocks[block] = "\n".join(filter(None, changed)).encode()
            self._sizes[block] = int(kept[rows].sum())
        if len(kept) and not kept[-1]:
            self.ends_within_a_line = False
        self.numbers = self.numbers[kept]
        self._index()

    def _index(self) -> None:
        self._starts = [0, *accumulate(self._sizes)]
        self._open_block = -1

    def _lines_of(self, block: int) -> list[str]:
        return self._blocks[block].decode().split("\n") if self._sizes[block] else []


def _read_block(file: TextIO, path: Path) -> str:
    """Whole lines, which do not end within a quoted cell."""
    text = file.read(BLOCK_CHARACTERS)
    for _ in range(1 + MAX_WRAPPED_LINES):
        line = file.readline(MAX_LINE_CHARACTERS)
        if len(line.strip(PADDING)) == MAX_LINE_CHARACTERS:
            raise InputError(
                f"{path}: holds no table, but a line of over {MAX_LINE_CHARACTERS:,} characters."
            )
        text += line
        if text.count('"') % 2 == 0:
            break
    return text
