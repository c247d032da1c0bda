"""Reads the true field that a mission's `simulation.field` names."""

import logging
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.io.readers.places import LOCAL
from sampling_planner.io.readers.rasters import is_raster, read_raster
from sampling_planner.io.readers.samples import read_samples
from sampling_planner.mission.georeferencing import georeference_of
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.mission.schema import FieldSection
from sampling_planner.model.readings import Readings
from sampling_planner.problem.survey import Survey
from sampling_planner.simulation.fields import (
    RasterField,
    ScatteredField,
    SeriesField,
)
from sampling_planner.simulation.world import TrueField

logger = logging.getLogger(__name__)

MIN_SAMPLES_PER_FRAME = 3  # on average; fewer make no triangle to interpolate in
# Below these the user is warned, since the file is then probably not what was meant.
MIN_COVERED_SHARE = 0.5  # of the region, by the samples' hull
MIN_DURATION_FRAMES = 1 / 20  # of the mission


class _Frames(NamedTuple):
    times: Floats  # seconds from the first
    fields: list[TrueField]


def read_field(file: MissionFile, section: FieldSection) -> TrueField:
    """From a raster or a table of samples. Raises InputError if it does not fit the mission."""
    read = _raster_frames if is_raster(Path(section.file)) else _sample_frames
    return _in_sequence(read(file, section), file.mission.survey, section)


def _raster_frames(file: MissionFile, section: FieldSection) -> _Frames:
    region = file.mission.survey.region
    times, grids, to_pixels = read_raster(
        Path(section.file), section.value, region, georeference_of(file)
    )
    return _Frames(times, [RasterField(grid, to_pixels) for grid in grids])


def _sample_frames(file: MissionFile, section: FieldSection) -> _Frames:
    path = Path(section.file)
    polygon = file.mission.survey.region.polygon
    crs = file.document.region.crs or LOCAL
    readings = read_samples(path, section, "simulation.field.", into=crs, site=polygon).readings
    _check_cover(readings, polygon, path)
    times, frame_of = np.unique(readings.times, return_inverse=True)
    if len(readings) < MIN_SAMPLES_PER_FRAME * len(times):
        raise InputError(
            f"{path} has too few samples at each time to make frames. Leave out "
            "simulation.field.time for a field that does not change."
        )
    frame_ends = np.cumsum(np.bincount(frame_of))
    rows_by_frame = np.split(np.argsort(frame_of, kind="stable"), frame_ends[:-1])
    return _Frames(times - times[0], [ScatteredField(readings[rows]) for rows in rows_by_frame])


def _check_cover(readings: Readings, polygon: shapely.Polygon, path: Path) -> None:
    hull = readings.hull
    if not hull.intersects(polygon):
        raise InputError(f"{path} does not cover the region: its samples lie beside it.")
    covered = (hull & polygon).area / polygon.area
    if covered < MIN_COVERED_SHARE:
        logger.warning(
            "%s: its samples span only %.0f%% of the region. Beyond them, the true field goes on "
            "as at their edge.",
            path,
            100 * covered,
        )


def _in_sequence(frames: _Frames, survey: Survey, section: FieldSection) -> TrueField:
    """The first frame is that of step 1."""
    times, fields = frames
    if len(fields) == 1:
        return fields[0]
    interval = float(np.median(np.diff(times)))
    if section.frame_duration is not None:
        times = times * (section.frame_duration / interval)
        interval = section.frame_duration
    duration = survey.time_of(survey.steps - 1)
    if duration > times[-1] + interval or duration < MIN_DURATION_FRAMES * interval:
        logger.warning(
            "%s: its %d frames span %.6g s and the mission %.6g s, so the true field %s. Set "
            "step_duration, or simulation.field.frame_duration.",
            section.file,
            len(fields),
            times[-1],
            duration,
            "stays at its last frame" if duration > times[-1] else "hardly changes",
        )
    return SeriesField(times + survey.time_of(1), fields)
