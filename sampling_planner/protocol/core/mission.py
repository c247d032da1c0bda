"""All that a static node or a robot knows beforehand.

Ask a `Mission` for what you need instead of testing its class. `runtime.actors` builds its actors.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from sampling_planner.arrays import Floats
from sampling_planner.planners.on_nodes import NodeMethod
from sampling_planner.planners.on_paths import PathMethod
from sampling_planner.planners.on_robots import OnboardMethod
from sampling_planner.planners.tours.methods import TourMethod
from sampling_planner.planners.tours.tours import Tours
from sampling_planner.planners.tours.under_way.method import BoundedPaths
from sampling_planner.problem.survey import Survey
from sampling_planner.problem.timed import Timed
from sampling_planner.protocol.core import routing
from sampling_planner.protocol.core.network import Network


@dataclass(frozen=True, eq=False)
class Mission:
    """What the kinds of mission share. Robots and nodes are numbered from 1."""

    survey: Survey
    silence_timeout: float  # seconds after which a robot that is not heard counts as silent

    routes: ClassVar[routing.Routes]
    # Whether all robots sample together, step by step. Otherwise each counts its own samples.
    is_in_steps: ClassVar[bool] = True
    # Whether an operator may change the region or the model while it runs.
    accepts_updates: ClassVar[bool] = False

    @property
    def robots(self) -> range:
        """The robots' numbers."""
        return range(1, len(self.survey.starts) + 1)

    @property
    def nodes(self) -> range:
        """The static nodes' numbers."""
        return range(0)

    @property
    def network(self) -> Network | None:
        """The layout of the static nodes, if there are any."""
        return None

    @property
    def planners(self) -> range:
        """The nodes, or else the robots: whoever plans, and sends a status."""
        return self.nodes or self.robots

    @property
    def planned_samples(self) -> int:
        """How many samples the robots take if nothing fails."""
        return len(self.robots) * self.survey.steps

    @property
    def stop_count(self) -> int:
        """How many places are to be visited on tours."""
        return 0

    @property
    def needs_tours(self) -> bool:
        """Whether it cannot run before its tours have been planned."""
        return False


@dataclass(frozen=True, eq=False)
class NodeMission(Mission):
    """Static nodes plan for the robots."""

    method: NodeMethod
    node_positions: Floats  # (nodes, 2)
    consensus: str  # a key of `nodes.consensus.CONSENSUS`

    routes = routing.WITH_NODES

    @cached_property
    def network(self) -> Network:
        return Network(self.survey, self.node_positions, self.method.scope.reach)

    @property
    def nodes(self) -> range:
        return range(1, len(self.node_positions) + 1)

    def source_of(self, node: int) -> int:
        """The number that a node's own samples bear: with N robots, N + J for node J."""
        return len(self.robots) + node


@dataclass(frozen=True, eq=False)
class OnboardMission(Mission):
    """The robots plan for themselves."""

    method: OnboardMethod

    routes = routing.AMONG_PLANNING_ROBOTS
    accepts_updates = True


@dataclass(frozen=True, eq=False)
class TourMission(Mission):
    """The robots drive tours that are planned beforehand. Its survey has one step."""

    method: TourMethod
    tours: Tours | None = None

    routes = routing.ON_TOURS
    is_in_steps = False

    @property
    def planned_samples(self) -> int:
        return int(self.tours.design.repeats.sum()) if self.tours else 0

    @property
    def stop_count(self) -> int:
        return len(self.tours.design) if self.tours else 0

    @property
    def needs_tours(self) -> bool:
        return self.tours is None

    @property
    def sorties(self) -> dict[int, list[Floats]]:
        """Each robot's ways from home and back, as rows (n, 3) of x, y and measurements."""
        assert self.tours is not None
        return {robot: self.tours.sorties(self.method.task, robot) for robot in self.robots}


@dataclass(frozen=True, eq=False)
class TimedMission(Mission):
    """Static nodes plan whole paths, which the robots drive at their own pace for a given time."""

    method: PathMethod
    node_positions: Floats  # (nodes, 2)

    routes = routing.TIMED
    is_in_steps = False

    @property
    def needs_tours(self) -> bool:
        return isinstance(self.method, BoundedPaths) and self.method.routes is None

    @property
    def timed(self) -> Timed:
        """Its duration, and how its robots sample."""
        assert self.survey.timed is not None
        return self.survey.timed

    @cached_property
    def network(self) -> Network:
        """A path may cross every cell, so all nodes are neighbours."""
        return Network(self.survey, self.node_positions, self.survey.region.size)

    @property
    def nodes(self) -> range:
        return range(1, len(self.node_positions) + 1)

    @property
    def planned_samples(self) -> int:
        """0 without `sensing`, since only the plan will tell."""
        if isinstance(self.method, BoundedPaths):
            return 0  # its robots stop when the bound is kept, and not at the duration
        return int(len(self.robots) * self.timed.duration * (self.timed.rate or 0))
