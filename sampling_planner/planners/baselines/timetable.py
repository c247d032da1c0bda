"""Robots that follow positions fixed beforehand, under the same rules as any other planner's."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.planners.on_nodes import Scope, Situation
from sampling_planner.problem.survey import Survey


@dataclass(frozen=True)
class Timetable(ABC):
    """A robot that is held up heads for where it should be."""

    survey: Survey
    scope = Scope(reach=0.0, steps=0)

    @abstractmethod
    def lay_out(self) -> Floats:
        """The positions (steps, robots, 2)."""

    @cached_property
    def positions(self) -> Floats:
        """The result of `lay_out`, which all nodes of a process share."""
        return self.lay_out()

    def for_cell(self, cell: shapely.Geometry) -> "Timetable":
        """It is its own `NodePlanner`, the same for every cell."""
        return self

    def next_points(self, situation: Situation, collective: NodeCollective) -> Coroutine[Floats]:
        """See `NodePlanner`."""
        goals = self.positions[situation.step, situation.own_robots - 1]
        pairs = zip(situation.moves, goals, strict=True)
        own = np.reshape([self.survey.router.steer(*pair) for pair in pairs], (1, -1, 2))
        (in_range,) = yield from collective.share_points(own)
        return in_range
