"""A cell's share of the mean variance, as a function of all planned samples."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.distances import distances
from sampling_planner.model.field import FieldModel
from sampling_planner.model.kriging.averaging import Averaging
from sampling_planner.model.kriging.conditioning import Conditioning
from sampling_planner.model.kriging.sample_matrix import SampleMatrix
from sampling_planner.model.kriging.tiling import Tile, Tiler
from sampling_planner.model.regularisation import NOISE_FLOOR
from sampling_planner.model.sites import Sites
from sampling_planner.planners.variance.tuning import TILES, HorizonTiles

# Larger entries of K^-1 cancel, and would leave only the rounding of products in single precision.
MAX_SINGLE_INVERSE = 30.0


class TiledVariance:
    """Each tile of space and time is kriged from its nearest samples, all tiles in one stack.

    The cost thus grows in proportion to the samples. They are assigned once, from the `sites` (n,),
    and may then move by about `slack`. The mean counts as known. With K the samples' matrix, c
    their covariances with a place and G the average of c c^T, they explain tr(K^-1 G).
    Each has the model's noise, unless `noise` (n,) is given in units of the model's variance.
    """

    def __init__(
        self,
        model: FieldModel,
        averaging: Averaging,
        sites: Sites,
        slack: float,
        noise: Floats | None = None,
        tiling: HorizonTiles = TILES,
    ) -> None:
        self._model = model
        self._sites = sites
        self._near: Ints = np.empty((0, 0), dtype=int)
        #: The share without any sample, in units of the model's variance.
        self.prior = averaging.prior_variance(model)
        if not self.prior or not len(sites):
            return
        scaled = model.as_lengths(sites)
        scaled_times = averaging.times[:, None] * model.length_per_second
        tiler = _SpaceTimeTiler([averaging.points, scaled_times], scaled, tiling)
        tiles = [tile.members for tile in tiler]

        # Smaller tiles repeat their points, with no weight, to fill the stack.
        width = max(len(points) for points, _ in tiles)
        self._probes = averaging.places[np.array([np.resize(points, width) for points, _ in tiles])]
        self._weights = np.zeros((len(tiles), 1, width))
        for weights, (points, _) in zip(self._weights, tiles, strict=True):
            weights[0, : len(points)] = averaging.point_weights[points]

        centres = self._probes.points.mean(axis=1)
        radius = np.linalg.norm(self._probes.points - centres[:, None], axis=-1).max()
        in_reach = distances(centres, sites.points) < radius + model.space.reach + slack
        count = int(np.clip(in_reach.sum(axis=1).max(), 1, tiling.nearest_samples))
        middles = np.column_stack([centres, [scaled_times[moments].mean() for _, moments in tiles]])
        self._near = KDTree(scaled).query(middles, range(1, count + 1))[1]

        own_noise = model.noise_ratio if noise is None else noise[self._near]
        self._noise = np.maximum(own_noise, NOISE_FLOOR.horizon)
        times = sites.times[self._near]
        self._in_time = model.time_correlation(times, times)
        self._time_grams = np.empty_like(self._in_time)
        for tile, (_, moments) in enumerate(tiles):
            features = model.time_correlation(times[tile], averaging.times[moments])
            self._time_grams[tile] = features * averaging.time_weights[moments] @ features.T

    def __call__(self, points: Floats) -> tuple[float, Floats]:
        """The share and its gradient (n, 2), with the sites moved to these points (n, 2)."""
        gradient = np.zeros_like(points)
        if not self._near.size:
            return self.prior, gradient
        near = self._sites.moved_to(points)[self._near]
        among = self._model.space.linearised(near, near)
        to_probes = self._model.space.linearised(near, self._probes)
        matrix = SampleMatrix.factored(among.matrix * self._in_time, self._noise)
        given = Conditioning(self._model, near, matrix, precision=None)
        weighted = to_probes.matrix * self._weights
        gram = weighted @ to_probes.matrix.swapaxes(1, 2) * self._time_grams

        inverse = given.inverse
        pulls = to_probes.gradient((-2 * inverse * self._time_grams) @ weighted)
        pulls += among.gradient(2 * inverse @ gram @ inverse * self._in_time)
        np.add.at(gradient, self._near.ravel(), pulls.reshape(-1, 2))
        return self.prior - given.explained(gram), gradient


class QuickTiledVariance(TiledVariance):
    """The same to about five digits, and faster, since its covariances are in single precision."""

    def __call__(self, points: Floats) -> tuple[float, Floats]:
        if not self._near.size:
            return self.prior, np.zeros_like(points)
        near = self._sites.moved_to(points)[self._near]
        among = self._model.space.roughly_linearised(near, near)
        to_probes = self._model.space.roughly_linearised(near, self._probes)
        noise = np.maximum(self._noise, NOISE_FLOOR.single_precision)
        inverse = SampleMatrix.factored(among.matrix * self._in_time, noise).inverse
        precision: Any = np.float32 if inverse.max() < MAX_SINGLE_INVERSE else np.float64
        inverse = inverse.astype(precision, copy=False)
        roots = np.sqrt(self._weights).astype(precision)
        weighted = to_probes.matrix * roots
        gram = weighted @ weighted.swapaxes(1, 2)
        gram *= self._time_grams
        solved = inverse @ gram

        by_probes = np.multiply(inverse, self._time_grams, dtype=precision) @ weighted
        by_probes *= roots
        pulls = among.gradient(solved @ inverse * self._in_time) - to_probes.gradient(by_probes)
        gradient = np.empty_like(points)
        for axis in range(2):
            own = pulls[..., axis].ravel()
            gradient[:, axis] = 2 * np.bincount(self._near.ravel(), own, len(points))
        return self.prior - float(np.einsum("sii->", solved, dtype=float)), gradient


class _SpaceTimeTiler(Tiler):
    """For the points of a quadrature at each of its times, which are scaled to be like lengths."""

    def __init__(self, targets: list[Floats], samples: Floats, tiling: HorizonTiles) -> None:
        super().__init__(targets, samples)
        self._tiling = tiling

    def margin(self, tile: Tile) -> Floats:
        """Each point stands for the ground around it."""
        places, moments = map(len, tile.members)
        return tile.sides / 2 / np.array([places**0.5, places**0.5, moments])

    def axis_to_cut(self, tile: Tile) -> int | None:
        places, moments = map(len, tile.members)
        tiling = self._tiling
        is_crowded = len(tile.samples) > tiling.max_samples
        is_fine = not is_crowded and places <= tiling.max_points
        sees_all = len(self.samples) <= tiling.nearest_samples and places <= 3 * tiling.max_points
        if is_fine or sees_all or places * moments <= tiling.min_targets:
            return None
        # A cut in time leaves as many places, and helps only against too many samples.
        return int(np.argmax(tile.sides if is_crowded else tile.sides[:2]))
