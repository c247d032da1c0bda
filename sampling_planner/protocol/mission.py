"""All that a static node or a robot knows beforehand."""

from dataclasses import dataclass
from functools import cached_property

from sampling_planner.arrays import Floats
from sampling_planner.planners.onboard import OnboardMethod
from sampling_planner.planners.survey import Method, Survey
from sampling_planner.protocol.network import Network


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
    def planners(self) -> range:
        """The nodes, or else the robots: whoever plans, and sends a status."""
        return self.nodes or self.robots


@dataclass(frozen=True, eq=False)
class NodeMission(Mission):
    """Static nodes plan for the robots."""

    method: Method
    node_positions: Floats
    consensus: str

    @cached_property
    def network(self) -> Network:
        return Network(self.survey, self.node_positions, self.method.scope.reach)

    @property
    def nodes(self) -> range:
        return self.network.nodes


@dataclass(frozen=True, eq=False)
class OnboardMission(Mission):
    """The robots plan for themselves."""

    method: OnboardMethod
