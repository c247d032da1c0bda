"""Reads a user's file of measurements."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import compress
from pathlib import Path

import numpy as np
import shapely

from sampling_planner.arrays import Floats, Mask
from sampling_planner.errors import InputError
from sampling_planner.io.readers.columns import VEHICLE_COLUMNS, SampleColumns
from sampling_planner.io.readers.coordinates import Projection, Source
from sampling_planner.io.readers.positions import Positions, column_named, read_positions
from sampling_planner.io.readers.tabular.table import Table
from sampling_planner.io.readers.tabular.time_columns import Spelling, TimeColumns
from sampling_planner.model.readings import Readings

logger = logging.getLogger(__name__)

_TIME = {"time", "t", "timestamp", "date", "datetime", "datum", "zeit", "day", "utc", "timeus"}
_CODES = (999, 999.9, 999.25, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 9999999)
_LIMITS = (32767, 32768, 65535, 2**31 - 1, 2**31, 2**32 - 1)
# A position this many times farther out than nearly all others is a receiver's glitch.
GLITCH = 100


@dataclass(frozen=True)
class SampleFile:
    """Times are in seconds, as the file counts them, or 0 if it has none that matter."""

    path: Path
    label: str
    readings: Readings
    projection: Projection
    source_points: Floats  # as they stand in the file
    in_degrees: bool  # by the names of its columns
    dropped: int
    time_label: str | None
    unused_time: str | None
    time_spelling: Spelling


@contextmanager
def naming(path: Path) -> Iterator[None]:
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
    """`timed`: whether times matter, or None to let the file say. `into`: the `site`'s system."""
    with naming(path):
        table = Table(path)
        if not len(table):
            raise InputError("has a header, but no rows.")
        positions = _positions(table, columns, prefix)
        column = _value_column(table, columns.value, positions, prefix)
        values, label = table.numbers(column), table.label(column)
        if np.isnan(values).all():
            raise InputError(f"{label} holds no numbers. Choose another {prefix}value.")
        kept = np.full(len(table), True)

        def drop(rows: Mask, reason: str, column: int) -> None:
            table.report_dropped(rows & kept, reason, column)
            kept[rows] = False

        for axis, position_column in zip(positions.points.T, positions.columns, strict=True):
            drop(np.isnan(axis), "no position", position_column)
        drop(np.isnan(values), f"{label} is not a number", column)
        drop(table.summary_rows(), "a summary of the others", 0)
        if marks := _vehicle_columns(table).get("simulated"):
            made_up = table.numbers(marks) == 1
            if _is_from_vehicles(table):
                drop(made_up, "made up by an ideal robot", marks)
            elif made_up.any():
                logger.warning("%s: its values were made up by ideal robots.", path)
        drop(_coded(values, columns.missing or []), f"{label} is a missing-value code", column)
        if columns.log:
            drop(values <= 0, f"{label} has no logarithm", column)
            values[kept], label = np.log(values[kept]), f"log({label})"
        if kept.any():
            drop(_glitches(positions, kept), "far from all others", positions.columns[0])
        time_column, unused = _time_column(table, columns.time, timed, positions, kept, prefix)
        times, spelling = np.zeros(len(table)), Spelling()
        if time_column is not None:
            times, spelling = TimeColumns(table, time_column).read()
            drop(np.isnan(times), f"{table.label(time_column)} is not a time", time_column)
        if not kept.any():
            raise InputError("no row is left to use.")
        source = positions.source(kept)
        projection = project(source, columns.crs, into, f"{prefix}crs")
        if site is not None:
            projection.check_near(source.points, site, "the region")
        points = projection(source.points)
    readings = Readings.of(points, times[kept], values[kept])
    time_label = None if time_column is None else table.label(time_column)
    return SampleFile(
        *(path, label, readings, projection, source.points, positions.in_degrees),
        *(int((~kept).sum()), time_label, unused, spelling),
    )


def project(source: Source, own: str | None, into: str | None, option: str) -> Projection:
    """From a file's system, which `own` may name, into that of the site, if there is one."""
    if into is not None and own is not None and source.crs is None:
        source = Source(source.points, source.settle(own, option).source)
    if into is None:
        return source.settle(own, option)
    if into == "local" and source.crs is not None:
        theirs = "--crs" if option.startswith("--") else "region.crs"
        raise InputError(
            "has a coordinate system, but the site's other coordinates have none. Name theirs "
            f"with {theirs}."
        )
    if source.crs is None and own is not None:
        into = own
    return source.settle(into, option)


def _positions(table: Table, columns: SampleColumns, prefix: str) -> Positions:
    if columns.stations is None:
        return read_positions(table, columns.x, columns.y, columns.crs, prefix)
    stations = Table(Path(columns.stations))
    found = read_positions(stations, columns.x, columns.y, columns.crs, prefix)
    names = [name.casefold() for name in stations.names]
    keys = [
        name
        for name in table.names
        if name and name.casefold() in names
        if len(set(stations.cells(names.index(name.casefold())))) == len(stations)
    ]
    if not keys:
        raise InputError(f"shares no column with {stations.path} that names each station once.")

    def station_rows(key: str) -> list[int]:
        cells = stations.cells(names.index(key.casefold()))
        row_of = {name.strip(): row for row, name in enumerate(cells)}
        return [row_of.get(name.strip(), -1) for name in table.cells(table.names.index(key))]

    joins = {key: station_rows(key) for key in keys}
    best, *others = sorted(keys, key=lambda key: joins[key].count(-1))
    rows, own = joins[best], table.names.index(best)
    for other in others:
        if joins[other].count(-1) == rows.count(-1) and joins[other] != rows:
            raise InputError(
                f"{best} and {other} lead to different rows of {stations.path}. Rename the column "
                "that does not name the stations."
            )
    points = np.vstack([found.points, [np.nan, np.nan]])[rows]
    return Positions((own, own), points, found.in_degrees)


def _value_column(table: Table, wanted: str | int | None, where: Positions, prefix: str) -> int:
    if wanted is not None:
        return table.find(wanted, f"{prefix}value")
    taken = {*where.columns, *_time_columns(table)}
    others = [column for column in range(table.width) if column not in taken]
    others = [column for column in others if table.words(column) == ["value"]] or others
    if len(others) != 1:
        listed = ", ".join(map(table.label, others[:30])) or "none beside the position"
        raise InputError(f"name the measured column with {prefix}value. There are: {listed}.")
    return others[0]


def _coded(values: Floats, given: list[float]) -> Mask:
    """A usual code counts as one only where it lies far outside all other values."""
    coded = np.isin(values, given) | (np.abs(values) >= 1e20)
    # A logger may have stored the code in single precision.
    single = np.where(coded, 0, values).astype("f4")
    suspect = np.isin(np.abs(single), np.array(_CODES + _LIMITS, "f4"))
    suspect |= np.isin(single, np.array([-99, -99.9, -99.99], "f4"))
    others = values[~suspect & ~coded & np.isfinite(values)]
    coded |= suspect & (values <= -9999) & (values < others.min(initial=0) - 1000)
    if len(others):
        room = max(2 * np.ptp(others), 0.5 * np.abs(others).max())
        coded |= suspect & ((values < others.min() - room) | (values > others.max() + room))
        coded |= suspect & (values < 0) & (others.min() >= 0)
    return coded


def _glitches(positions: Positions, kept: Mask) -> Mask:
    """None lies within about a kilometre of the middle."""
    offsets = np.abs(positions.points - np.median(positions.points[kept], axis=0))
    if positions.in_degrees:
        offsets[:, 0] = np.minimum(offsets[:, 0], 360 - offsets[:, 0] % 360)
    distances, least = offsets.max(axis=1), 0.01 if positions.in_degrees else 1000
    return distances > max(GLITCH * np.quantile(distances[kept], 0.75), least)


def _vehicle_columns(table: Table) -> dict[str, int]:
    """Those that the samples.csv of a run in the field has, or else none."""
    names = ["_".join(table.words(column)) for column in range(table.width)]
    found = {name: names.index(name) for name in VEHICLE_COLUMNS if name in names}
    return found if len(found) == len(VEHICLE_COLUMNS) else {}


def _is_from_vehicles(table: Table) -> bool:
    """Whether it is the samples.csv of a run with real samples."""
    columns = _vehicle_columns(table)
    return bool(columns) and bool(np.any(table.numbers(columns["unix_time"]) > 0))


def _time_columns(table: Table) -> list[int]:
    """A lone T is as often a temperature or a type."""
    if _is_from_vehicles(table):
        return [_vehicle_columns(table)["elapsed"]]
    return [column for column in column_named(table, _TIME) if table.names[column] != "T"]


def _time_column(
    table: Table,
    wanted: str | int | None,
    timed: bool | None,
    positions: Positions,
    kept: Mask,
    prefix: str,
) -> tuple[int | None, str | None]:
    """The column to use, or else the name of one that could have been."""
    if wanted is not None:
        return None if timed is False else table.find(wanted, f"{prefix}time"), None
    found = _time_columns(table)
    if not found or timed is False:
        return None, None
    if timed:
        return found[0], None
    # A track cannot tell change from place unless it is asked to. Fixed stations can.
    places = (positions.points[kept] @ [1, 1j]).tolist()
    if 3 * len(set(places)) > len(places):
        return None, table.label(found[0])
    parts = map(table.cells, TimeColumns(table, found[0]).columns)
    moments = list(compress(zip(*parts, strict=True), kept))
    visits = len(set(zip(places, moments, strict=True)))
    if 3 * max(len(set(places)), len(set(moments))) <= visits:
        return found[0], None
    return None, table.label(found[0])
