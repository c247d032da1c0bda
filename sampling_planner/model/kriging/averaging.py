"""Averages over a region and a span of time."""

from dataclasses import dataclass

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.model.field import FieldModel

CHUNK_ENTRIES = 1_000_000


@dataclass(frozen=True)
class Averaging:
    """A product quadrature rule. Over a whole region, each set of weights sums to 1."""

    points: Floats
    point_weights: Floats
    times: Floats
    time_weights: Floats

    def gram(self, model: FieldModel, sites: Floats) -> Floats:
        """The average of c c^T, where c holds the correlations to the sites, then the trend.

        Every entry of c is separable, so this is a space Gram matrix times a time one.
        """
        size = len(sites) + len(model.trend)
        space = np.zeros((size, size))
        chunk = max(256, CHUNK_ENTRIES // max(size, 1))
        for start in range(0, len(self.points), chunk):
            part = slice(start, start + chunk)
            features = model.space_features(self.points[part], sites)
            features *= np.sqrt(self.point_weights[part, None])
            space += features.T @ features
        space *= self.time_gram(model, sites, sites)
        return space

    def time_gram(self, model: FieldModel, first: Floats, second: Floats) -> Floats:
        """The time factor of `gram`, between two sets of sites."""

        def distinct(sites: Floats) -> tuple[Floats, list[int]]:
            _, index, inverse = np.unique(sites[:, 2], return_index=True, return_inverse=True)
            features = model.time_features(self.times, sites[index])
            return features, [*inverse, *range(len(index), features.shape[1])]

        (left, rows), (right, columns) = distinct(first), distinct(second)
        return ((left.T * self.time_weights) @ right)[np.ix_(rows, columns)]


def time_rule(model: FieldModel, step_times: Floats) -> tuple[Floats, Floats]:
    """Times and weights that average from the first step to the last.

    The variance has a cusp at each step, so every interval gets Gauss points of its own.
    """
    if model.time is None or len(step_times) == 1:
        return step_times[-1:], np.ones(1)
    interval = step_times[1] - step_times[0]
    order = int(np.clip(3 * interval / model.time.half_distance, 3, 24))
    nodes, weights = np.polynomial.legendre.leggauss(order)
    times = (step_times[:-1, None] + interval * (nodes + 1) / 2).ravel()
    return times, np.tile(weights, len(step_times) - 1) / (2 * (len(step_times) - 1))
