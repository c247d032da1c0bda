"""All that a static node or a robot knows beforehand."""

from dataclasses import dataclass
from functools import cached_property

from sampling_planner.arrays import Floats
from sampling_planner.planners.survey import Method, Survey
from sampling_planner.protocol.network import Network


@dataclass(frozen=True, eq=False)
class Mission:
    survey: Survey
    method: Method
    node_positions: Floats
    consensus: str
    silence_timeout: float

    @cached_property
    def network(self) -> Network:
        return Network(self.survey, self.node_positions, self.method.scope.reach)

    @property
    def robots(self) -> range:
        return range(1, len(self.survey.starts) + 1)
