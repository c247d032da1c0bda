"""Picks a model by the likelihood of all nodes' samples, with one sum."""

from dataclasses import replace
from itertools import product

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.model.covariance.base import Covariance
from sampling_planner.model.field import FieldModel
from sampling_planner.model.fitting.likelihood import profile
from sampling_planner.model.readings import Readings
from sampling_planner.planners.on_nodes import Notes

# The models on trial, as factors on the guess's scales, and as ratios of noise to variance.
SPACE_FACTORS = 2.0 ** np.arange(-3.5, 2.1, 0.25)
TIME_FACTORS = 2.0 ** np.arange(-3.0, 2.1)
NOISE_RATIOS = np.geomspace(1e-4, 3, 10)
# The guess counts as a log-normal prior with these spreads, which holds it while samples are few.
SPREADS = np.array([1.0, 1.0, 3.0])
MIN_SAMPLES = 8  # beyond the number of the mean's terms; until then the guess stands


class ModelTrials:
    """Each node scores every model on its own samples. One sum later, all pick the same one.

    That treats the cells as independent, which loses a little efficiency and adds no bias.
    """

    def __init__(self, guess: FieldModel) -> None:
        self._guess = guess
        self._factors = list(product(SPACE_FACTORS, TIME_FACTORS if guess.time else [1.0]))

    def terms(self, samples: Readings) -> Floats:
        """By scales and noise: the count, log det K, and then B^T K^-1 B."""
        sites = samples.sites
        columns = self._guess.columns(sites, samples.values)
        terms = np.zeros((len(self._factors), len(NOISE_RATIOS), 2 + columns.shape[1] ** 2))
        terms[..., 0] = len(sites)
        for row, factors in zip(terms, self._factors, strict=True):
            # The eigenvectors are the same for every noise.
            covariance = self._guess.rescaled(*factors, 0.0).covariance(sites, sites)
            eigenvalues, vectors = np.linalg.eigh(covariance)
            spectra = eigenvalues + NOISE_RATIOS[:, None]
            turned = vectors.T @ columns
            row[:, 1] = np.log(spectra).sum(axis=1)
            row[:, 2:] = (turned.T / spectra[:, None] @ turned).reshape(len(spectra), -1)
        return terms

    def best(self, totals: Floats) -> FieldModel | None:
        """From the sum of all nodes' `terms`. None if the samples are too few, or all equal."""
        guess = self._guess
        size = len(guess.trend) + 1
        by_trial = totals.reshape(-1, totals.shape[-1])
        count = round(by_trial[0, 0])
        gram = by_trial[:, 2:].reshape(-1, size, size)
        deviance, variance = profile(by_trial[:, 1], gram, count)
        # Readings that are all equal leave nothing but rounding.
        are_equal = np.any(count * variance <= 1e-13 * gram[:, -1, -1])
        if count < MIN_SAMPLES + size or are_equal:
            return None
        trials = np.array([(*pair, noise) for pair in self._factors for noise in NOISE_RATIOS])
        surprise = np.log(trials / [1, 1, max(guess.noise_ratio, NOISE_RATIOS[0])]) / SPREADS
        best = int(np.argmin(deviance + (surprise**2).sum(axis=1)))
        return replace(guess, variance=float(variance[best])).rescaled(*trials[best].tolist())


def note_model(model: FieldModel, notes: Notes) -> None:
    """Leaves the model's parameters in the notes."""
    notes.variance = model.variance
    notes.noise_variance = model.noise_variance
    notes.length_scale = _first_length(model.space)
    notes.time_scale = _first_length(model.time)


def _first_length(covariance: Covariance | None) -> float:
    """0 if it has none."""
    return next(iter(covariance.length_parameters.values()), 0.0) if covariance else 0.0
