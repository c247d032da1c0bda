"""True fields for simulated robots to sample."""

import numpy as np
from scipy.ndimage import map_coordinates

from sampling_planner.arrays import Floats
from sampling_planner.model.field import FieldModel, sites_at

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


class RasterField:
    """A grid of values (rows, columns), interpolated linearly between the cells' centres.

    `to_pixels` (2, 3) maps (x, y, 1) to (column, row), counted from the grid's corner. Cells
    without data are NaN, and count for nothing in the interpolation.
    """

    def __init__(self, values: Floats, to_pixels: Floats, noise_variance: float) -> None:
        self.noise_variance = noise_variance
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
