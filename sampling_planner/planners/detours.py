"""Leads robots out of bays and round islands, where a gradient sees only the shore."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.geometry.moves import AllowedMoves, FixedMove
from sampling_planner.geometry.paths import length_of
from sampling_planner.model.readings import spread_subset
from sampling_planner.planners.cell_variance import CellVariance
from sampling_planner.planners.descent import starting_candidates
from sampling_planner.planners.survey import Method, Scope, Situation, Survey
from sampling_planner.planners.team import Talk, Team

PROBES = 200
GOALS_PER_NODE = 3
# A robot sets out when the best sample within its reach is worth less than this share of a goal.
EXHAUSTED = 0.25


@dataclass(frozen=True)
class WithDetours:
    survey: Survey
    method: Method

    @property
    def scope(self) -> Scope:
        return self.method.scope

    def for_cell(self, cell: shapely.Geometry) -> "DetourPlanner":
        return DetourPlanner(self, cell)


class DetourPlanner:
    """Each node names its least known places. The method plans around the robots that go there."""

    def __init__(self, method: WithDetours, cell: shapely.Geometry) -> None:
        self._survey, self._planner = method.survey, method.method.for_cell(cell)
        self._averaging = method.survey.averaging(cell)
        points = self._averaging.points
        points = points[method.survey.inner_region.contains(points)]
        self._probes = points[spread_subset(points, PROBES)]

    def next_points(self, situation: Situation, team: Team) -> Talk[Floats]:
        survey, step = self._survey, situation.step
        recent = situation.sites[situation.sample_keys[:, 0] > step - survey.remembered_steps]
        cell = CellVariance(survey.model, self._averaging, recent, survey.time_of(step + 1))
        candidates = yield from team.share_points(starting_candidates(situation))
        near = yield from team.add_scores(cell.single_reductions(candidates))
        goals = (yield from team.gather(self._nominate(cell))).reshape(-1, 3)
        moves = [
            self._decide(allowed, gain, goals, survey.steps - step)
            for allowed, gain in zip(situation.moves, near.max(axis=0), strict=True)
        ]
        return (yield from self._planner.next_points(replace(situation, moves=moves), team))

    def _nominate(self, cell: CellVariance) -> Floats:
        """Rows of x, y and what a sample there would gain."""
        goals = np.zeros((GOALS_PER_NODE, 3))
        gains = cell.single_reductions(self._probes[None])[0]
        for row in goals if len(gains) else ():
            row[:] = *self._probes[np.argmax(gains)], gains.max()
            gains = gains * (1 - self._survey.model.space(np.hypot(*(self._probes - row[:2]).T)))
        return goals

    def _decide(
        self, moves: AllowedMoves, gain: float, goals: Floats, steps_left: int
    ) -> AllowedMoves:
        survey, best, best_worth = self._survey, None, gain / EXHAUSTED
        for goal in goals[goals[:, 2] > best_worth]:
            way = survey.router.way(moves.position, goal[:2])
            steps = length_of(way) / survey.limits.max_step
            if (
                1 < steps <= steps_left
                and (worth := goal[2] / (1 + steps / steps_left)) > best_worth
            ):
                best, best_worth = goal[:2], worth
        return moves if best is None else FixedMove(moves, survey.router.steer(moves, best))
