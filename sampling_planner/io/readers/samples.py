"""Reads a user's file of measurements."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import shapely

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.coordinates import Projection, choose_projection
from sampling_planner.io.readers.formats.opening import open_samples
from sampling_planner.io.readers.sample_rows import read_rows
from sampling_planner.io.readers.tabular.time_columns import Spelling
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
        rows = read_rows(open_samples(path, columns, prefix), columns, prefix, timed)
        source = rows.source
        projection = choose_projection(source, columns.crs, into, f"{prefix}crs")
        if site is not None:
            projection.check_near(source.points, site, "the region")
        points = projection(source.points)
    return SampleFile(
        path=path,
        label=rows.label,
        readings=Readings.of(points, rows.times, rows.values),
        projection=projection,
        source_points=source.points,
        in_degrees=rows.in_degrees,
        dropped=rows.dropped,
        time_label=rows.time_label,
        unused_time=rows.unused_time,
        time_spelling=rows.time_spelling,
    )
