"""Moves all planned samples at once to lower the variance, under ever stiffer rules of motion."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.model.kriging.averaging import Averaging
from sampling_planner.model.trend import TIME_AXIS
from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.planners.distributed.quasi_newton import minimise
from sampling_planner.planners.variance.horizon.motion_penalty import MotionPenalty
from sampling_planner.planners.variance.horizon.tiles import TiledVariance
from sampling_planner.planners.variance.horizon.trend_error import TrendError
from sampling_planner.problem.survey import Survey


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
    collective: NodeCollective
    # The variance that counts as 1, about one sample's gain, so that a stiffness suits any mission.
    _unit: float = 0.0
    _exposure: Floats | None = None  # only for a mean that varies in space

    def run(self, own: Itinerary, stages: Sequence[Stage]) -> Coroutine[Refined]:
        refined = Refined(np.inf, own)
        for stage in stages:
            refined = yield from self._descend(refined.own, stage)
        return refined

    def _descend(self, own: Itinerary, stage: Stage) -> Coroutine[Refined]:
        survey, past = self.survey, self.past
        plan, collective = yield from self.collective.share_plan(own)
        free, own = plan.steps > self.step, plan[collective.owned]
        planned = np.column_stack([plan.points, plan.steps * survey.step_duration])[free]
        sites, limit = (
            np.vstack([past, planned]),
            min(survey.limits.longest_step, survey.region.size / 8),
        )
        variance = TiledVariance(survey.model, self.averaging, sites, limit)
        strain, owned, trend = (
            MotionPenalty(survey, plan, collective.owned),
            collective.owns(sites[:, :2]),
            None,
        )
        if not self._unit:
            yield from self._find_scales(variance(sites[:, :2])[0], variance.prior, owned.sum())
        if self._exposure is not None:
            trend = TrendError(survey.model, sites, owned, self._exposure)

        def function(points: Floats) -> Coroutine[tuple[float, Floats]]:
            (in_range,) = yield from collective.share_points(points[None])
            left, slope = variance(moved := np.vstack([past[:, :2], in_range[free]]))
            if trend:
                more, steeper = yield from trend(moved, collective)
                left, slope = left + more, slope + steeper
            excess, gradient = strain(in_range)
            gradient *= stage.stiffness * free[:, None]
            gradient[free] += slope[len(past) :] / self._unit
            value = left / self._unit + stage.stiffness * excess
            return value, (yield from collective.add_gradients(gradient))

        # A sample that stays within two steps stays among this node's neighbours.
        points, value = yield from minimise(
            function, own.points, collective, stage.trials, 0.05 * limit, 1.9 * limit
        )
        return Refined(value, own.at(survey.drivable.pull_inside(points)))

    def _find_scales(self, left: float, prior: float, samples: int) -> Coroutine[None]:
        model = self.survey.model
        left, prior, count = yield from self.collective.total(np.array([left, prior, samples]))
        self._unit = max(min(left, abs(prior - left)), 1e-9) / max(count, 1)
        if any(term.shape != "constant" and term.axis != TIME_AXIS for term in model.trend.terms):
            # An error in the mean shows in full far from all samples, and hardly at all near one.
            squares = yield from self.collective.total(self.averaging.gram(model, np.empty((0, 3))))
            share, count = max(left / max(prior, 1e-9), 0) ** 1.5, max(count, 1)
            self._exposure = squares * share
            # A sample's part in what well-spread ones leave of it. Else it could swamp the rules.
            self._unit += len(squares) * (1 + model.noise_ratio) * prior * share / count**2
