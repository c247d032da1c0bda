"""Adds a covariance that reaches farther in one direction, as along a channel, and plans by it."""

from dataclasses import dataclass

import numpy as np

import sampling_planner as sp


@dataclass(frozen=True)
class Elongated(sp.Covariance):
    """A Gaussian correlation with one length along x, and another along y."""

    along_x: float
    along_y: float

    lengths = ("along_x", "along_y")
    is_stationary = True

    def matrix(self, first, second):
        offsets = first.points[..., :, None, :] - second.points[..., None, :, :]
        squares = (offsets[..., 0] / self.along_x) ** 2 + (offsets[..., 1] / self.along_y) ** 2
        return np.exp(-squares / 2)

    def reach_at(self, negligible):
        return max(self.along_x, self.along_y) * np.sqrt(-2 * np.log(negligible))


sp.register("elongated", Elongated)
model = {
    "variance": 1.0,
    "noise_variance": 0.01,
    "mean": 0.0,
    "space": {"kernel": "elongated", "along_x": 60, "along_y": 10},
}

along, across = sp.Model.from_dict(model).predict([[0, 0]], [1.0], [[15, 0], [0, 15]]).variance
print(f"Variance 15 along the channel: {along:.3f}")
print(f"Variance 15 across it: {across:.3f}")

result = sp.simulate(
    {
        "region": {"polygon": [[0, 0], [80, 0], [80, 80], [0, 80]]},
        "model": model,
        "robots": {"positions": [[40, 5]], "max_step": 12},
        "steps": 7,
    }
)
# A move across the channel tells more than one along it, and the planner knows that.
print(f"Driven along the channel: {np.abs(np.diff(result.samples['x'])).sum():.0f}")
print(f"Driven across it: {np.abs(np.diff(result.samples['y'])).sum():.0f}")
