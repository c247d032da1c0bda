"""The model of a field: a mean, a covariance in space times one in time, and measurement noise.

Covariances are kept in units of `variance`.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.model.covariance.base import Covariance
from sampling_planner.model.covariance.radial import Kernel
from sampling_planner.model.prior import Prior
from sampling_planner.model.regularisation import COEFFICIENT_PRECISION, NOISE_FLOOR
from sampling_planner.model.sites import Sites
from sampling_planner.model.trend import Trend


@dataclass(frozen=True)
class FieldModel:
    """Simple kriging when `trend` is empty, and universal kriging otherwise.

    With a `prior`, the variance is learned, and only its ratio to the noise is taken as known.
    """

    variance: float
    noise_variance: float
    space: Covariance
    time: Kernel | None = None
    known_mean: float = 0.0
    trend: Trend = field(default_factory=Trend)
    prior: Prior | None = None

    @property
    def radial_kernel(self) -> Kernel:
        """The covariance in space, for a planner that has declared `Need.ISOTROPY`."""
        if not isinstance(self.space, Kernel):
            raise TypeError(f"the {self.space.name} kernel does not depend on the distance alone")
        return self.space

    @property
    def noise_ratio(self) -> float:
        """The noise variance in units of the field's."""
        return self.noise_variance / self.variance

    @property
    def planning_noise(self) -> float:
        """The noise ratio that planners reckon with, which is never quite 0."""
        return max(self.noise_ratio, NOISE_FLOOR.planning)

    @property
    def field_share(self) -> float:
        """Of a sample's variance, the share that is not noise."""
        return 1 / (1 + self.noise_ratio)

    @property
    def coefficient_precision(self) -> Floats:
        """A prior precision (p, p) of the trend's coefficients that is proper enough to plan by."""
        if self.prior and not self.prior.is_flat:
            return self.prior.precision
        return COEFFICIENT_PRECISION.wide * np.eye(len(self.trend))

    @property
    def length_per_second(self) -> float:
        """The distance over which the field changes as much as it does in a second."""
        return self.space.half_distance / self.time.half_distance if self.time else 0.0

    def as_lengths(self, sites: Sites) -> Floats:
        """Coordinates (..., 3) in which the nearest sample is about the most correlated."""
        times = sites.times[..., None] * self.length_per_second
        return np.concatenate([sites.points, times], axis=-1)

    def rescaled(self, space: float, time: float, noise_ratio: float) -> "FieldModel":
        """With its kernels stretched by two factors, and another noise."""
        return replace(
            self,
            space=self.space.stretched(space),
            time=self.time.stretched(time) if self.time else None,
            noise_variance=noise_ratio * self.variance,
        )

    def prior_mean(self, sites: Sites) -> Floats:
        """The mean (...) at the sites (...), before any sample."""
        coefficients = self.prior.beta if self.prior else np.zeros(len(self.trend))
        return self.known_mean + self.trend(sites) @ coefficients

    def columns(self, sites: Sites, values: Floats) -> Floats:
        """The trend, then the values less their prior mean, as (n, p + 1)."""
        return np.column_stack([self.trend(sites), values - self.prior_mean(sites)])

    def time_correlation(self, first: Floats, second: Floats) -> Floats:
        """Between times (..., a) and (..., b), as (..., a, b)."""
        lag = np.abs(first[..., :, None] - second[..., None, :])
        return np.ones_like(lag) if self.time is None else self.time(lag)

    def covariance(self, first: Sites, second: Sites) -> Floats:
        """Between sites (..., a) and (..., b), as (..., a, b), without noise."""
        matrix = self.space.matrix(first, second)
        if self.time is not None:
            matrix *= self.time_correlation(first.times, second.times)
        return matrix

    def covariance_gradient(self, first: Sites, second: Sites, weights: Floats) -> Floats:
        """The gradient (..., a, 2) of sum_j weights[i, j] * covariance[i, j] by first.points[i]."""
        if self.time is not None:
            weights = weights * self.time_correlation(first.times, second.times)
        return self.space.gradient(first, second, weights)

    def space_features(self, places: Sites, sites: Sites) -> Floats:
        """The space part (a, n + p) of the covariances with n sites, then of the trend."""
        return np.hstack([self.space.matrix(places, sites), self.trend.space_part(places.points)])

    def time_features(self, times: Floats, site_times: Floats) -> Floats:
        """The time part (a, n + p) that goes with `space_features`."""
        return np.hstack([self.time_correlation(times, site_times), self.trend.time_part(times)])
