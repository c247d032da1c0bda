"""What is left of the field's covariance once it has been sampled. All kriging goes through here.

Let K be the covariance of n samples with their noise, F (n, p) the trend at them, and P the prior
precision of the trend's coefficients. A site's features b are its covariances k with the samples,
and then its trend f. With the kriging matrix M = [[K, F], [F^T, -P]], the covariance that is left
between two sites is

    C - b^T M^-1 b'  =  C - k^T K^-1 k' + u^T (P + F^T K^-1 F)^-1 u',   where u = f - F^T K^-1 k.

All of it is in units of the model's variance, and none depends on the values that are measured.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.model.field import FieldModel
from sampling_planner.model.kriging.sample_matrix import SampleMatrix
from sampling_planner.model.sites import Sites


@dataclass(frozen=True, eq=False)
class Conditioning:
    """The field given samples at `sites` (n,).

    Without a `precision` (p, p), the mean counts as known. The sites may then be a stack (s, n) of
    small, separate sets, each with targets of its own.
    """

    model: FieldModel
    sites: Sites
    matrix: SampleMatrix
    precision: Floats | None

    @classmethod
    def on(
        cls, model: FieldModel, sites: Sites, noise: Floats | float, precision: Floats | None = None
    ) -> "Conditioning":
        """For samples with the noise (n,), as a share of the model's variance."""
        matrix = SampleMatrix.factored(model.covariance(sites, sites), noise)
        return cls(model, sites, matrix, precision if model.trend else None)

    def first(self, count: int, precision: Floats) -> "Conditioning":
        """Given the first `count` samples alone, with no new factorisation."""
        kept = precision if self.model.trend else None
        return Conditioning(self.model, self.sites[:count], self.matrix.first(count), kept)

    def at(self, targets: Sites, are_many: bool = False) -> "Posterior":
        """At the targets (m,). `are_many` pays if all calls have far more of them than samples."""
        whiten = self.matrix.whiten_many if are_many else self.matrix.whiten
        whitened = whiten(self.model.covariance(targets, self.sites).swapaxes(-1, -2))
        if self.precision is None:
            return Posterior(self, targets, whitened, np.empty((*targets.shape, 0)))
        trend_gap = self.model.trend(targets) - whitened.T @ self.whitened_trend
        return Posterior(self, targets, whitened, trend_gap)

    def solve(self, features: Floats) -> Floats:
        """The rows (m, n + p) times M^-1."""
        count = len(self.sites)
        whitened = self.matrix.whiten(features[:, :count].T)
        return self.weights(whitened, features[:, count:] - whitened.T @ self.whitened_trend)

    def weights(self, whitened: Floats, trend_gap: Floats) -> Floats:
        """b^T M^-1 as (m, n + p), from L^-1 k (n, m) and u (m, p)."""
        if self.precision is None:
            return self.matrix.finish_solve(whitened).T
        pull = trend_gap @ self.coefficient_root @ self.coefficient_root.T
        of_samples = self.matrix.finish_solve(whitened + (pull @ self.whitened_trend.T).T)
        return np.hstack([of_samples.T, -pull])

    @cached_property
    def inverse(self) -> Floats:
        """M^-1, as (..., n + p, n + p)."""
        if self.precision is None:
            return self.matrix.inverse
        return self.solve(np.eye(len(self.sites) + len(self.precision)))

    def explained(self, gram: Floats) -> float:
        """By how much the samples lower an average variance, given the average of b b^T."""
        return float(np.vdot(self.inverse, gram))

    def whiten_gram(self, gram: Floats) -> "WhitenedGram":
        """An average of b b^T, in a form that also serves each of `first`."""
        count = len(self.sites)
        whiten = self.matrix.whiten
        return WhitenedGram(
            samples=whiten(whiten(gram[:count, :count]).T),
            mixed=whiten(gram[:count, count:]),
            trend=gram[count:, count:],
        )

    def explained_precisely(self, gram: "WhitenedGram") -> float:
        """`explained` without M^-1, whose entries cancel when there is little noise."""
        count = len(self.sites)
        trend = self.whitened_trend
        samples = gram.samples[:count, :count]
        mixed = trend.T @ gram.mixed[:count]
        trend_gaps = gram.trend - mixed - mixed.T + trend.T @ samples @ trend
        return float(np.trace(samples) - np.sum(self.coefficient_covariance * trend_gaps))

    @cached_property
    def whitened_trend(self) -> Floats:
        """L^-1 F, as (n, p)."""
        if self.precision is None:
            return np.empty((len(self.sites), 0))
        return self.matrix.whiten(self.model.trend(self.sites))

    @cached_property
    def coefficient_covariance(self) -> Floats:
        """Of the trend's coefficients given the samples, as (p, p)."""
        return self.coefficient_root @ self.coefficient_root.T

    @cached_property
    def coefficient_root(self) -> Floats:
        """A root (p, p) of that. Through it, a term that is all but unknown spoils no other."""
        if self.precision is None:
            return np.empty((0, 0))
        values, vectors = np.linalg.eigh(self.precision)
        rows = np.vstack([self.whitened_trend, np.sqrt(np.abs(values))[:, None] * vectors.T])
        return np.linalg.inv(np.linalg.qr(rows, mode="r")).astype(float)


@dataclass(frozen=True, eq=False)
class WhitenedGram:
    """The blocks (n, n), (n, p) and (p, p) of an average of b b^T, with L^-1 k in place of k."""

    samples: Floats
    mixed: Floats
    trend: Floats


@dataclass(frozen=True, eq=False)
class Posterior:
    """The field at some targets (m,), given the samples."""

    conditioning: Conditioning
    targets: Sites
    whitened: Floats  # L^-1 k, as (..., n, m)
    trend_gap: Floats  # u, as (..., m, p)

    def __getitem__(self, chosen: slice | Mask) -> "Posterior":
        return Posterior(
            conditioning=self.conditioning,
            targets=self.targets[chosen],
            whitened=self.whitened[:, chosen],
            trend_gap=self.trend_gap[chosen],
        )

    @cached_property
    def variances(self) -> Floats:
        """Of the field (..., m), without noise. Rounding may leave one just below 0."""
        before = self.conditioning.model.space.diagonal(self.targets)
        explained = np.einsum("...ij,...ij->...j", self.whitened, self.whitened)
        if self.conditioning.precision is None:
            return before - explained
        return before - explained + (self._trend_error**2).sum(axis=1)

    @cached_property
    def weights(self) -> Floats:
        """b^T M^-1 as (m, n + p): the kriging weights, and then the trend's multipliers."""
        return self.conditioning.weights(self.whitened, self.trend_gap)

    def covariance(self, other: "Posterior") -> Floats:
        """Between these targets and another's (b,), as (m, b)."""
        before = self.conditioning.model.covariance(self.targets, other.targets)
        return before - self.whitened.T @ other.whitened + self._trend_error @ other._trend_error.T

    def mean(self, whitened_values: Floats) -> Floats:
        """The kriged value (m,), from L^-1 times the samples (n,). Both are less the prior mean."""
        given = self.conditioning
        evidence = whitened_values @ given.whitened_trend @ given.coefficient_root
        return self.whitened.T @ whitened_values + self._trend_error @ evidence

    @property
    def _trend_error(self) -> Floats:
        return self.trend_gap @ self.conditioning.coefficient_root


class GrowingPosterior:
    """The variances at fixed targets, while samples are added among them one by one."""

    def __init__(self, start: Posterior, max_samples: int) -> None:
        self.variances = start.variances.copy()
        self._start = start
        self._rows = np.empty((max_samples, len(start.targets)))  # what is added to L^-1 k
        self._count = 0

    def add_sample(self, target: int, noise: float) -> None:
        """At the target with that index. It costs one pass over the targets for each sample."""
        rows = self._rows[: self._count]
        shared = self._start[target : target + 1].covariance(self._start)[0]
        shared -= rows[:, target] @ rows
        row = shared / np.sqrt(max(self.variances[target], 0) + noise)
        self._rows[self._count] = row
        self._count += 1
        self.variances -= row**2
