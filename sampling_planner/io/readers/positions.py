"""Finds the positions in a table."""

import logging
import re
from dataclasses import dataclass

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.errors import InputError
from sampling_planner.io.readers.coordinates import DEGREES, LOCAL, Source, parse_crs
from sampling_planner.io.readers.tabular.numbers import parse_numbers
from sampling_planner.io.readers.tabular.table import Table, words_of

logger = logging.getLogger(__name__)

_LON = {"lon", "lng", "long", "longitude", "longitud", "lond", "länge", "längengrad"}
_LAT = {"lat", "latitude", "latitud", "latd", "breite", "breitengrad"}
_X = {"x", "east", "easting", "xcoord", "xcoordinate", "utmx", "utme", "rechtswert"}
_Y = {"y", "north", "northing", "ycoord", "ycoordinate", "utmy", "utmn", "hochwert"}
# With one of these words, a column is about something else than the position.
_NOT_A_PLACE = {"vel", "velocity", "speed", "acc", "accel", "gyro", "mag", "err", "error", "std"}
_HEMISPHERES = {name[0].upper(): {name[0], name} for name in ("north", "south", "east", "west")}
_OF_HEMISPHERES = {"ns", "ew", "n", "e", "hem", "hemi", "hemisphere"} | _LON | _LAT
_MISSING_CODES = (-999.0, -9999.0, -99999.0, -999999.0)


@dataclass(frozen=True)
class Positions:
    columns: tuple[int, int]
    points: Floats  # (rows, 2), NaN where a row has none
    in_degrees: bool

    @property
    def known(self) -> Mask:
        return np.isfinite(self.points.sum(axis=1))

    def source(self, rows: Mask) -> Source:
        return Source(self.points[rows], DEGREES if self.in_degrees else None)


def column_named(table: Table, names: set[str]) -> list[int]:
    """The columns with the shortest name that holds one of the words."""
    words = [set(words_of(name)) for name in table.names]
    found = [i for i, own in enumerate(words) if own & names and not own & _NOT_A_PLACE]
    return [i for i in found if len(words[i]) == min(len(words[j]) for j in found)]


def read_positions(
    table: Table, x: str | int | None, y: str | int | None, crs: str | None, prefix: str
) -> Positions:
    """`prefix` makes an option's name in messages, such as '--' or 'prior_samples.'."""
    named = None if crs is None else parse_crs(crs)
    geographic = named is not None and named.is_geographic
    columns = _columns(table, x, y, prefix)
    first, second = (set(words_of(table.label(column))) for column in columns)
    if first & (_LAT | _Y) and second & (_LON | _X) and not (first & _LON or second & _LAT):
        if first & _LAT:
            raise InputError(
                f"{table.path}: {prefix}x is the longitude and {prefix}y the latitude."
            )
        logger.warning("%s: x is taken from '%s', as asked.", table.path, table.label(columns[0]))
    labelled = bool(first & _LON and second & _LAT)
    points = np.column_stack([table.numbers(column, labelled or geographic) for column in columns])
    for axis, column, marks in zip(points.T, columns, ("EW", "NS"), strict=True):
        if labelled or geographic:
            axis[_is_west_or_south(table, column, marks) & (axis > 0)] *= -1
        coded = np.isin(axis, _MISSING_CODES)
        if coded.any() and (
            coded.all() or axis[coded].max() < min(2 * np.nanmin(axis[~coded]), 0) - 500
        ):
            axis[coded] = np.nan
    positions = Positions(columns, points, labelled and not geographic)
    if not positions.known.any():
        names = " and ".join(map(table.label, columns))
        raise InputError(f"{table.path}: no row has numbers in both {names}.")
    if labelled or geographic:
        _tidy_degrees(points)
        if labelled and crs is not None and not geographic and np.nanmax(np.abs(points)) > 360:
            return Positions(columns, points, in_degrees=False)  # metres, whatever their names
    elif crs != LOCAL:
        _drop_origin(points)
        _check_one_zone(table, points[:, 0])
        if crs is None and _scaled_degrees(points, least=2e7):
            raise InputError(
                f"{table.path}: the coordinates look like degrees times 1e7. Set {prefix}crs to "
                f"EPSG:4326 if they are longitude and latitude, or else to {LOCAL}."
            )
    return positions


def _columns(
    table: Table, x: str | int | None, y: str | int | None, prefix: str
) -> tuple[int, int]:
    if (x is None) != (y is None):
        raise InputError(f"{table.path}: give both {prefix}x and {prefix}y, or neither.")
    if x is not None and y is not None:
        columns = table.find(x, f"{prefix}x"), table.find(y, f"{prefix}y")
        if columns[0] == columns[1]:
            raise InputError(f"{table.path}: {prefix}x and {prefix}y are the same column.")
        return columns
    if not table.names and table.width <= 3:
        return 0, 1
    for east, north in (_LON, _LAT), (_X, _Y):
        xs, ys = column_named(table, east), column_named(table, north)
        if len(xs) == len(ys) == 1 and xs != ys:
            return xs[0], ys[0]
        if xs and ys:
            break
    listed = ", ".join(table.names[:30]) or f"1 to {table.width}, with no header"
    raise InputError(
        f"{table.path}: cannot tell which columns hold the position. Name them with {prefix}x and "
        f"{prefix}y. The columns are {listed}."
    )


def _is_west_or_south(table: Table, column: int, marks: str) -> Mask:
    """By a column of hemispheres, which follows it or is named as one, or by its name or unit."""
    positive, negative = (_HEMISPHERES[mark] for mark in marks)
    named = [other for other in range(table.width) if _OF_HEMISPHERES & {*table.words(other)}]
    for other in (column + 1, *named):
        if (first := {cell.lower() for cell in table.first_cells(other)}) and (
            first <= positive | negative
        ):
            return np.array([cell.strip().lower() in negative for cell in table.cells(other)])
    words = {word.removeprefix("deg") for word in table.words(column)}
    return np.full(len(table), bool(words & negative and not words & positive))


def _check_one_zone(table: Table, eastings: Floats) -> None:
    """Across the edge of a UTM zone, the easting falls by hundreds of kilometres."""
    for column in column_named(table, {"zone"}):
        zones = parse_numbers([re.sub(r"\D", "", cell) for cell in table.cells(column)], ".")
        known = np.isfinite(zones + eastings)
        if len(found := np.unique(zones[known])) == 2 and found[1] == found[0] + 1:
            west, east = (eastings[known & (zones == zone)] for zone in found)
            if east.max() + 100_000 < west.min() < 1_000_000:
                raise InputError(
                    f"{table.path}: its rows lie in the UTM zones {found[0]:.0f} and "
                    f"{found[1]:.0f}. Convert them to one zone, or to degrees."
                )


def _drop_origin(points: Floats) -> None:
    """A receiver without a fix reports zeros. They count as that only far from all the rest."""
    zero = (points == 0).any(axis=1)
    others = points[~zero & np.isfinite(points).all(axis=1)]
    if len(others) > 2 and np.abs(others).min() > 20 * np.ptp(others, axis=0).max():
        points[zero] = np.nan


def _scaled_degrees(points: Floats, least: float) -> bool:
    known = np.abs(points[np.isfinite(points).all(axis=1)])
    return bool(len(known) and least < np.median(known.max(axis=1)) and known.max() <= 3.6e9)


def _tidy_degrees(points: Floats) -> None:
    if not (zero := (points == 0).all(axis=1)).all():
        points[zero] = np.nan
    if _scaled_degrees(points, least=1e7):
        points /= 1e7
