"""True fields for simulated robots to sample."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely
from scipy.ndimage import map_coordinates
from scipy.spatial import QhullError

from sampling_planner.arrays import Floats
from sampling_planner.geometry.voronoi import nearest_site
from sampling_planner.model.field import FieldModel, sites_at
from sampling_planner.model.kriging.exact import Kriging
from sampling_planner.model.readings import Readings
from sampling_planner.simulation.world import TrueField

WAVES = 4096


def _draw_parameters(model: FieldModel, rng: np.random.Generator) -> tuple[float, Floats]:
    """The field's variance and the trend's coefficients."""
    normals = rng.standard_normal(len(model.trend))
    if (prior := model.prior) is None:
        return model.variance, np.sqrt(model.variance) * normals
    # A vague prior would draw variances that no number can hold.
    total = prior.q / np.clip(rng.chisquare(prior.nu) / prior.nu, 1e-3, 1e3)
    spread = normals if prior.is_flat else prior.root @ normals
    return prior.field_share * total, prior.beta + np.sqrt(total) * spread


class DrawnField:
    """A seeded draw from a model, as a sum of waves from the kernels' spectra.

    It is a fixed function of place and time, so every planner and transport meets the same one.
    """

    def __init__(self, model: FieldModel, origin: Floats, seed: int) -> None:
        rng = np.random.default_rng(seed)
        variance, coefficients = _draw_parameters(model, rng)
        self.noise_variance = model.noise_ratio * variance
        self._coefficients = coefficients
        self._model, self._origin = model, origin
        self._space = model.space.frequencies(rng, WAVES)
        self._time = model.time.frequencies(rng, WAVES)[:, 0] if model.time else np.zeros(WAVES)
        real, imaginary = rng.standard_normal((2, WAVES))
        self._amplitudes = (real + 1j * imaginary) * np.sqrt(variance / WAVES)

    def on_grid(self, xs: Floats, ys: Floats, time: float) -> Floats:
        across = np.exp(1j * np.outer(self._space[:, 0], xs - self._origin[0]))
        along = np.exp(1j * np.outer(ys - self._origin[1], self._space[:, 1]))
        waves = (along * (self._amplitudes * np.exp(1j * self._time * time))) @ across
        sites = sites_at(np.stack(np.meshgrid(xs, ys), axis=-1), time)
        return self._model.known_mean + self._model.trend(sites) @ self._coefficients + waves.real


class ConditionedField:
    """A draw that agrees with earlier samples: what it would have read there is kriged away."""

    def __init__(self, drawn: DrawnField, model: FieldModel, earlier: Readings, seed: int) -> None:
        own = np.array([drawn.on_grid(s[:1], s[1:2], s[2])[0, 0] for s in earlier.sites])
        own += np.random.default_rng(seed).normal(0, np.sqrt(drawn.noise_variance), len(own))
        model = replace(model, known_mean=0.0, prior=None)
        self._drawn, self._misfit = drawn, Kriging(model, earlier.sites, earlier.values - own)

    def on_grid(self, xs: Floats, ys: Floats, time: float) -> Floats:
        sites = sites_at(np.stack(np.meshgrid(xs, ys), axis=-1), time)
        shift, _ = self._misfit.predict(sites.reshape(-1, 3))
        return self._drawn.on_grid(xs, ys, time) + shift.reshape(sites.shape[:2])


class RasterField:
    """A grid of values (rows, columns), interpolated linearly between the cells' centres.

    `to_pixels` (2, 3) maps (x, y, 1) to (column, row), counted from the grid's corner. Cells
    without data are NaN, and count for nothing in the interpolation.
    """

    def __init__(self, values: Floats, to_pixels: Floats) -> None:
        self._to_pixels = to_pixels
        self._known = np.isfinite(values).astype(float)
        self._values = np.where(np.isfinite(values), values, 0.0)

    def on_grid(self, xs: Floats, ys: Floats, time: float) -> Floats:
        x, y = np.meshgrid(xs, ys)
        pixels = np.tensordot(self._to_pixels, [x, y, np.ones_like(x)], axes=1)[::-1] - 0.5
        total, weight = (
            map_coordinates(grid, pixels, order=1, mode="nearest")
            for grid in (self._values, self._known)
        )
        return total / np.where(weight > 0, weight, np.nan)


class ScatteredField:
    """Linear between samples, and beyond their hull as at its edge. It assumes no model."""

    def __init__(self, readings: Readings) -> None:
        readings = readings.merged()
        self._origin = readings.points.mean(axis=0)
        self._points, self._values = readings.points - self._origin, readings.values
        self._hull = shapely.multipoints(self._points).convex_hull

    def on_grid(self, xs: Floats, ys: Floats, time: float) -> Floats:
        points = np.stack(np.meshgrid(xs, ys), axis=-1) - self._origin
        values = self._linear(points)
        if (outside := np.isnan(values)).any():
            ways_in = shapely.shortest_line(self._hull, shapely.points(points[outside]))
            values[outside] = self._linear((1 - 1e-9) * shapely.get_coordinates(ways_in)[::2])
        # Samples in a line have no triangles.
        outside = np.isnan(values)
        values[outside] = self._values[nearest_site(self._points, points[outside])]
        return values

    @cached_property
    def _linear(self) -> Callable[[Floats], Floats]:
        from scipy.interpolate import LinearNDInterpolator

        try:
            return LinearNDInterpolator(self._points, self._values)
        except QhullError:
            return lambda points: np.full(points.shape[:-1], np.nan)


class SeriesField:
    """Frames at rising times, with a linear change from one to the next."""

    def __init__(self, times: Floats, frames: Sequence[TrueField]) -> None:
        self._times, self._frames = times, frames

    def on_grid(self, xs: Floats, ys: Floats, time: float) -> Floats:
        place = float(np.interp(time, self._times, np.arange(len(self._times))))
        values = self._frames[int(place)].on_grid(xs, ys, time)
        if share := place % 1:
            values = values + share * (self._frames[int(place) + 1].on_grid(xs, ys, time) - values)
        return values
