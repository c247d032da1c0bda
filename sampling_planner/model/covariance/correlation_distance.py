"""Minus the logarithm of a correlation, which turns products of kernels into sums."""

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.model.covariance.radial import Kernel

# Where the straight continuation starts: short of a finite range, or short of underflow.
MIN_WITH_RANGE = 1e-3
MIN_WITHOUT_RANGE = 1e-200
# The inverse is looked up in a table, and then polished by so many steps of Newton's method.
TABLE_SIZE = 3000
NEWTON_STEPS = 2


class CorrelationDistance:
    """-log k(d), continued along its tangent where k all but vanishes.

    So it is finite and strictly increasing for every kernel, and a place beyond the range of all
    samples still belongs to the nearest and still draws robots. Arrays may have any shape.
    """

    def __init__(self, kernel: Kernel) -> None:
        self._kernel = kernel
        has_range = kernel.reach_at(MIN_WITHOUT_RANGE) == kernel.reach
        self._knee = kernel.distance_at(MIN_WITH_RANGE if has_range else MIN_WITHOUT_RANGE)
        self._last_slope = float(self.slope(np.array([self._knee]))[0])
        self._distances = np.append(0, np.geomspace(1e-6, 1, TABLE_SIZE) * self._knee)
        self._values = np.maximum.accumulate(self(self._distances))

    def __call__(self, distance: Floats) -> Floats:
        """Its values at the distances."""
        if not distance.ndim:  # a kernel is promised an array
            return self(distance[None])[0]
        near = np.minimum(distance, self._knee)
        return self._last_slope * (distance - near) - np.log(self._kernel(near))

    def slope(self, distance: Floats) -> Floats:
        """The derivative by the distance."""
        near = np.minimum(distance, self._knee)
        return -self._kernel.slope(near) / self._kernel(near)

    def inverse(self, value: Floats) -> Floats:
        """The distance at which the value is reached; 0 for negative values."""
        if not value.ndim:
            return self.inverse(value[None])[0]
        value = np.maximum(value, 0)
        distance = np.interp(value, self._values, self._distances)
        for _ in range(NEWTON_STEPS):
            near = np.minimum(distance, self._knee)
            correlation = self._kernel(near)
            slope = -self._kernel.slope(near) / correlation
            reached = self._last_slope * (distance - near) - np.log(correlation)
            distance = distance + (value - reached) / np.where(slope > 0, slope, np.inf)
        return np.maximum(distance, 0)
