"""Keeps a plan for the coming steps, and mends or replaces it as the mission goes."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.planners.on_nodes import Situation
from sampling_planner.planners.variance.horizon.cell_wise import CellWiseSearch
from sampling_planner.planners.variance.horizon.ground import Ground
from sampling_planner.planners.variance.horizon.mending import is_off_plan
from sampling_planner.planners.variance.horizon.search import Search, Task
from sampling_planner.planners.variance.horizon.whole_site import WholeSiteSearch
from sampling_planner.planners.variance.tuning import SEARCH
from sampling_planner.problem.survey import Survey


class _Doubts(NamedTuple):
    """The reasons to look at the plan again. Each holds for all nodes if it holds for one."""

    is_new: bool  # a node's cell or the model has changed
    is_outdated: bool  # a robot is off the plan, or the plan ends too soon


class HorizonPlanner:
    """A planned sample is owned by the node in whose cell it lies, as a real one would be.

    A node remembers the plan in its range, so while the robots keep to it, only goals are sent.
    """

    def __init__(self, survey: Survey, horizon: int, cell: shapely.Geometry) -> None:
        self._survey = survey
        self._horizon = horizon
        self._cell = cell
        self._planned_until = 0  # the plan's last step, or 0 if this planner has not seen it yet

    def next_points(self, situation: Situation, collective: NodeCollective) -> Coroutine[Floats]:
        """See `NodePlanner`. The rest of the plan stays in the situation's memory."""
        survey = self._survey
        memory = situation.memory
        last = min(situation.step + self._horizon, survey.steps)
        needed = last - int(SEARCH.unplanned_share * (last - situation.step))
        own_doubts = _Doubts(
            is_new=not self._planned_until,
            is_outdated=self._planned_until < needed or is_off_plan(survey, situation),
        )
        (in_range,), doubts = yield from collective.share_points_and_largest(
            self._goals(situation), np.array(own_doubts, dtype=float)
        )
        if not doubts.any():
            return in_range

        task = Task(
            step=situation.step,
            last=last,
            is_new=_Doubts(*map(bool, doubts)).is_new,
            past=situation.samples.sites,
            held=self._held(situation, collective),
        )
        memory.plan = yield from self._search(task, collective).run()
        memory.owned = collective.owns(memory.plan.points)
        self._planned_until = last
        (in_range,) = yield from collective.share_points(self._goals(situation))
        return in_range

    def _goals(self, situation: Situation) -> Floats:
        """The allowed moves (1, o, 2) that lead to the next planned samples."""
        plan = situation.memory.plan
        robots = situation.own_robots
        rows = plan.find(np.full(len(robots), situation.step + 1), robots)
        goals = [
            moves.position if row < 0 else self._survey.router.steer(moves, plan.points[row])
            for moves, row in zip(situation.moves, rows, strict=True)
        ]
        return np.reshape(goals, (1, -1, 2))

    def _held(self, situation: Situation, collective: NodeCollective) -> Itinerary:
        """Where its robots stand, and its part of what is left of the plan."""
        memory = situation.memory
        # What it has seen of a dead neighbour's samples is now its own.
        own = memory.plan[memory.owned | collective.owns(memory.plan.points)]
        return Itinerary.joined(own[own.steps > situation.step], situation.own_itinerary)

    def _search(self, task: Task, collective: NodeCollective) -> Search:
        survey = self._survey
        steps = min(survey.steps, survey.remembered_steps + self._horizon)
        samples = len(survey.starts) * steps + len(survey.earlier)
        are_few = collective.diameter == 1 and collective.size <= SEARCH.max_whole_site_nodes
        if collective.size == 1 or (are_few and samples <= SEARCH.max_whole_site_samples):
            ground = self._own_ground if collective.size == 1 else self._whole_ground
            return WholeSiteSearch(ground, task, collective)
        return CellWiseSearch(self._own_ground, task, collective)

    @cached_property
    def _own_ground(self) -> Ground:
        return Ground(self._survey, self._cell)

    @cached_property
    def _whole_ground(self) -> Ground:
        return Ground(self._survey, self._survey.region.polygon)
