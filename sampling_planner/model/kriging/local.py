"""Kriging of many samples, from overlapping patches that are blended without seams."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats, Ints
from sampling_planner.model.field import FieldModel
from sampling_planner.model.kriging.exact import Kriging
from sampling_planner.model.kriging.tiling import Tile, Tiler
from sampling_planner.model.readings import Readings, cell_numbers
from sampling_planner.model.sites import Sites
from sampling_planner.threads import ONE_THREAD

MAX_EXACT = 3_000  # samples; one matrix of more takes too much time and memory
MAX_THREADS = 4
EXACT_BATCH = 10_000  # targets between two reports of progress


@dataclass(frozen=True)
class Patching:
    """Distances are in half-sides from the centre of a patch."""

    samples: int = 320  # the nearest so many are kriged from
    complete_within: float = 1.8  # a patch is split until they include all that are this close
    faded_at: float = 1.2  # where its weight has fallen to 0
    max_depth: int = 24  # ends the splitting where many samples are at one place
    # Coarser layers of the samples add some from farther away, which is what bridges a gap.
    layers: int = 6
    samples_per_layer: int = 32


PATCHING = Patching()

Progress = Callable[[float], object]


class _Batch(NamedTuple):
    centre: Floats | None  # of its patch
    chosen: Ints
    weights: Floats
    new: int  # the sites that were in no earlier batch


class _Patches(Tiler):
    """Squares or cubes that depend on the samples alone. They overlap, and so share targets."""

    def __init__(self, targets: Floats, samples: Floats) -> None:
        low = samples.min(axis=0)
        high = samples.max(axis=0)
        self._half_side = float((high - low).max()) or 1.0
        self._low = (low + high) / 2 - self._half_side
        self._high = (low + high) / 2 + self._half_side
        # A target far outside is weighed as the nearest point of the whole is.
        super().__init__([np.clip(targets, self._low, self._high)], samples)

    def whole(self) -> Tile:
        return replace(super().whole(), low=self._low, high=self._high)

    def margin(self, tile: Tile) -> Floats:
        return (PATCHING.complete_within - 1) * tile.sides / 2

    def axis_to_cut(self, tile: Tile) -> int | None:
        sides = tile.sides
        is_even = sides.max() < 1.5 * sides.min()
        is_tiny = sides.max() < 3 * self._half_side / 2**PATCHING.max_depth
        if is_even and (len(tile.samples) <= PATCHING.samples or is_tiny):
            return None
        return int(np.argmax(sides))

    def halves(self, tile: Tile, axis: int) -> list[Tile]:
        on_axis = np.arange(len(tile.low)) == axis
        lower = replace(tile, high=np.where(on_axis, tile.centre, tile.high))
        upper = replace(tile, low=np.where(on_axis, tile.centre, tile.low))
        (own,) = tile.members
        coordinates = self.targets[0][own, axis]
        halves = []
        for half in lower, upper:
            reach = PATCHING.faded_at * half.sides[axis] / 2
            chosen = own[np.abs(coordinates - half.centre[axis]) < reach]
            if len(chosen):
                halves.append(replace(half, members=(chosen,)))
        return halves

    def weights(self, tile: Tile) -> Floats:
        """Of the patch at each of its targets. They fade smoothly to 0."""
        offsets = np.abs(self.targets[0][tile.members[0]] - tile.centre) / (tile.sides / 2)
        fade = np.clip((PATCHING.faded_at - offsets) / (2 * PATCHING.faded_at - 2), 0, 1)
        return (fade * fade * (3 - 2 * fade)).prod(axis=1)


class Predictor:
    """Exact for few samples. For many, a weighted mean over patches.

    The prediction is one continuous function wherever, and in whatever batches, it is asked for.
    """

    def __init__(self, model: FieldModel, readings: Readings) -> None:
        self._model = model
        self._readings = readings
        self.is_exact = len(readings) <= MAX_EXACT
        if self.is_exact:
            self._whole = self._krige(np.arange(len(readings)))
            return
        points = self._as_lengths(readings.sites)
        self._tree = KDTree(points)
        self._layers = [(kept, KDTree(points[kept])) for kept in _coarser_layers(points)]

    def predict(self, sites: Sites, progress: Progress = float) -> tuple[Floats, Floats]:
        """The mean (m,) and the variance (m,). `progress` is told how many more sites are done."""
        means, variances, weights = np.zeros((3, len(sites)))

        def krige(batch: _Batch) -> tuple[Floats, Floats]:
            kriging = self._whole if batch.centre is None else self._patch(batch.centre)
            return kriging.predict(sites[batch.chosen])

        batches = self._batches(sites)
        threads = min(os.cpu_count() or 1, MAX_THREADS)
        with ONE_THREAD, ThreadPoolExecutor(threads) as pool:
            # A few at a time, so that finished batches don't pile up in memory.
            while some := list(islice(batches, 8 * threads)):
                for batch, (mean, variance) in zip(some, pool.map(krige, some), strict=True):
                    means[batch.chosen] += batch.weights * mean
                    variances[batch.chosen] += batch.weights * variance
                    weights[batch.chosen] += batch.weights
                    progress(batch.new)
        return means / weights, variances / weights

    def _batches(self, sites: Sites) -> Iterator[_Batch]:
        if self.is_exact:
            for chosen in np.array_split(np.arange(len(sites)), len(sites) // EXACT_BATCH + 2):
                yield _Batch(None, chosen, np.ones(len(chosen)), len(chosen))
            return
        patches = _Patches(self._as_lengths(sites), self._tree.data)
        is_waiting = np.full(len(sites), True)
        for tile in patches:
            (chosen,) = tile.members
            yield _Batch(tile.centre, chosen, patches.weights(tile), int(is_waiting[chosen].sum()))
            is_waiting[chosen] = False

    def _patch(self, centre: Floats) -> Kriging:
        near = [self._tree.query(centre, PATCHING.samples, p=np.inf)[1]]
        for kept, tree in self._layers:
            ranks = range(1, min(PATCHING.samples_per_layer, len(kept)) + 1)
            near.append(kept[tree.query(centre, ranks)[1]])
        return self._krige(np.unique(np.concatenate(near)))

    def _krige(self, chosen: Ints) -> Kriging:
        near = self._readings[chosen]
        return Kriging(self._model, near.sites, near.values, near.repeats)

    def _as_lengths(self, sites: Sites) -> Floats:
        return self._model.as_lengths(sites) if self._model.time else sites.points


def _coarser_layers(points: Floats) -> Iterator[Ints]:
    """Even subsets of the points, from a handful to an eighth of all."""
    cell_size = float(np.ptp(points, axis=0).max()) / 4 or 1.0
    for _ in range(PATCHING.layers):
        _, kept = np.unique(cell_numbers(points, cell_size), return_index=True)
        if len(kept) > len(points) / 8:
            return
        yield kept
        cell_size /= 3
