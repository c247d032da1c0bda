"""Empirical variograms, with what a model expects of the same pairs."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from sampling_planner.arrays import Floats, Ints
from sampling_planner.model.field import FieldModel
from sampling_planner.model.readings import Readings

BINS = 15
MAX_SAMPLES = 2_500


@dataclass(frozen=True)
class Variogram:
    """By bin: the number of pairs, their mean lag, and half their mean squared difference."""

    pairs: Ints
    lags: Floats
    semivariances: Floats
    modelled: Floats


def space_variogram(readings: Readings, model: FieldModel) -> Variogram:
    """Up to a third of the diagonal. For a changing field, of pairs close in time."""
    return _variogram(readings, model, readings.size / 3, in_time=False)


def time_variogram(readings: Readings, model: FieldModel) -> Variogram:
    """Of pairs close in space."""
    assert model.time is not None
    cutoff = min(np.ptp(readings.sites[:, 2]) / 3, 8 * model.time.half_distance)
    return _variogram(readings, model, cutoff, in_time=True)


def _variogram(readings: Readings, model: FieldModel, cutoff: float, in_time: bool) -> Variogram:
    rng = np.random.default_rng(0)
    if len(readings) > MAX_SAMPLES and model.time:
        # Whole stations, or whole moments, so that there are pairs with no lag on the other axis.
        other = readings.points if in_time else readings.sites[:, 2:]
        groups = KDTree(other).query(rng.choice(other, 25), MAX_SAMPLES // 25)[1]
        readings = readings[np.unique(groups)]
    elif len(readings) > MAX_SAMPLES:
        readings = readings[rng.choice(len(readings), MAX_SAMPLES, replace=False)]
    distances, durations = pdist(readings.points), pdist(readings.sites[:, 2:])
    lags, others = (durations, distances) if in_time else (distances, durations)
    used = (lags > 0) & (lags <= cutoff)
    if model.time and used.any():
        used &= others <= np.quantile(others[used], 0.02)
    correlation = model.space(distances[used]) * (model.time(durations[used]) if model.time else 1)
    bins = np.ceil(lags[used] * (BINS / cutoff)).astype(int)
    pairs = np.bincount(bins)
    columns = (
        lags[used],
        pdist(readings.values[:, None], "sqeuclidean")[used] / 2,
        model.noise_variance + model.variance * (1 - correlation),
    )
    means = (np.bincount(bins, column)[pairs > 0] / pairs[pairs > 0] for column in columns)
    return Variogram(pairs[pairs > 0], *means)
