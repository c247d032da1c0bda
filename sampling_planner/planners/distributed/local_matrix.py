"""The part of the samples' matrix K that one node can see.

That is its m samples in range, then its n robots in range, for several trials of the robots' next
positions at once. Vectors are (trials, m + n, columns).
"""

from functools import cached_property

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.model.field import FieldModel
from sampling_planner.model.kriging.sample_matrix import SampleMatrix
from sampling_planner.model.sites import Sites


class PastBlock:
    """The part (m, m) of K between the samples in range, which is factored once a step."""

    def __init__(self, model: FieldModel, sites: Sites) -> None:
        self.model = model
        self.sites = sites
        covariance = model.covariance(sites, sites)
        self.matrix = covariance + model.planning_noise * np.eye(len(sites))
        self._factored = SampleMatrix.factored(covariance, model.planning_noise)

    def solve(self, vectors: Floats) -> Floats:
        """Its inverse times the vectors (trials, m, columns)."""
        if vectors.size == 0:
            return vectors
        side_by_side = vectors.swapaxes(0, 1)
        solved = self._factored.solve(side_by_side.reshape(len(self.sites), -1))
        return solved.reshape(side_by_side.shape).swapaxes(0, 1)


class LocalMatrix:
    """K between everything in a node's range. For the node's own rows, that is the whole row."""

    def __init__(self, past: PastBlock, new_sites: Sites) -> None:
        model = past.model
        self._past = past
        self.new_sites = new_sites  # (trials, n)
        self.cross = model.covariance(past.sites, new_sites)  # (trials, m, n)
        self.new = model.covariance(new_sites, new_sites)  # (trials, n, n)
        self.new += model.planning_noise * np.eye(new_sites.shape[1])

    def times(self, vectors: Floats) -> Floats:
        """K times the vectors."""
        old, new = np.split(vectors, [len(self._past.sites)], axis=1)
        upper = self._past.matrix @ old + self.cross @ new
        lower = self.cross.swapaxes(1, 2) @ old + self.new @ new
        return np.concatenate([upper, lower], axis=1)

    def absolute_row_sums(self) -> Floats:
        """The sum of |K| along each row, as (trials, m + n)."""
        cross = np.abs(self.cross)
        upper = np.abs(self._past.matrix).sum(axis=1) + cross.sum(axis=2)
        return np.hstack([upper, cross.sum(axis=1) + np.abs(self.new).sum(axis=2)])

    def solve(self, vectors: Floats) -> Floats:
        """K^-1 times the vectors, if nothing existed beyond the node's range."""
        old, new = np.split(vectors, [len(self._past.sites)], axis=1)
        weights, schur = self._elimination
        lower = np.linalg.solve(schur, new - weights.swapaxes(1, 2) @ old)
        return np.concatenate([self._past.solve(old) - weights @ lower, lower], axis=1)

    @cached_property
    def _elimination(self) -> tuple[Floats, Floats]:
        weights = self._past.solve(self.cross)
        return weights, self.new - self.cross.swapaxes(1, 2) @ weights
