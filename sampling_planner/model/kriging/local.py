"""Kriging of many samples, from overlapping patches that are blended without seams."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice, product
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from sampling_planner.arrays import Floats, Ints
from sampling_planner.model.field import FieldModel
from sampling_planner.model.kriging.exact import Kriging
from sampling_planner.model.readings import Readings, cell_numbers

MAX_EXACT = 3_000
# In half-sides from a patch's centre: where its weight ends, and where its samples are complete.
FADED, HALO = 1.2, 1.8
PATCH_SAMPLES = 320
# Each coarser layer adds this many samples from farther away, which is what bridges a gap.
FAR_SAMPLES = 32
DEEPEST = 24
MAX_THREADS = 4

Progress = Callable[[float], object]


class _Batch(NamedTuple):
    centre: Floats | None  # of its patch
    chosen: Ints
    weights: Floats
    new: int  # the sites that were in no earlier batch


class Predictor:
    """Exact for few samples. For many, a weighted mean over the leaves of a quadtree.

    The tree depends on the samples alone, and each leaf's weight fades to 0, so the prediction is
    one continuous function wherever, and in whatever batches, it is asked for.
    """

    def __init__(self, model: FieldModel, readings: Readings) -> None:
        self._model, self._readings = model, readings
        self.is_exact = len(readings) <= MAX_EXACT
        if self.is_exact:
            self._whole = self._krige(np.arange(len(readings)))
            return
        points = self._scaled(readings.sites)
        self._tree = KDTree(points)
        self._centre = (self._tree.mins + self._tree.maxes) / 2
        self._half_side = float((self._tree.maxes - self._tree.mins).max()) or 1.0
        self._layers = [(kept, KDTree(points[kept])) for kept in _coarser_layers(points)]

    def predict(self, sites: Floats, progress: Progress = float) -> tuple[Floats, Floats]:
        """The mean and the variance. `progress` is told of each batch of sites that is done."""
        sums = np.zeros((3, len(sites)))

        def krige(batch: _Batch) -> tuple[Floats, Floats]:
            kriging = self._whole if batch.centre is None else self._patch(batch.centre)
            return kriging.predict(sites[batch.chosen])

        batches, threads = self._batches(sites), min(os.cpu_count() or 1, MAX_THREADS)
        with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
            while some := list(islice(batches, 8 * threads)):
                for batch, answers in zip(some, pool.map(krige, some), strict=True):
                    sums[:, batch.chosen] += batch.weights * [*answers, np.ones(len(batch.chosen))]
                    progress(batch.new)
        return sums[0] / sums[2], sums[1] / sums[2]

    def _batches(self, sites: Floats) -> Iterator[_Batch]:
        everything = np.arange(len(sites))
        if self.is_exact:
            for chosen in np.array_split(everything, len(sites) // 10_000 + 2):
                yield _Batch(None, chosen, np.ones(len(chosen)), len(chosen))
            return
        # A site far outside is weighed as the nearest point of the root is.
        points = np.clip(
            self._scaled(sites), self._centre - self._half_side, self._centre + self._half_side
        )
        waiting = np.full(len(sites), True)
        for centre, half, chosen in self._leaves(points, everything, self._centre, 0):
            fade = np.clip((FADED - np.abs(points[chosen] - centre) / half) / (2 * FADED - 2), 0, 1)
            weights = (fade * fade * (3 - 2 * fade)).prod(axis=1)
            yield _Batch(centre, chosen, weights, int(waiting[chosen].sum()))
            waiting[chosen] = False

    def _leaves(
        self, points: Floats, chosen: Ints, centre: Floats, depth: int
    ) -> Iterator[tuple[Floats, float, Ints]]:
        half = self._half_side / 2**depth
        chosen = chosen[np.abs(points[chosen] - centre).max(axis=1) < FADED * half]
        if not len(chosen):
            return
        crowd = self._tree.query_ball_point(centre, HALO * half, p=np.inf, return_length=True)
        if crowd <= PATCH_SAMPLES or depth == DEEPEST:
            yield centre, half, chosen
            return
        for corner in product((-half / 2, half / 2), repeat=len(centre)):
            yield from self._leaves(points, chosen, centre + corner, depth + 1)

    def _patch(self, centre: Floats) -> Kriging:
        near = [self._tree.query(centre, PATCH_SAMPLES, p=np.inf)[1]]
        for kept, tree in self._layers:
            near.append(kept[tree.query(centre, range(1, min(FAR_SAMPLES, len(kept)) + 1))[1]])
        return self._krige(np.unique(np.concatenate(near)))

    def _krige(self, chosen: Ints) -> Kriging:
        near = self._readings[chosen]
        return Kriging(self._model, near.sites, near.values, near.repeats)

    def _scaled(self, sites: Floats) -> Floats:
        return (sites * self._model.axis_scales)[:, : 3 if self._model.time else 2]


def _coarser_layers(points: Floats) -> Iterator[Ints]:
    """Even subsets of the points, from a handful to a fair share of all."""
    size = float(np.ptp(points, axis=0).max()) / 4 or 1.0
    for _ in range(6):
        kept = np.unique(cell_numbers(points, size), return_index=True)[1]
        if len(kept) > len(points) / 8:
            return
        yield kept
        size /= 3
