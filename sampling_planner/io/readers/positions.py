"""Finds the positions in a table."""

from dataclasses import dataclass, replace

import numpy as np
import pyproj

from sampling_planner.arrays import Floats, Mask
from sampling_planner.errors import InputError
from sampling_planner.geometry.region import looks_like_degrees
from sampling_planner.io.readers.angles import are_marked_as_angles, check_not_ddmm, read_degrees
from sampling_planner.io.readers.columns import Column
from sampling_planner.io.readers.coordinates import DEGREES, PLAUSIBLE, Source, parse_crs
from sampling_planner.io.readers.places import LOCAL
from sampling_planner.io.readers.position_columns import position_columns
from sampling_planner.io.readers.system_columns import check_one_zone, stated_system
from sampling_planner.io.readers.tabular.names import LAT, LON, words_of
from sampling_planner.io.readers.tabular.numbers import WKT_POINT, parse_number
from sampling_planner.io.readers.tabular.table import Table
from sampling_planner.io.readers.tabular.units import LENGTH, Unit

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


POSITIONS = PositionTuning()


@dataclass(frozen=True)
class Positions:
    """The position of each row of a table."""

    columns: tuple[int, int]  # of x and y
    points: Floats  # (rows, 2), NaN where a row has none
    in_degrees: bool  # by the names of the columns, when no geographic system was named
    crs: pyproj.CRS | None = None  # any other system that the file itself states
    unit: Unit | None = None  # of lengths, if the file names it
    label: str | None = None  # for people, if the labels of the columns do not say it all

    @property
    def known(self) -> Mask:
        """Which rows (rows,) have a position."""
        return np.isfinite(self.points.sum(axis=1))

    def label_in(self, table: Table) -> str:
        """For people, which of the table's columns they are from."""
        return self.label or " and ".join(dict.fromkeys(map(table.label, self.columns)))

    def source(self, rows: Mask) -> Source:
        """The positions of those rows (rows,), with what the table says of their system."""
        return Source(self.points[rows], DEGREES if self.in_degrees else self.crs, self.unit)


def read_positions(
    table: Table, x: Column | None, y: Column | None, crs: str | None, prefix: str
) -> Positions:
    """The positions in the columns `x` and `y`, or else in those whose names say so.

    `prefix` makes an option's name in messages, such as '--' or 'prior_samples.'.
    """
    named = None if crs is None else parse_crs(crs)
    is_local = crs is not None and named is None
    columns = position_columns(table, x, y, prefix)
    x_words, y_words = (set(words_of(table.label(column))) for column in columns)
    shown_as_degrees = bool(x_words & LON and y_words & LAT)
    shown_as_degrees |= not is_local and are_marked_as_angles(table, columns)
    # Beside degrees, a code is about other columns.
    stated = None if shown_as_degrees or is_local else stated_system(table, columns, named)
    system = stated or named
    is_geographic = system is not None and system.is_geographic

    points, unit = _read_points(table, columns, are_angles=shown_as_degrees or is_geographic)
    if columns[0] == columns[1] and not is_local and stated is None:
        # Well-known text is nearly always in degrees, and has no names that could say so.
        shown_as_degrees = _look_like_degrees(points)
    if not (shown_as_degrees or is_geographic):
        if not is_local:
            _check_lengths(table, columns, points, is_named=system is not None, prefix=prefix)
        return Positions(columns, points, in_degrees=False, crs=stated, unit=unit)

    hemispheres = read_degrees(table, columns, points, is_said_to_be_degrees=is_geographic)
    _tidy_degrees(points)
    # Beyond 360 they are metres, whatever their names.
    are_metres = crs is not None and np.nanmax(np.abs(points)) > 360
    found = Positions(columns, points, not is_geographic and not are_metres, stated)
    if not hemispheres:
        return found
    names = " and ".join(table.label(column) or f"column {column + 1}" for column in hemispheres)
    return replace(found, label=f"{found.label_in(table)}, with the hemisphere from {names}")


def _read_points(
    table: Table, columns: tuple[int, int], are_angles: bool
) -> tuple[Floats, Unit | None]:
    """The points (rows, 2), with NaN for what is missing, and their unit if it is a length."""
    if columns[0] == columns[1]:
        return _read_well_known_text(table, columns[0]), None
    x, y = (table.measures(column, are_angles) for column in columns)
    points = np.column_stack([x.exact(), y.exact()])
    for axis in points.T:
        _drop_missing_codes(axis)
    if not np.isfinite(points.sum(axis=1)).any():
        names = " and ".join(map(table.label, columns))
        raise InputError(f"{table.path}: no row has numbers in both {names}.")
    units = [unit for unit in (x.unit, y.unit) if unit and unit.kind == LENGTH and not are_angles]
    if len(units) == 2 and not units[0].equals(units[1]):
        points[:, 1] = units[1].convert(points[:, 1], into=units[0])
    return points, units[0] if units else None


def _read_well_known_text(table: Table, column: int) -> Floats:
    points = np.full((len(table), 2), np.nan)
    for row, cell in enumerate(table.each_cell(column)):
        if point := WKT_POINT.fullmatch(cell.strip()):
            points[row] = parse_number(point["x"], "."), parse_number(point["y"], ".")
    points[~np.isfinite(points)] = np.nan
    if np.isnan(points.sum(axis=1)).all():
        raise InputError(f"{table.path}: no row has a point in {table.label(column)}.")
    return points


def _look_like_degrees(points: Floats) -> bool:
    """By the bulk of the points (rows, 2), so that a lost fix does not hide it."""
    bulk = np.nanquantile(points, [0.1, 0.9], axis=0, method="nearest")
    return looks_like_degrees(bulk, PLAUSIBLE.degree_offset)


def _check_lengths(
    table: Table, columns: tuple[int, int], points: Floats, is_named: bool, prefix: str
) -> None:
    """Drops lost fixes in place, and raises if the points (rows, 2) seem to be no lengths."""
    _drop_lost_fixes(points)
    check_one_zone(table, eastings=points[:, 0])
    if is_named:
        return
    if _are_scaled_degrees(points, POSITIONS.least_scaled_degrees_otherwise):
        raise InputError(
            f"{table.path}: the coordinates look like degrees times 1e7. Set {prefix}crs to "
            f"EPSG:4326 if they are longitude and latitude, or else to {LOCAL}."
        )
    check_not_ddmm(table, columns, points, prefix)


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
