"""From a mission's `planner:` block to the method."""

from collections.abc import Callable
from typing import Any, NamedTuple

from sampling_planner.io.schema import BadKey, MissionDocument, PlannerSection, suggest
from sampling_planner.planners.average_variance import AverageVariance
from sampling_planner.planners.entropy import Entropy
from sampling_planner.planners.lawnmower import Lawnmower, choose_pattern
from sampling_planner.planners.solvers import SOLVERS
from sampling_planner.planners.stationary import Stationary
from sampling_planner.planners.survey import Method, Survey


class Entry(NamedTuple):
    method: Callable[..., Method]
    # A default of None depends on the mission, and `choose` supplies it.
    defaults: dict[str, Any]
    choose: Callable[[MissionDocument, Survey], dict[str, Any]]


def _solver_iterations(document: MissionDocument, survey: Survey) -> dict[str, Any]:
    return {"solver_iterations": SOLVERS[str(document.planner.solver)][1]}


def _stations(document: MissionDocument, survey: Survey) -> dict[str, Any]:
    return {"stations": "start" if document.robots.depot is None else "incenter"}


def _lanes(document: MissionDocument, survey: Survey) -> dict[str, Any]:
    given = document.planner
    if given.lane_spacing is not None and given.lane_spacing < survey.region.size / 2000:
        raise BadKey("planner.lane_spacing", "makes more than 2000 lanes. Raise it.")
    best = choose_pattern(survey, given.lane_direction, given.bands, given.lane_spacing)
    return {"lane_direction": best.direction, "bands": best.bands, "lane_spacing": best.spacing}


_DESCENT = {"consensus": "exact", "solver": "cg", "solver_iterations": None}
_SIGMA = {"sigma_schedule": "block", "sigma_forecast": "expected"}

PLANNERS = {
    "average_variance": Entry(
        AverageVariance, {"horizon": 1, **_DESCENT, **_SIGMA}, _solver_iterations
    ),
    "entropy": Entry(Entropy, {**_DESCENT, "order": 2}, _solver_iterations),
    "lawnmower": Entry(
        Lawnmower, dict.fromkeys(["lane_direction", "bands", "lane_spacing"]), _lanes
    ),
    "stationary": Entry(Stationary, {"stations": None}, _stations),
}


def drop_foreign_options(section: PlannerSection) -> list[str]:
    """Removes and returns the options of other planners, so that one mission can serve several."""
    if section.name not in PLANNERS:
        problem = f"'{section.name}' is not known. {suggest(section.name, list(PLANNERS))}"
        raise BadKey("planner.name", problem)
    given = section.model_dump(exclude={"name"}, exclude_none=True)
    foreign = [option for option in given if option not in PLANNERS[section.name].defaults]
    for option in foreign:
        setattr(section, option, None)
    return foreign


def build_method(document: MissionDocument, survey: Survey) -> Method:
    """Also fills in the defaults of the document's planner."""
    section = document.planner
    entry = PLANNERS[section.name]

    def fill(defaults: dict[str, Any]) -> None:
        for option, default in defaults.items():
            if getattr(section, option) is None:
                setattr(section, option, default)

    fill(entry.defaults)
    if any(getattr(section, option) is None for option in entry.defaults):
        fill(entry.choose(document, survey))
    return entry.method(
        survey, **section.model_dump(exclude={"name", "consensus"}, exclude_none=True)
    )
