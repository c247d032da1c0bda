"""What a planner that runs on the static nodes is given in a step, and what it returns."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
import shapely

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.coroutines import Coroutine
from sampling_planner.geometry.moves import AllowedMoves
from sampling_planner.model.readings import ReadingId, Readings
from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.planners.distributed.node_collective import NodeCollective


@dataclass
class Notes:
    """What a planner has to tell the user about a step."""

    unconverged_solves: int = 0
    sigma_mean: float = 0.0
    # The model that the nodes have agreed on, if they learn one.
    variance: float = 0.0
    noise_variance: float = 0.0
    length_scale: float = 0.0
    time_scale: float = 0.0


@dataclass
class Memory:
    """What a node keeps from step to step, even when its cell or the model changes."""

    plan: Itinerary = field(default_factory=Itinerary)  # at least all that was in range
    owned: Mask = field(default_factory=lambda: np.empty(0, dtype=bool))
    # The samples that the broadcast method has gathered from all over the region, as its rows.
    flooded: Floats = field(default_factory=lambda: np.empty((0, 6)))


@dataclass(frozen=True)
class Situation:
    """What one node knows after a step. Robots are in the order of their numbers."""

    step: int
    samples: Readings  # the m in range, the oldest first
    sample_ids: list[ReadingId]
    sample_steps: Ints  # (m,), the step in which each was taken; 0 or less before the mission
    robots: Ints  # (n,), the numbers of the robots in range that reported
    owned: Mask  # (n,), those that stand in this node's cell
    moves: list[AllowedMoves]  # one for each owned robot
    notes: Notes = field(default_factory=Notes)
    memory: Memory = field(default_factory=Memory)

    @property
    def own_robots(self) -> Ints:
        """The numbers (o,) of the robots in this node's cell."""
        return self.robots[self.owned]

    @property
    def own_positions(self) -> Floats:
        """Where those stand (o, 2)."""
        return np.reshape([allowed.position for allowed in self.moves], (-1, 2))

    @property
    def own_itinerary(self) -> Itinerary:
        """Where those stand, as their samples of this step."""
        robots = self.own_robots
        return Itinerary(self.own_positions, np.full(len(robots), self.step), robots)


class NodePlanner(Protocol):
    """One node's part in a method. It lasts as long as the node's cell does."""

    def next_points(self, situation: Situation, collective: NodeCollective) -> Coroutine[Floats]:
        """The next positions (n, 2) of the robots in range, as agreed with the other nodes."""


class Scope(NamedTuple):
    """The samples that a node needs: how far from its cell, and of how many steps."""

    reach: float
    steps: int


class NodeMethod(Protocol):
    """A planner with its survey and its options."""

    @property
    def scope(self) -> Scope:
        """The samples that a node needs. It decides which nodes are neighbours."""

    def for_cell(self, cell: shapely.Geometry) -> NodePlanner:
        """The planner of the node that has this cell."""
