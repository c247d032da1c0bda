"""Surveys with two fast robots and a slow one, each within its own step limit."""

import numpy as np

import sampling_planner as sp

result = sp.simulate(
    {
        "region": {"polygon": [[0, 0], [100, 0], [100, 60], [0, 60]]},
        "model": {
            "variance": 1.0,
            "noise_variance": 0.01,
            "space": {"kernel": "matern32", "length_scale": 25},
        },
        "robots": {
            "count": 3,
            "depot": [10, 10],
            "min_separation": 2,
            # A list gives each robot its own limit, and one number gives all the same.
            "max_step": [20, 20, 6],
            "speed": [2.0, 2.0, 0.6],
        },
        "steps": 8,
    }
)

samples = result.samples
for robot in np.unique(samples["robot"]):
    own = samples["robot"] == robot
    legs = np.hypot(np.diff(samples["x"][own]), np.diff(samples["y"][own]))
    print(f"Longest step of robot {robot}: {legs.max():.1f}")
print(f"Seconds: {result.summary['makespan']:.0f}")
