"""From a mission's `simulation:` block to the simulated world."""

import logging
from functools import lru_cache
from pathlib import Path

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.io.readers.coordinates import LOCAL
from sampling_planner.io.readers.rasters import is_raster, read_raster
from sampling_planner.io.readers.samples import read_samples
from sampling_planner.mission.georeferencing import georeference_of
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.mission.schema import FieldSection
from sampling_planner.model.readings import Readings
from sampling_planner.options import BadKey
from sampling_planner.simulation.fields import (
    ConditionedField,
    DrawnField,
    RasterField,
    ScatteredField,
    SeriesField,
)
from sampling_planner.simulation.world import TrueField, World

logger = logging.getLogger(__name__)

Frames = tuple[Floats, list[TrueField]]  # with their times in seconds from the first


def load_world(file: MissionFile) -> World:
    section, survey = file.document.simulation, file.mission.survey
    georeference_of(file)
    field: TrueField
    if section.field is None:
        field = drawn = DrawnField(survey.model, survey.region.low, section.seed)
        noise = drawn.noise_variance
        if len(survey.earlier):
            field = ConditionedField(drawn, survey.model, survey.earlier, section.seed)
    else:
        field, given = _read_field(file), section.field.noise_variance
        noise = survey.model.noise_variance if given is None else given
    robots, nodes, changes = file.events
    return World(
        field,
        noise,
        section.seed,
        robots,
        changes,
        nodes,
        file.radio,
        set(file.devices.node_sensors),
    )


@lru_cache(maxsize=1)
def _read_field(file: MissionFile) -> TrueField:
    section = file.document.simulation.field
    assert section is not None
    with file.naming_the_file():
        try:
            reader = _raster_frames if is_raster(Path(section.file)) else _sample_frames
            return _in_sequence(*reader(file, section), file, section)
        except InputError as error:
            raise BadKey("simulation.field.file", str(error)) from None


def _raster_frames(file: MissionFile, section: FieldSection) -> Frames:
    region = file.mission.survey.region
    times, grids, to_pixels = read_raster(
        Path(section.file), section.value, region, georeference_of(file)
    )
    return times, [RasterField(grid, to_pixels) for grid in grids]


def _sample_frames(file: MissionFile, section: FieldSection) -> Frames:
    path, polygon = Path(section.file), file.mission.survey.region.polygon
    crs = file.document.region.crs or LOCAL
    readings = read_samples(path, section, "simulation.field.", into=crs, site=polygon).readings
    covered = (shapely.multipoints(readings.places).convex_hull & polygon).area / polygon.area
    if not shapely.multipoints(readings.places).convex_hull.intersects(polygon):
        raise InputError(f"{path} does not cover the region: its samples lie beside it.")
    if covered < 0.5:
        logger.warning(
            "%s: its samples span only %.0f%% of the region. Beyond them, the true field goes on "
            "as at their edge.",
            *(path, 100 * covered),
        )
    times, frame_of = np.unique(readings.times, return_inverse=True)
    if len(readings) < 3 * len(times):
        raise InputError(
            f"{path} has too few samples at each time to make frames. Leave out "
            "simulation.field.time for a field that does not change."
        )
    rows = np.split(np.argsort(frame_of, kind="stable"), np.cumsum(np.bincount(frame_of))[:-1])
    frames: list[Readings] = [readings[chosen] for chosen in rows]
    return times - times[0], [ScatteredField(frame) for frame in frames]


def _in_sequence(
    times: Floats, frames: list[TrueField], file: MissionFile, section: FieldSection
) -> TrueField:
    """The first frame is that of step 1."""
    if len(frames) == 1:
        return frames[0]
    survey, interval = file.mission.survey, float(np.median(np.diff(times)))
    if section.frame_duration is not None:
        times, interval = times * (section.frame_duration / interval), section.frame_duration
    duration = survey.time_of(survey.steps - 1)
    if duration > times[-1] + interval or duration < interval / 20:
        effect = "stays at its last frame" if duration > times[-1] else "hardly changes"
        logger.warning(
            "%s: its %d frames span %.6g s and the mission %.6g s, so the true field %s. Set "
            "step_duration, or simulation.field.frame_duration.",
            *(section.file, len(frames), times[-1], duration, effect),
        )
    return SeriesField(times + survey.time_of(1), frames)
