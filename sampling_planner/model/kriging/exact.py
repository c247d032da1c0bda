"""Exact simple, universal and Bayesian kriging."""

import numpy as np
from scipy.special import ndtri, stdtrit

from sampling_planner.arrays import Floats, Ints
from sampling_planner.model.field import FieldModel
from sampling_planner.model.kriging.averaging import Averaging
from sampling_planner.model.kriging.conditioning import Conditioning
from sampling_planner.model.prior import Evidence
from sampling_planner.model.regularisation import COEFFICIENT_PRECISION
from sampling_planner.model.sites import Sites

# Targets are kriged in chunks whose covariances fit the processor's cache, but not in tiny ones.
CHUNK_ENTRIES = 100_000
MIN_CHUNK = 256


class Kriging:
    """The field given the values (n,) measured at the sites (n,), in its own unit. n may be 0.

    Without values, the variances are those to expect from samples that are only planned.
    `repeats` (n,) says how many measurements each value is the mean of. Methods that take a `count`
    use only the first so many samples, so one factorisation serves every step of a mission.
    """

    def __init__(
        self, model: FieldModel, sites: Sites, values: Floats | None, repeats: Ints | int = 1
    ) -> None:
        self.model = model
        self.sites = sites
        self._is_measured = values is not None
        self._all = Conditioning.on(model, sites, model.noise_ratio / repeats)
        if values is None:
            values = model.prior_mean(sites)
        self._whitened = self._all.matrix.whiten(model.columns(sites, values))

    def predict(self, sites: Sites, count: int | None = None) -> tuple[Floats, Floats]:
        """The mean (m,) and the variance (m,), without noise, at the sites (m,)."""
        count = len(self.sites) if count is None else count
        given = self._given_first(count)
        are_many = len(sites) > 2 * count > 0
        mean = self.model.prior_mean(sites)
        variance = np.empty(len(sites))
        chunk = max(MIN_CHUNK, CHUNK_ENTRIES // max(count, 1))
        for start in range(0, len(sites), chunk):
            part = slice(start, start + chunk)
            posterior = given.at(sites[part], are_many)
            mean[part] += posterior.mean(self._whitened[:count, -1])
            variance[part] = posterior.variances
        return mean, self.field_variance(count) * np.maximum(variance, 0)

    def mean(self, sites: Sites, count: int) -> Floats:
        """That of `predict` alone, in a small part of its time."""
        given = self._given_first(count)
        values = self._whitened[:count, -1:]
        weights = given.weights(values, -values.T @ given.whitened_trend)[0]
        features = np.hstack([self.model.covariance(sites, given.sites), self.model.trend(sites)])
        return self.model.prior_mean(sites) + features @ weights

    def margin(self, probability: float) -> float:
        """The half-width of a central interval, in standard deviations of the prediction."""
        prior = self.model.prior
        if prior is None:
            return float(ndtri((1 + probability) / 2))
        freedom = prior.nu + len(self.sites)
        quantile = stdtrit(freedom, (1 + probability) / 2)
        return float(quantile * np.sqrt(prior.divisor(len(self.sites)) / freedom))

    def field_variance(self, count: int) -> float:
        """The model's, or the one that a Bayesian model has learned from the samples."""
        prior = self.model.prior
        if prior is None:
            return self.model.variance
        columns = self._whitened[: count if self._is_measured else 0]
        return prior.field_share * prior.sigma_mean(Evidence(columns.T @ columns, len(columns)))

    def log_determinants(self, count: int) -> tuple[float, float]:
        """The entropy's two terms: that of the trend's coefficients, and that of K.

        K is scaled to a unit diagonal, and the coefficients are those of the unscaled basis.
        """
        share = self.model.field_share
        given = self._given_first(count)
        scales = [term.scale for term in self.model.trend.terms if term.shape == "linear"]
        of_coefficients = -np.linalg.slogdet(share * given.coefficient_covariance)[1]
        of_samples = given.matrix.log_determinant + count * np.log(share)
        return float(of_coefficients + 2 * np.log(scales).sum()), float(of_samples)

    def mean_variances(self, averaging: Averaging, counts: Ints) -> Floats:
        """The average variance, for each of the counts."""
        before = averaging.prior_variance(self.model)
        gram = self._all.whiten_gram(averaging.gram(self.model, self.sites))
        shares = [before - self._given_first(count).explained_precisely(gram) for count in counts]
        return np.maximum(shares, 0) * [self.field_variance(count) for count in counts]

    def determines_trend(self, count: int) -> bool:
        """Whether the samples say more about each coefficient than a wide prior does."""
        trend = self._whitened[:count, :-1]
        return bool(np.all(np.linalg.eigvalsh(trend.T @ trend) > COEFFICIENT_PRECISION.wide))

    def _given_first(self, count: int) -> Conditioning:
        return self._all.first(count, self._coefficient_precision(count))

    def _coefficient_precision(self, count: int) -> Floats:
        model = self.model
        if model.prior and not model.prior.is_flat:
            return model.prior.precision
        if self.determines_trend(count):
            return np.zeros((len(model.trend), len(model.trend)))
        # One sample settles the constant, which a prior would only drag towards zero.
        is_open = [count == 0 or term.shape != "constant" for term in model.trend.terms]
        return COEFFICIENT_PRECISION.wide * np.diag(is_open)
