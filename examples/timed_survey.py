"""Two boats read twice a second for two minutes, without stopping, and are home by the end."""

import numpy as np

import sampling_planner as sp

result = sp.simulate(
    {
        "region": {"polygon": [[0, 0], [80, 0], [80, 30], [40, 50], [0, 50]]},
        "model": {
            "variance": 1.0,
            "noise_variance": 0.01,
            "space": {"kernel": "matern32", "length_scale": 25},
        },
        "robots": {
            "count": 2,
            "depot": [8, 8],
            "speed": [1.5, 1.0],
            "turn_radius": 2,
            "min_separation": 2,
            "return_home": True,
        },
        "duration": 120,
        "sensing": {"rate": 2},
    }
)

summary = result.summary
print(f"Readings: {summary['samples']}")
print(f"Distance: {summary['distance']:.0f}")
print(f"Share of the variance left: {summary['variance_share']:.3f}")

curve = summary["curve"]
halfway = np.interp(1.0, curve["minutes"], curve["variance_share"])
print(f"Share after one minute: {halfway:.3f}")

tracks = result.tracks
for robot in 1, 2:
    own = np.column_stack([tracks["x"], tracks["y"]])[tracks["robot"] == robot]
    print(f"Robot {robot} ends this far from its start: {np.linalg.norm(own[-1] - own[0]):.2f}")
