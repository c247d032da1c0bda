"""Reads a user's file of measurements."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from sampling_planner.arrays import Floats, Mask
from sampling_planner.errors import InputError
from sampling_planner.io.readers.bad_rows import glitches, missing_value_codes
from sampling_planner.io.readers.column_roles import ColumnRoles
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.coordinates import Projection, choose_projection
from sampling_planner.io.readers.positions import Positions, read_positions
from sampling_planner.io.readers.stations import positions_of_stations
from sampling_planner.io.readers.tabular.table import Table
from sampling_planner.io.readers.tabular.time_columns import Spelling, TimeColumns
from sampling_planner.model.readings import Readings

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class SampleFile:
    """The usable rows of a file of measurements, and how they were read."""

    path: Path
    label: str  # of the values
    # Their times are in seconds, as the file counts them, or 0 if it has none that matter.
    readings: Readings
    projection: Projection
    source_points: Floats  # (n, 2), as they stand in the file
    in_degrees: bool  # by the names of its columns
    dropped: int  # rows
    time_label: str | None  # of the column that the times are from
    unused_time: str | None  # the label of a column of times that was not used
    time_spelling: Spelling


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Puts the path before the message of any InputError that does not hold it yet."""
    try:
        yield
    except InputError as error:
        if str(path) in str(error):
            raise
        raise InputError(f"{path}: {error}") from None


def read_samples(
    path: Path,
    columns: SampleColumns,
    prefix: str,
    *,
    timed: bool | None = None,
    into: str | None = None,
    site: shapely.Geometry | None = None,
) -> SampleFile:
    """Reads a table of measurements, and warns of each kind of row that it leaves out.

    `prefix` makes an option's name in messages, such as '--'. `timed` says whether times matter;
    None lets the file say. `into` is a coordinate system that is already settled, and `site` a
    shape in it that the samples must be near.
    """
    with naming(path):
        table = Table(path)
        if not len(table):
            raise InputError("has a header, but no rows.")
        positions = _read_positions(table, columns, prefix)
        roles = ColumnRoles(table, positions, columns, prefix)
        rows = _KeptRows(table)
        values, label = _read_values(rows, positions, roles, columns, prefix)
        if rows.kept.any():
            rows.drop(glitches(positions, rows.kept), "far from all others", positions.columns[0])
        time = roles.time(timed, rows.kept)
        times, spelling = _read_times(rows, time.column)
        if not rows.kept.any():
            raise InputError("no row is left to use.")

        source = positions.source(rows.kept)
        projection = choose_projection(source, columns.crs, into, f"{prefix}crs")
        if site is not None:
            projection.check_near(source.points, site, "the region")
        points = projection(source.points)
    return SampleFile(
        path=path,
        label=label,
        readings=Readings.of(points, times[rows.kept], values[rows.kept]),
        projection=projection,
        source_points=source.points,
        in_degrees=positions.in_degrees,
        dropped=int((~rows.kept).sum()),
        time_label=None if time.column is None else table.label(time.column),
        unused_time=time.unused_label,
        time_spelling=spelling,
    )


class _KeptRows:
    """The rows of a table that are still in use. A row is reported only for its first fault."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.kept: Mask = np.full(len(table), True)

    def drop(self, rows: Mask, reason: str, column: int) -> None:
        self.table.report_dropped(rows & self.kept, reason, column)
        self.kept[rows] = False


def _read_positions(table: Table, columns: SampleColumns, prefix: str) -> Positions:
    if columns.stations is None:
        return read_positions(table, columns.x, columns.y, columns.crs, prefix)
    return positions_of_stations(table, Path(columns.stations), columns, prefix)


def _read_values(
    rows: _KeptRows, positions: Positions, roles: ColumnRoles, columns: SampleColumns, prefix: str
) -> tuple[Floats, str]:
    """The values (rows,) and their label. Drops the rows that are no measurement at a place."""
    table = rows.table
    column = roles.value()
    values = table.numbers(column)
    label = table.label(column)
    if np.isnan(values).all():
        raise InputError(f"{label} holds no numbers. Choose another {prefix}value.")

    for axis, position_column in zip(positions.points.T, positions.columns, strict=True):
        rows.drop(np.isnan(axis), "no position", position_column)
    rows.drop(np.isnan(values), f"{label} is not a number", column)
    rows.drop(table.summary_rows(), "a summary of the others", column=0)
    _drop_made_up(rows, roles)
    coded = missing_value_codes(values, columns.missing or [])
    rows.drop(coded, f"{label} is a missing-value code", column)
    if not columns.log:
        return values, label
    rows.drop(values <= 0, f"{label} has no logarithm", column)
    values[rows.kept] = np.log(values[rows.kept])
    return values, f"log({label})"


def _drop_made_up(rows: _KeptRows, roles: ColumnRoles) -> None:
    """Drops the samples of a run's ideal robots, unless there are no others."""
    column = roles.vehicle_columns.get("simulated")
    if column is None:
        return
    made_up = rows.table.numbers(column) == 1
    if roles.has_real_samples:
        rows.drop(made_up, "made up by an ideal robot", column)
    elif made_up.any():
        logger.warning("%s: its values were made up by ideal robots.", rows.table.path)


def _read_times(rows: _KeptRows, column: int | None) -> tuple[Floats, Spelling]:
    """The seconds (rows,), which are 0 without a column. Drops the rows that have no time."""
    table = rows.table
    if column is None:
        return np.zeros(len(table)), Spelling()
    times, spelling = TimeColumns(table, column).read()
    rows.drop(np.isnan(times), f"{table.label(column)} is not a time", column)
    return times, spelling
