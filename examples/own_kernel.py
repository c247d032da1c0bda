"""Adds a kernel with a parameter of its own, and uses it for kriging and in a mission."""

from dataclasses import dataclass

import numpy as np

import sampling_planner as sp


@dataclass(frozen=True)
class Stable(sp.Kernel):
    """Rough for a small power, and smooth for 2. Its fields are its keys in a mission."""

    length_scale: float
    power: float = 1.0

    def __post_init__(self):
        if not 0 < self.power <= 2:
            raise ValueError("power should be above 0 and at most 2")

    def __call__(self, distance):
        return np.exp(-((distance / self.length_scale) ** self.power))


sp.register("stable", Stable)


def model_with(power):
    space = {"kernel": "stable", "length_scale": 30, "power": power}
    return {"variance": 1.0, "noise_variance": 0.01, "mean": 0.0, "space": space}


for power in 0.8, 1.8:
    estimate = sp.Model.from_dict(model_with(power)).predict([[0, 0]], [1.0], [10, 0])
    print(f"Variance 10 from a sample, for the power {power}: {estimate.variance:.3f}")

result = sp.simulate(
    {
        "region": {"polygon": [[0, 0], [80, 0], [80, 60], [0, 60]]},
        "model": model_with(1.5),
        "robots": {"count": 2, "depot": [8, 8], "max_step": 18, "min_separation": 2},
        "steps": 8,
    }
)
print(f"Share of the variance left: {result.summary['variance_share']:.3f}")
