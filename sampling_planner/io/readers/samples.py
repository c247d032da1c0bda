"""Reads a user's files of measurements."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import shapely

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError, naming
from sampling_planner.io.readers.columns import SampleColumns, outliers_option
from sampling_planner.io.readers.coordinates import Projection, choose_projection
from sampling_planner.io.readers.formats.opening import open_samples
from sampling_planner.io.readers.origins import Origins
from sampling_planner.io.readers.sample_rows import SampleRows, read_rows
from sampling_planner.io.readers.tabular.time_columns import Spelling
from sampling_planner.model.outliers.notice import outlier_notice
from sampling_planner.model.outliers.screening import Outliers, screen
from sampling_planner.model.readings import Readings

logger = logging.getLogger(__name__)

# Seconds. Files that are farther apart in time count from different starts, such as 1970 and boot.
MAX_CLOCK_GAP = 5e8


@dataclass(frozen=True)
class SampleFile:
    """The usable rows of one or more files of measurements, and how they were read.

    What can differ from file to file is that of the first.
    """

    origins: Origins  # of the readings before the outliers were dropped
    label: str  # of the values
    # Their times are in seconds, as the file counts them, or 0 if it has none that matter.
    readings: Readings
    outliers: Outliers
    outlier_notice: str | None
    projection: Projection
    source_points: Floats  # (n, 2), as they stand in the file
    in_degrees: bool  # by the names of its columns
    dropped: int  # rows
    columns_used: list[str]  # for people, one for each file
    notes: list[str]  # sentences, such as how many rows `where` kept
    time_label: str | None  # of the column that the times are from
    unused_time: str | None  # the label of a column of times that was not used
    time_spelling: Spelling

    @property
    def name(self) -> str:
        """What messages call the files."""
        return self.origins.name


def read_samples(
    paths: Path | Sequence[Path],
    columns: SampleColumns,
    prefix: str,
    *,
    timed: bool | None = None,
    into: str | None = None,
    site: shapely.Geometry | None = None,
) -> SampleFile:
    """Reads measurements, and warns of each kind of row that it leaves out.

    `prefix` makes an option's name in messages, such as '--'. `timed` says whether times matter;
    None lets the files say. `into` is a coordinate system that is already settled, and `site` a
    shape in it that the samples must be near.
    """
    files = _read_files([paths] if isinstance(paths, Path) else paths, columns, prefix, timed)
    projection, readings = _in_one_system(files, columns.crs, prefix, into, site)
    origins = Origins(files)
    outliers = screen(readings, columns.outliers)
    notice = None
    if len(outliers):
        notice = outlier_notice(outliers, len(readings), origins.place, outliers_option(prefix))
        logger.warning("%s: %s", origins.name, notice)
    first = files[0]
    return SampleFile(
        origins=origins,
        label=first.label,
        readings=readings[outliers.kept(len(readings))] if outliers.dropped else readings,
        outliers=outliers,
        outlier_notice=notice,
        projection=projection,
        source_points=first.source.points,
        in_degrees=first.in_degrees,
        dropped=sum(rows.dropped for rows in files) + outliers.dropped,
        columns_used=[_columns_used(rows) for rows in files],
        notes=[note for rows in files for note in rows.notes],
        time_label=first.time_label,
        unused_time=first.unused_time,
        time_spelling=first.time_spelling,
    )


def _read_files(
    paths: Sequence[Path], columns: SampleColumns, prefix: str, timed: bool | None
) -> list[SampleRows]:
    """Either all have times that matter, or none has."""
    resolved = [path.resolve() for path in paths]
    files: list[SampleRows] = []
    for path, whole in zip(paths, resolved, strict=True):
        with naming(path):
            if resolved.count(whole) > 1:
                raise InputError("is named twice, and its samples would count double.")
            unit = files[-1].unit if files else None
            files.append(
                read_rows(open_samples(path, columns, prefix), columns, prefix, timed, unit)
            )
    with_times = [rows for rows in files if rows.time_label is not None]
    if with_times and len(with_times) < len(files):
        if timed is None:
            return _read_files(paths, columns, prefix, timed=True)
        without = next(rows for rows in files if rows.time_label is None)
        raise InputError(f"{without.path}: has no times, but {with_times[0].path} has. Add them.")
    for rows in with_times[1:]:
        if abs(rows.times[0] - files[0].times[0]) > MAX_CLOCK_GAP:
            raise InputError(
                f"{rows.path}: its times count from another start than those of {files[0].path}. "
                "Give both as dates."
            )
    return files


def _in_one_system(
    files: list[SampleRows],
    crs: str | None,
    prefix: str,
    into: str | None,
    site: shapely.Geometry | None,
) -> tuple[Projection, Readings]:
    """The first file's projection, whose target is that of all, and the readings in it."""
    projections: list[Projection] = []
    parts: list[Readings] = []
    for rows in files:
        source = rows.source
        with naming(rows.path):
            projection = choose_projection(source, crs, into, f"{prefix}crs")
            if projections and projection.target is None:
                projection = projection.in_the_unit_of(projections[0])
            if site is not None:
                projection.check_near(source.points, site, "the region")
            elif parts and source.crs is None and projection.target is not None:
                # It is only assumed to share the first one's system.
                projection.check_near(source.points, parts[0].hull.buffer(1), str(files[0].path))
            parts.append(Readings.of(projection(source.points), rows.times, rows.values))
        projections.append(projection)
        into = into or projection.name
    return projections[0], Readings.joined(*parts)


def _columns_used(rows: SampleRows) -> str:
    time = f", the time from {rows.time_label}" if rows.time_label else ""
    return f"the value from {rows.label}{time}, the position from {rows.positions_from}"
