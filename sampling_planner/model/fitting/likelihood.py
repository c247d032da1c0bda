"""The restricted likelihood of a correlation model, with the variance and the mean taken out."""

from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.model.field import FieldModel
from sampling_planner.model.kriging.sample_matrix import SampleMatrix
from sampling_planner.model.readings import Readings

MAX_EXACT = 500  # samples; a fit factors their matrix hundreds of times
NEIGHBOURS = 18  # that each further sample is conditioned on


class Profile(NamedTuple):
    """The likelihood at the variance that makes it largest, and that variance."""

    deviance: Floats  # -2 log likelihood, less a constant
    variance: Floats


def profile(log_determinant: Floats, gram: Floats, count: float) -> Profile:
    """From log det K (...) and B^T K^-1 B (..., p + 1, p + 1), with B as `FieldModel.columns`.

    Both add up over independent blocks of samples.
    """
    size = gram.shape[-1] - 1
    # The ridge serves samples that cannot tell the trend's terms apart.
    of_trend = gram[..., :-1, :-1] + 1e-9 * np.eye(size)
    shift = np.linalg.solve(of_trend, gram[..., :-1, -1:])[..., 0]
    misfit = gram[..., -1, -1] - (gram[..., -1, :-1] * shift).sum(axis=-1)
    freedom = max(count - size, 1)
    variance = np.maximum(misfit / freedom, 1e-300)
    deviance = freedom * np.log(variance) + log_determinant + np.linalg.slogdet(of_trend)[1]
    return Profile(deviance, variance)


class Likelihood:
    """Exact for few samples. For more, each is conditioned on its nearest forerunners (Vecchia).

    The order is random, so the early samples speak for long distances and the late for short ones.
    """

    def __init__(self, readings: Readings, guess: FieldModel) -> None:
        if len(readings) > MAX_EXACT and guess.time is None:
            order = np.argsort(readings.lots()[:, 0], kind="stable")
        else:
            order = np.random.default_rng(0).permutation(len(readings))
        readings = readings[order]
        self._sites = readings.sites
        self._columns = guess.columns(readings.sites, readings.values)
        self._head = len(readings) if len(readings) <= MAX_EXACT else 4 * NEIGHBOURS
        points = guess.as_lengths(readings.sites)
        near = [
            np.argpartition(((points[:row] - points[row]) ** 2).sum(axis=1), NEIGHBOURS)
            for row in range(self._head, len(readings))
        ]
        self._groups = np.array(
            [[*ranked[:NEIGHBOURS], row] for row, ranked in enumerate(near, self._head)], dtype=int
        ).reshape(-1, NEIGHBOURS + 1)
        # Neighbours share most of their pairs, so the kernels are evaluated once for each.
        codes = self._groups[:, :, None] * len(readings) + self._groups[:, None]
        pairs, pair_of = np.unique(np.minimum(codes, codes.swapaxes(1, 2)), return_inverse=True)
        self._pair_of = pair_of.reshape(codes.shape)
        self._pairs = [self._sites[ends[:, None]] for ends in np.divmod(pairs, len(readings))]

    def __call__(self, model: FieldModel) -> Profile:
        """The profile of a model that has the guess's mean."""
        head = self._sites[: self._head]
        noise = model.noise_ratio
        exact = SampleMatrix.factored(model.covariance(head, head), noise)
        whitened = exact.whiten(self._columns[: self._head])
        matrices = model.covariance(*self._pairs).ravel()[self._pair_of]
        matrices += noise * np.eye(NEIGHBOURS + 1)
        weights = np.linalg.solve(matrices[:, :-1, :-1], matrices[:, :-1, -1:])[..., 0]
        deviations = np.sqrt(matrices[:, -1, -1] - (weights * matrices[:, -1, :-1]).sum(axis=1))
        columns = self._columns[self._groups]
        surprises = columns[:, -1] - np.einsum("ij,ijk->ik", weights, columns[:, :-1])
        whitened = np.vstack([whitened, surprises / deviations[:, None]])
        log_determinant = exact.log_determinant + 2 * np.log(deviations).sum()
        return profile(log_determinant, whitened.T @ whitened, len(whitened))
