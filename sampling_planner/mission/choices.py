"""The fourth stage: chooses what a checked document leaves open.

That is the steps, the starts, the planner's options and the nodes' places. The mission as run
records them all, so a process that reads it has nothing left to choose.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.geometry.region import Region
from sampling_planner.mission.devices import tracking_error
from sampling_planner.mission.layout import (
    check_separation,
    drivable_part,
    keep_separation,
    place_nodes,
    place_robots,
    weighted_patches,
)
from sampling_planner.mission.model_section import build_model, with_prior_defaults
from sampling_planner.mission.planner_section import PlannerSection, blaming
from sampling_planner.mission.schema import MissionDocument, NodesSection, RobotsSection, for_robot
from sampling_planner.mission.source import plain
from sampling_planner.mission.timed_limits import check_can_drive, timed_of
from sampling_planner.model.field import FieldModel
from sampling_planner.model.needs import unmet
from sampling_planner.model.readings import Readings
from sampling_planner.options import BadKey, with_values
from sampling_planner.planners.interface import Opening, Planner, Runs, Setting
from sampling_planner.problem.limits import DEFAULT_SPEED, FleetLimits, RobotLimits
from sampling_planner.problem.survey import Survey
from sampling_planner.problem.timed import MOMENTS, Timed

SHORTEST_STEP_TOLERANCES = 1e4  # of the region's; a shorter step would drown in rounding
LONGEST_STEP_SIZES = 1.01  # of the region's diagonal; it limits nothing, and is finite


@dataclass(frozen=True)
class Choices:
    """A mission in which nothing is left open."""

    document: MissionDocument  # the mission as run
    planner: Planner  # with a value for each option that it chooses
    setting: Setting
    starts_are_free: bool
    opening: Opening | None  # the plan that free starts were taken from


def choose(checked: MissionDocument) -> Choices:
    """Raises BadKey if the keys do not fit each other, or the region."""
    planner = checked.planner.planner()
    timed = timed_of(checked, planner.finds_duration)
    plans_tours = planner.runs is Runs.BEFOREHAND and not timed
    region = checked.region.build()
    robots = _with_tour_defaults(checked, region) if plans_tours else checked.robots
    if timed and planner.finds_duration:
        robots = _with_home(checked, region)
    starts_are_free = robots.positions is None and robots.depot is None

    if robots.max_step is None and planner.runs is Runs.ON_NODES and not timed:
        raise BadKey("robots.max_step", "missing. Give the longest move between two samples.")
    limits = _limits(robots, tracking_error(checked), region, timed)
    if timed:
        steps = MOMENTS
    else:
        steps = 1 if plans_tours else _steps(checked, region, limits, planner, starts_are_free)
    setting = Setting(
        survey=_survey(checked, robots, region, limits, steps, timed),
        learns_model=bool(checked.model.learn),
        has_depot=robots.depot is not None,
        measurement_time=robots.measurement_time or 0.0,
        given_steps=checked.steps,
    )
    _check_needs(planner, setting.survey.model)

    opening = None
    if timed:
        check_can_drive(setting.survey)
    if starts_are_free:
        starts, opening = _free_starts(robots, planner, setting)
        setting = replace(setting, survey=replace(setting.survey, starts=starts))
    starts = setting.survey.starts
    check_separation(robots, region, starts, given=robots.positions is not None)

    if not timed:
        planner = _with_chosen_options(planner, setting)
    has_nodes = timed or planner.runs is Runs.ON_NODES
    as_run = checked.with_keys(
        model=with_prior_defaults(checked.model),
        static_nodes=_placed_nodes(checked, region) if has_nodes else None,
        robots=robots.with_keys(positions=starts.tolist()),
        planner=PlannerSection.of(planner),
        steps=checked.steps if plans_tours or timed else steps,
    )
    return Choices(as_run, planner, setting, starts_are_free, opening)


def ignored_keys(checked: MissionDocument, planner: Planner) -> list[str]:
    """The keys that only other planners, or other kinds of mission, use."""
    keys = [f"planner.{option}" for option in checked.planner.foreign_keys]
    if checked.duration is not None or checked.sensing:
        unused = ["max_step", "measurement_time"] if checked.sensing else []
        if checked.step_duration != 1:
            keys.append("step_duration")
    else:
        if checked.static_nodes is not None and planner.runs is not Runs.ON_NODES:
            keys.append("static_nodes")
        unused = [] if planner.runs is Runs.BEFOREHAND else ["endurance"]
        unused += ["turn_radius", "return_home", "battery_change"]
    return keys + [f"robots.{key}" for key in unused if getattr(checked.robots, key) is not None]


def _with_tour_defaults(checked: MissionDocument, region: Region) -> RobotsSection:
    """A tour needs a home and a pace."""
    robots = _with_home(checked, region)
    return robots.with_keys(
        speed=robots.speed or DEFAULT_SPEED, measurement_time=robots.measurement_time or 0.0
    )


def _with_home(checked: MissionDocument, region: Region) -> RobotsSection:
    """Robots that keep no distance all start on the depot."""
    robots = checked.robots
    if robots.positions is not None:
        return robots
    depot = robots.depot
    if depot is None:
        (depot,) = drivable_part(checked.region, region).pull_inside(region.low[None]).tolist()
    positions = None if robots.min_separation else [depot] * robots.number
    return robots.with_keys(depot=depot, positions=positions)


def _limits(
    robots: RobotsSection, straying: float, region: Region, timed: Timed | None
) -> FleetLimits:
    max_steps = None if timed and timed.rate else robots.max_step
    turn_radii = robots.turn_radius if timed else None
    # Each of two robots may be off its line.
    separation = robots.min_separation + 2 * straying if robots.min_separation else 0.0
    limits = [
        RobotLimits(
            max_step=_max_step(for_robot(max_steps, robot), region),
            min_separation=separation,
            speed=for_robot(robots.speed, robot),
            endurance=for_robot(robots.endurance, robot),
            turn_radius=for_robot(turn_radii, robot) or 0.0,
        )
        for robot in range(1, robots.number + 1)
    ]
    return FleetLimits(tuple(limits))


def _max_step(given: float | None, region: Region) -> float:
    if given is not None and given < SHORTEST_STEP_TOLERANCES * region.tolerance:
        problem = f"{given:g} is nothing in a region {region.size:g} across. Raise it."
        raise BadKey("robots.max_step", problem)
    return min(given or math.inf, LONGEST_STEP_SIZES * region.size)


def _steps(
    checked: MissionDocument,
    region: Region,
    limits: FleetLimits,
    planner: Planner,
    starts_are_free: bool,
) -> int:
    shortest_step = float(limits.max_steps.min())
    steps = checked.steps or planner.default_steps(region, shortest_step, starts_are_free)
    if steps is None:
        raise BadKey("steps", "missing. Give the number of samples per robot, or a duration.")
    return steps


def _survey(
    checked: MissionDocument,
    robots: RobotsSection,
    region: Region,
    limits: FleetLimits,
    steps: int,
    timed: Timed | None,
) -> Survey:
    step_duration = timed.duration / (steps - 1) if timed else checked.step_duration
    first_site = np.append(region.low, 0.0 if timed else step_duration)
    last_site = np.append(region.high, timed.duration if timed else steps * step_duration)
    model = build_model(checked.model, first_site, last_site)
    return Survey(
        region=region,
        model=model,
        starts=place_robots(robots, drivable_part(checked.region, region), limits),
        limits=limits,
        steps=steps,
        step_duration=step_duration,
        margin=checked.region.margin,
        earlier=_earlier(checked, model),
        patches=weighted_patches(checked.region, region),
        step_times=np.linspace(0.0, timed.duration, steps) if timed else None,
        timed=timed,
    )


def _earlier(checked: MissionDocument, model: FieldModel) -> Readings:
    """The prior samples. In a field that does not change, they all have the time 0."""
    given = checked.prior_samples.points if checked.prior_samples else None
    rows = np.reshape(given or [], (-1, 4))
    times = rows[:, 2] if model.time else np.zeros(len(rows))
    return Readings.of(points=rows[:, :2], times=times, values=rows[:, 3])


def _free_starts(
    robots: RobotsSection, planner: Planner, setting: Setting
) -> tuple[Floats, Opening | None]:
    """The starts (n, 2) of the planner's opening if it has one, and else its placement."""
    if planner.runs is Runs.ON_ROBOTS and not setting.survey.timed:
        opening = _with_chosen_options(planner, setting).opening(setting)
        if opening and keep_separation(robots, setting.survey.region, opening.starts):
            return opening.starts, opening
    return planner.placement(setting.survey), None


def _with_chosen_options(planner: Planner, setting: Setting) -> Planner:
    """What the mission gives holds, whatever the planner would choose."""
    with blaming(planner):
        keys = plain(planner.choose(setting)) | with_values(dict(planner.options))
        return type(planner)(planner.name, planner.Options.model_validate(keys))


def _check_needs(planner: Planner, model: FieldModel) -> None:
    problem = unmet(planner.needs, model)
    if problem:
        raise BadKey("planner.name", f"{planner.name} {problem}")


def _placed_nodes(checked: MissionDocument, region: Region) -> NodesSection:
    nodes = checked.static_nodes or NodesSection()
    return nodes.with_keys(positions=place_nodes(nodes, region).tolist())
