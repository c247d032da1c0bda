"""From a mission's keys to the mission. What is chosen on the way is written into the keys."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sampling_planner.geometry.incenters import best_incenters
from sampling_planner.geometry.minimax import PLACING_EFFORT
from sampling_planner.geometry.moves import MotionLimits
from sampling_planner.geometry.region import Region
from sampling_planner.mission.devices import tracking_error, with_tolerance_only
from sampling_planner.mission.layout import (
    build_region,
    check_separation,
    drivable_part,
    keep_separation,
    place_nodes,
    place_robots,
    weighted_patches,
)
from sampling_planner.mission.model_section import build_model
from sampling_planner.mission.planner_section import build_method, entry_of
from sampling_planner.mission.schema import MissionDocument, NodesSection
from sampling_planner.model.readings import Readings
from sampling_planner.options import BadKey
from sampling_planner.planners.multicircumcenter.placement import Placement
from sampling_planner.planners.multicircumcenter.planner import Multicircumcenter
from sampling_planner.planners.multicircumcenter.search import Optimised
from sampling_planner.problem.limits import FleetLimits, RobotLimits
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.mission import NodeMission, OnboardMission, TourMission

# The steps that a placement's flow gets, on top of those it takes to cross the region.
SETTLING_STEPS = 30


class Built(NamedTuple):
    mission: NodeMission | OnboardMission | TourMission
    starts_are_free: bool
    opening: list[Optimised] | None  # the trajectories that free starts were taken from


def build_mission(document: MissionDocument) -> Built:
    robots, entry = document.robots, entry_of(document)
    if entry.goals:
        return Built(_tour_mission(document), False, None)
    free = robots.positions is None and robots.depot is None
    survey, opening = _survey(document, free), None
    if free:
        assert robots.count is not None
        method = build_method(document, survey) if entry.onboard else None
        if isinstance(method, Multicircumcenter):
            opening = method.without_anchors()
            starts = np.array([trajectory.points[0] for trajectory in opening])
            if not keep_separation(robots, survey.region, starts):
                starts, opening = (
                    best_incenters(survey.drivable, robots.count, PLACING_EFFORT),
                    None,
                )
        elif isinstance(method, Placement):
            starts = method.best()
        else:
            starts = best_incenters(survey.drivable, robots.count, PLACING_EFFORT)
        survey = replace(survey, starts=starts)
    check_separation(robots, survey.region, survey.starts, given=robots.positions is not None)
    robots.positions = survey.starts.tolist()
    method = build_method(document, survey)
    if entry.onboard:
        document.static_nodes = None
        return Built(OnboardMission(survey, robots.silence_timeout, method), free, opening)

    nodes = document.static_nodes = document.static_nodes or NodesSection()
    positions, consensus = place_nodes(nodes, survey.region), document.planner.consensus or "exact"
    nodes.positions = positions.tolist()
    mission = NodeMission(survey, robots.silence_timeout, method, positions, consensus)
    _check_network(document, mission)
    return Built(mission, free, opening)


def _tour_mission(document: MissionDocument) -> TourMission:
    robots, steps, region = document.robots, document.steps, build_region(document.region)
    if robots.positions is None and robots.depot is None:
        robots.depot = (
            drivable_part(document.region, region).pull_inside(region.low[None])[0].tolist()
        )
    if robots.positions is None and not robots.min_separation:
        assert robots.depot is not None and robots.count is not None
        robots.positions = [list(robots.depot) for _ in range(robots.count)]
    document.steps = 1
    survey, document.steps = _survey(document, free=False), steps
    check_separation(robots, survey.region, survey.starts, given=robots.positions is not None)
    robots.positions, document.static_nodes = survey.starts.tolist(), None
    return TourMission(survey, robots.silence_timeout, build_method(document, survey))


def _survey(document: MissionDocument, free: bool) -> Survey:
    region = build_region(document.region)
    # Each of two robots may be off its line by the tracking error.
    separation = document.robots.min_separation
    limits = MotionLimits(
        _max_step(document, region), separation and separation + 2 * tracking_error(document)
    )
    if document.steps is None:
        if not issubclass(entry_of(document).method, Placement):
            raise BadKey("steps", "missing. Give the number of samples per robot.")
        document.steps = 1 if free else SETTLING_STEPS + int(region.size / limits.max_step)
    first, last = document.step_duration, document.steps * document.step_duration
    model = build_model(document.model, np.append(region.low, first), np.append(region.high, last))
    starts = place_robots(document.robots, drivable_part(document.region, region), limits)
    rows = np.reshape((document.prior_samples and document.prior_samples.points) or [], (-1, 4))
    earlier = Readings.of(rows[:, :2], rows[:, 2] * (model.time is not None), rows[:, 3])
    steps, margin = document.steps, document.region.margin
    patches = weighted_patches(document.region, region)
    speed = document.robots.speed or (1.0 if entry_of(document).goals else None)
    own = RobotLimits(limits.max_step, limits.min_separation, speed, document.robots.endurance)
    return Survey(
        region,
        model,
        starts,
        FleetLimits((own,) * len(starts)),
        steps,
        document.step_duration,
        margin,
        earlier,
        patches,
    )


def _max_step(document: MissionDocument, region: Region) -> float:
    given = document.robots.max_step
    if given is None and not entry_of(document).onboard:
        raise BadKey("robots.max_step", "missing. Give the longest move between two samples.")
    if given is not None and given < 1e4 * region.tolerance:
        problem = f"{given:g} is nothing in a region {region.size:g} across. Raise it."
        raise BadKey("robots.max_step", problem)
    return min(given or math.inf, 1.01 * region.size)


def _check_network(document: MissionDocument, mission: NodeMission) -> None:
    for node, cell in mission.network.cells.items():
        if cell.area <= 1e-9 * mission.survey.region.area:
            problem = f"no part of the region is nearest to node {node}. Move it in, or remove it."
            raise BadKey("static_nodes.positions", problem)
    given = document.static_nodes and document.static_nodes.radio_range
    needed = mission.network.needed_radio_range
    if not given or given >= needed:
        return
    former = replace(mission, survey=with_tolerance_only(mission.survey, document))
    if given < former.network.needed_radio_range:
        unit = 10.0 ** (math.floor(math.log10(needed)) - 3)
        raise BadKey(
            "static_nodes.radio_range",
            f"{given:g} is too short for each node to reach its robots and its neighbours. "
            f"Raise it to {math.ceil(needed / unit) * unit:g}, or place more nodes.",
        )
