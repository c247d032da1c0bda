"""Estimates a model's parameters by restricted maximum likelihood."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats
from sampling_planner.model.field import FieldModel
from sampling_planner.model.fitting.likelihood import Likelihood
from sampling_planner.model.readings import Readings

MIN_SAMPLES = 10  # distinct positions; fewer say next to nothing about three parameters
MAX_SAMPLES = 2_000  # more hardly change the fit, so a subset stands for them
NOISE_RATIOS = (1e-6, 100.0)  # the range that is searched
# Correlation that outlasts the data by more than this factor cannot be told from none dying out.
LONGEST = 3.0
# The search works on logarithms. It starts from the best of a grid at these shares of the ranges,
# with a simplex of this size, and ends once the parameters are known to 3%.
START_SHARES = (0.3, 0.55, 0.8)
FIRST_STEP = 0.7
STOPPING = {"xatol": 0.03, "fatol": 0.03, "maxfev": 250}


class Estimator:
    """Fits models that share a mean, and that all do or all don't change with time."""

    def __init__(self, readings: Readings, guess: FieldModel) -> None:
        self._half_distances = [(max(readings.spacing / 10, 1e-6 * readings.size), readings.size)]
        if guess.time:
            times = np.unique(readings.times)
            self._half_distances.append((np.median(np.diff(times)) / 10, 30 * np.ptp(times)))
        self._bounds = np.log([*self._half_distances, NOISE_RATIOS])
        self._bounds[0, 1] += np.log(LONGEST)
        self._likelihood = Likelihood(_subset(readings, guess), guess)
        self._start: Floats | None = None

    def fit(self, shape: FieldModel) -> FieldModel:
        """The model with the kernels of `shape` that makes the readings most likely."""
        from scipy.optimize import minimize  # slow to load, and most missions fit nothing

        def deviance(logs: Floats) -> float:
            return float(self._likelihood(_with(shape, logs)).deviance)

        if self._start is None:
            low, high = self._bounds.T
            shares = product(START_SHARES, repeat=len(low))
            self._start = min((low + (high - low) * share for share in shares), key=deviance)
        inward = np.where(self._start > self._bounds.mean(axis=1), -FIRST_STEP, FIRST_STEP)
        simplex = self._start + np.vstack([0 * inward, np.diag(inward)])
        options = {"initial_simplex": simplex, **STOPPING}
        best = minimize(
            deviance, self._start, method="Nelder-Mead", bounds=self._bounds, options=options
        )
        # Near its floor the noise no longer moves the likelihood, and would stay there.
        self._start = np.append(best.x[:-1], max(best.x[-1], np.log(1e-3)))
        model = _with(shape, best.x)
        variance = float(self._likelihood(model).variance)
        return replace(model, variance=variance, noise_variance=variance * model.noise_ratio)

    def is_static(self, model: FieldModel) -> bool:
        """Whether the fit found no change over the time of the readings."""
        return bool(model.time and model.time.half_distance > 0.9 * self._half_distances[1][1])


def _with(shape: FieldModel, logs: Floats) -> FieldModel:
    """`logs` are those of the half-correlation distances, and then of the noise ratio."""
    space, *time, noise = np.exp(logs).tolist()
    return shape.rescaled(
        space / shape.space.half_distance,
        time[0] / shape.time.half_distance if shape.time else 1.0,
        noise,
    )


def _subset(readings: Readings, guess: FieldModel) -> Readings:
    """Small clusters all over, which show both the noise and the long distances."""
    if len(readings) <= MAX_SAMPLES:
        return readings
    points = guess.as_lengths(readings.sites)
    cluster = 20 if guess.time else 4
    seeds = np.random.default_rng(0).choice(len(readings), MAX_SAMPLES // cluster, replace=False)
    return readings[np.unique(KDTree(points).query(points[seeds], cluster)[1])]
