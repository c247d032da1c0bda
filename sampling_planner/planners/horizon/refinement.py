"""Moves all planned samples at once to lower the variance, under ever stiffer rules of motion."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.model.averaging import Averaging
from sampling_planner.planners.horizon.quasi_newton import minimise
from sampling_planner.planners.horizon.strain import Strain
from sampling_planner.planners.horizon.tiles import TiledVariance
from sampling_planner.planners.itinerary import Itinerary
from sampling_planner.planners.survey import Survey
from sampling_planner.planners.team import Talk, Team


class Stage(NamedTuple):
    """Between two stages, samples change hands and tiles find their nearest samples anew."""

    stiffness: float
    trials: int


class Refined(NamedTuple):
    value: float
    own: Itinerary


@dataclass
class Refinement:
    """The samples of `step` are where the robots stand. They are fixed, and already in `past`."""

    survey: Survey
    averaging: Averaging
    past: Floats
    step: int
    team: Team
    # The variance that counts as 1, about one sample's gain, so that a stiffness suits any mission.
    _unit: float = 0.0

    def run(self, own: Itinerary, stages: Sequence[Stage]) -> Talk[Refined]:
        refined = Refined(np.inf, own)
        for stage in stages:
            refined = yield from self._descend(refined.own, stage)
        return refined

    def _descend(self, own: Itinerary, stage: Stage) -> Talk[Refined]:
        survey, past = self.survey, self.past
        plan, team = yield from self.team.share_plan(own)
        free, own = plan.steps > self.step, plan[team.owned]
        planned = np.column_stack([plan.points, plan.steps * survey.step_duration])[free]
        variance = TiledVariance(survey.model, self.averaging, np.vstack([past, planned]))
        strain = Strain(survey, plan, team.owned)
        if not self._unit:
            left, _ = variance(np.vstack([past, planned])[:, :2])
            samples = free[team.owned].sum() + team.owns(past[:, :2]).sum()
            left, prior, count = yield from team.total(np.array([left, variance.prior, samples]))
            self._unit = max(min(left, abs(prior - left)), 1e-9) / max(count, 1)

        def function(points: Floats) -> Talk[tuple[float, Floats]]:
            (in_range,) = yield from team.share_points(points[None])
            left, slope = variance(np.vstack([past[:, :2], in_range[free]]))
            excess, gradient = strain(in_range)
            gradient *= stage.stiffness * free[:, None]
            gradient[free] += slope[len(past) :] / self._unit
            value = left / self._unit + stage.stiffness * excess
            return value, (yield from team.add_gradients(gradient))

        # A sample that stays within two steps stays among this node's neighbours.
        limit = min(survey.limits.max_step, survey.region.size / 8)
        points, value = yield from minimise(
            function, own.points, team, stage.trials, 0.05 * limit, 1.9 * limit
        )
        return Refined(value, own.at(survey.drivable.pull_inside(points)))
