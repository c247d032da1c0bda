"""Finds the rows in which a spreadsheet or an instrument sums up the others."""

import re
from collections.abc import Iterator
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Mask
from sampling_planner.io.readers.tabular.layout import count_data
from sampling_planner.io.readers.tabular.lines import split_line
from sampling_planner.io.readers.tabular.names import words_of
from sampling_planner.io.readers.tabular.numbers import is_number
from sampling_planner.io.readers.tabular.text_rows import TextRows
from sampling_planner.io.readers.tabular.units import before_brackets

_STATISTICS = {"mean", "average", "avg", "median", "std", "stdev", "stddev", "deviation"}
_STATISTICS |= {"mittelwert", "standardabweichung", "moyenne", "subtotal"}
# These are also names and categories, such as the boat Max or the total phosphorus.
_ALSO_NAMES = {"min", "minimum", "max", "maximum", "sum", "total", "count", "summe"}
# These count only right below another summary.
_SHORT = {"n", "sd", "se", "sem", "cv", "range", "var", "variance"}
_FILLERS = {"value", "values", "standard", "dev", "session", "daily", "overall", "grand", "of"}
_ANY_WORD = re.compile("|".join(sorted(_STATISTICS | _ALSO_NAMES)).encode())
_NO_LETTERS = bytes(byte for byte in range(256) if not chr(byte).isalpha() and chr(byte) != "\n")
# A word in more of the rows than this is a category.
MAX_SHARE = 0.25
MAX_LABELLED = 50_000


class _Labelled(NamedTuple):
    """A row with a cell such as 'Mean'."""

    row: int
    words: tuple[str, ...]
    is_first: bool  # no cell before it is filled
    is_certain: bool  # it ends in a colon, or stands where the other rows have data


def summary_rows(rows: TextRows, separator: str) -> Mask:
    """Which rows (rows,) hold a mean, a total or the like, anywhere in the table."""
    found = np.full(len(rows), False)
    labelled = list(islice(_labelled_rows(rows, separator), MAX_LABELLED))
    are_few = len(labelled) <= min(MAX_SHARE * len(rows), MAX_LABELLED - 1)
    for _, pairs in groupby(enumerate(labelled), key=lambda pair: pair[1].row - pair[0]):
        run = [label for _, label in pairs]
        # A repeated word is a name or a category.
        differ = len({label.words for label in run}) == len(run)
        is_at_foot = run[-1].row == len(rows) - 1
        has_statistic = any(_STATISTICS.intersection(label.words) for label in run)
        is_summary = differ and (is_at_foot or (are_few and has_statistic))
        for label in run:
            found[label.row] = label.is_certain or (label.is_first and is_summary)
    for row in np.flatnonzero(found).tolist():
        while row + 1 < len(rows) and not found[row + 1] and _is_short(rows[row + 1], separator):
            row += 1
            found[row] = True
    return found


def _is_short(line: str, separator: str) -> bool:
    first = next(filter(str.strip, split_line(line, separator)), "")
    return "".join(words_of(first)) in _SHORT


def _labelled_rows(rows: TextRows, separator: str) -> Iterator[_Labelled]:
    ordinary: list[str] = []
    for block, lines in rows.blocks():
        # The letters alone are few, and so are searched quickly.
        letters = "\n".join(lines).encode().translate(None, _NO_LETTERS).lower()
        if not _ANY_WORD.search(letters):
            continue
        suspect = [bool(_ANY_WORD.search(line)) for line in letters.split(b"\n")]
        others = [line for line, is_suspect in zip(lines, suspect, strict=True) if not is_suspect]
        if others:
            ordinary = split_line(others[len(others) // 2], separator)
        for index in np.flatnonzero(suspect).tolist():
            cells = split_line(lines[index], separator)
            if label := _label(block.start + index, cells, ordinary):
                yield label


def _label(row: int, cells: list[str], ordinary: list[str]) -> _Labelled | None:
    """The label comes before the numbers that it is about."""
    for column, cell in enumerate(cells):
        if is_number(cell):
            return None
        words = tuple(
            word for word in words_of(before_brackets(cell)) if len(word) > 1 and word.isalpha()
        )
        telling = set(words) - _FILLERS
        # Such as 'Transect A mean', but not 'Mean Creek'.
        ends_in_statistic = bool(_STATISTICS.intersection(words[-1:]))
        if ends_in_statistic or (telling and telling <= _STATISTICS | _ALSO_NAMES):
            is_among_data = bool(count_data(ordinary[column : column + 1]))
            return _Labelled(
                row=row,
                words=words,
                is_first=not "".join(cells[:column]).strip(),
                is_certain=is_among_data or cell.rstrip().endswith(":"),
            )
    return None
