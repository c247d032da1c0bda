"""A cell's share of the mean variance, as a function of all planned samples."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.distances import distances
from sampling_planner.model.covariance.kernels import Kernel
from sampling_planner.model.field import FieldModel
from sampling_planner.model.kriging.averaging import Averaging

# A tile is split while it holds more samples or more points of the quadrature than this.
TILE_SAMPLES, TILE_POINTS = 20, 300
NEAREST_SAMPLES = 56
TABLE_SIZE = 16_384
# The gradient goes with the square of the inverse, which rounding would spoil below this.
NOISE_FLOOR = 1e-5


class TiledVariance:
    """Each tile of space and time is kriged from its nearest samples, all tiles in one batch.

    The cost thus grows in proportion to the samples. They are assigned once, from the `sites`, and
    may then move by about `slack`. The mean counts as known. With K the samples' matrix, c their
    correlations to a place and G the average of c c^T, a tile's variance is 1 - tr(K^-1 G).
    """

    def __init__(
        self, model: FieldModel, averaging: Averaging, sites: Floats, slack: float
    ) -> None:
        self._model, self._near = model, np.empty((0, 0), dtype=int)
        self.prior = float(averaging.point_weights.sum() * averaging.time_weights.sum())
        if not self.prior or not len(sites):
            return
        scaled, times = sites * model.axis_scales, averaging.times * model.axis_scales[2]
        tiles = list(_split(averaging.points, times, scaled))
        width = max(len(points) for points, _ in tiles)
        probes = averaging.points[[np.resize(points, width) for points, _ in tiles]]
        self._centres = probes.mean(axis=1, keepdims=True)
        self._probes = probes - self._centres  # keeps map coordinates from cancelling
        self._weights = np.zeros((len(tiles), 1, width))

        reach = np.hypot(*self._probes.T).max() + model.space.reach + slack
        size = (distances(self._centres[:, 0], sites) < reach).sum(axis=1).max()
        ranks = range(1, int(np.clip(size, 1, NEAREST_SAMPLES)) + 1)
        middles = np.column_stack([self._centres[:, 0], [times[own].mean() for _, own in tiles]])
        self._near = KDTree(scaled).query(middles, ranks)[1]
        when = sites[self._near, 2]
        self._in_time = model.time_correlation(when, when)
        self._time_grams = np.empty_like(self._in_time)
        for tile, (points, moments) in enumerate(tiles):
            self._weights[tile, 0, : len(points)] = averaging.point_weights[points]
            features = model.time_correlation(when[tile], averaging.times[moments])
            self._time_grams[tile] = features * averaging.time_weights[moments] @ features.T
        self._noise = max(model.noise_ratio, NOISE_FLOOR) * np.eye(len(ranks))

    def __call__(self, points: Floats) -> tuple[float, Floats]:
        """The share and its gradient (n, 2), with the sites moved to these points (n, 2)."""
        gradient, kernel = np.zeros_like(points), self._model.space
        if not self._near.size:
            return self.prior, gradient
        near = points[self._near] - self._centres
        among, to_probes = distances(near, near), near @ (-2 * self._probes.swapaxes(1, 2))
        to_probes += (near**2).sum(axis=2, keepdims=True)
        to_probes += (self._probes**2).sum(axis=2)[:, None]
        np.sqrt(np.maximum(to_probes, 0, out=to_probes), out=to_probes)
        correlations, slopes = _tabulated(kernel)(to_probes)
        inverse = np.linalg.inv(kernel(among) * self._in_time + self._noise)
        weighted = correlations * self._weights
        gram = weighted @ correlations.swapaxes(1, 2) * self._time_grams

        by_probes = (-2 * inverse * self._time_grams) @ weighted * slopes
        by_others = 2 * inverse @ gram @ inverse * self._in_time * _tabulated(kernel)(among)[1]
        pulls = _pull(near, self._probes, by_probes, to_probes) + _pull(
            near, near, by_others, among
        )
        np.add.at(gradient, self._near.ravel(), pulls.reshape(-1, 2))
        return self.prior - float(np.vdot(inverse, gram)), gradient


def _pull(points: Floats, others: Floats, by_gaps: Floats, gaps: Floats) -> Floats:
    """From derivatives by the distances to those by the points. A cusp adds nothing."""
    by_gaps /= np.where(gaps > 1e-7 * gaps.max(), gaps, np.inf)
    return by_gaps.sum(axis=2)[..., None] * points - by_gaps @ others


@lru_cache(maxsize=4)
def _tabulated(kernel: Kernel) -> Callable[[Floats], tuple[Floats, Floats]]:
    """The correlation and its slope, piecewise linear. Exponentials took half of the time."""
    knots = np.linspace(0, kernel.reach_at(1e-7), TABLE_SIZE)
    slopes = np.append(np.diff(kernel(knots)) / knots[1], 0.0)
    intercepts = kernel(knots) - slopes * knots

    def look_up(gaps: Floats) -> tuple[Floats, Floats]:
        pieces = (gaps / knots[1]).astype(np.intp)
        slope = slopes.take(pieces, mode="clip")
        return intercepts.take(pieces, mode="clip") + slope * gaps, slope

    return look_up


def _split(points: Floats, times: Floats, sites: Floats) -> Iterator[tuple[Ints, Ints]]:
    """Tiles, as indices of the points and of the times. Times are scaled to be like lengths."""
    pending = [(np.arange(len(points)), np.arange(len(times)), sites)]
    while pending:
        places, moments, inside = pending.pop()
        low = np.append(points[places].min(axis=0), times[moments[0]])
        high = np.append(points[places].max(axis=0), times[moments[-1]])
        slack = (high - low) / 2 / np.array([len(places) ** 0.5] * 2 + [len(moments)])
        inside = inside[np.all((inside >= low - slack) & (inside <= high + slack), axis=1)]
        is_fine = len(inside) <= TILE_SAMPLES and len(places) <= TILE_POINTS
        is_simple = len(sites) <= NEAREST_SAMPLES and len(places) <= 3 * TILE_POINTS
        if is_fine or is_simple or len(places) * len(moments) <= 8:
            yield places, moments
            continue
        axis = np.argmax((high - low)[: 2 if len(inside) <= TILE_SAMPLES else 3])
        if axis == 2:
            pending += [(places, half, inside) for half in np.array_split(moments, 2)]
        else:
            order = places[np.argsort(points[places, axis], kind="stable")]
            pending += [(half, moments, inside) for half in np.array_split(order, 2)]
