"""From a mission's `simulation:` block to the simulated world."""

from functools import lru_cache
from typing import NamedTuple

from sampling_planner.errors import InputError
from sampling_planner.mission.georeferencing import georeference_of
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.options import BadKey
from sampling_planner.simulation.drawn_field import ConditionedField, DrawnField
from sampling_planner.simulation.world import TrueField, World


class _Truth(NamedTuple):
    field: TrueField
    noise_variance: float


def load_world(file: MissionFile) -> World:
    """Raises InputError if the true field's file does not fit the mission.

    The latest field is kept, so checking a mission and then running it reads or draws it once.
    """
    georeference_of(file)  # refuses a region that is not on Earth
    seed = file.document.simulation.seed
    truth = _read_truth(file) if file.document.simulation.field else _drawn_truth(file, seed)
    return World(
        field=truth.field,
        noise_variance=truth.noise_variance,
        seed=seed,
        events=file.events.robots,
        changes=file.events.changes,
        node_events=file.events.nodes,
        radio=file.radio,
        nodes_with_sensors=set(file.devices.node_sensors),
    )


@lru_cache(maxsize=1)
def _drawn_truth(file: MissionFile, seed: int) -> _Truth:
    survey = file.mission.survey
    drawn = DrawnField(survey.model, survey.corners, seed)
    if not len(survey.earlier):
        return _Truth(drawn, drawn.noise_variance)
    return _Truth(ConditionedField(drawn, survey.model, survey.earlier, seed), drawn.noise_variance)


@lru_cache(maxsize=1)
def _read_truth(file: MissionFile) -> _Truth:
    from sampling_planner.simulation.field_files import read_field  # loads the GIS libraries

    section = file.document.simulation.field
    assert section is not None
    survey = file.mission.survey
    with file.naming_the_file():
        try:
            field = read_field(file, section)
        except InputError as error:
            raise BadKey("simulation.field.file", str(error)) from None
    if section.noise_variance is None:
        return _Truth(field, survey.model.noise_variance)
    return _Truth(field, section.noise_variance)
