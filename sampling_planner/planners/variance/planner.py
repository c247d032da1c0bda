"""The mean kriging variance. One step ahead, it is Graham and Cortes's method (2008, 2010)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.model.prior import Evidence, Prior
from sampling_planner.planners.baselines.lawnmower import varied_lanes
from sampling_planner.planners.distributed.descent import Descent, Objective
from sampling_planner.planners.distributed.information import Information, Solver, solve_reach
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.planners.on_nodes import NodePlanner, Scope, Situation
from sampling_planner.planners.variance.cell_variance import CellVariance
from sampling_planner.planners.variance.horizon.planner import HorizonPlanner
from sampling_planner.planners.variance.sigma_mean import Schedule, SigmaEstimate
from sampling_planner.problem.survey import Survey

MIN_HORIZON = 24
LANE_PATTERNS, MAX_ROBOTS_ON_LANES = 11, 64


@dataclass(frozen=True)
class AverageVariance:
    """The options but `horizon` matter only under the Bayesian model."""

    survey: Survey
    horizon: int
    solver: str
    solver_iterations: int
    sigma_schedule: str
    sigma_forecast: str

    @property
    def schedule(self) -> Schedule:
        return Schedule.for_survey(self.sigma_schedule, self.survey)

    @property
    def scope(self) -> Scope:
        if self.survey.model.prior is None:
            return Scope(self.survey.model.space.reach, self.survey.remembered_steps)
        return Scope(solve_reach(self.survey), self.schedule.length)

    def for_cell(self, cell: shapely.Geometry) -> NodePlanner:
        if self.horizon == 1:
            return VariancePlanner(self, cell)
        planner = HorizonPlanner(self.survey, self.horizon, lambda: self._openings, cell)
        return planner if self.survey.model.prior is None else _WithSigma(self, planner)

    @cached_property
    def _openings(self) -> list[Floats]:
        """Each node lays out the same lanes, which would take a large team too long."""
        is_small = len(self.survey.starts) <= MAX_ROBOTS_ON_LANES
        return varied_lanes(self.survey, LANE_PATTERNS) if is_small else []


def default_horizon(survey: Survey) -> int:
    """To the end, unless the field forgets a sample long before that."""
    return max(min(survey.steps - 1, max(2 * survey.remembered_steps, MIN_HORIZON)), 1)


class _WithSigma:
    """The expected sigma mean scales every plan's variance alike, so it is only reported."""

    def __init__(self, method: AverageVariance, planner: NodePlanner) -> None:
        solver = Solver(method.solver, method.solver_iterations)
        self._planner = planner
        self._sigma = SigmaEstimate(method.survey, method.schedule, solver)

    def next_points(self, situation: Situation, collective: NodeCollective) -> Coroutine[Floats]:
        yield from self._sigma.update(situation, collective)
        return (yield from self._planner.next_points(situation, collective))


class VariancePlanner:
    def __init__(self, method: AverageVariance, cell: shapely.Geometry) -> None:
        self._method, self._survey = method, method.survey
        self._averaging = method.survey.averaging(cell)
        solver = method.solver, method.solver_iterations
        self._sigma = SigmaEstimate(method.survey, method.schedule, Solver(*solver))
        self._forecast_solver = Solver(*solver)

    def objective(self, situation: Situation, collective: NodeCollective) -> Coroutine[Objective]:
        survey, sigma, step = self._survey, self._sigma, situation.step
        recent = situation.sample_steps > step - survey.remembered_steps
        time = survey.time_of(step + 1)
        cell = CellVariance(survey.model, self._averaging, situation.samples.sites[recent], time)
        if (prior := survey.model.prior) is None:
            return VarianceObjective(cell, collective, survey.model.variance)
        yield from sigma.update(situation, collective)
        if self._method.sigma_forecast == "expected" or not self._method.schedule.current(step + 1):
            return VarianceObjective(
                cell, collective, prior.field_share * situation.notes.sigma_mean
            )
        chosen = np.isin(situation.sample_steps, sigma.open_steps)
        information = Information(survey, situation, collective, self._forecast_solver, chosen)
        per_sigma = VarianceObjective(cell, collective, prior.field_share)
        return ForecastObjective(per_sigma, prior, sigma, information, int(situation.owned.sum()))

    def next_points(self, situation: Situation, collective: NodeCollective) -> Coroutine[Floats]:
        objective = yield from self.objective(situation, collective)
        return (
            yield from Descent(objective, situation, collective).run(
                self._survey.limits.longest_step
            )
        )


class VarianceObjective:
    """The sum of the cells' variances, which bounds the mean variance from above."""

    def __init__(
        self, cell: CellVariance, collective: NodeCollective, field_variance: float
    ) -> None:
        self._cell, self._collective, self._field_variance = cell, collective, field_variance
        self._trials: Floats

    def gains(self, candidates: Floats) -> Coroutine[Floats]:
        in_range = yield from self._collective.share_points(candidates)
        return (yield from self._collective.add_scores(self._cell.single_reductions(in_range)))

    def shares(self, trials: Floats) -> Floats:
        self._trials = trials
        return self._cell.before - self._cell.reductions(trials)

    def totals(self, trials: Floats, extra_sums: Floats) -> Coroutine[Floats]:
        return self._collective.total(np.column_stack([extra_sums, self.shares(trials)]))

    def value(self, totals: Floats) -> float:
        return float(self._field_variance * totals[0])

    def gradient(self, trial: int, totals: Floats) -> Coroutine[Floats]:
        share = self._cell.reduction_gradient(self._trials[trial])
        return self._collective.add_gradients(-self._field_variance * share)


class ForecastObjective:
    """That sum, times the sigma mean that the next samples would give if they were as kriged.

    Such samples add nothing to the evidence but their number and their part of F^T K^-1 F.
    """

    def __init__(
        self,
        per_sigma: VarianceObjective,
        prior: Prior,
        sigma: SigmaEstimate,
        information: Information,
        own_robots: int,
    ) -> None:
        self._per_sigma, self._prior, self._sigma = per_sigma, prior, sigma
        self._information, self._own_robots = information, own_robots

    def gains(self, candidates: Floats) -> Coroutine[Floats]:
        return self._per_sigma.gains(candidates)

    def totals(self, trials: Floats, extra_sums: Floats) -> Coroutine[Floats]:
        robots = np.full(len(trials), self._own_robots)
        extra_sums = np.column_stack([extra_sums, self._per_sigma.shares(trials), robots])
        return self._information.of_trend(self._information.matrix(trials), extra_sums)

    def value(self, totals: Floats) -> float:
        return self._prior.sigma_mean(self._evidence(totals)) * self._per_sigma.value(totals)

    def gradient(self, trial: int, totals: Floats) -> Coroutine[Floats]:
        prior, evidence = self._prior, self._evidence(totals)
        shift = prior.shift(evidence)
        weights = np.outer(shift, shift) / (prior.field_share * prior.divisor(evidence.count))
        of_sigma = self._information.trend_gradient(trial, weights)
        of_cells = yield from self._per_sigma.gradient(trial, totals)
        return prior.sigma_mean(evidence) * of_cells + self._per_sigma.value(totals) * of_sigma

    def _evidence(self, totals: Floats) -> Evidence:
        current = self._sigma.current
        gram = current.gram.copy()
        gram[:-1, :-1] = totals[2:].reshape(gram[:-1, :-1].shape)
        return self._sigma.completed + Evidence(gram, current.count + round(totals[1]))
