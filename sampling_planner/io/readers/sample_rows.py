"""The rows of one file that are measurements at a place."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.errors import InputError
from sampling_planner.io.readers.bad_rows import missing_value_codes
from sampling_planner.io.readers.column_roles import ColumnRoles
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.coordinates import Source
from sampling_planner.io.readers.positions import Positions, read_positions
from sampling_planner.io.readers.profiles import warn_of_profiles
from sampling_planner.io.readers.sample_table import SampleTable
from sampling_planner.io.readers.stations import positions_of_stations
from sampling_planner.io.readers.tabular.table import Table
from sampling_planner.io.readers.tabular.time_columns import Spelling, TimeColumns
from sampling_planner.io.readers.track import Track
from sampling_planner.io.readers.values import SettledUnit, Values
from sampling_planner.io.readers.where import names_in, rows_where

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class SampleRows:
    """The usable rows (n,) in the file's order, and how they were read."""

    path: Path
    label: str  # of the values
    values: Floats
    unit: SettledUnit | None  # of the values, before any logarithm
    times: Floats  # in seconds, as the file counts them, or 0 if it has none that matter
    source: Source
    in_degrees: bool
    positions_from: str  # the columns or streams, for people
    lines: Ints  # as `Table.lines`
    line_word: str
    dropped: int  # rows
    time_label: str | None  # of the column that the times are from
    unused_time: str | None  # the label of a column of times that was not used
    time_spelling: Spelling
    notes: list[str]  # sentences to print that are no warnings, such as how many rows `where` kept


def read_rows(
    opened: SampleTable,
    columns: SampleColumns,
    prefix: str,
    timed: bool | None,
    unit: SettledUnit | None = None,
) -> SampleRows:
    """Warns of each kind of row that it leaves out.

    `unit` is that of the files before this one. The other arguments are those of `read_samples`.
    """
    table = opened.table
    if not len(table):
        raise InputError("has a header, but no rows.")
    positions = _read_positions(opened, columns, prefix)
    roles = ColumnRoles(opened, positions, columns, prefix)
    values = Values(table, roles.value(), f"{prefix}value")
    faults = list(table.faults([*positions.columns, values.column]))
    track = Track(table, positions, faults, columns, prefix)
    is_joined = opened.positions is None and track.join(roles.clock, ~np.isnan(values.numbers))
    # Among streams, a row without a reading belongs to another one.
    readings = ~values.blank if is_joined else np.full(len(table), True)
    wanted = readings & rows_where(table, columns.where or [], f"{prefix}where", is_joined)
    notes = _notes_on_choice(wanted, readings, columns, prefix)
    values.settle(wanted, f"{prefix}where")

    rows = _KeptRows(table, wanted)
    for fault in [*faults, *track.faults()]:
        rows.drop(*fault)
    _drop_bad_values(rows, values, roles, columns)
    # Missing-value codes are in the file's own unit, but what is above 0 depends on the new one.
    unit = values.convert(unit)
    if columns.log:
        rows.drop(values.numbers <= 0, f"{values.label} has no logarithm", values.column)
    time = roles.time(timed, rows.kept)
    times, spelling = _read_times(rows, time.column)
    if not rows.kept.any():
        raise InputError("no row is left to use.")

    source = track.positions.source(rows.kept)
    kept_values = values.numbers[rows.kept]
    times = times[rows.kept]
    values.warn_of_changes(rows.kept)
    track.warn_of_strays(rows.kept)
    picked_by = [table.find(name, "") for name in names_in(columns.where or [])]
    used = [*positions.columns, values.column, *picked_by]
    places = track.place_numbers(rows.kept)
    warn_of_profiles(table, rows.kept, places, times, kept_values, used, f"{prefix}where")
    positions_from = opened.positions_from or track.positions.label_in(table)
    return SampleRows(
        path=table.path,
        label=f"log({values.label})" if columns.log else values.label,
        values=np.log(kept_values) if columns.log else kept_values,
        unit=unit,
        times=times,
        source=source,
        in_degrees=positions.in_degrees,
        positions_from=f"{positions_from} of {opened.part}" if opened.part else positions_from,
        lines=table.lines[rows.kept],
        line_word=table.line_word,
        dropped=opened.dropped + rows.dropped,
        time_label=None if time.column is None else table.label(time.column),
        unused_time=time.unused_label,
        time_spelling=spelling,
        notes=notes,
    )


class _KeptRows:
    """The rows of a table that are still in use. A row is reported only for its first fault."""

    def __init__(self, table: Table, wanted: Mask) -> None:
        self.table = table
        self.kept = wanted
        self.dropped = 0

    def drop(self, rows: Mask, reason: str, column: int, remedy: str = "") -> None:
        self.table.report_dropped(rows & self.kept, reason, column, remedy)
        self.dropped += int((rows & self.kept).sum())
        self.kept[rows] = False


def _notes_on_choice(wanted: Mask, offered: Mask, columns: SampleColumns, prefix: str) -> list[str]:
    """How many of the rows (rows,) the user has asked for, if that is not simply all."""
    if not columns.where:
        return []
    asked = " and ".join(f"'{expression}'" for expression in columns.where)
    if not wanted.any():
        raise InputError(f"{prefix}where: no row meets {asked}.")
    return [f"Kept the {wanted.sum():,} of {offered.sum():,} rows that meet {asked}."]


def _read_positions(opened: SampleTable, columns: SampleColumns, prefix: str) -> Positions:
    table = opened.table
    if opened.positions is not None:
        return opened.positions
    if columns.stations is None:
        return read_positions(table, columns.x, columns.y, columns.crs, prefix)
    return positions_of_stations(table, Path(columns.stations), columns, prefix)


def _drop_bad_values(
    rows: _KeptRows, values: Values, roles: ColumnRoles, columns: SampleColumns
) -> None:
    rows.drop(np.isnan(values.numbers), f"{values.label} is not a number", values.column)
    _drop_made_up(rows, roles)
    coded = missing_value_codes(values.numbers, columns.missing or [])
    rows.drop(coded, f"{values.label} is a missing-value code", values.column)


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
