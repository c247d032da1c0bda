"""Empirical variograms, with what a model expects of the same pairs."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.model.field import FieldModel
from sampling_planner.model.readings import Readings
from sampling_planner.model.sites import Sites

BINS = 15  # as in gstat
MAX_SAMPLES = 2_500  # all pairs of them are held in memory
GROUPS = 25  # the stations or moments that stand for a changing field with more
CLOSE_SHARE = 0.02  # of the pairs, those that count as having no lag on the other axis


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
    cutoff = min(np.ptp(readings.times) / 3, 8 * model.time.half_distance)
    return _variogram(readings, model, cutoff, in_time=True)


def _variogram(readings: Readings, model: FieldModel, cutoff: float, in_time: bool) -> Variogram:
    rng = np.random.default_rng(0)
    if len(readings) > MAX_SAMPLES and model.time:
        # Whole stations, or whole moments, so that there are pairs with no lag on the other axis.
        other = readings.points if in_time else readings.times[:, None]
        groups = KDTree(other).query(rng.choice(other, GROUPS), MAX_SAMPLES // GROUPS)[1]
        readings = readings[np.unique(groups)]
    elif len(readings) > MAX_SAMPLES:
        readings = readings[rng.choice(len(readings), MAX_SAMPLES, replace=False)]
    distances = pdist(readings.points)
    durations = pdist(readings.times[:, None])
    lags, others = (durations, distances) if in_time else (distances, durations)
    used = (lags > 0) & (lags <= cutoff)
    if model.time and used.any():
        used &= others <= np.quantile(others[used], CLOSE_SHARE)
    bins = np.ceil(lags[used] * (BINS / cutoff)).astype(int)
    pairs = np.bincount(bins)
    columns = (
        lags[used],
        pdist(readings.values[:, None], "sqeuclidean")[used] / 2,
        _expected(model, readings.sites, used),
    )
    means = (np.bincount(bins, column)[pairs > 0] / pairs[pairs > 0] for column in columns)
    return Variogram(pairs[pairs > 0], *means)


def _expected(model: FieldModel, sites: Sites, used: Mask) -> Floats:
    """The model's semivariance of the `used` pairs, which are in the order of `pdist`."""
    semivariances = []
    start = 0
    variances = model.space.diagonal(sites)
    # A row at a time, since all pairs at once would take several times the memory.
    for row in range(len(sites) - 1):
        end = start + len(sites) - row - 1
        others = row + 1 + np.flatnonzero(used[start:end])
        shared = model.covariance(sites[[row]], sites[others])[0]
        semivariances.append((variances[row] + variances[others]) / 2 - shared)
        start = end
    return model.noise_variance + model.variance * np.concatenate([[], *semivariances])
