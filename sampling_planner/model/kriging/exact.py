"""Exact simple, universal and Bayesian kriging."""

from functools import cached_property

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular
from scipy.linalg.lapack import dtrtri
from scipy.special import ndtri, stdtrit

from sampling_planner.arrays import Floats, Ints
from sampling_planner.model.field import WIDE_PRIOR_PRECISION, FieldModel
from sampling_planner.model.kriging.averaging import Averaging
from sampling_planner.model.prior import Evidence

# Repeated positions without noise make the matrix singular. The least that works is used.
NOISE_FLOORS = (1e-10, 1e-8, 1e-6)
CACHED_ENTRIES = 100_000


def _factor(correlation: Floats, noise_ratios: Floats | float) -> Floats:
    for floor in NOISE_FLOORS:
        np.fill_diagonal(correlation, 1 + np.maximum(noise_ratios, floor))
        try:
            return cholesky(correlation, lower=True)
        except LinAlgError:
            continue
    raise LinAlgError("the samples' correlation matrix is not positive definite")


class Kriging:
    """The field given the values (n,) measured at sites (n, 3). n may be 0.

    Without values, the variances are those to expect from samples that are only planned.
    `repeats` (n,) says how many measurements each value is the mean of.

    With K = L L^T, everything is held whitened by L^-1. The first m rows then describe the
    first m samples alone, so one factorisation serves every step of a mission.
    """

    def __init__(
        self, model: FieldModel, sites: Floats, values: Floats | None, repeats: Ints | int = 1
    ) -> None:
        self._measured = values is not None
        values = model.prior_mean(sites) if values is None else values
        self.model = model
        self.sites = sites
        correlation = model.correlation(sites, sites)
        noise = model.noise_ratio / repeats
        self._lower = _factor(correlation, noise) if len(sites) else correlation
        self._columns = self._whiten(model.columns(sites, values))
        self._trend, self._values = self._columns[:, :-1], self._columns[:, -1]

    def predict(self, sites: Floats, count: int | None = None) -> tuple[Floats, Floats]:
        """The mean and the variance (without noise) at sites, from the first `count` samples."""
        count = len(self.sites) if count is None else count
        trend = self._trend[:count]
        coefficients, coefficient_covariance = self._coefficients(count)
        residual = self._values[:count] - trend @ coefficients
        mean, variance = np.empty((2, len(sites)))
        chunk = max(256, CACHED_ENTRIES // max(count, 1))
        whiten = self._whiten_many if len(sites) > 2 * count > 0 else self._whiten
        for start in range(0, len(sites), chunk):
            part = slice(start, start + chunk)
            whitened = whiten(self.model.correlation(sites[part], self.sites[:count]).T)
            basis = self.model.trend(sites[part])
            unexplained = basis - whitened.T @ trend
            mean[part] = (
                self.model.prior_mean(sites[part]) + basis @ coefficients + whitened.T @ residual
            )
            variance[part] = (
                1
                - np.einsum("ij,ij->j", whitened, whitened)
                + np.einsum("ij,ij->i", unexplained @ coefficient_covariance, unexplained)
            )
        return mean, self.field_variance(count) * np.maximum(variance, 0)

    def margin(self, probability: float) -> float:
        """The half-width of a central interval, in standard deviations of the prediction."""
        if (prior := self.model.prior) is None:
            return float(ndtri((1 + probability) / 2))
        freedom = prior.nu + len(self.sites)
        quantile = stdtrit(freedom, (1 + probability) / 2)
        return float(quantile * np.sqrt(prior.divisor(len(self.sites)) / freedom))

    def field_variance(self, count: int) -> float:
        """The model's, or the one learned from the first `count` samples."""
        if (prior := self.model.prior) is None:
            return self.model.variance
        columns = self._columns[: count * self._measured]
        return prior.field_share * prior.sigma_mean(Evidence(columns.T @ columns, len(columns)))

    def log_determinants(self, count: int) -> tuple[float, float]:
        """The entropy's terms for the first `count` samples: of the coefficients, and of K.

        K is scaled to a unit diagonal, and the coefficients are those of the unscaled basis.
        """
        share = self.model.field_share
        scales = [term.scale for term in self.model.trend.terms if term.shape == "linear"]
        of_coefficients = -np.linalg.slogdet(share * self._coefficients(count)[1])[1]
        of_samples = np.log(share * self._lower.diagonal()[:count] ** 2).sum()
        return float(of_coefficients + 2 * np.log(scales).sum()), float(of_samples)

    def mean_variances(self, averaging: Averaging, counts: Ints) -> Floats:
        """The average variance given the first m samples, for each m in `counts`."""
        size = len(self.sites)
        gram = averaging.gram(self.model, self.sites)
        samples = self._whiten(self._whiten(gram[:size, :size]).T)
        cross, basis = self._whiten(gram[:size, size:]), gram[size:, size:]
        shares = []
        for count in counts:
            trend, explained = self._trend[:count], samples[:count, :count]
            mixed = trend.T @ cross[:count]
            unexplained = basis - mixed - mixed.T + trend.T @ explained @ trend
            covariance = self._coefficients(count)[1]
            shares.append(1 - np.trace(explained) + np.sum(covariance * unexplained))
        return np.maximum(shares, 0) * [self.field_variance(count) for count in counts]

    def determines_trend(self, count: int) -> bool:
        """Whether the first `count` samples say more about each coefficient than a wide prior."""
        trend = self._trend[:count]
        return bool(np.all(np.linalg.eigvalsh(trend.T @ trend) > WIDE_PRIOR_PRECISION))

    def _coefficients(self, count: int) -> tuple[Floats, Floats]:
        """The coefficients less their prior mean, and their covariance, given `count` samples."""
        trend = self._trend[:count]
        precision = trend.T @ trend
        if self.model.prior and not self.model.prior.is_flat:
            precision = precision + self.model.prior.precision
        elif not self.determines_trend(count):
            # One sample settles the constant, which a prior would only drag towards zero.
            unknown = [count == 0 or term.shape != "constant" for term in self.model.trend.terms]
            precision = precision + WIDE_PRIOR_PRECISION * np.diag(unknown)
        covariance = np.linalg.inv(precision).astype(float)
        return covariance @ (trend.T @ self._values[:count]), covariance

    def _whiten_many(self, rows: Floats) -> Floats:
        """By products with L^-1, which unlike a triangular solve let other threads run."""
        whitened = np.empty(rows.shape)
        for start in range(0, len(rows), 128):
            end = min(start + 128, len(rows))
            np.matmul(self._inverse[start:end, :end], rows[:end], out=whitened[start:end])
        return whitened

    @cached_property
    def _inverse(self) -> Floats:
        return dtrtri(self._lower, lower=True)[0]

    def _whiten(self, rows: Floats) -> Floats:
        if rows.size == 0:
            return rows
        count = len(rows)
        return solve_triangular(self._lower[:count, :count], rows, lower=True, check_finite=False)
