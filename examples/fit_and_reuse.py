"""Fits a model to a pilot survey, stores it as text, and plans the real survey with it."""

import json

import numpy as np

import sampling_planner as sp

rng = np.random.default_rng(0)
xy = rng.uniform(0, 100, (80, 2))
values = np.sin(xy[:, 0] / 12) + np.cos(xy[:, 1] / 17) + rng.normal(0, 0.1, len(xy))

model = sp.Model.fit(xy, values)
print(model)
print(f"Leave-out RMSE: {model.rmse:.3f}")
print(f"Fitted noise: {np.sqrt(model.noise_variance):.3f}")

# Its keys are plain numbers and text, so JSON or YAML can hold them.
text = json.dumps(model.to_dict())
restored = sp.Model.from_dict(json.loads(text))
print(f"Restored without loss: {restored == model}")

# The same keys are a mission's model. A variance depends on where samples are, not on their values.
result = sp.simulate(
    {
        "region": {"polygon": [[0, 0], [100, 0], [100, 100], [0, 100]]},
        "model": restored.to_dict(),
        "robots": {"count": 2, "depot": [5, 5], "max_step": 20, "min_separation": 2},
        "planner": {"name": "lawnmower"},
        "steps": 15,
    }
)
print(f"Share of the variance left: {result.summary['variance_share']:.3f}")
