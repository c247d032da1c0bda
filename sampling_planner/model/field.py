"""The model of a field: a mean, a separable covariance, and measurement noise.

A site is a row (x, y, t). Matrices are kept as correlations, that is in units of `variance`.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.geometry.distances import distances
from sampling_planner.model.covariance.kernels import Kernel
from sampling_planner.model.prior import Prior
from sampling_planner.model.trend import Trend

# Stands in for the flat prior on the coefficients while too few samples determine them.
WIDE_PRIOR_PRECISION = 1e-2
# Below this, rounding would outweigh what a new sample gains.
PLANNING_NOISE_FLOOR = 1e-6


def sites_at(points: Floats, time: float) -> Floats:
    """Points (..., 2) as sites (..., 3) at one time."""
    return np.concatenate([points, np.full((*points.shape[:-1], 1), time)], axis=-1)


@dataclass(frozen=True)
class FieldModel:
    """Simple kriging when `trend` is empty, and universal kriging otherwise.

    With a `prior`, the variance is learned, and only its ratio to the noise is taken as known.
    """

    variance: float
    noise_variance: float
    space: Kernel
    time: Kernel | None = None
    known_mean: float = 0.0
    trend: Trend = field(default_factory=Trend)
    prior: Prior | None = None

    @property
    def noise_ratio(self) -> float:
        return self.noise_variance / self.variance

    @property
    def planning_noise(self) -> float:
        return max(self.noise_ratio, PLANNING_NOISE_FLOOR)

    @property
    def field_share(self) -> float:
        """Of a sample's variance, the share that is not noise."""
        return 1 / (1 + self.noise_ratio)

    @property
    def coefficient_precision(self) -> Floats:
        """A prior precision (p, p) of the trend's coefficients that is proper enough to plan by."""
        if self.prior and not self.prior.is_flat:
            return self.prior.precision
        return WIDE_PRIOR_PRECISION * np.eye(len(self.trend))

    @property
    def axis_scales(self) -> Floats:
        """Factors (3,) on a site, after which the nearest sample is about the most correlated."""
        pace = self.space.half_distance / self.time.half_distance if self.time else 0.0
        return np.array([1.0, 1.0, pace])

    def rescaled(self, space: float, time: float, noise_ratio: float) -> "FieldModel":
        """With its kernels stretched by two factors, and another noise."""
        return replace(
            self,
            space=self.space.stretched(space),
            time=self.time.stretched(time) if self.time else None,
            noise_variance=noise_ratio * self.variance,
        )

    def prior_mean(self, sites: Floats) -> Floats:
        coefficients = self.prior.beta if self.prior else np.zeros(len(self.trend))
        return self.known_mean + self.trend(sites) @ coefficients

    def columns(self, sites: Floats, values: Floats) -> Floats:
        """The trend, then the values less their prior mean, as (n, p + 1)."""
        return np.column_stack([self.trend(sites), values - self.prior_mean(sites)])

    def time_correlation(self, first: Floats, second: Floats) -> Floats:
        """Between times (..., a) and (..., b), as (..., a, b)."""
        lag = np.abs(first[..., :, None] - second[..., None, :])
        return np.ones_like(lag) if self.time is None else self.time(lag)

    def correlation(self, first: Floats, second: Floats) -> Floats:
        """Between sites (..., a, 3) and (..., b, 3), as (..., a, b), without noise."""
        correlation = self.space(distances(first, second))
        if self.time is not None:
            correlation *= self.time_correlation(first[..., 2], second[..., 2])
        return correlation

    def space_features(self, points: Floats, sites: Floats) -> Floats:
        """The space part (a, n + p) of the correlations to n sites, then of the trend."""
        return np.hstack([self.space(distances(points, sites)), self.trend.space_part(points)])

    def time_features(self, times: Floats, sites: Floats) -> Floats:
        """The time part (a, n + p) that goes with `space_features`."""
        return np.hstack([self.time_correlation(times, sites[:, 2]), self.trend.time_part(times)])
