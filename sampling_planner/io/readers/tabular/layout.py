"""Finds the separator, the header and the first row of a table in text.

A "datum" is a cell with a number, a date or a time. Lines are known by their index in the text.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from sampling_planner.io.readers.tabular import units
from sampling_planner.io.readers.tabular.lines import (
    SPACES,
    filled_width,
    is_comment,
    join_wrapped,
    split_line,
    split_lines,
)
from sampling_planner.io.readers.tabular.long_headers import (
    LongHeader,
    gslib_header,
    wrapped_header,
)
from sampling_planner.io.readers.tabular.names import name_a_position
from sampling_planner.io.readers.tabular.numbers import (
    BLANKS,
    LETTERED_ANGLE,
    WKT_POINT,
    is_number,
    split_quantity,
)

# The layout is told from the top of the text: loggers write long preambles, and a few hundred
# lines that are no comments show what is usual.
HEAD_LINES = 5000
PROBED_LINES = 300
# The rarest first, since the commoner ones may also lie within cells.
SEPARATORS = "\t;|,"
# A header need not name every column, but it does name a position and a value.
LEAST_NAMES = 3
_DATE_OR_TIME = re.compile(r"\d+([-/:.])\d+\1\d+[^,;|\t]*")
_MINUTES_AND_LETTER = re.compile(r"\d{1,3} \d\d?( \d\d?)?[.,]\d+ ?[NSEW]")
_NAME_OF_A_COORDINATE = re.compile(r"(^|[^a-z])(x|lon|lng|lat|east)", re.IGNORECASE)


class Layout(NamedTuple):
    """How a table lies in its text."""

    separator: str
    names: list[str]  # empty without a header
    width: int  # the number of columns
    first_row: int  # its index among the lines
    units: Sequence[str] = ()  # from a row below the header
    header: str = ""  # its line, if it has just one


def find_layout(lines: Sequence[str]) -> Layout | None:
    """The layout of the table in the lines, or None if they hold none."""
    if gslib := gslib_header(lines):
        first_row = gslib.last_line + 1
        separator = _separator([line for line in lines[first_row:] if line.strip()][:PROBED_LINES])
        return Layout(separator, gslib.names, width=len(gslib.names), first_row=first_row)
    head = _Head(lines)
    if not head.data_rows:
        return head.header_alone()
    joined = list(lines)
    join_wrapped(joined, head.separator, max(map(filled_width, head.cells.values())))
    if joined != list(lines) and (whole := _Head(joined)).data_rows:
        head = whole
    return _layout_of(head)


def header_names(line: str, separator: str) -> list[str]:
    """The line as if it were the header, which may be written as a comment."""
    line = line.lstrip()
    # A single slash may start a name, as in /gps/latitude.
    if not re.match(r"/\w+/", line):
        line = line.lstrip("#%/ ")
    return _names(split_line(line, separator))


def count_data(cells: Sequence[str]) -> int:
    """How many numbers, dates and times the cells hold."""
    plain = sum(map(_is_plain_datum, cells))
    dressed = sum(_count_dressed(cell.strip()) for cell in cells if not _is_plain_datum(cell))
    # A header may have names such as '10 cm'.
    return plain if dressed and not plain and name_a_position(cells) else plain + dressed


def _layout_of(head: "_Head") -> Layout:
    data_rows = head.first_session()
    width = _commonest(filled_width(head.cells[index]) for index in data_rows)
    if wrapped := head.wrapped_header(width):
        return Layout(head.separator, wrapped.names, width, first_row=wrapped.last_line + 1)
    data_rows = head.without_titles(data_rows, width)
    first_row = head.first_full_row(data_rows, width)
    above = head.names_above(first_row, width)
    header = head.best_header(above, width)
    if header is None:
        widest = max(filled_width(head.cells[index]) for index in data_rows)
        return Layout(head.separator, names=[], width=widest, first_row=first_row)
    # What follows the header belongs to the table, even a row with gaps, but not a row of units.
    with_data = (index for index, count in head.data_counts.items() if index > header and count)
    first_row = min(with_data, default=first_row)
    names = head.completed(above[header], first_row, width)
    below = next((cells for index, cells in above.items() if header < index < first_row), [])
    return Layout(
        separator=head.separator,
        names=names,
        width=len(names),
        first_row=first_row,
        units=below,
        header=head.lines[header],
    )


class _Head:
    """The lines at the top of a text. `cells` and `data_counts` leave out the comments."""

    def __init__(self, lines: Sequence[str]) -> None:
        self.lines = {index: line for index, line in enumerate(lines[:HEAD_LINES]) if line.strip()}
        probed = [index for index, line in self.lines.items() if not is_comment(line)]
        probed = probed[:PROBED_LINES]
        self.separator = _separator([lines[index] for index in probed])
        self.cells = {index: split_line(lines[index], self.separator) for index in probed}
        self.data_counts = {index: count_data(cells) for index, cells in self.cells.items()}
        self.data_rows = [index for index, count in self.data_counts.items() if count >= 2]

    def first_session(self) -> list[int]:
        """The rows of data, but only up to a second header that has names of the first."""
        last = self.data_rows[-1]
        headers = {
            index: {name.casefold() for name in names}
            for index, line in self.lines.items()
            if index < last and not self.data_counts.get(index)
            if name_a_position(names := header_names(line, self.separator))
        }
        for first, second in pairwise(headers):
            rows = [index for index in self.data_rows if first < index < second]
            shared = len(headers[first] & headers[second])
            if rows and shared >= LEAST_NAMES:
                return rows
        return self.data_rows

    def wrapped_header(self, width: int) -> LongHeader | None:
        """Only names between spaces are wrapped, by programs that keep their lines short."""
        words = {
            index: _names(cells)
            for index, cells in self.cells.items()
            if not self.data_counts[index]
        }
        # A title may hold numbers too.
        first_rows = self.data_rows[: len(self.data_rows) // 2 + 1]
        found = (wrapped_header(words, first_row, width) for first_row in first_rows)
        return next(filter(None, found), None) if self.separator == SPACES else None

    def header_alone(self) -> Layout | None:
        """Without any data, a first line of several cells is the header of an empty table."""
        index, cells = next(iter(self.cells.items()), (0, []))
        names = _names(cells)
        if len(names) < 2:
            return None
        return Layout(self.separator, names, width=len(names), first_row=index + 1)

    def without_titles(self, data_rows: list[int], width: int) -> list[int]:
        """Titles hold numbers too, but they stand above a line that names the coordinates."""
        middle = data_rows[len(data_rows) // 2]
        for index, cells in self.cells.items():
            is_words = not self.data_counts[index] and filled_width(cells) >= width
            if index < middle and is_words and _names_a_coordinate(cells):
                return [row for row in data_rows if row > index]
        return data_rows

    def first_full_row(self, data_rows: list[int], width: int) -> int:
        """The first with all the cells, and at least half as many data as is usual."""
        usual = _commonest(self.data_counts[index] for index in data_rows)
        for index in data_rows:
            if len(self.cells[index]) >= width and 2 * self.data_counts[index] >= usual:
                return index
        return data_rows[0]

    def names_above(self, first_row: int, width: int) -> dict[int, list[str]]:
        """Each earlier line as if it were the header."""
        return {
            index: self._with_spaces(line, width) or header_names(line, self.separator)
            for index, line in self.lines.items()
            if index < first_row
        }

    def _with_spaces(self, line: str, width: int) -> list[str] | None:
        """Names such as 'Depth m' between spaces, if that makes them as many as the columns."""
        words = header_names(line, self.separator)
        if self.separator != SPACES or len(words) <= width or is_comment(line):
            return None
        aligned = re.split(r"\s{2,}|\t", line.strip())
        with_units = words[:1]
        for word in words[1:]:
            if units.is_known(word):
                with_units[-1] += f" {word}"
            else:
                with_units.append(word)
        return next((names for names in (aligned, with_units) if len(names) == width), None)

    def best_header(self, above: dict[int, list[str]], width: int) -> int | None:
        """A title may have as many parts as the header by chance, and a row of units always has."""
        widest = max(len(self.cells[index]) for index in self.data_rows)

        def is_possible(index: int) -> bool:
            names = above[index]
            if is_comment(self.lines[index]) and len(names) != width:
                return False
            if self.separator == SPACES and len(names) > widest and not name_a_position(names):
                return False  # a title in a whole sentence
            return len(names) >= min(width, LEAST_NAMES) and sum(map(_is_word, names)) >= 2

        def merits(index: int) -> tuple[int, ...]:
            """The weightiest first."""
            names = above[index]
            return (
                len(names) >= width,
                not any(name.lower().startswith("degrees_") for name in names),  # NetCDF's units
                _names_a_coordinate(names),
                not is_comment(self.lines[index]),
                -abs(len(names) - width),
                index,
            )

        return max(filter(is_possible, above), key=merits, default=None)

    def completed(self, names: list[str], first_row: int, width: int) -> list[str]:
        """With a name for the one column that some programs leave without."""
        if len(names) + 1 != width:
            return names
        if self.lines[first_row].lstrip().startswith('"1"'):
            return ["", *names]  # R gives its row names no heading
        if self.separator == SPACES:
            # A date and a time of day, with a space between them, have one name.
            for column, cell in enumerate(self.cells[first_row]):
                if ":" in cell:
                    return [*names[:column], "time of day", *names[column:]]
        return names


class _Split(NamedTuple):
    """What a separator makes of most lines."""

    holds_data: bool  # at least two
    holds_only_data: bool


def _separator(lines: Sequence[str]) -> str:
    """The rarest separator that cuts most lines into data."""
    by_spaces = _try_separator(lines, SPACES)
    for separator in SEPARATORS:
        split = _try_separator(lines, separator)
        if split.holds_data and (split.holds_only_data or not by_spaces.holds_only_data):
            return separator
    if lines and not by_spaces.holds_data:
        for separator in SEPARATORS:
            if separator in lines[-1]:
                return separator
    return SPACES


def _try_separator(lines: Sequence[str], separator: str) -> _Split:
    with_data = 0
    with_only_data = 0
    for cells in split_lines(lines, separator):
        filled = [cell for cell in cells if cell.strip()]
        count = count_data(filled)
        if count >= 2:
            with_data += 1
            if count >= len(filled):
                with_only_data += 1
    half = max(len(lines), 1) / 2
    return _Split(holds_data=with_data >= half, holds_only_data=with_only_data >= half)


def _commonest(numbers: Iterable[int]) -> int:
    [(number, _)] = Counter(numbers).most_common(1)
    return number


def _names(cells: Sequence[str]) -> list[str]:
    return [cell.strip().strip("'\"").strip() for cell in cells[: filled_width(cells)]]


def _names_a_coordinate(cells: Sequence[str]) -> bool:
    return any(map(_NAME_OF_A_COORDINATE.search, cells))


def _is_word(name: str) -> bool:
    return name.lower() not in BLANKS and not _is_plain_datum(name)


def _is_plain_datum(cell: str) -> bool:
    return is_number(cell) or _DATE_OR_TIME.fullmatch(cell.strip()) is not None


def _count_dressed(cell: str) -> int:
    """The numbers in a cell such as 12.3 m, <1.0, 4717.99N or POINT (8.6 47.3)."""
    if WKT_POINT.fullmatch(cell):
        return 2
    if LETTERED_ANGLE.fullmatch(cell) or _MINUTES_AND_LETTER.fullmatch(cell):
        return 1
    quantity = split_quantity(cell)
    return int(quantity is not None and (bool(quantity.side) or units.is_known(quantity.unit)))
