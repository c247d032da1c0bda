"""A true field that is drawn from the mission's own model."""

import logging
from dataclasses import replace

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.model.field import FieldModel
from sampling_planner.model.kriging.exact import Kriging
from sampling_planner.model.kriging.sample_matrix import SampleMatrix
from sampling_planner.model.readings import Readings
from sampling_planner.model.regularisation import NOISE_FLOOR
from sampling_planner.model.sites import Sites
from sampling_planner.threads import ONE_THREAD

logger = logging.getLogger(__name__)

WAVES = 4096  # enough that no single one shows in a map
# Without a spectrum, the field is drawn at so many places and times, whose matrices get factored.
KNOTS_IN_SPACE = 2_000
KNOTS_IN_TIME = 200


class DrawnField:
    """A seeded draw. `corners` (2,) are the lowest and the highest site at which it is needed.

    It is a fixed function of place and time, so every planner and transport meets the same one.
    """

    def __init__(self, model: FieldModel, corners: Sites, seed: int) -> None:
        rng = np.random.default_rng(seed)
        variance, self._coefficients = _draw_parameters(model, rng)
        self.noise_variance = model.noise_ratio * variance
        self._model = model
        in_space = model.space.frequencies(rng, WAVES)
        in_time = model.time.frequencies(rng, WAVES) if model.time else np.zeros((WAVES, 1))
        self._residual: _Waves | _Knots
        if in_space is None or in_time is None:
            self._residual = _Knots(model, corners, variance, rng)
        else:
            self._residual = _Waves(in_space, in_time[:, 0], corners.points[0], variance, rng)

    def on_grid(self, xs: Floats, ys: Floats, time: float) -> Floats:
        """The values (len(ys), len(xs))."""
        trend = self._model.trend(_grid(xs, ys, time)) @ self._coefficients
        return self._model.known_mean + trend + self._residual.on_grid(xs, ys, time)


class ConditionedField:
    """A draw that agrees with earlier samples: what it would have read there is kriged away."""

    def __init__(self, drawn: DrawnField, model: FieldModel, earlier: Readings, seed: int) -> None:
        places = zip(earlier.points, earlier.times, strict=True)
        own = np.array([drawn.on_grid(point[:1], point[1:], time)[0, 0] for point, time in places])
        own += np.random.default_rng(seed).normal(0, np.sqrt(drawn.noise_variance), len(own))
        without_mean = replace(model, known_mean=0.0, prior=None)
        self._drawn = drawn
        self._misfit = Kriging(without_mean, earlier.sites, earlier.values - own)

    def on_grid(self, xs: Floats, ys: Floats, time: float) -> Floats:
        """The values (len(ys), len(xs))."""
        points = _grid(xs, ys, time).points.reshape(-1, 2)
        shift, _ = self._misfit.predict(Sites.at(points, time))
        return self._drawn.on_grid(xs, ys, time) + shift.reshape(len(ys), len(xs))


class _Waves:
    """A sum of waves from the kernels' spectra, which has detail at every scale."""

    def __init__(
        self,
        in_space: Floats,
        in_time: Floats,
        origin: Floats,
        variance: float,
        rng: np.random.Generator,
    ) -> None:
        self._in_space = in_space
        self._in_time = in_time
        self._origin = origin
        real, imaginary = rng.standard_normal((2, WAVES))
        self._amplitudes = (real + 1j * imaginary) * np.sqrt(variance / WAVES)

    def on_grid(self, xs: Floats, ys: Floats, time: float) -> Floats:
        across = np.exp(1j * np.outer(self._in_space[:, 0], xs - self._origin[0]))
        along = np.exp(1j * np.outer(ys - self._origin[1], self._in_space[:, 1]))
        amplitudes = self._amplitudes * np.exp(1j * self._in_time * time)
        return ((along * amplitudes) @ across).real


class _Knots:
    """An exact draw on a grid, and kriged in between. Any covariance allows that."""

    def __init__(
        self, model: FieldModel, corners: Sites, variance: float, rng: np.random.Generator
    ) -> None:
        low, high = corners.points
        spacing = np.sqrt(np.prod(high - low) / KNOTS_IN_SPACE)
        counts = np.clip(np.ceil((high - low) / spacing), 2, KNOTS_IN_SPACE // 2).astype(int)
        xs, ys = (np.linspace(low[axis], high[axis], counts[axis]) for axis in range(2))
        if spacing > model.space.half_distance:
            logger.warning(
                "model.space: the simulated field is drawn %.3g apart, which is too coarse for the "
                "%s kernel, so it varies too little. Give the kernel `frequencies`, or give a "
                "simulation.field.",
                spacing,
                model.space.name,
            )
        self._model = model
        self._places = Sites.at(_grid(xs, ys, 0.0).points.reshape(-1, 2))
        first, last = corners.times
        # Prior samples come sooner, and vehicles may take longer.
        spare = model.time.reach if model.time else 0.0
        self._times = np.linspace(first - spare, last + spare, KNOTS_IN_TIME if model.time else 1)
        normals = np.sqrt(variance) * rng.standard_normal((len(self._places), len(self._times)))
        # One thread, so that every process gets the same bits.
        with ONE_THREAD:
            covariances = (
                model.space.matrix(self._places, self._places),
                model.time_correlation(self._times, self._times),
            )
            in_space, in_time = (
                SampleMatrix.factored(c, NOISE_FLOOR.planning) for c in covariances
            )
            self._weights = in_time.finish_solve(in_space.finish_solve(normals).T).T

    def on_grid(self, xs: Floats, ys: Floats, time: float) -> Floats:
        weights = self._weights @ self._model.time_correlation(self._times, np.array([time]))[:, 0]
        grid = _grid(xs, ys, time)
        rows = (self._model.space.matrix(grid[row], self._places) for row in range(len(ys)))
        return np.array([row @ weights for row in rows])


def _grid(xs: Floats, ys: Floats, time: float) -> Sites:
    return Sites.at(np.stack(np.meshgrid(xs, ys), axis=-1), time)


def _draw_parameters(model: FieldModel, rng: np.random.Generator) -> tuple[float, Floats]:
    """The field's variance and the trend's coefficients."""
    normals = rng.standard_normal(len(model.trend))
    prior = model.prior
    if prior is None:
        return model.variance, np.sqrt(model.variance) * normals
    # A vague prior would draw variances that no number can hold.
    total = prior.q / np.clip(rng.chisquare(prior.nu) / prior.nu, 1e-3, 1e3)
    spread = normals if prior.is_flat else prior.root @ normals
    return prior.field_share * total, prior.beta + np.sqrt(total) * spread
