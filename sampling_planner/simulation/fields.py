"""True fields from a user's data, for simulated robots to sample. Each is a `TrueField`."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import shapely
from scipy.ndimage import map_coordinates
from scipy.spatial import QhullError

from sampling_planner.arrays import Floats
from sampling_planner.geometry.voronoi import nearest_site
from sampling_planner.model.readings import Readings
from sampling_planner.simulation.world import TrueField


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
        """The values (len(ys), len(xs))."""
        if len(xs) == len(ys) == 1:  # a reading, of which a timed mission takes thousands
            x, y = self._to_pixels @ (xs[0], ys[0], 1.0)
            pixels = np.array([[[y - 0.5]], [[x - 0.5]]])
        else:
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
        self._points = readings.points - self._origin
        self._values = readings.values
        self._hull = shapely.multipoints(self._points).convex_hull

    def on_grid(self, xs: Floats, ys: Floats, time: float) -> Floats:
        """The values (len(ys), len(xs))."""
        points = np.stack(np.meshgrid(xs, ys), axis=-1) - self._origin
        values = self._linear(points)
        outside = np.isnan(values)
        if outside.any():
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
        self._times = times
        self._frames = frames

    def on_grid(self, xs: Floats, ys: Floats, time: float) -> Floats:
        """The values (len(ys), len(xs))."""
        place = float(np.interp(time, self._times, np.arange(len(self._times))))
        values = self._frames[int(place)].on_grid(xs, ys, time)
        share = place % 1
        if share:
            values = values + share * (self._frames[int(place) + 1].on_grid(xs, ys, time) - values)
        return values
