"""Numbers in any usual spelling."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from sampling_planner.arrays import Floats

_SPACES = " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\u2019"
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPING_SPACE = re.compile(rf"(?<=\d)[{_SPACES}](?=\d{{3}}(?!\d))")
# Such as 1,234 or 1.234: a decimal in one country, and a whole number in the next.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_ANGLE = re.compile(
    r"(?P<before>[NSEW-]?)\s*(?P<parts>\d+(?:[.,]\d+)?(?:[°ºd:'\u2032\u2019\s]+\d+(?:[.,]\d+)?){0,2})"
    r"[°º'\"\u2032\u2033\u2019\u201d\s]*(?P<after>[NSEW]?)"
)
BLANKS = {"", "-", "--", ".", "?", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "nodata"}


def _tidy(cell: str) -> str:
    cell = cell.strip().lstrip("'=").strip('"').replace("\N{MINUS SIGN}", "-")
    return _GROUPING_SPACE.sub("", cell.replace("\N{EN DASH}", "-").replace("D", "e"))


def is_number(cell: str) -> bool:
    readings = [_parse(_tidy(cell), mark) for mark in ".,"]
    return not all(map(math.isnan, [*readings, parse_angle(cell) if "°" in cell else math.nan]))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that most of the telling cells use, if there are any."""
    votes = {".": 0, ",": 0}
    for cell in map(_tidy, cells):
        last = max(votes, key=cell.rfind)
        if last in cell and _NUMBER.fullmatch(cell) and not _EITHER.fullmatch(cell):
            other = "." if last == "," else ","
            if cell.count(last) == 1:
                votes[last] += 1
            elif _GROUPED[other].fullmatch(cell):
                votes[other] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def first_with_either_comma(cells: Sequence[str]) -> int | None:
    return next((i for i, c in enumerate(cells) if "," in c and _EITHER.fullmatch(_tidy(c))), None)


def parse_numbers(cells: Sequence[str], mark: str) -> Floats:
    """NaN for a cell that holds no number."""
    if mark == "." and not any("_" in cell for cell in cells):
        try:
            return np.array([float(cell) for cell in cells])
        except ValueError:
            pass
    return np.array([_parse(_tidy(cell), mark) for cell in cells])


def _parse(cell: str, mark: str) -> float:
    if _GROUPED[mark].fullmatch(cell):
        cell = cell.replace("," if mark == "." else ".", "")
    cell = cell.replace(",", ".")
    return float(cell) if cell.count(".") < 2 and _NUMBER.fullmatch(cell) else math.nan


def parse_angle(cell: str) -> float:
    """Degrees from such as 35°18'13.4"N or W 80 43.86, or NaN."""
    if not (match := _ANGLE.fullmatch(cell.strip())):
        return math.nan
    parts = [float(part) for part in re.findall(r"[\d.]+", match["parts"].replace(",", "."))]
    if any(part >= 60 for part in parts[1:]):
        return math.nan
    sign = -1 if {match["before"], match["after"]} & {"S", "W", "-"} else 1
    return sign * sum(part / 60**place for place, part in enumerate(parts))
