"""What the cells of each kind of sentence hold. pynmea2 knows their order and their names."""

import math
from collections.abc import Callable
from datetime import date
from functools import lru_cache, partial

from pynmea2 import TalkerSentence

from sampling_planner.io.readers.logs.nmea.sentences import Cells
from sampling_planner.io.readers.logs.raw import number

Parser = Callable[[Cells], float]

# These have the depth in feet, metres and fathoms: below the transducer, surface and keel.
DEPTHS_IN_THREE_UNITS = ("DBT", "DBS", "DBK")
_FOOT = 0.3048
_FATHOM = 6 * _FOOT
# The cell that says whether a fix is valid, and what it holds if it is not: no fix, dead
# reckoning, or a position that was typed in.
_VOID = {
    "gps_qual": {b"", b"0", b"6", b"7"},
    "status": {b"V"},
    "faa_mode": {b"N", b"E", b"M"},
    "mode_indicator": {b"N", b"E", b"M"},
}
_FIRST_YEAR = 1980  # of GPS, which settles the century of a year with two digits


def parsers(kind: str, width: int) -> dict[str, Parser]:
    """How to get each field's number from a sentence. Cells without a name go by their number."""
    cells = _cells(kind)
    numbered = {str(index + 1): index for index in range(len(cells), width)}
    found: dict[str, Parser] = {
        name: partial(_number_in, index) for name, index in (cells | numbered).items()
    }
    if {"lat", "lat_dir", "lon", "lon_dir"} <= set(cells):
        found["lat"] = partial(_degrees, cells["lat"], {b"N": 1, b"S": -1})
        found["lon"] = partial(_degrees, cells["lon"], {b"E": 1, b"W": -1})
    if flags := [(cells[name], void) for name, void in _VOID.items() if name in cells]:
        found["valid"] = partial(_is_valid, flags)
    if kind in DEPTHS_IN_THREE_UNITS:
        found["depth"] = _metres
    if kind == "DPT":
        found["depth_below_surface"] = _below_surface
    return found


def time_of_day(kind: str) -> Parser:
    """For the seconds since midnight, in a kind of sentence that has them."""
    return partial(_seconds, _cells(kind)["timestamp"])


def day_of(kind: str) -> Parser:
    """For the days since 1970, in an RMC or a ZDA sentence."""
    cells = _cells(kind)
    if kind == "ZDA":
        return lambda found: _day(b"".join(found[cells["day"] : cells["year"] + 1]))
    return lambda found: _day(_cell(cells["datestamp"], found))


def _cells(kind: str) -> dict[str, int]:
    layout = TalkerSentence.sentence_types.get("DBT" if kind in DEPTHS_IN_THREE_UNITS else kind)
    return {field[1]: index for index, field in enumerate(layout.fields)} if layout else {}


def _cell(index: int, cells: Cells) -> bytes:
    return cells[index].strip() if index < len(cells) else b""


def _number_in(index: int, cells: Cells) -> float:
    return number(cells[index]) if index < len(cells) else math.nan


def _degrees(index: int, signs: dict[bytes, int], cells: Cells) -> float:
    """From ddmm.mmm, with the hemisphere in the next cell."""
    degrees, minutes = divmod(abs(_number_in(index, cells)), 100)
    sign = signs.get(_cell(index + 1, cells).upper(), math.nan)
    return sign * (degrees + minutes / 60) if minutes <= 60 else math.nan


def _is_valid(flags: list[tuple[int, set[bytes]]], cells: Cells) -> float:
    for index, void in flags:
        flag = _cell(index, cells)
        # A GNS sentence has a letter for each system of satellites.
        if (flag.strip(b"N") or flag[:1])[:1] in void:
            return 0
    return 1


def _metres(cells: Cells) -> float:
    for index, unit in ((2, 1), (0, _FOOT), (4, _FATHOM)):
        depth = _number_in(index, cells)
        if not math.isnan(depth):
            return depth * unit
    return math.nan


def _below_surface(cells: Cells) -> float:
    """A positive offset is the transducer's own depth, and a negative one leads to the keel."""
    depth = _number_in(0, cells)
    offset = _number_in(1, cells)
    return depth + offset if depth > 0 and offset > 0 else depth


def _seconds(index: int, cells: Cells) -> float:
    """From hhmmss.ss."""
    hours, rest = divmod(_number_in(index, cells), 10_000)
    minutes, seconds = divmod(rest, 100)
    is_time = 0 <= hours < 24 and minutes < 60 and seconds < 61
    return 3600 * hours + 60 * minutes + seconds if is_time else math.nan


@lru_cache(maxsize=8)
def _day(digits: bytes) -> float:
    """From ddmmyy or ddmmyyyy."""
    try:
        year = _FIRST_YEAR + (int(digits[4:]) - _FIRST_YEAR) % 100
        return (date(year, int(digits[2:4]), int(digits[:2])) - date(1970, 1, 1)).days
    except ValueError:
        return math.nan
