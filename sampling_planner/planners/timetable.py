"""Robots that follow positions fixed beforehand, under the same rules as any other planner's."""

from dataclasses import dataclass

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.planners.survey import Scope, Situation, Survey
from sampling_planner.planners.team import Talk, Team

NO_SAMPLES = Scope(reach=0.0, steps=0)


@dataclass(frozen=True)
class Timetable:
    """`positions` are (steps, robots, 2). A robot that is held up heads for where it should be."""

    survey: Survey
    positions: Floats

    def next_points(self, situation: Situation, team: Team) -> Talk[Floats]:
        goals = self.positions[situation.step, situation.robots[situation.owned] - 1]
        pairs = zip(situation.moves, goals, strict=True)
        own = np.reshape([self.survey.router.steer(*pair) for pair in pairs], (1, -1, 2))
        return (yield from team.share_points(own))[0]
