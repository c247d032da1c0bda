"""Covariances such as a user would write, with no more than the methods that they must have."""

from dataclasses import dataclass

import numpy as np
from scipy.special import j0

from sampling_planner.model.covariance.base import Covariance
from sampling_planner.model.covariance.radial import Kernel


def offsets(first, second):
    return first.points[..., :, None, :] - second.points[..., None, :, :]


@dataclass(frozen=True)
class Cauchy(Kernel):
    length_scale: float
    alpha: float = 3.0

    def __call__(self, distance):
        return (1 + (distance / self.length_scale) ** 2 / (2 * self.alpha)) ** -self.alpha


@dataclass(frozen=True)
class Ripples(Kernel):
    length_scale: float

    def __call__(self, distance):
        scaled = distance / self.length_scale
        return np.exp(-scaled / 2) * j0(2 * scaled)


@dataclass(frozen=True)
class Elongated(Covariance):
    """Gaussian, and `ratio` times as long along x as along y."""

    length_scale: float
    ratio: float
    is_stationary = True

    def matrix(self, first, second):
        scaled = offsets(first, second) * [1, self.ratio] / self.length_scale
        return np.exp(-(scaled**2).sum(axis=-1) / 2)

    def reach_at(self, negligible):
        return self.length_scale * np.sqrt(-2 * np.log(negligible))


@dataclass(frozen=True)
class RoughInTheEast(Elongated):
    is_stationary = False

    @staticmethod
    def deviation(sites):
        return 1 + 0.8 * np.tanh(sites.points[..., 0] - 6)

    def matrix(self, first, second):
        scales = self.deviation(first)[..., :, None] * self.deviation(second)[..., None, :]
        return scales * super().matrix(first, second)


@dataclass(frozen=True)
class WithDepthAndCovariates(Elongated):
    """Times a Gaussian in z with the scale 2, plus a random slope on each covariate."""

    is_stationary = False

    def matrix(self, first, second):
        in_depth = np.exp(-((first.z[..., :, None] - second.z[..., None, :]) ** 2) / 8)
        slopes = first.covariates @ second.covariates.swapaxes(-1, -2)
        return in_depth * super().matrix(first, second) + slopes
