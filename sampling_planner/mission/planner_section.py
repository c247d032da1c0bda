"""From a mission's `planner:` block to the method."""

from collections.abc import Callable
from typing import Any, NamedTuple

from sampling_planner.mission.schema import MissionDocument
from sampling_planner.mission.tour_section import build_task
from sampling_planner.options import BadKey, suggest
from sampling_planner.planners.baselines.lawnmower import Lawnmower, choose_pattern
from sampling_planner.planners.baselines.stationary import Stationary
from sampling_planner.planners.distributed.solvers import SOLVERS
from sampling_planner.planners.entropy.planner import Entropy
from sampling_planner.planners.multicircumcenter.placement import Circumcenter, Incenter
from sampling_planner.planners.multicircumcenter.planner import Multicircumcenter
from sampling_planner.planners.tours.disk import quickest_alpha
from sampling_planner.planners.tours.methods import (
    Certified,
    GreedyEntropy,
    GreedyMutualInformation,
    Lanes,
    PublishedDisks,
)
from sampling_planner.planners.variance.detours import WithDetours
from sampling_planner.planners.variance.learning import Learning
from sampling_planner.planners.variance.planner import AverageVariance, default_horizon
from sampling_planner.problem.survey import Survey


class Entry(NamedTuple):
    method: type
    # A default of None depends on the mission, and `choose` supplies it.
    defaults: dict[str, Any]
    choose: Callable[[MissionDocument, Survey], dict[str, Any]] = lambda document, survey: {}
    onboard: bool = False  # it runs on the robots, with no static nodes
    descends: bool = False  # it follows a gradient of the model
    uses_prior_samples: bool = True
    goals: tuple[str, ...] = ()  # the keys that make the task of a planner of tours


def _solver_iterations(document: MissionDocument, survey: Survey) -> dict[str, Any]:
    return {"solver_iterations": SOLVERS[str(document.planner.solver)][1]}


def _horizon(document: MissionDocument, survey: Survey) -> dict[str, Any]:
    """The paper's own iterations go with the paper's horizon."""
    given = document.planner
    as_published = given.sigma_forecast == "kriged" or given.consensus == "average"
    horizon = 1 if as_published else default_horizon(survey)
    return _solver_iterations(document, survey) | {"horizon": horizon}


def _stations(document: MissionDocument, survey: Survey) -> dict[str, Any]:
    return {"stations": "start" if document.robots.depot is None else "incenter"}


def _lanes(document: MissionDocument, survey: Survey) -> dict[str, Any]:
    given = document.planner
    if given.lane_spacing is not None and given.lane_spacing < survey.region.size / 2000:
        raise BadKey("planner.lane_spacing", "makes more than 2000 lanes. Raise it.")
    best = choose_pattern(survey, given.lane_direction, given.bands, given.lane_spacing)
    return {"lane_direction": best.direction, "bands": best.bands, "lane_spacing": best.spacing}


def _starts(document: MissionDocument, survey: Survey) -> dict[str, Any]:
    return {"starts": min(max(1000 // (len(survey.starts) * survey.steps), 2), 8)}


def _alpha(document: MissionDocument, survey: Survey) -> dict[str, Any]:
    return {"alpha": quickest_alpha(build_task(document, survey))}


_DESCENT = {"consensus": "exact", "solver": "cg", "solver_iterations": None}
_SIGMA = {"sigma_schedule": "block", "sigma_forecast": "expected"}

_BOUND = ("max_variance", "zones", "waypoints")
_GOALS = (*_BOUND, "samples", "time_budget")
_LANES_FOR_A_GOAL = Entry(Lanes, {}, onboard=True, goals=_GOALS)

PLANNERS = {
    "certified_cover": Entry(Certified, {"objective": "max"}, onboard=True, goals=_GOALS),
    "disk_cover": Entry(
        PublishedDisks,
        {"alpha": None},
        _alpha,
        onboard=True,
        uses_prior_samples=False,
        goals=_BOUND,
    ),
    "greedy_entropy": Entry(GreedyEntropy, {}, onboard=True, goals=_GOALS),
    "greedy_mutual_information": Entry(GreedyMutualInformation, {}, onboard=True, goals=_GOALS),
    "average_variance": Entry(
        AverageVariance, {"horizon": None, **_DESCENT, **_SIGMA}, _horizon, descends=True
    ),
    "entropy": Entry(Entropy, {**_DESCENT, "order": 2}, _solver_iterations, descends=True),
    "multicircumcenter": Entry(
        Multicircumcenter, {"starts": None, "expect_return": True}, _starts, onboard=True
    ),
    "circumcenter": Entry(Circumcenter, {}, onboard=True, uses_prior_samples=False),
    "incenter": Entry(Incenter, {}, onboard=True, uses_prior_samples=False),
    "lawnmower": Entry(
        Lawnmower,
        dict.fromkeys(["lane_direction", "bands", "lane_spacing"]),
        _lanes,
        uses_prior_samples=False,
    ),
    "stationary": Entry(Stationary, {"stations": None}, _stations, uses_prior_samples=False),
}


def entry_of(document: MissionDocument) -> Entry:
    section = document.planner
    if section.name not in PLANNERS:
        problem = f"'{section.name}' is not known. {suggest(section.name, list(PLANNERS))}"
        raise BadKey("planner.name", problem)
    has_goal = any(getattr(section, key) is not None for key in _GOALS)
    return _LANES_FOR_A_GOAL if section.name == "lawnmower" and has_goal else PLANNERS[section.name]


def drop_foreign_keys(document: MissionDocument) -> list[str]:
    """Removes and names the keys that only other planners use, so one mission can serve several."""
    section, entry = document.planner, entry_of(document)
    given = section.model_dump(exclude={"name"}, exclude_none=True)
    foreign = [option for option in given if option not in (*entry.defaults, *entry.goals)]
    for option in foreign:
        setattr(section, option, None)
    unused = {
        "static_nodes": entry.onboard and document.static_nodes is not None,
        "robots.endurance": not entry.goals and document.robots.endurance is not None,
    }
    return [f"planner.{option}" for option in foreign] + [key for key in unused if unused[key]]


def build_method(document: MissionDocument, survey: Survey) -> Any:
    """Also fills in the defaults of the document's planner."""
    section = document.planner
    entry = entry_of(document)

    def fill(defaults: dict[str, Any]) -> None:
        for option, default in defaults.items():
            if getattr(section, option) is None:
                setattr(section, option, default)

    fill(entry.defaults)
    if any(getattr(section, option) is None for option in entry.defaults):
        fill(entry.choose(document, survey))
    looks_ahead = (section.horizon or 1) > 1
    if looks_ahead and section.sigma_forecast == "kriged":
        raise BadKey("planner.sigma_forecast", "kriged forecasts one step. Set the horizon to 1.")
    options = section.model_dump(exclude={"name", "consensus", *entry.goals}, exclude_none=True)
    if entry.goals:
        return entry.method(build_task(document, survey), **options)

    def build(survey: Survey) -> Any:
        method = entry.method(survey, **options)
        is_trapped = entry.descends and not looks_ahead and not survey.drivable.is_convex
        return WithDetours(survey, method) if is_trapped else method

    return Learning(survey, build) if entry.descends and document.model.learn else build(survey)
