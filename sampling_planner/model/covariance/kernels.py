"""The kernels that come with the package, and the registry of all."""

import math
from dataclasses import dataclass

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.model.covariance.base import Covariance
from sampling_planner.model.covariance.radial import Kernel
from sampling_planner.plugins import Registry

# In half distances. It keeps the pull at a cusp finite, and is below what a float32 resolves.
LEAST_GAP = 1e-4
LEAST_EXPONENT = -20.0  # products of still smaller correlations are slow to compute


def _student_t(rng: np.random.Generator, count: int, degrees: int) -> Floats:
    return rng.standard_normal((count, 3)) / np.sqrt(rng.chisquare(degrees, (count, 1)) / degrees)


def _decay(gaps: Floats, rate: float) -> Floats:
    """exp(-rate * gaps)."""
    exponents = gaps * -rate
    np.maximum(exponents, LEAST_EXPONENT, out=exponents)
    return np.exp(exponents, out=exponents)


def _sphere(gaps: Floats, reach: float) -> tuple[Floats, Floats]:
    """The spherical correlations, and their slopes."""
    scaled = gaps * (1 / reach)
    np.minimum(scaled, 1.0, out=scaled)
    slopes = scaled * scaled
    slopes -= 1
    correlation = slopes - 2
    correlation *= scaled
    correlation *= 0.5
    correlation += 1
    slopes *= 1.5 / reach
    return correlation, slopes


@dataclass(frozen=True)
class Exponential(Kernel):
    """exp(-d / length_scale): a rough field."""

    length_scale: float

    def __call__(self, distance: Floats) -> Floats:
        return np.exp(distance / -self.length_scale)

    def slope(self, distance: Floats) -> Floats:
        return self(distance) / -self.length_scale

    def _with_pulls(self, gaps: Floats) -> tuple[Floats, Floats]:
        correlation = _decay(gaps, 1 / self.length_scale)
        gaps += LEAST_GAP
        gaps *= -self.length_scale
        return correlation, np.divide(correlation, gaps, out=gaps)

    def curvature_bound(self, distance: Floats) -> Floats:
        return self(distance) / (self.length_scale * np.minimum(distance, self.length_scale))

    def frequencies(self, rng: np.random.Generator, count: int) -> Floats:
        return _student_t(rng, count, 1) / self.length_scale


@dataclass(frozen=True)
class Gaussian(Kernel):
    """exp(-(d / length_scale)^2 / 2): a perfectly smooth field."""

    length_scale: float

    def __call__(self, distance: Floats) -> Floats:
        return np.exp(-0.5 * (distance / self.length_scale) ** 2)

    def slope(self, distance: Floats) -> Floats:
        return -distance / self.length_scale**2 * self(distance)

    def _with_pulls(self, gaps: Floats) -> tuple[Floats, Floats]:
        gaps *= gaps
        correlation = _decay(gaps, 0.5 / self.length_scale**2)
        return correlation, np.divide(correlation, -(self.length_scale**2), out=gaps)

    def curvature_bound(self, distance: Floats) -> Floats:
        squared = (distance / self.length_scale) ** 2
        beyond = np.maximum(squared, 3.0)  # the second hump of k''
        return (
            np.maximum(np.exp(-squared / 2), (beyond - 1) * np.exp(-beyond / 2))
            / self.length_scale**2
        )

    def frequencies(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.standard_normal((count, 3)) / self.length_scale


@dataclass(frozen=True)
class Matern32(Kernel):
    """The Matérn kernel of order 3/2: a field with one derivative."""

    length_scale: float

    def __call__(self, distance: Floats) -> Floats:
        scaled = distance * (np.sqrt(3) / self.length_scale)
        correlation = np.exp(-scaled)
        # In place, since a map's arrays are large.
        scaled += 1
        correlation *= scaled
        return correlation

    def slope(self, distance: Floats) -> Floats:
        rate = np.sqrt(3) / self.length_scale
        return -(rate**2) * distance * np.exp(-rate * distance)

    def _with_pulls(self, gaps: Floats) -> tuple[Floats, Floats]:
        rate = math.sqrt(3) / self.length_scale
        decay = _decay(gaps, rate)
        gaps *= rate
        gaps += 1
        gaps *= decay
        decay *= -(rate**2)
        return gaps, decay

    def curvature_bound(self, distance: Floats) -> Floats:
        return 3 / self.length_scale**2 * self(distance)

    def frequencies(self, rng: np.random.Generator, count: int) -> Floats:
        return _student_t(rng, count, 3) / self.length_scale


@dataclass(frozen=True)
class Matern52(Kernel):
    """The Matérn kernel of order 5/2: a field with two derivatives."""

    length_scale: float

    def __call__(self, distance: Floats) -> Floats:
        scaled = distance * (np.sqrt(5) / self.length_scale)
        return (1 + scaled + scaled**2 / 3) * np.exp(-scaled)

    def slope(self, distance: Floats) -> Floats:
        rate = np.sqrt(5) / self.length_scale
        scaled = rate * distance
        return -rate / 3 * scaled * (1 + scaled) * np.exp(-scaled)

    def _with_pulls(self, gaps: Floats) -> tuple[Floats, Floats]:
        rate = math.sqrt(5) / self.length_scale
        decay = _decay(gaps, rate)
        gaps *= rate
        pulls = gaps + 1
        pulls *= decay
        gaps *= gaps
        gaps *= decay
        gaps /= 3
        gaps += pulls
        pulls *= -(rate**2) / 3
        return gaps, pulls

    def curvature_bound(self, distance: Floats) -> Floats:
        scaled = distance * (np.sqrt(5) / self.length_scale)
        beyond = np.maximum(scaled, 2.0)
        largest = np.maximum((1 + scaled) * np.exp(-scaled), beyond**2 * np.exp(-beyond))
        return 5 / 3 / self.length_scale**2 * largest

    def frequencies(self, rng: np.random.Generator, count: int) -> Floats:
        return _student_t(rng, count, 5) / self.length_scale


@dataclass(frozen=True)
class Spherical(Kernel):
    """A rough field whose correlation ends at `range`."""

    range: float

    def __call__(self, distance: Floats) -> Floats:
        scaled = np.minimum(distance / self.range, 1.0)
        return 1 + scaled * (0.5 * scaled * scaled - 1.5)

    def slope(self, distance: Floats) -> Floats:
        scaled = np.minimum(distance / self.range, 1.0)
        return 1.5 / self.range * (scaled * scaled - 1)

    def _with_pulls(self, gaps: Floats) -> tuple[Floats, Floats]:
        correlation, slopes = _sphere(gaps, self.range)
        gaps += LEAST_GAP
        slopes /= gaps
        return correlation, slopes

    def curvature_bound(self, distance: Floats) -> Floats:
        return (distance < self.range) * 3 / (self.range * np.minimum(2 * distance, self.range))

    def frequencies(self, rng: np.random.Generator, count: int) -> Floats:
        # The kernel is the overlap of two balls, so its radial spectrum is proportional to
        # (sin u - u cos u)^2 / u^4, which stays below 2 / (1 + u^2).
        kept = np.empty(0)
        while len(kept) < count:
            u = np.abs(rng.standard_cauchy(4 * count))
            density = (np.sin(u) - u * np.cos(u)) ** 2 / u**4
            kept = np.append(kept, u[rng.random(len(u)) * 2 / (1 + u**2) < density])
        directions = rng.standard_normal((count, 3))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        return directions * kept[:count, None] * 2 / self.range

    def reach_at(self, negligible: float) -> float:
        return self.range


@dataclass(frozen=True)
class TaperedExponential(Kernel):
    """The exponential kernel times a spherical one, which gives it a finite range."""

    length_scale: float
    range: float

    @property
    def base(self) -> Exponential:
        """The exponential factor."""
        return Exponential(self.length_scale)

    @property
    def taper(self) -> Spherical:
        """The spherical factor."""
        return Spherical(self.range)

    def __call__(self, distance: Floats) -> Floats:
        return self.base(distance) * self.taper(distance)

    def slope(self, distance: Floats) -> Floats:
        base = self.base
        taper = self.taper
        return base.slope(distance) * taper(distance) + base(distance) * taper.slope(distance)

    def _with_pulls(self, gaps: Floats) -> tuple[Floats, Floats]:
        correlation, slopes = _sphere(gaps, self.range)
        decay = _decay(gaps, 1 / self.length_scale)
        correlation *= decay
        slopes *= decay
        slopes -= np.divide(correlation, self.length_scale, out=decay)
        gaps += LEAST_GAP
        slopes /= gaps
        return correlation, slopes

    def curvature_bound(self, distance: Floats) -> Floats:
        base = self.base
        taper = self.taper
        mixed = 2 * base.slope(distance) * taper.slope(distance)
        return (
            base.curvature_bound(distance) * taper(distance)
            + mixed
            + base(distance) * taper.curvature_bound(distance)
        )

    def frequencies(self, rng: np.random.Generator, count: int) -> Floats:
        return self.base.frequencies(rng, count) + self.taper.frequencies(rng, count)

    def reach_at(self, negligible: float) -> float:
        return self.range


KERNELS: Registry[Covariance] = Registry(
    "sampling_planner.kernels",
    Covariance,
    {
        "exponential": Exponential,
        "gaussian": Gaussian,
        "matern32": Matern32,
        "matern52": Matern52,
        "spherical": Spherical,
        "tapered_exponential": TaperedExponential,
    },
)
