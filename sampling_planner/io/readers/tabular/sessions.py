"""A logger that starts again writes its header again, perhaps with other columns."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from sampling_planner.io.readers.tabular.layout import Layout, count_data, header_names
from sampling_planner.io.readers.tabular.lines import SPACES, filled_width, split_line
from sampling_planner.io.readers.tabular.names import name_a_position
from sampling_planner.io.readers.tabular.text_rows import TextRows
from sampling_planner.io.readers.tabular.units import is_known

# How far below a header a row of units may stand, or another line without data.
MAX_LINES_BELOW = 3
# A row with a cell that starts with a digit is no header, unless it also holds names of columns.
_DIGIT_FIRST = r"""(?:^|{})[ "']*[-+<>]?\.?\d"""
# A column's name and unit in lower case, and how many before it have that name.
_Key = tuple[str, str, int]


@dataclass(frozen=True)
class Session:
    """The rows from one header to the next."""

    line: int  # the number of the header's, or 0 for the first
    columns: list[int]  # the table's column for each cell of a row


class Sessions:
    """The sessions in the rows below the first header, and the columns that any of them has."""

    def __init__(self, rows: TextRows, layout: Layout, above: Sequence[str]) -> None:
        """`above` are the lines before the first row."""
        self._rows = rows
        self._layout = layout
        self._titles = Counter(filter(None, map(self._title, above)))
        self.names = list(layout.names)
        self.units = [unit for _, unit in _headings(layout.names, layout.units)]
        self.found = [Session(0, list(range(layout.width)))]
        self.header_rows: set[int] = set()  # with their titles and units
        self.torn_lines: list[int] = []  # the numbers of those in which a header cuts a row off
        self._keys = _keys(layout.names, layout.units)
        if len(layout.names) > 1:
            self._find_headers()

    def _find_headers(self) -> None:
        separator = self._layout.separator
        between = r"\s" if separator == SPACES else re.escape(separator)
        has_digit_first = re.compile(_DIGIT_FIRST.format(between)).search
        by_length = sorted(self.names, key=len)
        longest, second = by_length[-1], by_length[-2]
        for rows, lines in self._rows.blocks():
            for row, line in enumerate(lines, rows.start):
                has_names = longest in line and second in line
                if (has_names or not has_digit_first(line)) and self._is_header(row, line):
                    self._add(row, line)

    def _is_header(self, row: int, line: str) -> bool:
        if row in self.header_rows:
            return False
        names = [name for name in self._names_in(line) if name]
        shared = {name.casefold() for name in names} & {name for name, _, _ in self._keys}
        new = [name for name in names if name.casefold() not in shared]
        if len(shared) >= max(len(new), 2) and not count_data(new):
            return True
        # A logger's message may also speak of positions, but is not as wide as the rows.
        below = split_line(self._rows[min(row + 1, len(self._rows) - 1)], self._layout.separator)
        is_as_wide = len(names) == filled_width(below)
        return is_as_wide and name_a_position(names) and not count_data(names)

    def _ends_in_header(self, line: str) -> bool:
        """Whether it is the first header again, perhaps right after what is left of a row."""
        header = self._layout.header
        before = line.removesuffix(header)
        return before != line and (not before or bool(re.search(r"\d", before)))

    def _names_in(self, line: str) -> list[str]:
        if self._ends_in_header(line):
            return self._layout.names
        return header_names(line, self._layout.separator)

    def _add(self, row: int, line: str) -> None:
        names = self._names_in(line)
        if self._ends_in_header(line) and line != self._layout.header:
            self.torn_lines.append(int(self._rows.numbers[row]))
        below = self._rows_without_data(row + 1)
        units: Sequence[str] = []
        if below and self._layout.units:
            units = header_names(self._rows[below[0]], self._layout.separator)
        columns = []
        for key, (name, unit) in zip(_keys(names, units), _headings(names, units), strict=True):
            columns.append(self._column_for(key, name, unit))
        self.found.append(Session(int(self._rows.numbers[row]), columns))
        self.header_rows.update([row, *below])
        unmatched = self._titles.copy()
        while row and unmatched[title := self._title(self._rows[row - 1])]:
            unmatched[title] -= 1
            row -= 1
            self.header_rows.add(row)

    def _column_for(self, key: _Key, name: str, unit: str) -> int:
        """A name with another unit than before is another column."""
        plain_name, plain_unit, occurrence = key
        for column, (own_name, own_unit, own_occurrence) in enumerate(self._keys):
            has_same_unit = own_unit == plain_unit or not plain_unit
            if (own_name, own_occurrence) == (plain_name, occurrence) and has_same_unit:
                return column
        self._keys.append(key)
        self.names.append(f"{name} ({unit})" if name in self.names and unit else name)
        self.units.append(unit)
        return len(self._keys) - 1

    def _rows_without_data(self, first: int) -> list[int]:
        """Those that continue a header, as lines did below the first one."""
        found = []
        for row in range(first, min(first + MAX_LINES_BELOW, len(self._rows))):
            cells = split_line(self._rows[row], self._layout.separator)
            is_familiar = self._title(self._rows[row]) in self._titles
            if count_data(cells) or not (is_familiar or any(map(is_known, cells))):
                break
            found.append(row)
        return found

    def _title(self, line: str) -> tuple[str | int, ...]:
        """What a title is known by when it comes again, though its numbers differ."""
        cells = split_line(line, self._layout.separator)
        first = next(filter(str.strip, cells), "").strip()
        if not first or count_data([first]):
            return ()
        letters = re.sub(r"\d", "", first)
        # A row may start with the same word as a title, but not with a label.
        return (letters,) if first.endswith(":") else (letters, filled_width(cells))


def _headings(names: Sequence[str], units: Sequence[str]) -> list[tuple[str, str]]:
    return list(zip_longest(names, units[: len(names)], fillvalue=""))


def _keys(names: Sequence[str], units: Sequence[str]) -> list[_Key]:
    seen: Counter[str] = Counter()
    keys = []
    for name, unit in _headings(names, units):
        keys.append((name.casefold(), unit.casefold(), seen[name.casefold()]))
        seen[name.casefold()] += 1
    return keys
