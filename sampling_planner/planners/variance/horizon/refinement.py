"""Moves planned samples to lower the variance, under the rules of motion. It sends no message."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.coroutines import Coroutine
from sampling_planner.model.kriging.averaging import Averaging
from sampling_planner.model.sites import Sites
from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.planners.distributed.quasi_newton import minimise
from sampling_planner.planners.variance.horizon.ground import Ground
from sampling_planner.planners.variance.horizon.motion_penalty import MotionPenalty
from sampling_planner.planners.variance.horizon.search import Task
from sampling_planner.planners.variance.horizon.tiled_variance import QuickTiledVariance
from sampling_planner.planners.variance.horizon.trend_error import TrendError, error_of
from sampling_planner.planners.variance.tuning import FIRST_LOOK, SEARCH, Stage
from sampling_planner.problem.survey import Survey


@dataclass(frozen=True)
class Scales:
    """What all nodes must reckon with alike, for their scores to be compared or added."""

    survey: Survey
    # The variance that counts as 1, about one sample's gain, so that a stiffness suits any mission.
    unit: float
    exposure: Floats | None  # see `TrendError`; only for a mean that varies in space

    @staticmethod
    def no_sums(survey: Survey) -> Floats:
        """The `Refinement.sums` of a node that has no part in a plan."""
        return np.zeros(3 + len(survey.model.trend) ** 2)

    @classmethod
    def of(cls, survey: Survey, sums: Floats) -> "Scales":
        """From the total of the `Refinement.sums` of a plan."""
        model = survey.model
        left, prior, count = sums[:3]
        count = max(count, 1)
        unit = max(min(left, abs(prior - left)), 1e-9) / count
        if not model.trend.varies_in_space:
            return cls(survey, unit, None)
        # An error in the mean shows in full far from all samples, and hardly at all near one.
        squares = sums[3:].reshape(len(model.trend), -1)
        share = max(left / max(prior, 1e-9), 0) ** 1.5
        # A sample's part in what well-spread ones leave of it. Else it could swamp the rules.
        unit += len(squares) * (1 + model.noise_ratio) * prior * share / count**2
        return cls(survey, unit, squares * share)

    def trend_error(self, information: Floats | None) -> float:
        """What the mean adds to a score, given all samples' `Refinement.information`."""
        if information is None or self.exposure is None:
            return 0.0
        return error_of(self.survey.model, information, self.exposure)[0] / self.unit


@dataclass(frozen=True)
class Refinement:
    """The samples of the task's step are where the robots stand. They are fixed, and in its past.

    `owns` tells the points of the cell, if other nodes work on the rest of the region.
    """

    ground: Ground
    task: Task
    breathe: Callable[[], Coroutine[None]]
    owns: Callable[[Floats], Mask] = lambda points: np.full(len(points), True)

    def descend(
        self, plan: Itinerary, stage: Stage, scales: Scales, information: Floats | None = None
    ) -> Coroutine[tuple[Itinerary, float]]:
        """The plan after one stage, and its score on the cell with its rims.

        `information` is the total over all nodes, if the plan is only a part.
        """
        survey = self.ground.survey
        past = self.task.past
        is_free = plan.steps > self.task.step
        moves = is_free & self.ground.moves(plan.points)
        sites = self._sites(plan)
        rows = len(past) + np.flatnonzero(moves[is_free])
        variance = self._variance(self.ground.felt(stage.detail), sites, stage)
        penalty = MotionPenalty(survey, plan, is_free)
        trend_error = None
        if scales.exposure is not None:
            elsewhere = None if information is None else information - self._information(sites)
            trend_error = TrendError(survey.model, sites, scales.exposure, elsewhere)
        points = plan.points.copy()
        site_points = sites.points.copy()

        def objective(moved: Floats) -> Coroutine[tuple[float, Floats]]:
            yield from self.breathe()
            points[moves] = site_points[rows] = moved
            left, slope = variance(site_points)
            if trend_error:
                more, steeper = trend_error(site_points)
                left += more
                slope += steeper
            excess, by_excess = penalty(points)
            gradient = slope[rows] / scales.unit + stage.stiffness * by_excess[moves]
            return left / scales.unit + stage.stiffness * excess, gradient

        best, score = yield from minimise(
            objective,
            plan.points[moves],
            trials=stage.trials,
            first_move=SEARCH.first_move * self._stride,
            reach=SEARCH.max_move * self._stride,
        )
        points[moves] = survey.drivable.pull_inside(best)
        return plan.at(points), score

    def share_of_score(self, plan: Itinerary, owned: Mask, stage: Stage, scales: Scales) -> float:
        """The variance of the cell alone, with the penalty of the legs that end in it."""
        sites = self._sites(plan)
        left, _ = self._variance(self.ground.own(stage.detail), sites, stage)(sites.points)
        excess, _ = MotionPenalty(self.ground.survey, plan, owned)(plan.points)
        return left / scales.unit + stage.stiffness * excess

    def sums(self, plan: Itinerary) -> Floats:
        """The cell's variance after and before all samples, their number, and its mean's terms."""
        sites = self._sites(plan)
        averaging = self.ground.own(FIRST_LOOK.detail)
        variance = self._variance(averaging, sites, FIRST_LOOK)
        left, _ = variance(sites.points)
        squares = self._in_time(averaging).gram(self.ground.survey.model, Sites.none())
        return np.append([left, variance.prior, self.owns(sites.points).sum()], squares)

    def information(self, plan: Itinerary) -> Floats:
        """What the cell's samples tell of the mean's coefficients, as (p, p)."""
        sites = self._sites(plan)
        return self._information(sites, self.owns(sites.points))

    def _information(self, sites: Sites, chosen: Mask | slice = slice(None)) -> Floats:
        return TrendError.information(self.ground.survey.model, sites, chosen)

    @property
    def _stride(self) -> float:
        survey = self.ground.survey
        return min(survey.limits.longest_step, survey.region.size / 8)

    def _sites(self, plan: Itinerary) -> Sites:
        coming = plan[plan.steps > self.task.step]
        return Sites.joined(self.task.past, coming.sites(self.ground.survey.step_duration))

    def _variance(self, averaging: Averaging, sites: Sites, stage: Stage) -> QuickTiledVariance:
        model = self.ground.survey.model
        return QuickTiledVariance(
            model, self._in_time(averaging), sites, self._stride, tiling=stage.tiles
        )

    def _in_time(self, averaging: Averaging) -> Averaging:
        """In a changing field, only for the times that the planned samples can tell about."""
        survey = self.ground.survey
        if survey.model.time is None:
            return averaging
        hindsight = max(survey.model.time.reach / 2, survey.step_duration)
        earliest = survey.time_of(self.task.step + 1) - hindsight
        near = (averaging.times > earliest) & (averaging.times <= survey.time_of(self.task.last))
        return replace(
            averaging, times=averaging.times[near], time_weights=averaging.time_weights[near]
        )
