"""Kriges a few hundred samples onto a grid, with a model that is written by hand."""

import numpy as np

import sampling_planner as sp


def depth(points):
    """The true field, which in a real survey nobody knows."""
    return 5 + np.sin(points[..., 0] / 15) * np.cos(points[..., 1] / 20)


rng = np.random.default_rng(0)
xy = rng.uniform(0, 100, (200, 2))
values = depth(xy) + rng.normal(0, 0.05, len(xy))

model = sp.Model.from_dict(
    {
        "variance": 0.5,
        "noise_variance": 0.05**2,
        "space": {"kernel": "matern52", "length_scale": 40},
    }
)

# The results have the shape of the points, less their last axis.
grid = np.stack(np.meshgrid(np.linspace(0, 100, 80), np.linspace(0, 100, 60)), axis=-1)
estimate = model.predict(xy, values, grid)

error = estimate.mean - depth(grid)
print(f"Shape of the map: {estimate.mean.shape}")
print(f"Expected RMSE: {np.sqrt(estimate.variance.mean()):.3f}")
print(f"True RMSE: {np.sqrt(np.mean(error**2)):.3f}")
