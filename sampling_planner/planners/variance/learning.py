"""The nodes re-estimate the model while they plan with it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.model.covariance.base import Covariance
from sampling_planner.model.field import FieldModel
from sampling_planner.model.fitting.likelihood import profile
from sampling_planner.model.readings import Readings
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.planners.on_nodes import NodeMethod, Scope, Situation
from sampling_planner.problem.survey import Survey

# The models on trial, as factors on the guess's scales, and as ratios of noise to variance.
SPACE_FACTORS = 2.0 ** np.arange(-3.5, 2.1, 0.25)
TIME_FACTORS = 2.0 ** np.arange(-3.0, 2.1)
NOISE_RATIOS = np.geomspace(1e-4, 3, 10)
# The guess counts as a log-normal prior with these spreads, which holds it while samples are few.
SPREADS = np.array([1.0, 1.0, 3.0])
MIN_SAMPLES = 8  # beyond the number of the mean's terms; until then the guess stands
MAX_SAMPLES_PER_NODE = 250  # the latest, since their matrix is decomposed for every trial
GROWTH = 1.25  # the model is estimated again each time the mission has grown by this factor


@dataclass(frozen=True)
class Learning:
    """A `NodeMethod` that builds another for each new model."""

    survey: Survey
    build: Callable[[Survey], NodeMethod]

    @cached_property
    def scope(self) -> Scope:
        """That of the widest model on trial, since the neighbours cannot change."""
        widest = self.survey.model.rescaled(SPACE_FACTORS[-1], TIME_FACTORS[-1], NOISE_RATIOS[0])
        return self.build(replace(self.survey, model=widest)).scope

    @cached_property
    def with_the_guess(self) -> NodeMethod:
        """The method to start with, which all nodes of a process share."""
        return self.build(self.survey)

    def for_cell(self, cell: shapely.Geometry) -> "LearningPlanner":
        """The planner of the node that has this cell."""
        return LearningPlanner(self, cell)


class LearningPlanner:
    """Each node scores every model on its own samples. One sum later, all pick the same one.

    That treats the cells as independent, which loses a little efficiency and adds no bias.
    """

    def __init__(self, method: Learning, cell: shapely.Geometry) -> None:
        self._method = method
        self._cell = cell
        self._guess = method.survey.model
        self._model = self._guess
        self._planner = method.with_the_guess.for_cell(cell)
        self._factors = list(product(SPACE_FACTORS, TIME_FACTORS if self._guess.time else [1.0]))
        self._next_step = 1.0

    def next_points(self, situation: Situation, collective: NodeCollective) -> Coroutine[Floats]:
        """See `NodePlanner`. It leaves the model in the situation's notes."""
        if situation.step >= self._next_step:
            self._next_step = GROWTH * situation.step
            yield from self._estimate(situation.samples, collective)
        notes = situation.notes
        notes.variance = self._model.variance
        notes.noise_variance = self._model.noise_variance
        notes.length_scale = _first_length(self._model.space)
        notes.time_scale = _first_length(self._model.time)
        return (yield from self._planner.next_points(situation, collective))

    def _estimate(self, samples: Readings, collective: NodeCollective) -> Coroutine[None]:
        own = np.flatnonzero(collective.owns(samples.points))[-MAX_SAMPLES_PER_NODE:]
        totals = yield from collective.total(self._terms(samples[own]))
        best = self._best(totals)
        if best != self._model:
            self._model = best
            survey = replace(self._method.survey, model=best)
            self._planner = self._method.build(survey).for_cell(self._cell)

    def _terms(self, samples: Readings) -> Floats:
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

    def _best(self, totals: Floats) -> FieldModel:
        guess = self._guess
        size = len(guess.trend) + 1
        by_trial = totals.reshape(-1, totals.shape[-1])
        count = round(by_trial[0, 0])
        gram = by_trial[:, 2:].reshape(-1, size, size)
        deviance, variance = profile(by_trial[:, 1], gram, count)
        # Readings that are all equal leave nothing but rounding.
        are_equal = np.any(count * variance <= 1e-13 * gram[:, -1, -1])
        if count < MIN_SAMPLES + size or are_equal:
            return self._model
        trials = np.array([(*pair, noise) for pair in self._factors for noise in NOISE_RATIOS])
        surprise = np.log(trials / [1, 1, max(guess.noise_ratio, NOISE_RATIOS[0])]) / SPREADS
        best = int(np.argmin(deviance + (surprise**2).sum(axis=1)))
        return replace(guess, variance=float(variance[best])).rescaled(*trials[best].tolist())


def _first_length(covariance: Covariance | None) -> float:
    """0 if it has none."""
    return next(iter(covariance.length_parameters.values()), 0.0) if covariance else 0.0
