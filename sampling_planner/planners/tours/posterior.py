"""The variance that a design leaves, in units of the field's, one tile of the region at a time."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.distances import distances
from sampling_planner.model.field import FieldModel, sites_at
from sampling_planner.problem.tour_task import Design

# Stands in for no knowledge at all of the mean's coefficients.
VAGUE = 1e-10
TILE_SAMPLES = 340
TILE_CORE = 130


class Posterior:
    """Universal kriging: with b the correlations and the trend at a place, 1 - b^T M^-1 b."""

    def __init__(self, model: FieldModel, design: Design) -> None:
        self.model, self.design = model, design
        trend = model.trend(sites_at(design.points, 0.0))
        correlation = model.space(distances(design.points, design.points))
        correlation += np.diag(np.maximum(model.planning_noise / design.repeats, 1e-8))
        matrix = np.block([[correlation, trend], [trend.T, -VAGUE * np.eye(len(model.trend))]])
        self._factors = lu_factor(matrix, check_finite=False) if matrix.size else None

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        """The variances (m,), and the weights M^-1 b (m, n + p)."""
        features = self.model.space_features(points, self.design.points)
        weights = self._solve(features)
        return 1 - np.einsum("ij,ij->i", features, weights), weights

    def slopes(self, points: Floats, weights: Floats) -> Floats:
        """The gradient (m, 2) of the variance, given the weights at the points."""
        count, model = len(self.design), self.model
        of_samples = model.space.weighted_gradient(points, self.design.points, weights[:, :count])
        return -2 * (of_samples + model.trend.weighted_gradient(points, weights[:, count:]))

    @cached_property
    def inverse(self) -> Floats:
        return self._solve(np.eye(len(self.design) + len(self.model.trend)))

    def _solve(self, rows: Floats) -> Floats:
        if self._factors is None or rows.size == 0:
            return rows
        return lu_solve(self._factors, rows.T, check_finite=False).T


def tiles(
    targets: Floats, samples: Floats, most: int = TILE_SAMPLES
) -> Iterator[tuple[Ints, Ints]]:
    """Groups of the targets, each with the samples in and around it.

    Leaving samples out only raises a variance, so what holds in the tiles holds for all.
    """
    waiting = [np.arange(len(targets))] if len(targets) else []
    while waiting:
        group = waiting.pop()
        low, high = targets[group].min(axis=0), targets[group].max(axis=0)
        gaps = np.linalg.norm(np.maximum(np.maximum(low - samples, samples - high), 0), axis=1)
        if len(samples) <= most:
            yield group, np.arange(len(samples))
        elif np.count_nonzero(gaps == 0) <= TILE_CORE or len(group) == 1:
            yield group, np.sort(np.argpartition(gaps, most)[:most])
        else:
            order = group[np.argsort(targets[group, np.argmax(high - low)], kind="stable")]
            waiting += np.array_split(order, 2)
