"""Averages over a region and a span of time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.model.field import FieldModel
from sampling_planner.model.sites import Sites

# Bounds the memory of the covariances between the points and the samples.
CHUNK_ENTRIES = 1_000_000
# Gauss points between two steps: so many for each half-correlation time, within these limits.
POINTS_PER_HALF_TIME = 3
POINTS_PER_INTERVAL = (3, 24)


@dataclass(frozen=True)
class Averaging:
    """A rule of points (m, 2) at each of some times (k,).

    Over a whole region and mission, each set of weights sums to 1.
    """

    points: Floats
    point_weights: Floats
    times: Floats
    time_weights: Floats

    @cached_property
    def places(self) -> Sites:
        """The points as sites, for the covariance in space."""
        return Sites.at(self.points)

    def prior_variance(self, model: FieldModel) -> float:
        """The average variance before any sample, in units of the model's."""
        in_space = (self.point_weights * model.space.diagonal(self.places)).sum()
        return float(in_space * self.time_weights.sum())

    def gram(self, model: FieldModel, sites: Sites) -> Floats:
        """The average (n + p, n + p) of b b^T, with b the covariances with n sites, then the trend.

        Every entry of b is separable, so this is a Gram matrix in space times one in time.
        """
        size = len(sites) + len(model.trend)
        in_space = np.zeros((size, size))
        chunk = max(256, CHUNK_ENTRIES // max(size, 1))
        for start in range(0, len(self.points), chunk):
            part = slice(start, start + chunk)
            features = model.space_features(self.places[part], sites)
            features *= np.sqrt(self.point_weights[part, None])
            in_space += features.T @ features
        in_space *= self.time_gram(model, sites.times, sites.times)
        return in_space

    def time_gram(self, model: FieldModel, first: Floats, second: Floats) -> Floats:
        """The time factor (a + p, b + p) of `gram`, between sites at the times (a,) and (b,)."""

        def distinct(times: Floats) -> tuple[Floats, list[int]]:
            """Many sites share a time. Returns the features, and the column of each site."""
            unique, inverse = np.unique(times, return_inverse=True)
            features = model.time_features(self.times, unique)
            return features, [*inverse, *range(len(unique), features.shape[1])]

        left, rows = distinct(first)
        right, columns = distinct(second)
        return ((left.T * self.time_weights) @ right)[np.ix_(rows, columns)]


def time_rule(model: FieldModel, step_times: Floats) -> tuple[Floats, Floats]:
    """Times and weights that average from the first step to the last.

    The variance has a cusp at each step, so every interval gets Gauss points of its own.
    """
    if model.time is None or len(step_times) == 1:
        return step_times[-1:], np.ones(1)
    intervals = len(step_times) - 1
    duration = step_times[1] - step_times[0]
    wanted = POINTS_PER_HALF_TIME * duration / model.time.half_distance
    nodes, weights = np.polynomial.legendre.leggauss(int(np.clip(wanted, *POINTS_PER_INTERVAL)))
    times = (step_times[:-1, None] + duration * (nodes + 1) / 2).ravel()
    return times, np.tile(weights, intervals) / (2 * intervals)
