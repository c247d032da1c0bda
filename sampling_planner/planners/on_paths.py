"""What a planner of timed missions is given on each static node, and what it returns."""

import math
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.model.readings import Readings
from sampling_planner.planners.on_nodes import Notes
from sampling_planner.problem.route import Departure, Route
from sampling_planner.problem.survey import Survey


class NodeGroup(Protocol):
    """The nodes that make a plan together, as one of them sees them. All make the same calls."""

    @property
    def cells(self) -> list[shapely.Geometry]:
        """The Voronoi cell of each member. They fill the region."""

    @property
    def index(self) -> int:
        """This node's place among them, from 0."""

    def share(self, values: Floats) -> Coroutine[list[Floats]]:
        """One round. Each member gives a flat array of any length, and gets those of all."""

    def breathe(self) -> Coroutine[None]:
        """Lets the node send its heartbeats. A search calls it a few times a second."""


@dataclass(frozen=True)
class PathSituation:
    """All but `seen` is the same on every node. Times are in seconds since the start."""

    departures: list[Departure]  # of the robots that can be planned for, by rising number
    # By robot, the route that it would drive from its departure on, if that is known.
    remaining: dict[int, Route] = field(default_factory=dict)
    # By robot, the line (n, 2) that it has yet to drive before its departure.
    approaches: dict[int, Floats] = field(default_factory=dict)
    # Segments (m, 2, 2), on each of which a robot stands that will not move.
    obstacles: Floats = field(default_factory=lambda: np.empty((0, 2, 2)))
    # Averages along the tracks so far, without the prior samples. A node may lack some.
    seen: Readings = field(default_factory=Readings.none)
    is_opening: bool = False

    @classmethod
    def at_start(cls, survey: Survey) -> "PathSituation":
        """That of the opening plan, which follows from the mission alone."""
        robots = range(1, len(survey.starts) + 1)
        return cls([Departure.at_start(survey, robot) for robot in robots], is_opening=True)


@dataclass(frozen=True)
class PathPlan:
    """The same on every node, but for rounding."""

    routes: dict[int, Route]  # by robot; one that is left out keeps the route that it has
    review_at: float = math.inf  # when to plan again even if all goes well, as to learn the model
    notes: Notes = field(default_factory=Notes)


class PathMethod(Protocol):
    """A planner of timed missions, with its survey and its options. It keeps no state."""

    def plan(self, situation: PathSituation, group: NodeGroup) -> Coroutine[PathPlan]:
        """Routes that begin at the departures, stay in `Survey.drivable` and fit the time.

        Robots keep their separation themselves, but lose time where their routes meet.
        """
