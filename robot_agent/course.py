"""Where a vehicle heads for on a leg: its goal, or first a safe way back if it has strayed."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.geometry.moves import nearest_on_segments
from sampling_planner.geometry.region import Region, leg_shapes
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.platform import Errand
from sampling_planner.protocol.traffic.right_of_way import RightOfWay

# How far a vehicle is moved over ground that nobody has said is free.
REACH_TOLERANCES = 5
# A next point that is nearer than this means that there is no way on.
NO_MOVE_TOLERANCES = 0.25


def distance_from(leg: Floats, position: Floats) -> float:
    """From a leg (2, 2) to a position (2,)."""
    return float(np.linalg.norm(nearest_on_segments(leg - position)))


def written(point: Floats) -> str:
    """A point (2,) for the operator to read."""
    x, y = np.round(point, 2)
    return f"[{x:.10g}, {y:.10g}]"


class Ground(NamedTuple):
    """The region, as it is for a vehicle that arrives only within a tolerance."""

    allowed: Region  # the region, and what a vehicle on a leg along its edge may touch
    inner: Region  # a vehicle that arrives there is inside
    ways: RightOfWay


@lru_cache(maxsize=2)
def ground_of(survey: Survey, robot: int, tolerance: float) -> Ground:
    """Kept from leg to leg, since it takes a while to build."""
    drivable = survey.drivable
    allowed = survey.region.polygon | drivable.polygon.buffer(tolerance, join_style="mitre")
    inner = drivable.shrunk(tolerance) or drivable
    return Ground(Region(allowed), inner, RightOfWay(survey, robot, for_vehicles=True))


class Course:
    """Within `corridor` of its leg (2, 2), a vehicle is where the others expect it."""

    def __init__(self, leg: Floats, errand: Errand, tolerance: float, corridor: float) -> None:
        self._leg = leg
        self._goal = leg[1]
        self._errand = errand
        self._tolerance = tolerance
        self._corridor = corridor
        self._ground = ground_of(errand.survey, errand.number, tolerance)

    def is_inside(self, position: Floats) -> bool:
        """Whether it is in the region, give or take the tolerance."""
        return bool(self._ground.allowed.contains(position))

    def is_clear(self, position: Floats, aim: Floats) -> bool:
        """Whether the straight way to the aim keeps clear of the other robots."""
        is_on_leg = all(distance_from(self._leg, end) <= self._corridor for end in (position, aim))
        return is_on_leg or not self._ground.ways.blockers(position, aim, self._errand.claims)

    def leads_to_goal(self, position: Floats) -> bool:
        """Whether the straight way from here is safe."""
        goal = self._goal
        return self._ground.allowed.contains_leg(position, goal) and self.is_clear(position, goal)

    def _next_corner(self, start: Floats) -> Floats:
        ways = self._ground.ways
        corner = ways.direct(start, self._goal)
        if self.is_clear(start, corner):
            return corner
        return ways.detour(start, self._goal, self._errand.claims)[0]

    def way_back(self, position: Floats) -> Floats | str:
        """The next point to head for, or else why it has to hold."""
        ground = self._ground
        survey = self._errand.survey
        remedy = f"Bring it back to {written(self._goal)}"
        if survey.drivable.contains(position):
            aim = self._next_corner(position)
            # A vehicle counts as at a corner before it can see round it.
            if math.dist(position, aim) <= self._tolerance:
                beyond = self._next_corner(aim)
                aim = beyond if ground.allowed.contains_leg(position, beyond) else aim
        else:
            (aim,) = ground.inner.pull_inside(position[None])
            outside = leg_shapes(np.array([position, aim])) - ground.allowed.polygon
            if outside.length > REACH_TOLERANCES * self._tolerance:
                gap = math.dist(position, survey.region.pull_inside(position[None])[0])
                where = f"{gap:.3g} outside the region" if gap else "cut off by the margin"
                return f"it is {where}, and holds there. {remedy}"
        has_no_way = math.dist(position, aim) <= NO_MOVE_TOLERANCES * self._tolerance
        if has_no_way or not self.is_clear(position, aim):
            gap = distance_from(self._leg, position)
            return f"it is {gap:.3g} off its leg, and holds while others are in the way. {remedy}"
        return aim
