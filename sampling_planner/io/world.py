"""From a mission's `simulation:` block to the simulated world."""

from pathlib import Path

from sampling_planner.io.georeference import georeference_of
from sampling_planner.io.mission_file import MissionFile
from sampling_planner.io.rasters import read_raster
from sampling_planner.simulation.fields import DrawnField, RasterField
from sampling_planner.simulation.world import TrueField, World


def load_world(file: MissionFile) -> World:
    section, survey = file.document.simulation, file.mission.survey
    georeference = georeference_of(file)
    field: TrueField
    if section.field is None:
        field = DrawnField(survey.model, survey.region.low, section.seed)
    else:
        with file.naming_the_file():
            raster = read_raster(Path(section.field.file), survey.region, georeference)
        field = RasterField(*raster, survey.model.noise_variance)
    return World(field, section.seed, file.events, file.changes)
