"""Leads robots out of bays and round islands, where a gradient sees only the shore."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.geometry.moves import FixedMove
from sampling_planner.model.field import sites_at
from sampling_planner.planners.distributed.descent import starting_candidates
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.planners.on_nodes import NodeMethod, Scope, Situation
from sampling_planner.planners.variance.prospects import Surroundings, choose_landmarks, sets_out
from sampling_planner.problem.survey import Survey

EXHAUSTED = 0.25  # as a share of a landmark's gain


@dataclass(frozen=True)
class WithDetours:
    survey: Survey
    method: NodeMethod

    @property
    def scope(self) -> Scope:
        return self.method.scope

    def for_cell(self, cell: shapely.Geometry) -> "DetourPlanner":
        return DetourPlanner(self, cell)


class DetourPlanner:
    """The method plans around the robots that set out for a landmark."""

    def __init__(self, method: WithDetours, cell: shapely.Geometry) -> None:
        self._survey, self._planner = method.survey, method.method.for_cell(cell)
        self._around = Surroundings(method.survey, cell)

    def next_points(self, situation: Situation, collective: NodeCollective) -> Coroutine[Floats]:
        survey, sites, moves = self._survey, situation.samples.sites, list(situation.moves)
        time, steps_left = survey.time_of(situation.step + 1), survey.steps - situation.step
        far = yield from self._around.at_landmarks(sites, time, collective)
        positions = np.reshape([allowed.position for allowed in moves], (-1, 2))
        candidates = sites_at(starting_candidates(situation), time)
        for index, goal in enumerate(choose_landmarks(survey, positions, far, steps_left + 1)):
            near = self._around.gains(candidates[:, index], sites).max()
            if sets_out(moves[index], goal, near, EXHAUSTED):
                moves[index] = FixedMove(moves[index], survey.router.steer(moves[index], goal[:2]))
        return (yield from self._planner.next_points(replace(situation, moves=moves), collective))
