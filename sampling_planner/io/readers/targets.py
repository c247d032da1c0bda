"""Where and when a map is asked for."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError, naming
from sampling_planner.geometry.region import looks_like_degrees
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.coordinates import (
    PLAUSIBLE,
    Projection,
    Source,
    choose_projection,
    scale_into,
)
from sampling_planner.io.readers.formats.opening import open_places
from sampling_planner.io.readers.positions import Positions, read_positions
from sampling_planner.io.readers.samples import SampleFile
from sampling_planner.io.readers.tabular.table import Table
from sampling_planner.io.readers.tabular.time_columns import TimeColumns

# A time this many of the samples' durations away from them is in another unit or calendar.
MAX_DURATIONS_AWAY = 100


def read_targets(path: Path, samples: SampleFile, columns: SampleColumns, moment: float) -> Floats:
    """Rows (n, 3) of x, y and seconds, in the file's order. Without times, all are at `moment`.

    The file's columns are named as those of the samples, which `columns` is about, or as usual.
    """
    with naming(path):
        opened = open_places(path, "--")
        table = opened.table
        positions = opened.positions or _read_positions(table, columns)
        # The answers go by row, so none can be left out.
        table.refuse_rows(~positions.known, "has no position. Correct or delete it.")
        source = positions.source(positions.known)
        sampled = samples.readings.hull
        # The 1 gives a size even to samples that are all in one place.
        surroundings = sampled.buffer(samples.readings.size + 1)
        projection = _projection(source, samples.projection, columns.crs, surroundings)
        projection.check_near(source.points, surroundings, "the samples")
        return np.column_stack([projection(source.points), _read_times(table, samples, moment)])


def read_moment(when: str | float, samples: SampleFile) -> float:
    """The seconds for the option --when, which is written as the samples' times are."""
    if samples.time_label is None:
        raise InputError("--when: the field does not change. Name the samples' --time column.")
    try:
        seconds = samples.time_spelling.seconds(str(when))
    except ValueError:
        seconds = math.nan
    times = samples.readings.times
    if not abs(seconds - times.mean()) <= MAX_DURATIONS_AWAY * np.ptp(times):
        raise InputError(
            f"--when: '{when}' is no time near the samples'. Write it as the file does."
        )
    return seconds


def _read_positions(table: Table, columns: SampleColumns) -> Positions:
    """From the same columns as in the samples' file, if this one seems to be laid out like it."""
    if table.names:
        names = [str(columns.x), str(columns.y)]
        is_alike = all(table.column_called(name) is not None for name in names)
    else:
        is_alike = table.width > 3
    if is_alike:
        return read_positions(table, columns.x, columns.y, columns.crs, "--")
    return read_positions(table, None, None, columns.crs, "--")


def _projection(
    source: Source, of_samples: Projection, crs: str | None, site: shapely.Geometry
) -> Projection:
    """Targets that show no system are in the samples' own, or in the metres made from that.

    Those that name no unit have that of the samples.
    """
    if source.crs is not None:
        return choose_projection(source, given=None, into=of_samples.name, option="--crs")
    own, working = of_samples.source, of_samples.target
    in_metres = Projection(working, working, source.unit, scale_into(working, source.unit))
    if own is not None and own.is_geographic:
        are_degrees = source.unit is None and np.abs(source.points).max() <= 360
        return of_samples if are_degrees else in_metres
    if own is None:
        return Projection(None, None, source.unit).in_the_unit_of(of_samples)
    like_samples = replace(of_samples, scale=scale_into(own, source.unit or of_samples.unit))
    if crs is not None:
        return like_samples
    if source.unit is None and looks_like_degrees(source.points, PLAUSIBLE.degree_offset):
        raise InputError("the coordinates look like degrees. Name their columns lon and lat.")
    # The samples' file has stated its system, which the user may not know.
    return min(in_metres, like_samples, key=lambda projection: projection.gap(source.points, site))


def _read_times(table: Table, samples: SampleFile, moment: float) -> Floats:
    column = table.column_called(samples.time_label) if samples.time_label else None
    if column is None:
        return np.full(len(table), moment)
    times, _ = TimeColumns(table, column).read(like=samples.time_spelling)
    table.refuse_rows(np.isnan(times), "has no time. Correct or delete it.")
    return times
