"""All that a static node or a robot knows beforehand."""

from dataclasses import dataclass
from functools import cached_property

from sampling_planner.arrays import Floats
from sampling_planner.planners.on_nodes import NodeMethod
from sampling_planner.planners.on_robots import OnboardMethod
from sampling_planner.planners.tours.methods import TourMethod
from sampling_planner.planners.tours.tours import Tours
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.network import Network


@dataclass(frozen=True, eq=False)
class Mission:
    survey: Survey
    silence_timeout: float

    @property
    def robots(self) -> range:
        return range(1, len(self.survey.starts) + 1)

    @property
    def nodes(self) -> range:
        return range(0)

    @property
    def planned_samples(self) -> int:
        return len(self.robots) * self.survey.steps

    @property
    def planners(self) -> range:
        """The nodes, or else the robots: whoever plans, and sends a status."""
        return self.nodes or self.robots


@dataclass(frozen=True, eq=False)
class NodeMission(Mission):
    """Static nodes plan for the robots."""

    method: NodeMethod
    node_positions: Floats
    consensus: str

    @cached_property
    def network(self) -> Network:
        return Network(self.survey, self.node_positions, self.method.scope.reach)

    @property
    def nodes(self) -> range:
        return range(1, len(self.node_positions) + 1)


@dataclass(frozen=True, eq=False)
class OnboardMission(Mission):
    """The robots plan for themselves."""

    method: OnboardMethod


@dataclass(frozen=True, eq=False)
class TourMission(Mission):
    """The robots drive tours that are planned beforehand. Its survey has one step."""

    method: TourMethod
    tours: Tours | None = None

    @property
    def planned_samples(self) -> int:
        return int(self.tours.design.repeats.sum()) if self.tours else 0

    @property
    def sorties(self) -> dict[int, list[Floats]]:
        assert self.tours is not None
        return {robot: self.tours.sorties(self.method.task, robot) for robot in self.robots}
