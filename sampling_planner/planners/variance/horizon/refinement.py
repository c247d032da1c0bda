"""Moves all planned samples at once to lower the variance, under ever stiffer rules of motion."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.model.kriging.averaging import Averaging
from sampling_planner.model.sites import Sites
from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.planners.distributed.quasi_newton import minimise
from sampling_planner.planners.variance.horizon.motion_penalty import MotionPenalty
from sampling_planner.planners.variance.horizon.tiled_variance import TiledVariance
from sampling_planner.planners.variance.horizon.trend_error import TrendError
from sampling_planner.planners.variance.tuning import SEARCH, Stage
from sampling_planner.problem.survey import Survey


class Refined(NamedTuple):
    """This cell's part of a plan, and the whole plan's variance with its penalty."""

    value: float
    own: Itinerary


@dataclass
class Refinement:
    """The samples of `step` are where the robots stand. They are fixed, and already in `past`."""

    survey: Survey
    averaging: Averaging
    past: Sites
    step: int
    collective: NodeCollective
    # The variance that counts as 1, about one sample's gain, so that a stiffness suits any mission.
    _unit: float = 0.0
    _exposure: Floats | None = None  # only for a mean that varies in space

    def run(self, own: Itinerary, stages: Sequence[Stage]) -> Coroutine[Refined]:
        """One plan through the stages."""
        refined = Refined(np.inf, own)
        for stage in stages:
            refined = yield from self._descend(refined.own, stage)
        return refined

    def best_of(self, starts: list[Itinerary]) -> Coroutine[Refined]:
        """The plan that outlasts the others in the elimination rounds."""
        entrants = [Refined(0.0, start) for start in starts]
        for stages, survivors in SEARCH.elimination_rounds:
            results = []
            for entrant in entrants:
                results.append((yield from self.run(entrant.own, stages)))
            entrants = sorted(results, key=lambda result: result.value)[:survivors]
        return entrants[0]

    def _descend(self, own: Itinerary, stage: Stage) -> Coroutine[Refined]:
        survey = self.survey
        plan, holders = yield from self.collective.share_plan(own)
        own = plan[holders.owned]
        is_free = plan.steps > self.step
        sites = Sites.joined(self.past, plan[is_free].sites(survey.step_duration))
        stride = min(survey.limits.longest_step, survey.region.size / 8)
        variance = TiledVariance(survey.model, self.averaging, sites, slack=stride)
        penalty = MotionPenalty(survey, plan, holders.owned)
        in_cell = holders.owns(sites.points)
        if not self._unit:
            left, _ = variance(sites.points)
            yield from self._find_scales(left, variance.prior, in_cell.sum())
        trend_error = None
        if self._exposure is not None:
            trend_error = TrendError(survey.model, sites, in_cell, self._exposure)

        def objective(points: Floats) -> Coroutine[tuple[float, Floats]]:
            (in_range,) = yield from holders.share_points(points[None])
            moved = np.vstack([self.past.points, in_range[is_free]])
            left, slope = variance(moved)
            if trend_error:
                more, steeper = yield from trend_error(moved, holders)
                left += more
                slope += steeper
            excess, gradient = penalty(in_range)
            gradient *= stage.stiffness * is_free[:, None]
            gradient[is_free] += slope[len(self.past) :] / self._unit
            own_gradient = yield from holders.add_gradients(gradient)
            return left / self._unit + stage.stiffness * excess, own_gradient

        points, value = yield from minimise(
            objective,
            own.points,
            holders,
            trials=stage.trials,
            first_move=SEARCH.first_move * stride,
            reach=SEARCH.max_move * stride,
        )
        return Refined(value, own.at(survey.drivable.pull_inside(points)))

    def _find_scales(self, left: float, prior: float, samples: int) -> Coroutine[None]:
        model = self.survey.model
        left, prior, count = yield from self.collective.total(np.array([left, prior, samples]))
        count = max(count, 1)
        self._unit = max(min(left, abs(prior - left)), 1e-9) / count
        if model.trend.varies_in_space:
            # An error in the mean shows in full far from all samples, and hardly at all near one.
            squares = yield from self.collective.total(self.averaging.gram(model, Sites.none()))
            share = max(left / max(prior, 1e-9), 0) ** 1.5
            self._exposure = squares * share
            # A sample's part in what well-spread ones leave of it. Else it could swamp the rules.
            self._unit += len(squares) * (1 + model.noise_ratio) * prior * share / count**2
