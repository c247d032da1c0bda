"""Finds the separator, the header and the first row of a table in text."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from sampling_planner.io.readers.tabular.numbers import BLANKS, is_number

COMMENT_MARKS = ("#", "%", "//")
SPACES = " "
_PROBED_LINES = 300
_MAX_WRAPPED = 5
_ERROR_CELL = re.compile(r"#(N/A|NV|[A-ZÄÖÜ/0]+[!?]|#+[,;\t])")
_STAMP = re.compile(r"\d+([-/:.])\d+\1\d+[^,;|\t]*")


class Layout(NamedTuple):
    separator: str
    names: list[str]  # empty without a header
    width: int
    first_row: int  # its index among the lines
    units: Sequence[str] = ()  # from a row below the header


def split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """The cells of each line. A stray quote spoils only its own line."""
    for line in lines:
        if separator == SPACES:
            # A unit in brackets belongs to the name before it.
            line = " ".join(line.split()).replace(" (", "(").replace(" [", "[")
        if '"' in line:
            yield next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True))
        else:
            yield line.split(separator)


def join_wrapped(lines: list[str], separator: str, width: int) -> None:
    """Puts a quoted cell with line breaks on one line. The lines it leaves are blank."""
    odd = [index for index, line in enumerate(lines) if line.count('"') % 2]
    for first, last in pairwise(odd):
        if last - first > _MAX_WRAPPED or not _is_cut_off(lines[first], separator):
            continue
        joined = " ".join(lines[first : last + 1])
        if not _is_cut_off(joined, separator) and _width(joined, separator) <= width:
            lines[first : last + 1] = [joined, *[""] * (last - first)]


def _is_cut_off(line: str, separator: str) -> bool:
    try:
        next(csv.reader([line.rstrip()], delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    return False


def _width(line: str, separator: str) -> int:
    return filled_width(next(split([line], separator)))


def filled_width(cells: Sequence[str]) -> int:
    return max((number for number, cell in enumerate(cells, 1) if cell.strip()), default=0)


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENT_MARKS) and not _ERROR_CELL.match(line.lstrip())


def find_layout(lines: Sequence[str]) -> Layout | None:
    head = {index: line for index, line in enumerate(lines[:5000]) if line.strip()}
    body = [index for index in head if not is_comment(head[index])][:_PROBED_LINES]
    separator = _separator([head[index] for index in body])
    rows = dict(zip(body, split((head[index] for index in body), separator), strict=True))
    counts = {index: sum(map(_is_datum, cells)) for index, cells in rows.items()}
    data = [index for index in body if counts[index] >= 2]
    if not data:
        # A header alone is a table without rows.
        first = rows[body[0]] if body else []
        return Layout(separator, _names(first), len(first), body[0] + 1) if len(first) > 1 else None
    width = Counter(filled_width(rows[index]) for index in data).most_common(1)[0][0]
    named = [
        index
        for index in body
        if index < data[len(data) // 2] and not counts[index] and filled_width(rows[index]) >= width
        if any(map(_NAMES_A_PLACE.search, rows[index]))
    ]
    data = [index for index in data if not named or index > named[0]]  # titles hold numbers too
    usual = Counter(counts[index] for index in data).most_common(1)[0][0]
    first_row = next((i for i in data if len(rows[i]) >= width and 2 * counts[i] >= usual), data[0])
    above = {
        index: _names(next(split([head[index].lstrip().lstrip("#%/ ")], separator)))
        for index in head
        if index < first_row
    }
    headers = [
        index
        for index, names in above.items()
        if _is_header(names, min(width, 3)) and (len(names) == width or not is_comment(head[index]))
    ]
    if not headers:
        return Layout(separator, [], max(filled_width(rows[index]) for index in data), first_row)
    # A title may have as many parts as the header by chance, and a row of units always has.
    header = max(
        headers,
        key=lambda i: (
            len(above[i]) >= width,
            any(_NAMES_A_PLACE.search(name) for name in above[i]),
            not is_comment(head[i]),
            -abs(len(above[i]) - width),
            i,
        ),
    )
    # What follows the header belongs to the table, even a row with gaps, but not a row of units.
    first_row = next((i for i in body if header < i < first_row and counts[i]), first_row)
    names, first = above[header], rows[first_row]
    if len(names) + 1 == width and head[first_row].lstrip().startswith('"1"'):
        names = ["", *names]  # R gives its row names no heading
    elif len(names) + 1 == width and separator == SPACES and any(":" in cell for cell in first):
        clock = next(column for column, cell in enumerate(first) if ":" in cell)
        names = [*names[:clock], "time of day", *names[clock:]]
    units = [row for index, row in above.items() if header < index < first_row]
    return Layout(separator, names, len(names), first_row, units[0] if units else ())


_NAMES_A_PLACE = re.compile(r"(^|[^a-z])(x|lon|lng|lat|east)", re.IGNORECASE)


def _names(cells: Sequence[str]) -> list[str]:
    return [cell.strip().strip("'\"").strip() for cell in cells[: filled_width(cells)]]


def _is_header(names: Sequence[str], least: int) -> bool:
    words = [name for name in names if name and not _is_datum(name) and name.lower() not in BLANKS]
    return len(names) >= least and len(words) >= 2


def _is_datum(cell: str) -> bool:
    return is_number(cell) or _STAMP.fullmatch(cell.strip()) is not None


def _separator(lines: Sequence[str]) -> str:
    """The rarest separator that cuts most lines into data, since the others may lie in cells."""

    def usual(separator: str) -> tuple[bool, bool]:
        """Whether most lines hold two data, and whether they hold nothing else."""
        rows = [[cell for cell in cells if cell.strip()] for cells in split(lines, separator)]
        counts = [(sum(map(_is_datum, cells)), len(cells)) for cells in rows]
        some, only = [n for n, _ in counts if n >= 2], [n for n, every in counts if n == every > 1]
        return 2 * len(some) >= len(lines) > 0, 2 * len(only) >= len(lines) > 0

    spaces_suffice = usual(SPACES)[1]
    for separator in "\t;|,":
        holds_data, nothing_else = usual(separator)
        if holds_data and (nothing_else or not spaces_suffice):
            return separator
    if spaces_suffice or usual(SPACES)[0]:
        return SPACES
    return next((s for s in "\t;|," if lines and s in lines[-1]), SPACES)
