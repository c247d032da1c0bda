"""The short way to write a planner: say where the robots should head for, and we keep them safe."""

import copy
import inspect
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from sampling_planner.arrays import Floats, Ints
from sampling_planner.coroutines import Coroutine
from sampling_planner.errors import RunError
from sampling_planner.model.readings import Readings
from sampling_planner.options import BadKey
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.planners.interface import Planner, Setting
from sampling_planner.planners.on_nodes import Scope, Situation
from sampling_planner.plugins import describe_exception
from sampling_planner.problem.survey import Survey

MAX_COORDINATE = 1e30  # as in a mission file; squares of larger ones may overflow


class CellView:
    """What one static node knows after a step.

    Attributes
    ----------
    step
        The step that has just been sampled, from 1.
    cell
        The part of the region that is nearest to the node, as a Shapely geometry.
    robots
        The numbers (n,) of the robots in the cell, from 1.
    positions
        Where those robots are (n, 2).
    samples
        Those within the planner's `reach` of the cell, the oldest first: their `points` (m, 2),
        `times` (m,) in seconds, and `values` (m,).
    """

    def __init__(
        self, cell: shapely.Geometry, situation: Situation, collective: NodeCollective
    ) -> None:
        self.step: int = situation.step
        self.cell: shapely.Geometry = cell
        self.robots: Ints = situation.own_robots
        self.positions: Floats = situation.own_positions
        self.samples: Readings = situation.samples
        self._collective = collective
        self._network_failure: Exception | None = None
        self._is_asking = False

    def total(self, part: Any) -> Coroutine[Floats]:
        """The sum of an array over all nodes: `total = yield from view.total(part)`."""
        return self._ask(self._collective.total, np.array(part, dtype=float))

    def largest(self, part: Any) -> Coroutine[Floats]:
        """The elementwise maximum of an array over all nodes, asked for as `total` is."""
        return self._ask(self._collective.largest, np.array(part, dtype=float))

    def _ask(
        self, operation: Callable[[Floats], Coroutine[Floats]], part: Floats
    ) -> Coroutine[Floats]:
        self._is_asking = True
        try:
            answer = yield from operation(part.ravel())
        except Exception as failure:
            self._network_failure = failure
            raise
        self._is_asking = False
        return answer.reshape(part.shape)


def _only_questions(work: Coroutine[Any], view: CellView) -> Coroutine[Any]:
    """Runs a planner's generator, which may pause for nothing but the other nodes."""
    while True:
        try:
            pause = next(work)
        except StopIteration as end:
            return end.value
        if not view._is_asking:
            work.throw(TypeError("write `yield from view.total(...)`, and return the goals"))
        yield pause


class GoalPlanner(Planner):
    """A planner for the static nodes that needs one method, `goals`.

    Its keys are the attributes of a nested class `Options`, and their values are in
    `self.options`. Each node has a copy of its own.
    """

    @abstractmethod
    def goals(self, survey: Survey, view: CellView) -> Any:
        """A point (n, 2) for each of the node's robots to head for, however far away.

        Each robot then takes the step towards it that keeps its limits, the region and the
        separation. This is called only for a cell that holds a robot, unless it is a generator
        that asks the other nodes with `view.total` or `view.largest`.
        """

    def reach(self, survey: Survey) -> float:
        """How far from its cell a node is to hold samples: by default, as far as they correlate."""
        return survey.model.space.reach

    def build(self, setting: Setting) -> "GoalMethod":
        reach = float(self.reach(setting.survey))
        if not 0 <= reach < MAX_COORDINATE:
            problem = f"the planner '{self.name}' gives the reach {reach:g}, which is no distance."
            raise BadKey("planner.name", problem)
        return GoalMethod(self, setting.survey, Scope(reach, setting.survey.remembered_steps))


@dataclass(frozen=True)
class GoalMethod:
    """The `NodeMethod` of a `GoalPlanner`."""

    planner: GoalPlanner
    survey: Survey
    scope: Scope

    def for_cell(self, cell: shapely.Geometry) -> "GoalSteering":
        """With a copy of the planner, since nodes in separate processes share no state either."""
        return GoalSteering(copy.deepcopy(self.planner), self.survey, cell)


@dataclass(frozen=True)
class GoalSteering:
    """Turns the goals for one cell's robots into allowed moves."""

    planner: GoalPlanner
    survey: Survey
    cell: shapely.Geometry

    def next_points(self, situation: Situation, collective: NodeCollective) -> Coroutine[Floats]:
        """The next positions (n, 2) of all robots in range."""
        given = yield from self._ask_planner(CellView(self.cell, situation, collective))
        own = np.empty((1, len(situation.moves), 2))
        if situation.moves:
            goals = self.survey.drivable.pull_inside(self._checked(given, situation))
            for index, moves in enumerate(situation.moves):
                own[0, index] = self.survey.router.steer(moves, goals[index])
        (points,) = yield from collective.share_points(own)
        return points

    def _ask_planner(self, view: CellView) -> Coroutine[Any]:
        goals = self.planner.goals
        try:
            if inspect.isgeneratorfunction(goals):
                return (yield from _only_questions(goals(self.survey, view), view))
            return goals(self.survey, view) if len(view.robots) else None
        except Exception as error:
            if error is view._network_failure:
                raise  # the node tries the step again, without the nodes that are gone
            raise self._fault(view.step, f"raised {describe_exception(error)}") from error

    def _checked(self, given: Any, situation: Situation) -> Floats:
        shape = (len(situation.moves), 2)
        remedy = f"It should return a point for each of the cell's robots, with the shape {shape}"
        try:
            goals = np.array(given, dtype=float)
        except (TypeError, ValueError):
            raise self._fault(situation.step, f"returned no array of numbers. {remedy}") from None
        if goals.shape != shape:
            found = "nothing" if given is None else f"the shape {goals.shape}"
            raise self._fault(situation.step, f"returned {found}. {remedy}")
        if not np.all(np.abs(goals) < MAX_COORDINATE):
            problem = f"returned {goals.tolist()}. Its goals should be finite"
            raise self._fault(situation.step, problem)
        return goals

    def _fault(self, step: int, problem: str) -> RunError:
        return RunError(f"in step {step}, the planner '{self.planner.name}' {problem}.")
