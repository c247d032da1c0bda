"""Covariances that depend on the distance alone."""

from abc import abstractmethod
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.geometry.distances import distances
from sampling_planner.model.covariance.base import DIFFERENCE_STEP, Covariance, Linearised
from sampling_planner.model.covariance.spectrum import fitted_frequencies
from sampling_planner.model.sites import Sites

# No length in a mission is outside of these.
SHORTEST = 1e-30
LONGEST = 1e30
# `linearised` looks correlations up in a table of straight pieces, since exponentials took half of
# a search's time. The table ends where the correlation is below its own error, or sooner for a
# heavy tail, which would leave no pieces for the short distances.
TABLE_SIZE = 16_384
TABLE_END_CORRELATION = 1e-7
TABLE_MAX_HALF_DISTANCES = 200
# As a share of `half_distance`: closer than this, a distance is mostly rounding.
COINCIDENT = 1e-7


class Kernel(Covariance):
    """A correlation that falls from 1 as the distance grows, in space or in time.

    A subclass is a frozen dataclass whose fields are its keys in a mission. It needs only
    `__call__`. The other methods make planning faster, or allow proofs.
    """

    is_stationary: ClassVar[bool] = True

    @abstractmethod
    def __call__(self, distance: Floats) -> Floats:
        """The correlation at each distance, in an array of the same shape."""

    def slope(self, distance: Floats) -> Floats:
        """The derivative of the correlation by the distance. This one is numerical."""
        step = DIFFERENCE_STEP * self.half_distance
        nearer = np.maximum(distance - step, 0.0)
        farther = distance + step
        return (self(farther) - self(nearer)) / (farther - nearer)

    def curvature_bound(self, distance: Floats) -> Floats:
        """At least |k''| and |k'| / d, at each distance d and beyond. Proofs rest on it."""
        raise NotImplementedError(f"the {self.name} kernel has no curvature_bound")

    def distance_at(self, correlation: float) -> float:
        """The distance at which the correlation has fallen to the given value."""
        from scipy.optimize import bisect

        def side(log_distance: float) -> float:
            return 1.0 if self(np.exp([log_distance]))[0] > correlation else -1.0

        ends = np.log([SHORTEST, LONGEST])
        with np.errstate(over="ignore", invalid="ignore"):
            if side(ends[0]) < 0:
                return SHORTEST
            if side(ends[1]) > 0:
                raise InputError(f"the {self.name} kernel should fall to 0 with the distance.")
            return float(np.exp(bisect(side, *ends, xtol=1e-15)))

    def reach_at(self, negligible: float) -> float:
        return self.distance_at(negligible)

    @cached_property
    def half_distance(self) -> float:
        return self.distance_at(0.5)

    @cached_property
    def falls_steadily(self) -> bool:
        """Whether it never rises again or goes below 0, as far as a fine grid shows."""
        values = self(self.half_distance * np.append(0, np.geomspace(1e-3, 1e3, 2000)))
        return bool(np.diff(values).max() < 1e-12 and values.min() > -1e-12)

    def frequencies(self, rng: np.random.Generator, count: int) -> Floats | None:
        return fitted_frequencies(self, self.half_distance, rng, count)

    def matrix(self, first: Sites, second: Sites) -> Floats:
        return self(distances(first.points, second.points))

    def gradient(self, first: Sites, second: Sites, weights: Floats) -> Floats:
        gaps = distances(first.points, second.points)
        origin = _origin(first.points)
        pulls = weights * self._slope_per_gap(self.slope(gaps), gaps)
        return _sum_of_pulls(first.points - origin, second.points - origin, pulls)

    def linearised(self, first: Sites, second: Sites) -> Linearised:
        origin = _origin(second.points)
        points = first.points - origin
        others = second.points - origin
        if first is second:
            # This matrix is going to be inverted, which would magnify the table's error.
            gaps = distances(points, points)
            matrix = self(gaps)
            _, slopes = self._look_up(gaps)
        else:
            gaps = _quick_distances(points, others)
            matrix, slopes = self._look_up(gaps)
        per_gap = self._slope_per_gap(slopes, gaps)
        return Linearised(matrix, lambda weights: _sum_of_pulls(points, others, weights * per_gap))

    def roughly_linearised(self, first: Sites, second: Sites) -> Linearised:
        # A subclass may have another formula than the one that it would inherit.
        if "_with_pulls" not in vars(type(self)):
            return self.linearised(first, second)
        # In half distances, so that any unit of length is within single precision's range.
        origin = _origin(second.points)
        scale = 1 / self.half_distance
        points: Any = ((first.points - origin) * scale).astype(np.float32)
        others: Any = ((second.points - origin) * scale).astype(np.float32)
        gaps = distances(points, points) if first is second else _quick_distances(points, others)
        matrix, per_gap = self._in_half_distances._with_pulls(gaps)
        if first is second:
            np.einsum("...ii->...i", per_gap)[...] = 0  # a point does not pull at itself

        def gradient(weights: Floats) -> Floats:
            pulls = np.multiply(weights, per_gap, dtype=np.float32)
            sums = pulls @ np.concatenate([others, np.ones_like(others[..., :1])], axis=-1)
            return scale * (sums[..., 2:] * points - sums[..., :2]).astype(float)

        return Linearised(matrix, gradient)

    def _with_pulls(self, gaps: Floats) -> tuple[Floats, Floats]:
        """The correlations, and their slopes divided by the gaps, which it may overwrite.

        The built-in kernels have it, in as few passes as can be and in the gaps' own precision.
        """
        raise NotImplementedError

    @cached_property
    def _in_half_distances(self) -> "Kernel":
        return self.stretched(1 / self.half_distance)

    def _slope_per_gap(self, slopes: Floats, gaps: Floats) -> Floats:
        """It overwrites the gaps.

        Coincident points get no pull, which is the mean of the slopes on both sides of a cusp.
        """
        gaps[gaps < COINCIDENT * self.half_distance] = np.inf
        return np.divide(slopes, gaps, out=gaps)

    def _look_up(self, gaps: Floats) -> tuple[Floats, Floats]:
        """The correlations and their slopes."""
        spacing, intercepts, slopes = self._table
        pieces = (gaps * (1 / spacing)).astype(np.intp)
        slope = slopes.take(pieces, mode="clip")
        correlation = intercepts.take(pieces, mode="clip")
        correlation += slope * gaps
        return correlation, slope

    @cached_property
    def _table(self) -> tuple[float, Floats, Floats]:
        end = min(
            self.reach_at(TABLE_END_CORRELATION), TABLE_MAX_HALF_DISTANCES * self.half_distance
        )
        knots = np.linspace(0, end, TABLE_SIZE)
        values = self(knots)
        slopes = np.append(np.diff(values) / knots[1], 0.0)
        return float(knots[1]), values - slopes * knots, slopes


def _origin(points: Floats) -> Floats:
    """A point (..., 1, 2) among them, or 0 if there is none. Map coordinates would cancel."""
    return points[..., :1, :].sum(axis=-2, keepdims=True)


def _quick_distances(points: Floats, others: Floats) -> Floats:
    """By one matrix product. Their squares are as precise as those of the coordinates."""
    left = np.concatenate([-2 * points, _squares(points), np.ones_like(points[..., :1])], axis=-1)
    right = np.concatenate([others, np.ones_like(others[..., :1]), _squares(others)], axis=-1)
    squares = left @ right.swapaxes(-1, -2)
    return np.sqrt(np.abs(squares, out=squares), out=squares)


def _squares(points: Floats) -> Floats:
    return points[..., :1] ** 2 + points[..., 1:] ** 2


def _sum_of_pulls(points: Floats, others: Floats, pulls: Floats) -> Floats:
    """For each of the points, the sum over the others of the pull times the offset from it."""
    return pulls.sum(axis=-1)[..., None] * points - pulls @ others
