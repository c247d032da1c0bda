"""The last stage: builds the mission that the nodes and the robots run."""

import math
from dataclasses import replace

import numpy as np

from sampling_planner.mission.choices import Choices
from sampling_planner.mission.devices import with_tolerance_only
from sampling_planner.mission.planner_section import blaming
from sampling_planner.mission.schema import MissionDocument
from sampling_planner.options import BadKey
from sampling_planner.planners.interface import Runs
from sampling_planner.protocol.core.mission import (
    NodeMission,
    OnboardMission,
    TimedMission,
    TourMission,
)

EMPTY_CELL_SHARE = 1e-9  # of the region's area; such a cell is only rounding
RANGE_DIGITS = 4  # of the radio range that a message advises
# Robots that never wait for each other can afford to speak half as often, and to be missed later.
TIMED_SILENCE_FACTOR = 2

AnyMission = NodeMission | OnboardMission | TourMission | TimedMission


def build_mission(choices: Choices) -> AnyMission:
    """Raises BadKey if the planner cannot do it, or the nodes cannot reach each other."""
    document = choices.document
    planner = choices.planner
    survey = choices.setting.survey
    timeout = document.robots.silence_timeout
    if survey.timed:
        return _timed_mission(choices)
    with blaming(planner):
        method = planner.build(choices.setting)
    if planner.runs is Runs.BEFOREHAND:
        return TourMission(survey=survey, silence_timeout=timeout, method=method)
    if planner.runs is Runs.ON_ROBOTS:
        return OnboardMission(survey=survey, silence_timeout=timeout, method=method)
    assert document.static_nodes is not None
    mission = NodeMission(
        survey=survey,
        silence_timeout=timeout,
        method=method,
        node_positions=np.array(document.static_nodes.positions),
        consensus=planner.consensus,
    )
    _check_cells(mission)
    _check_radio_range(mission, document)
    return mission


def _timed_mission(choices: Choices) -> TimedMission:
    document = choices.document
    assert document.static_nodes is not None
    with blaming(choices.planner):
        method = choices.planner.build_timed(choices.setting)
    mission = TimedMission(
        survey=choices.setting.survey,
        silence_timeout=TIMED_SILENCE_FACTOR * document.robots.silence_timeout,
        method=method,
        node_positions=np.array(document.static_nodes.positions),
    )
    _check_cells(mission)
    _check_radio_range(mission, document)
    return mission


def _check_cells(mission: NodeMission | TimedMission) -> None:
    for node, cell in mission.network.cells.items():
        if cell.area <= EMPTY_CELL_SHARE * mission.survey.region.area:
            problem = f"no part of the region is nearest to node {node}. Move it in, or remove it."
            raise BadKey("static_nodes.positions", problem)


def _check_radio_range(mission: NodeMission | TimedMission, document: MissionDocument) -> None:
    """A range that was enough for releases that did not allow for straying is still accepted."""
    given = document.static_nodes and document.static_nodes.radio_range
    needed = mission.network.needed_radio_range
    if not given or given >= needed:
        return
    former = replace(mission, survey=with_tolerance_only(mission.survey, document))
    if given < former.network.needed_radio_range:
        unit = 10.0 ** (math.floor(math.log10(needed)) + 1 - RANGE_DIGITS)
        raise BadKey(
            "static_nodes.radio_range",
            f"{given:g} is too short for each node to reach its robots and its neighbours. "
            f"Raise it to {math.ceil(needed / unit) * unit:g}, or place more nodes.",
        )
