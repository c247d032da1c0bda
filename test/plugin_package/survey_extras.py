"""A kernel and a planner, as a user's own package would have them."""

from dataclasses import dataclass

import numpy as np

import sampling_planner as sp


@dataclass(frozen=True)
class Stable(sp.Kernel):
    """Rough for a small power, and smooth for 2."""

    length_scale: float
    power: float = 1.0

    def __post_init__(self):
        if not 0 < self.power <= 2:
            raise ValueError("power should be above 0 and at most 2")

    def __call__(self, distance):
        return np.exp(-((distance / self.length_scale) ** self.power))


class LeastKnown(sp.GoalPlanner):
    """Each robot heads for the point around it that is least correlated with the samples."""

    class Options(sp.Options):
        stride: float = 1.0

    needs = (sp.Need.ISOTROPY,)

    def goals(self, survey, view):
        angles = np.linspace(0, 2 * np.pi, 36, endpoint=False)
        ring = self.options.stride * np.column_stack([np.cos(angles), np.sin(angles)])
        goals = []
        for position in view.positions:
            points = survey.inner_region.pull_inside(position + ring)
            distances = np.linalg.norm(points[:, None] - view.samples.points, axis=-1)
            goals.append(points[survey.model.space(distances).sum(axis=1).argmin()])
        return goals
