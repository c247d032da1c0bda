"""From the lines of a table's text to their cells."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

COMMENT_MARKS = ("#", "%", "//")
# As a separator, it stands for any run of white space.
SPACES = " "
# Quotes that are farther apart are two stray ones, and not one cell with line breaks.
MAX_WRAPPED_LINES = 5
# The csv module refuses much longer cells.
MAX_QUOTED_CHARACTERS = 100_000
# A spreadsheet's #N/A, #DIV/0! or ####, which looks like a comment at the start of a row.
_ERROR_CELL = re.compile(r"#(N/A|NV|[A-ZÄÖÜ/0]+[!?]|#+[,;\t])")


def split_line(line: str, separator: str) -> list[str]:
    """The line's cells. Each line is split alone, so a stray quote spoils only its own."""
    if separator == SPACES:
        # A unit in brackets belongs to the name before it.
        line = " ".join(line.split()).replace(" (", "(").replace(" [", "[")
    if '"' not in line:
        return line.split(separator)
    reader = csv.reader([line[:MAX_QUOTED_CHARACTERS]], delimiter=separator, skipinitialspace=True)
    return next(reader)


def split_lines(lines: Iterable[str], separator: str, needed: int = -1) -> Iterator[list[str]]:
    """The cells of each line. If only so many are `needed`, the others may stay in one piece."""
    for line in lines:
        # Most lines of a long log take the first way, which saves a call for each.
        if separator != SPACES and '"' not in line:
            yield line.split(separator, needed)
        else:
            yield split_line(line, separator)


def count_cells(line: str, separator: str) -> int:
    """The length of `split_line`, more quickly."""
    is_plain = separator != SPACES and '"' not in line
    return line.count(separator) + 1 if is_plain else len(split_line(line, separator))


def filled_width(cells: Sequence[str]) -> int:
    """The number of cells, without the blank ones at the end."""
    width = len(cells)
    while width and not cells[width - 1].strip():
        width -= 1
    return width


def is_comment(line: str) -> bool:
    """Whether the line starts with a comment mark, and not with a spreadsheet's error."""
    line = line.lstrip()
    return line.startswith(COMMENT_MARKS) and not _ERROR_CELL.match(line)


def join_wrapped(lines: list[str], separator: str, width: int) -> None:
    """Puts each quoted cell with line breaks on one line, in place, and blanks the other lines."""
    with_open_quote = [index for index, line in enumerate(lines) if line.count('"') % 2]
    for first, last in pairwise(with_open_quote):
        if last - first > MAX_WRAPPED_LINES or not _is_cut_off(lines[first], separator):
            continue
        joined = " ".join(lines[first : last + 1])
        if _is_cut_off(joined, separator) or filled_width(split_line(joined, separator)) > width:
            continue
        lines[first] = joined
        for index in range(first + 1, last + 1):
            lines[index] = ""


def _is_cut_off(line: str, separator: str) -> bool:
    """Whether the line ends within a quoted cell."""
    try:
        next(csv.reader([line.rstrip()], delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    return False
