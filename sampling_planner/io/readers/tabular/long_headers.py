"""Headers that take several lines, as in the files of geostatistical programs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sampling_planner.io.readers.tabular.names import name_a_position
from sampling_planner.io.readers.tabular.numbers import is_number


class LongHeader(NamedTuple):
    """The names of the columns, and the index of the last line that has any."""

    names: list[str]
    last_line: int


def gslib_header(lines: Sequence[str]) -> LongHeader | None:
    """GSLIB and GeoEAS write a title, the number of columns, and then one name on each line."""
    # A grid's size may follow the number.
    count, *_ = [*"".join(lines[1:2]).split(), ""]
    if not (count.isascii() and count.isdecimal() and len(count) < 5 and int(count) >= 2):
        return None
    end = 2 + int(count)
    names = [" ".join(line.split()) for line in lines[2:end]]
    first_row = next((line for line in lines[end:] if line.strip()), "").replace(",", " ").split()
    if len(first_row) != int(count) or not is_number(first_row[0]):
        return None
    if not all(name and not is_number(name.replace(",", " ").split(" ")[0]) for name in names):
        return None
    return LongHeader(names, end - 1)


def wrapped_header(words: Mapping[int, list[str]], first_row: int, width: int) -> LongHeader | None:
    """Lines right above the first row that only together have a name for each column.

    `words` has the cells of the lines without data, by their index.
    """
    names: list[str] = []
    line = first_row - 1
    while line in words and len(names) < width:
        names = words[line] + names
        line -= 1
    # A title above a header of one line does not name the coordinates.
    is_wrapped = len(names) == width and line < first_row - 2 and name_a_position(words[line + 1])
    return LongHeader(names, first_row - 1) if is_wrapped else None
