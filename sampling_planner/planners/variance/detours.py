"""Leads robots out of bays and round islands, where a gradient sees only the shore."""

from dataclasses import dataclass, replace

import shapely

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.geometry.moves import FixedMove
from sampling_planner.model.sites import Sites
from sampling_planner.planners.distributed.descent import starting_candidates
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.planners.on_nodes import NodeMethod, Scope, Situation
from sampling_planner.planners.variance.prospects import Surroundings, choose_landmarks
from sampling_planner.planners.variance.tuning import PROSPECTING
from sampling_planner.problem.survey import Survey


@dataclass(frozen=True)
class WithDetours:
    """A `NodeMethod` around another that looks only one step ahead."""

    survey: Survey
    method: NodeMethod

    @property
    def scope(self) -> Scope:
        """That of the other method."""
        return self.method.scope

    def for_cell(self, cell: shapely.Geometry) -> "DetourPlanner":
        """The planner of the node that has this cell."""
        return DetourPlanner(self, cell)


class DetourPlanner:
    """The method plans around the robots that set out for a landmark."""

    def __init__(self, method: WithDetours, cell: shapely.Geometry) -> None:
        self._survey = method.survey
        self._planner = method.method.for_cell(cell)
        self._around = Surroundings(method.survey, cell)

    def next_points(self, situation: Situation, collective: NodeCollective) -> Coroutine[Floats]:
        """See `NodePlanner`."""
        survey = self._survey
        sites = situation.samples.sites
        time = survey.time_of(situation.step + 1)
        far_gains = yield from self._around.at_landmarks(sites, time, collective)
        steps_left = survey.steps - situation.step + 1
        landmarks = choose_landmarks(
            survey, situation.own_robots, situation.own_positions, far_gains, steps_left
        )
        candidates = Sites.at(starting_candidates(situation), time)
        moves = list(situation.moves)
        for index, landmark in enumerate(landmarks):
            allowed = moves[index]
            best_near = self._around.gains(candidates[:, index], sites).max()
            if landmark.is_worth_leaving_for(allowed, best_near, PROSPECTING.leave_for_real):
                moves[index] = FixedMove(allowed, survey.router.steer(allowed, landmark.point))
        return (yield from self._planner.next_points(replace(situation, moves=moves), collective))
