"""B^T K^-1 B over the samples of all nodes: the one quantity that ties every cell together."""

from functools import cached_property
from itertools import compress

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.coroutines import Coroutine
from sampling_planner.model.prior import Evidence
from sampling_planner.model.readings import ReadingId
from sampling_planner.planners.distributed.node_collective import NodeCollective, Rows
from sampling_planner.planners.distributed.solvers import (
    SOLVERS,
    LocalMatrix,
    PastBlock,
    Solution,
    System,
)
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
        self._iterate, self._iterations = SOLVERS[name][0], iterations
        self._corrections: dict[ReadingId, Floats] = {}

    def solve(
        self, system: System, keys: list[ReadingId], collective: NodeCollective
    ) -> Coroutine[Solution]:
        """`keys` name the rows by step and robot."""
        local, nothing = system.matrix.solve(system.right), np.zeros(system.right.shape[2])
        known = np.reshape([self._corrections.get(key, nothing) for key in keys], local.shape[1:])
        found = yield from self._iterate(system, local + known, collective, self._iterations)
        self._corrections = dict(zip(keys, found.vectors[-1] - local[-1], strict=True))
        return found


class Information:
    """One step's systems, over the chosen samples and perhaps the robots' next positions."""

    def __init__(
        self,
        survey: Survey,
        situation: Situation,
        collective: NodeCollective,
        solver: Solver,
        chosen: Mask,
    ) -> None:
        self._model, self._situation, self._collective = survey.model, situation, collective
        self._solver = solver
        self._time = survey.time_of(situation.step + 1)
        self._keys = list(compress(situation.sample_ids, chosen))
        self.past = PastBlock(survey.model, situation.samples.sites[chosen])

    def of_past(self, columns: Floats) -> Coroutine[Evidence | None]:
        """For B the columns (m, p + 1) at the chosen samples. None if the solve failed."""
        rows = self._collective.rows(self.past.sites[:, :2], with_robots=False)
        count = np.array([[rows.owned.sum()]], dtype=float)
        system = System(self.matrix(np.empty((1, 0, 2))), columns[None], rows, count)
        _, (totals,), converged = yield from self._solve(system, self._keys)
        gram = totals[1:].reshape(columns.shape[1], -1)
        return Evidence(gram, round(totals[0])) if converged else None

    def matrix(self, trials: Floats) -> LocalMatrix:
        return LocalMatrix(self.past, trials, self._time)

    def of_trend(self, matrix: LocalMatrix, extra_sums: Floats) -> Coroutine[Floats]:
        """For each trial, the sums of the riders and then F^T K^-1 F; NaN if the solve failed."""
        new, past = self._model.trend(matrix.new_sites), self._model.trend(self.past.sites)
        right = np.concatenate([np.broadcast_to(past, (len(new), *past.shape)), new], axis=1)
        self.new_sites, self._solutions = matrix.new_sites, right
        if not self._model.trend:
            return (yield from self._collective.total(extra_sums))
        step = self._situation.step + 1
        keys = self._keys + [ReadingId(robot, step) for robot in self._situation.robots.tolist()]
        system = System(matrix, right, self._trial_rows, extra_sums)
        self._solutions, totals, converged = yield from self._solve(system, keys)
        return totals if converged else np.full_like(totals, np.nan)

    def trend_gradient(self, trial: int, weights: Floats) -> Floats:
        """The owned robots' gradient (o, 2) of tr(weights F^T K^-1 F) at one of the last trials."""
        model, owned, solution = self._model, self._situation.owned, self._solutions[trial]
        points = self.new_sites[trial, :, :2]
        sites = np.vstack([self.past.sites, self.new_sites[trial]])
        pull = solution[len(self.past.sites) :][owned] @ weights
        now = np.array([self._time])
        by_trend = pull * model.trend.time_part(now)
        by_matrix = pull @ solution.T * model.time_correlation(now, sites[:, 2])
        return 2 * (
            model.trend.weighted_gradient(points[owned], by_trend)
            - model.space.weighted_gradient(points[owned], sites[:, :2], by_matrix)
        )

    @cached_property
    def _trial_rows(self) -> Rows:
        return self._collective.rows(self.past.sites[:, :2], with_robots=True)

    def _solve(self, system: System, keys: list[ReadingId]) -> Coroutine[Solution]:
        found = yield from self._solver.solve(system, keys, self._collective)
        self._situation.notes.unconverged_solves += not found.converged
        return found
