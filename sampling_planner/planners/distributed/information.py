"""B^T K^-1 B over the samples of all nodes: the one quantity that ties every cell together."""

from functools import cached_property
from itertools import compress

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.coroutines import Coroutine
from sampling_planner.model.prior import Evidence
from sampling_planner.model.readings import ReadingId
from sampling_planner.model.sites import Sites
from sampling_planner.planners.distributed.local_matrix import LocalMatrix, PastBlock
from sampling_planner.planners.distributed.node_collective import NodeCollective, Rows
from sampling_planner.planners.distributed.solvers import SOLVERS, Solution, System
from sampling_planner.planners.on_nodes import Situation
from sampling_planner.problem.survey import Survey


def solve_reach(survey: Survey) -> float:
    """How far from its cell a node needs samples, to hold the whole row of each of its robots.

    What is cut off must be small beside the noise, or K would lose its positive definiteness.
    """
    negligible = min(1e-4, 1e-3 * survey.model.planning_noise)
    return survey.model.space.reach_at(negligible) + survey.limits.longest_step


class Solver:
    """A node's solver for a whole mission.

    A solve starts from the node's local solution, plus what the other nodes last added to it.
    """

    def __init__(self, name: str, iterations: int) -> None:
        self._iterate, _ = SOLVERS[name]
        self._iterations = iterations
        self._corrections: dict[ReadingId, Floats] = {}

    def solve(
        self, system: System, ids: list[ReadingId], collective: NodeCollective
    ) -> Coroutine[Solution]:
        """`ids` name the sample of each row."""
        local = system.matrix.solve(system.right)
        nothing = np.zeros(system.right.shape[2])
        known = np.reshape([self._corrections.get(row, nothing) for row in ids], local.shape[1:])
        found = yield from self._iterate(system, local + known, collective, self._iterations)
        self._corrections = dict(zip(ids, found.vectors[-1] - local[-1], strict=True))
        return found


class Information:
    """One step's systems, over the `chosen` (m,) samples and perhaps the robots' next positions."""

    def __init__(
        self,
        survey: Survey,
        situation: Situation,
        collective: NodeCollective,
        solver: Solver,
        chosen: Mask,
    ) -> None:
        self._model = survey.model
        self._situation = situation
        self._collective = collective
        self._solver = solver
        self._time = survey.time_of(situation.step + 1)
        self._ids = list(compress(situation.sample_ids, chosen))
        self.past = PastBlock(survey.model, situation.samples.sites[chosen])
        # Both are of the trials last given to `of_trend`.
        self.new_sites: Sites
        self._solutions: Floats

    def of_past(self, columns: Floats) -> Coroutine[Evidence | None]:
        """For B the columns (m, p + 1) at the chosen samples. None if the solve failed."""
        rows = self._collective.rows(self.past.sites.points, with_robots=False)
        count = np.array([[rows.owned.sum()]], dtype=float)
        system = System(self.matrix(np.empty((1, 0, 2))), columns[None], rows, count)
        found = yield from self._solve(system, self._ids)
        (totals,) = found.totals
        gram = totals[1:].reshape(columns.shape[1], -1)
        return Evidence(gram, round(totals[0])) if found.converged else None

    def matrix(self, trials: Floats) -> LocalMatrix:
        """K, with new samples at each of the trials (trials, n, 2)."""
        return LocalMatrix(self.past, Sites.at(trials, self._time))

    def of_trend(self, matrix: LocalMatrix, extra_sums: Floats) -> Coroutine[Floats]:
        """By trial, the totals of `extra_sums` and then F^T K^-1 F; NaN if the solve failed."""
        new = self._model.trend(matrix.new_sites)
        past = self._model.trend(self.past.sites)
        right = np.concatenate([np.broadcast_to(past, (len(new), *past.shape)), new], axis=1)
        self.new_sites = matrix.new_sites
        self._solutions = right
        if not self._model.trend:
            return (yield from self._collective.total(extra_sums))
        coming = [ReadingId(r, self._situation.step + 1) for r in self._situation.robots.tolist()]
        system = System(matrix, right, self._trial_rows, extra_sums)
        found = yield from self._solve(system, self._ids + coming)
        self._solutions = found.vectors
        return found.totals if found.converged else np.full_like(found.totals, np.nan)

    def trend_gradient(self, trial: int, weights: Floats) -> Floats:
        """The owned robots' gradient (o, 2) of tr(weights F^T K^-1 F) at one of the last trials."""
        model = self._model
        owned = self._situation.owned
        solution = self._solutions[trial]
        new = self.new_sites[trial]
        own = new[owned]
        pull = solution[len(self.past.sites) :][owned] @ weights
        by_trend = model.trend.gradient(own.points, pull * model.trend.time_part(own.times))
        everything = Sites.joined(self.past.sites, new)
        return 2 * (by_trend - model.covariance_gradient(own, everything, pull @ solution.T))

    @cached_property
    def _trial_rows(self) -> Rows:
        return self._collective.rows(self.past.sites.points, with_robots=True)

    def _solve(self, system: System, ids: list[ReadingId]) -> Coroutine[Solution]:
        found = yield from self._solver.solve(system, ids, self._collective)
        if not found.converged:
            self._situation.notes.unconverged_solves += 1
        return found
