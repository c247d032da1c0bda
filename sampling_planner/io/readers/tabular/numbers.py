"""Numbers in any usual spelling."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats

# What people write for a missing value, in lower case.
BLANKS = {"", "-", "--", ".", "?", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "nodata"}

# Such as 4717.99995N or W80.7312. With fewer decimals, it is a line of a local grid.
LETTERED_ANGLE = re.compile(r"[NSEW] ?\d{1,5}[.,]\d{3,}|\d{1,5}[.,]\d{3,} ?[NSEW]")
WKT_POINT = re.compile(
    r"(?:SRID=(?P<code>\d+);)?\s*(?:MULTI)?POINT\s*Z?M?\s*\(+\s*"
    r"(?P<x>[-+\d.e]+)\s+(?P<y>[-+\d.e]+)(?:\s[^(),]*)?\)+",
    re.IGNORECASE,
)

_OTHER_MARK = {".": ",", ",": "."}
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_PLAIN = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
_LETTERED = re.compile(r"\d+\.\d+ ?[NSEW]", re.ASCII)
# Thousands may be set apart by a space or an apostrophe, or by the mark that is not the decimal.
_SPACES = " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\u2019"
_GROUPING_SPACE = re.compile(rf"(?<=\d)[{_SPACES}](?=\d{{3}}(?!\d))")
_GROUPED_BY_DECIMAL_MARK = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
# Such as 1,234 or 1.234: a decimal in one country, and a whole number in the next.
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_ANGLE = re.compile(
    r"(?P<before>[NSEW-]?)\s*"
    # Degrees, and perhaps minutes and seconds.
    r"(?P<parts>\d+(?:[.,]\d+)?(?:[°ºd:'\u2032\u2019\s]+\d+(?:[.,]\d+)?){0,2})"
    r"[°º'\"\u2032\u2033\u2019\u201d\s]*"
    r"(?P<after>[NSEW]?)"
)
# Such as 12.3 m, <1,0 or > 2000 mg/m3.
_QUANTITY = re.compile(
    r"(?P<side>[<>≤≥]?)=?\s*"
    rf"(?P<number>[-+\N{{MINUS SIGN}}]?[.,]?\d(?:[\d.,]|[{_SPACES}]\d{{3}})*(?:[eE][-+]?\d+)?)\s*"
    r"(?P<unit>(?:[^\W\d_]|[°%‰'/])(?:[^\W\d_]|[ °%/^.])*[23]?)?"
)


class Quantity(NamedTuple):
    """The parts of a cell, as text."""

    side: str  # such as '<', or empty
    number: str
    unit: str  # or empty


def split_quantity(cell: str) -> Quantity | None:
    """The parts of a number that may have a sign such as < before it, and a unit after it."""
    match = _QUANTITY.fullmatch(cell.strip())
    return Quantity(*match.groups("")) if match else None


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark, or an angle with a degree sign."""
    tidy = _tidy(cell)
    if any(not math.isnan(_parse(tidy, mark)) for mark in ".,"):
        return True
    return "°" in cell and not math.isnan(parse_angle(cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that most of the telling cells use, if there are any."""
    votes = {".": 0, ",": 0}
    for cell in map(_bare, cells):
        last = max(votes, key=cell.rfind)
        if last not in cell or not _NUMBER.fullmatch(cell) or _AMBIGUOUS.fullmatch(cell):
            continue
        other = _OTHER_MARK[last]
        if cell.count(last) == 1:
            votes[last] += 1
        elif _GROUPED_BY_DECIMAL_MARK[other].fullmatch(cell):
            votes[other] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def first_ambiguous_comma(cells: Sequence[str]) -> int | None:
    """The index of the first cell whose comma may mark decimals or thousands."""
    for index, cell in enumerate(cells):
        if "," in cell and _AMBIGUOUS.fullmatch(_bare(cell)):
            return index
    return None


def parse_numbers(cells: Sequence[str], mark: str) -> Floats:
    """The numbers (n,) with that decimal mark, and NaN for a cell that holds none."""
    # The quick way, for plain numbers. Python alone would read 1_2 as 12.
    joined = "".join(cells)
    if "_" not in joined and _OTHER_MARK[mark] not in joined:
        plain = cells if mark == "." else [cell.replace(",", ".") for cell in cells]
        with suppress(ValueError):
            return np.array([float(cell) if cell else math.nan for cell in plain])
    return np.array([parse_number(cell, mark) for cell in cells])


def parse_number(cell: str, mark: str) -> float:
    """The number with that decimal mark, or NaN."""
    if mark == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    return _parse(_tidy(cell), mark) if cell else math.nan


def parse_angles(cells: Sequence[str], mark: str) -> Floats:
    """Degrees (n,) from plain numbers or from such as 35°18'N, and NaN for the rest."""
    if cells and all(map(_LETTERED.fullmatch, cells)):
        # The quick way, for a receiver's log.
        return np.array([float(cell[:-1]) * (-1 if cell[-1] in "SW" else 1) for cell in cells])
    parsed = parse_numbers(cells, mark)
    for row in np.flatnonzero(np.isnan(parsed)).tolist():
        parsed[row] = parse_angle(cells[row])
    return parsed


def parse_angle(cell: str) -> float:
    """Degrees from such as 35°18'13.4"N or W 80 43.86, or NaN."""
    match = _ANGLE.fullmatch(cell.strip().replace("deg", "°"))
    if not match:
        return math.nan
    parts = [float(part) for part in re.findall(r"[\d.]+", match["parts"].replace(",", "."))]
    if any(part >= 60 for part in parts[1:]):
        return math.nan
    sign = -1 if {match["before"], match["after"]} & {"S", "W", "-"} else 1
    return sign * sum(part / 60**place for place, part in enumerate(parts))


def _bare(cell: str) -> str:
    """The number alone, without a unit or a sign such as <."""
    quantity = split_quantity(cell)
    return _tidy(quantity.number if quantity else cell)


def _tidy(cell: str) -> str:
    """Undoes a spreadsheet's '12 and ="12", typeset minus signs, Fortran's 1D3, and spaces."""
    cell = cell.strip().lstrip("'=").strip('"')
    cell = cell.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-").replace("D", "e")
    return _GROUPING_SPACE.sub("", cell)


def _parse(cell: str, mark: str) -> float:
    if _GROUPED_BY_DECIMAL_MARK[mark].fullmatch(cell):
        cell = cell.replace(_OTHER_MARK[mark], "")
    cell = cell.replace(",", ".")
    return float(cell) if cell.count(".") < 2 and _NUMBER.fullmatch(cell) else math.nan
