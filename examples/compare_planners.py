"""Sets three planners side by side on one mission. `sp.compare` does this with a report."""

import sampling_planner as sp

mission = {
    "region": {"polygon": [[0, 0], [100, 0], [100, 40], [50, 40], [50, 80], [0, 80]]},
    "model": {
        "variance": 1.0,
        "noise_variance": 0.01,
        "space": {"kernel": "matern32", "length_scale": 25},
    },
    "robots": {"count": 2, "depot": [8, 8], "max_step": 18, "min_separation": 2},
    "steps": 10,
}

print("The share of the variance that each leaves, and its RMSE against the simulated field")
for name in "average_variance", "lawnmower", "stationary":
    summary = sp.simulate(mission | {"planner": {"name": name}}).summary
    print(f"{name}: {summary['variance_share']:.3f}, {summary['rmse']:.3f}")
