"""Adds a planner with an option of its own, and sets it beside robots that stand still."""

import numpy as np

import sampling_planner as sp


class FarthestPoint(sp.GoalPlanner):
    """Each robot heads for the point around it that is farthest from all samples."""

    class Options(sp.Options):
        directions: int = 16

    def goals(self, survey, view):
        angles = np.linspace(0, 2 * np.pi, self.options.directions, endpoint=False)
        ring = np.column_stack([np.cos(angles), np.sin(angles)])
        taken = view.samples.points
        goals = []
        for robot, position in zip(view.robots, view.positions, strict=True):
            stride = survey.limits.of(robot).max_step
            points = survey.inner_region.pull_inside(position + stride * ring)
            gaps = np.linalg.norm(points[:, None] - taken, axis=-1).min(axis=1)
            goals.append(points[gaps.argmax()])
            taken = np.vstack([taken, goals[-1]])
        # Whatever the goals are, the robots keep their limits, the region and the separation.
        return goals


sp.register("farthest_point", FarthestPoint)
mission = {
    "region": {"polygon": [[0, 0], [100, 0], [100, 60], [0, 60]]},
    "model": {
        "variance": 1.0,
        "noise_variance": 0.01,
        "space": {"kernel": "matern32", "length_scale": 25},
    },
    "robots": {"positions": [[20, 20], [80, 40]], "max_step": 18, "min_separation": 2},
    "steps": 10,
}

print("The share of the variance that each leaves")
for planner in {"name": "farthest_point", "directions": 24}, {"name": "stationary"}:
    result = sp.simulate(mission | {"planner": planner})
    print(f"{planner['name']}: {result.summary['variance_share']:.3f}")
