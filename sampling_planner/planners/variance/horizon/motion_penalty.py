"""How far planned legs break the rules of motion, as a penalty that a descent can follow."""

import numpy as np
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.problem.survey import Survey

# Where a leg is tested against a boundary that is not convex.
ALONG_THE_LEG = np.array([0.2, 0.4, 0.6, 0.8, 1.0])
# Two samples that start more than so many times `awareness` apart do not meet within one descent.
MEETING_RANGE = 1.5


class MotionPenalty:
    """The sum of the squared excesses, in step limits, of the legs that end at `owned` samples."""

    def __init__(self, survey: Survey, plan: Itinerary, owned: Mask) -> None:
        self._survey = survey
        before = plan.find(plan.steps - 1, plan.robots)
        self._ends = np.flatnonzero(owned & (before >= 0))
        self._starts = before[self._ends]
        self._max_steps = survey.limits.max_steps[plan.robots[self._ends] - 1]
        self._successors = np.full(len(plan), -1)
        self._successors[self._starts] = self._ends
        self._own, self._other = self._meetings(plan)

    def __call__(self, points: Floats) -> tuple[float, Floats]:
        """The penalty and its gradient (n, 2), with the plan's samples at these points (n, 2)."""
        gradient = np.zeros_like(points)
        value = sum(rule(points, gradient) for rule in (self._length, self._walls, self._others))
        unit = self._survey.limits.longest_step**2
        return value / unit, 2 * gradient / unit

    def _length(self, points: Floats, gradient: Floats) -> float:
        legs = points[self._ends] - points[self._starts]
        limit = self._max_steps
        excess = legs * (1 - limit / np.maximum(np.hypot(*legs.T), limit))[:, None]
        # The sum is going to be divided by the longest limit, but this one counts in its own.
        weighted = excess * (self._survey.limits.longest_step / limit[:, None]) ** 2
        gradient[self._ends] += weighted
        gradient[self._starts] -= weighted
        return float(np.vdot(excess, weighted))

    def _walls(self, points: Floats, gradient: Floats) -> float:
        region = self._survey.planning_region
        shares = (ALONG_THE_LEG[-1:] if region.is_convex else ALONG_THE_LEG)[:, None, None]
        tested = (shares * points[self._ends] + (1 - shares) * points[self._starts]).reshape(-1, 2)
        excess = (tested - region.pull_inside(tested)).reshape(len(shares), len(self._ends), 2)
        gradient[self._ends] += (shares * excess).sum(axis=0)
        gradient[self._starts] += ((1 - shares) * excess).sum(axis=0)
        return float(np.vdot(excess, excess))

    def _others(self, points: Floats, gradient: Floats) -> float:
        """Each robot keeps to its half of the gap to another, less the separation."""
        own = self._own
        other = self._other
        ends = self._successors[own]
        legs = points[ends] - points[own]
        towards = points[other] - points[own]
        gaps = np.maximum(np.hypot(*towards.T), self._survey.region.tolerance)[:, None]
        towards /= gaps
        approach = (legs * towards).sum(axis=1, keepdims=True)
        room = (gaps - self._survey.limits.min_separation) / 2
        excess = np.maximum(approach - np.maximum(room, 0), 0)
        if not excess.any():
            return 0.0
        by_other = excess * ((legs - approach * towards) / gaps - (room > 0) * towards / 2)
        np.add.at(gradient, ends, excess * towards)
        np.add.at(gradient, other, by_other)
        np.add.at(gradient, own, -excess * towards - by_other)
        return float(np.vdot(excess, excess))

    def _meetings(self, plan: Itinerary) -> tuple[Ints, Ints]:
        """Pairs of samples of one step that may get close, the first being the start of a leg."""
        reach = MEETING_RANGE * self._survey.limits.awareness
        # A third coordinate keeps the samples of different steps out of each other's reach.
        apart = np.column_stack([plan.points, 2 * reach * plan.steps])
        pairs = KDTree(apart).query_pairs(reach, output_type="ndarray")
        pairs = np.vstack([pairs, pairs[:, ::-1]])
        own, other = pairs[self._successors[pairs[:, 0]] >= 0].T
        return own, other
