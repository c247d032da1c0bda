"""Finds the positions in a table."""

import logging
import re
from dataclasses import dataclass

import numpy as np
import pyproj

from sampling_planner.arrays import Floats, Mask
from sampling_planner.errors import InputError
from sampling_planner.io.readers.columns import Column
from sampling_planner.io.readers.coordinates import DEGREES, Source, parse_crs
from sampling_planner.io.readers.places import LOCAL
from sampling_planner.io.readers.tabular.names import words_of
from sampling_planner.io.readers.tabular.numbers import parse_numbers
from sampling_planner.io.readers.tabular.table import LISTED_COLUMNS, Table

logger = logging.getLogger(__name__)

_LON = {"lon", "lng", "long", "longitude", "longitud", "lond", "länge", "längengrad"}
_LAT = {"lat", "latitude", "latitud", "latd", "breite", "breitengrad"}
_X = {"x", "east", "easting", "xcoord", "xcoordinate", "utmx", "utme", "rechtswert"}
_Y = {"y", "north", "northing", "ycoord", "ycoordinate", "utmy", "utmn", "hochwert"}
# With one of these words, a column is about something else than the position.
_NOT_A_PLACE = {"vel", "velocity", "speed", "acc", "accel", "gyro", "mag", "err", "error", "std"}
# For x and for y, the words for the positive hemisphere and for the negative one.
_HEMISPHERES = (({"e", "east"}, {"w", "west"}), ({"n", "north"}, {"s", "south"}))
_HEMISPHERE_COLUMN = {"ns", "ew", "n", "e", "hem", "hemi", "hemisphere"} | _LON | _LAT
_MISSING_CODES = (-999.0, -9999.0, -99999.0, -999999.0)


@dataclass(frozen=True)
class PositionTuning:
    """How numbers that are not what they seem are told from real coordinates."""

    # A missing-value code counts as one if it lies this far below 0 and twice the least other.
    code_gap: float = 500
    # Zeros count as a lost fix if all other points lie this many extents from the axes.
    lost_fix_extents: float = 20
    # Autopilots log degrees times this. Columns named as degrees are taken for such from one
    # degree on, and others only from two, beyond any northing in metres.
    autopilot_scale: float = 1e7
    least_scaled_degrees_if_named: float = 1
    least_scaled_degrees_otherwise: float = 2
    # [m] Eastings in UTM stay below the first, and fall by more than the second at a zone's edge.
    max_easting: float = 1_000_000
    zone_jump: float = 100_000


POSITIONS = PositionTuning()


class UnknownPositionColumns(InputError):
    """The names of a table's columns do not tell which hold the position."""


@dataclass(frozen=True)
class Positions:
    """The position of each row of a table."""

    columns: tuple[int, int]  # of x and y
    points: Floats  # (rows, 2), NaN where a row has none
    in_degrees: bool  # by the names of the columns, when no geographic system was named
    crs: pyproj.CRS | None = None  # any other system that the file itself states

    @property
    def known(self) -> Mask:
        """Which rows (rows,) have a position."""
        return np.isfinite(self.points.sum(axis=1))

    def source(self, rows: Mask) -> Source:
        """The positions of those rows (rows,), with what the table says of their system."""
        return Source(self.points[rows], DEGREES if self.in_degrees else self.crs)


def columns_named(table: Table, words: set[str]) -> list[int]:
    """The columns with the shortest name that holds one of the words."""
    word_counts = {}
    for column, name in enumerate(table.names):
        own = set(words_of(name))
        if own & words and not own & _NOT_A_PLACE:
            word_counts[column] = len(own)
    fewest = min(word_counts.values(), default=0)
    return [column for column, count in word_counts.items() if count == fewest]


def read_positions(
    table: Table, x: Column | None, y: Column | None, crs: str | None, prefix: str
) -> Positions:
    """The positions in the columns `x` and `y`, or else in those whose names say so.

    `prefix` makes an option's name in messages, such as '--' or 'prior_samples.'.
    """
    system = None if crs is None else parse_crs(crs)
    is_geographic = system is not None and system.is_geographic
    columns = _position_columns(table, x, y, prefix)
    x_words, y_words = (set(words_of(table.label(column))) for column in columns)
    _check_order(table, columns, x_words, y_words, prefix)
    named_as_degrees = bool(x_words & _LON and y_words & _LAT)
    are_angles = named_as_degrees or is_geographic

    points = _read_points(table, columns, are_angles)
    in_degrees = named_as_degrees and not is_geographic
    if are_angles:
        _tidy_degrees(points)
        if in_degrees and crs is not None and np.nanmax(np.abs(points)) > 360:
            in_degrees = False  # metres, whatever their names
    elif crs != LOCAL:
        _drop_lost_fixes(points)
        _check_one_zone(table, eastings=points[:, 0])
        if crs is None and _are_scaled_degrees(points, POSITIONS.least_scaled_degrees_otherwise):
            raise InputError(
                f"{table.path}: the coordinates look like degrees times 1e7. Set {prefix}crs to "
                f"EPSG:4326 if they are longitude and latitude, or else to {LOCAL}."
            )
    return Positions(columns, points, in_degrees)


def _position_columns(
    table: Table, x: Column | None, y: Column | None, prefix: str
) -> tuple[int, int]:
    if x is None and y is None:
        return _columns_by_name(table, prefix)
    if x is None or y is None:
        raise InputError(f"{table.path}: give both {prefix}x and {prefix}y, or neither.")
    x_column = table.find(x, f"{prefix}x")
    y_column = table.find(y, f"{prefix}y")
    if x_column == y_column:
        raise InputError(f"{table.path}: {prefix}x and {prefix}y are the same column.")
    return x_column, y_column


def _columns_by_name(table: Table, prefix: str) -> tuple[int, int]:
    if not table.names and table.width <= 3:
        return 0, 1
    for x_words, y_words in [(_LON, _LAT), (_X, _Y)]:
        xs = columns_named(table, x_words)
        ys = columns_named(table, y_words)
        if len(xs) == len(ys) == 1 and xs != ys:
            return xs[0], ys[0]
        if xs and ys:
            break
    listed = ", ".join(table.names[:LISTED_COLUMNS]) or f"1 to {table.width}, with no header"
    raise UnknownPositionColumns(
        f"{table.path}: cannot tell which columns hold the position. Name them with {prefix}x and "
        f"{prefix}y. The columns are {listed}."
    )


def _check_order(
    table: Table, columns: tuple[int, int], x_words: set[str], y_words: set[str], prefix: str
) -> None:
    """Refuses a latitude as x. A northing as x only gets a warning, since some grids do that."""
    seem_swapped = x_words & (_LAT | _Y) and y_words & (_LON | _X)
    if not seem_swapped or x_words & _LON or y_words & _LAT:
        return
    if x_words & _LAT:
        raise InputError(f"{table.path}: {prefix}x is the longitude and {prefix}y the latitude.")
    logger.warning("%s: x is taken from '%s', as asked.", table.path, table.label(columns[0]))


def _read_points(table: Table, columns: tuple[int, int], are_angles: bool) -> Floats:
    """The points (rows, 2) with their signs, and NaN for what is missing."""
    points = np.column_stack([table.numbers(column, angles=are_angles) for column in columns])
    for axis, column, (positive, negative) in zip(points.T, columns, _HEMISPHERES, strict=True):
        if are_angles:
            axis[_is_negative_hemisphere(table, column, positive, negative) & (axis > 0)] *= -1
        _drop_missing_codes(axis)
    if not np.isfinite(points.sum(axis=1)).any():
        names = " and ".join(map(table.label, columns))
        raise InputError(f"{table.path}: no row has numbers in both {names}.")
    return points


def _is_negative_hemisphere(
    table: Table, column: int, positive: set[str], negative: set[str]
) -> Mask:
    """Which rows lie west or south.

    A column of hemispheres says so, which follows this one or is named as such. Without one, this
    column's name or unit does.
    """
    named = [
        other for other in range(table.width) if _HEMISPHERE_COLUMN.intersection(table.words(other))
    ]
    for other in [column + 1, *named]:
        seen = {cell.lower() for cell in table.first_cells(other)}
        if seen and seen <= positive | negative:
            return np.array([cell.strip().lower() in negative for cell in table.cells(other)])
    words = {word.removeprefix("deg") for word in table.words(column)}
    return np.full(len(table), bool(words & negative and not words & positive))


def _drop_missing_codes(axis: Floats) -> None:
    coded = np.isin(axis, _MISSING_CODES)
    if coded.all():
        axis[:] = np.nan
    elif coded.any():
        least_plausible = min(2 * np.nanmin(axis[~coded]), 0) - POSITIONS.code_gap
        if axis[coded].max() < least_plausible:
            axis[coded] = np.nan


def _tidy_degrees(points: Floats) -> None:
    """Drops the zeros of a receiver without a fix, and undoes an autopilot's scale, in place."""
    at_origin = (points == 0).all(axis=1)
    if not at_origin.all():
        points[at_origin] = np.nan
    if _are_scaled_degrees(points, POSITIONS.least_scaled_degrees_if_named):
        points /= POSITIONS.autopilot_scale


def _drop_lost_fixes(points: Floats) -> None:
    """A receiver without a fix reports zeros. They count as that only far from all the rest."""
    has_zero = (points == 0).any(axis=1)
    others = points[~has_zero & np.isfinite(points).all(axis=1)]
    if len(others) > 2:
        extent = np.ptp(others, axis=0).max()
        if np.abs(others).min() > POSITIONS.lost_fix_extents * extent:
            points[has_zero] = np.nan


def _are_scaled_degrees(points: Floats, least_degrees: float) -> bool:
    sizes = np.abs(points[np.isfinite(points).all(axis=1)]).max(axis=1)
    if not len(sizes):
        return False
    scale = POSITIONS.autopilot_scale
    return bool(np.median(sizes) > least_degrees * scale and sizes.max() <= 360 * scale)


def _check_one_zone(table: Table, eastings: Floats) -> None:
    """A column called `zone` may mean anything, so the eastings must also jump where it changes."""
    for column in columns_named(table, {"zone"}):
        zones = parse_numbers([re.sub(r"\D", "", cell) for cell in table.cells(column)], ".")
        known = np.isfinite(zones + eastings)
        found = np.unique(zones[known])
        if len(found) != 2 or found[1] != found[0] + 1:
            continue
        west, east = (eastings[known & (zones == zone)] for zone in found)
        if east.max() + POSITIONS.zone_jump < west.min() < POSITIONS.max_easting:
            raise InputError(
                f"{table.path}: its rows lie in the UTM zones {found[0]:.0f} and "
                f"{found[1]:.0f}. Convert them to one zone, or to degrees."
            )
