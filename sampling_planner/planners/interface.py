"""What a mission needs to know of a planner: its options, where it runs, and how it is built.

A `Planner` is what `planner.name` names. It builds the *method* that the nodes or robots run:
a `NodeMethod` (on_nodes.py), an `OnboardMethod` (on_robots.py) or a `TourMethod` (tours/).
"""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, ClassVar

from sampling_planner.arrays import Floats
from sampling_planner.geometry.incenters import best_incenters
from sampling_planner.geometry.minimax import PLACING_EFFORT
from sampling_planner.geometry.region import Region
from sampling_planner.model.needs import Need
from sampling_planner.options import BadKey, Section
from sampling_planner.planners.on_paths import PathMethod
from sampling_planner.planners.on_robots import OnboardMethod
from sampling_planner.problem.survey import Survey


class Runs(Enum):
    """Where and when a planner's method runs."""

    ON_NODES = auto()  # in every step
    ON_ROBOTS = auto()  # in every step, with no static nodes
    BEFOREHAND = auto()  # once, and then the robots drive its tours


@dataclass(frozen=True)
class Setting:
    """What a planner is told of its mission."""

    survey: Survey
    learns_model: bool  # the survey's model is only a first guess
    has_depot: bool  # the robots start around one point
    measurement_time: float  # seconds
    given_steps: int | None  # the mission's own key; the survey of a tour always has one step


@dataclass(frozen=True)
class Opening:
    """A first plan that was made together with the starts."""

    starts: Floats  # (n, 2)
    method: OnboardMethod  # one that takes up this plan, instead of searching anew
    history: list[float]  # the objective in each iteration of the search


class Planner(ABC):
    """A way of choosing where robots sample, with the options that a mission gives it.

    A subclass lists its keys in a nested class `Options`. An option whose default depends on the
    mission has the default None, and gets its value from `choose`.
    """

    Options: ClassVar[type[Section]] = Section
    runs: ClassVar[Runs] = Runs.ON_NODES
    needs: ClassVar[Collection[Need]] = ()  # of the model; a mission that lacks one is refused
    # A mission that has these is warned if its planner does not plan by them.
    uses_prior_samples: ClassVar[bool] = True
    uses_weights: ClassVar[bool] = False
    # It seeks one place for each robot, so `plan` writes its `placement` and rehearses nothing.
    only_places: ClassVar[bool] = False
    # With `sensing` it finds the time that its goal takes, so a mission needs no duration.
    finds_duration: ClassVar[bool] = False
    # Options for which `choose` may find equally good values, so that rounding decides.
    tied_options: ClassVar[tuple[str, ...]] = ()

    def __init__(self, name: str, options: Section) -> None:
        self.name = name
        self.options: Any = options

    @abstractmethod
    def build(self, setting: Setting) -> Any:
        """The method, of the kind that `runs` says. Raises BadKey for what it cannot do."""

    def build_timed(self, setting: Setting) -> PathMethod:
        """The method for a mission with a duration, which the static nodes run."""
        raise BadKey(
            "planner.name",
            f"{self.name} cannot plan for a duration. Use average_variance or lawnmower, or give "
            "the mission steps instead.",
        )

    @classmethod
    def variant_for(cls, options: dict[str, Any]) -> type["Planner"]:
        """The planner to use in its place, where one name stands for several."""
        return cls

    def choose(self, setting: Setting) -> dict[str, Any]:
        """Values for the options that are None. The mission as run records them."""
        return {}

    def default_steps(self, region: Region, max_step: float, starts_are_free: bool) -> int | None:
        """The steps of a mission that gives none, or None if it must."""
        return None

    def opening(self, setting: Setting) -> Opening | None:
        """For a planner that chooses free starts together with its plan."""
        return None

    def placement(self, survey: Survey) -> Floats:
        """Good places (n, 2) for robots that stand still. Free starts are put there."""
        return best_incenters(survey.drivable, len(survey.starts), PLACING_EFFORT)

    @property
    def consensus(self) -> str:
        """How static nodes form their sums: `exact`, or by the paper's `average`."""
        return "exact"

    def warnings(self, survey: Survey) -> list[str]:
        """Why it suits the survey badly. Each starts with a key, as in "planner.name: ..."."""
        return []
