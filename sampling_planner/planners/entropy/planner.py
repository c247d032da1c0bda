"""One step ahead on the approximate entropy of the samples (Graham and Cortes, 2009)."""

from dataclasses import dataclass

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine, at_once
from sampling_planner.model.sites import Sites
from sampling_planner.planners.distributed.descent import Descent, Objective
from sampling_planner.planners.distributed.information import Information, Solver, solve_reach
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.planners.entropy.series import Series, off_diagonal
from sampling_planner.planners.on_nodes import Scope, Situation
from sampling_planner.problem.survey import Survey


@dataclass(frozen=True)
class Entropy:
    """A `NodeMethod`. `order` is that of the series for log det K: 2 or 3."""

    survey: Survey
    order: int
    solver: str
    solver_iterations: int

    @property
    def scope(self) -> Scope:
        """Wide enough for the nodes to solve one system together."""
        return Scope(solve_reach(self.survey), self.survey.remembered_steps)

    def for_cell(self, cell: shapely.Geometry) -> "EntropyPlanner":
        """A node's planner. The entropy is of the samples alone, so the cell does not matter."""
        return EntropyPlanner(self)


class EntropyPlanner:
    """A `NodePlanner` that descends minus the entropy."""

    def __init__(self, method: Entropy) -> None:
        self._survey = method.survey
        self._order = method.order
        self._solver = Solver(method.solver, method.solver_iterations)

    def objective(self, situation: Situation, collective: NodeCollective) -> Coroutine[Objective]:
        """This step's. For the third order, the nodes first agree on the series' centre."""
        survey = self._survey
        everything = np.full(len(situation.samples), True)
        information = Information(survey, situation, collective, self._solver, everything)
        series = Series()
        if self._order == 3:
            row_sums = 1 + off_diagonal(survey.model, information.past.matrix).sum(axis=1)
            (largest,) = yield from collective.largest(row_sums.max(initial=1.0, keepdims=True))
            series = Series.of_third_order(largest)
        return EntropyObjective(survey, situation, information, series)

    def next_points(self, situation: Situation, collective: NodeCollective) -> Coroutine[Floats]:
        """See `NodePlanner`."""
        objective = yield from self.objective(situation, collective)
        descent = Descent(objective, situation, collective)
        return (yield from descent.run(self._survey.limits.longest_step))


class EntropyObjective(Objective):
    """Minus the entropy: log det(prior precision + F^T K^-1 F), plus the series for log det K.

    Only the series' terms that hold a new sample are summed, each in equal parts by the owners of
    its robots. An owner has all that its robots' gradients need.
    """

    def __init__(
        self, survey: Survey, situation: Situation, information: Information, series: Series
    ) -> None:
        self._model = survey.model
        self._owned = situation.owned
        self._information = information
        self._series = series
        self._time = survey.time_of(situation.step + 1)
        self._past = information.past.sites
        self._among_past = off_diagonal(survey.model, information.past.matrix)

    def gains(self, candidates: Floats) -> Coroutine[Floats]:
        correlation = self._model.covariance(Sites.at(candidates, self._time), self._past)
        return at_once(self._terms_with_the_past(self._model.field_share * correlation))

    def totals(self, trials: Floats, extra_sums: Floats) -> Coroutine[Floats]:
        series = self._series
        matrix = self._information.matrix(trials)
        to_past = self._model.field_share * matrix.cross.swapaxes(1, 2)
        new = off_diagonal(self._model, matrix.new)
        by_a_third = to_past @ to_past.swapaxes(1, 2) + new @ new / 3
        among_new = ((series.triples * by_a_third - series.pairs * new / 2) * new).sum(axis=2)
        terms = (self._terms_with_the_past(to_past) + among_new)[:, self._owned]
        return self._information.of_trend(matrix, np.column_stack([extra_sums, terms.sum(axis=1)]))

    def value(self, totals: Floats) -> float:
        return -float(totals[0] + np.linalg.slogdet(self._precision(totals))[1])

    def gradient(self, trial: int, totals: Floats) -> Coroutine[Floats]:
        model = self._model
        weights = np.linalg.inv(self._precision(totals)).astype(float)
        by_trend = self._information.trend_gradient(trial, weights)

        new = self._information.new_sites[trial]
        sites = Sites.joined(self._past, new)
        entries = off_diagonal(model, model.covariance(sites, sites))
        rows = entries[len(self._past) :][self._owned]
        by_rows = self._series.triples * rows @ entries - self._series.pairs * rows
        by_series = model.covariance_gradient(new[self._owned], sites, model.field_share * by_rows)
        return at_once(-by_trend - 2 * by_series)

    def _terms_with_the_past(self, to_past: Floats) -> Floats:
        """The terms (trials, n) that hold one new sample, from its entries (trials, n, m) of A."""
        factors = self._series.triples * to_past @ self._among_past - self._series.pairs * to_past
        return (factors * to_past).sum(axis=2)

    def _precision(self, totals: Floats) -> Floats:
        prior = self._model.coefficient_precision
        return prior + totals[1:].reshape(prior.shape)
