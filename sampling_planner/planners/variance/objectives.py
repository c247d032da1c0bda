"""The mean variance after one more step, as an `Objective` for the nodes' descent."""

from dataclasses import dataclass

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.model.prior import Evidence, Prior
from sampling_planner.planners.distributed.descent import Objective
from sampling_planner.planners.distributed.information import Information
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.planners.variance.cell_variance import CellVariance
from sampling_planner.planners.variance.sigma_mean import SigmaEstimate


class VarianceObjective(Objective):
    """The sum of the cells' variances, which bounds the mean variance from above."""

    def __init__(
        self, cell: CellVariance, collective: NodeCollective, field_variance: float
    ) -> None:
        self._cell = cell
        self._collective = collective
        self._field_variance = field_variance
        self._trials: Floats

    def gains(self, candidates: Floats) -> Coroutine[Floats]:
        in_range = yield from self._collective.share_points(candidates)
        return (yield from self._collective.add_scores(self._cell.single_reductions(in_range)))

    def shares(self, trials: Floats) -> Floats:
        """This cell's variance (trials,) after each of the trials (trials, n, 2)."""
        self._trials = trials
        return self._cell.before - self._cell.reductions(trials)

    def totals(self, trials: Floats, extra_sums: Floats) -> Coroutine[Floats]:
        return self._collective.total(np.column_stack([extra_sums, self.shares(trials)]))

    def value(self, totals: Floats) -> float:
        return float(self._field_variance * totals[0])

    def gradient(self, trial: int, totals: Floats) -> Coroutine[Floats]:
        share = self._cell.reduction_gradient(self._trials[trial])
        return self._collective.add_gradients(-self._field_variance * share)


@dataclass
class ForecastObjective(Objective):
    """That sum, times the sigma mean that the next samples would give if they were as kriged.

    Such samples add nothing to the evidence but their number and their part of F^T K^-1 F. So its
    totals are the cells' variance, the number of robots, and then that matrix.
    """

    per_sigma: VarianceObjective
    prior: Prior
    sigma: SigmaEstimate
    information: Information
    own_robots: int

    def gains(self, candidates: Floats) -> Coroutine[Floats]:
        return self.per_sigma.gains(candidates)

    def totals(self, trials: Floats, extra_sums: Floats) -> Coroutine[Floats]:
        robots = np.full(len(trials), self.own_robots)
        sums = np.column_stack([extra_sums, self.per_sigma.shares(trials), robots])
        return self.information.of_trend(self.information.matrix(trials), sums)

    def value(self, totals: Floats) -> float:
        return self.prior.sigma_mean(self._evidence(totals)) * self.per_sigma.value(totals)

    def gradient(self, trial: int, totals: Floats) -> Coroutine[Floats]:
        prior = self.prior
        evidence = self._evidence(totals)
        shift = prior.shift(evidence)
        weights = np.outer(shift, shift) / (prior.field_share * prior.divisor(evidence.count))
        of_sigma = self.information.trend_gradient(trial, weights)
        of_cells = yield from self.per_sigma.gradient(trial, totals)
        return prior.sigma_mean(evidence) * of_cells + self.per_sigma.value(totals) * of_sigma

    def _evidence(self, totals: Floats) -> Evidence:
        current = self.sigma.current
        gram = current.gram.copy()
        gram[:-1, :-1] = totals[2:].reshape(gram[:-1, :-1].shape)
        return self.sigma.completed + Evidence(gram, current.count + round(totals[1]))
