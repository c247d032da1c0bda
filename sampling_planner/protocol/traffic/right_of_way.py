"""Legs that keep clear of what other robots have claimed."""

import math

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.geometry.paths import Router
from sampling_planner.geometry.region import Region, leg_shapes, quadrature
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.traffic.traffic_rules import RULES

# In separations: the radius of an octagon that keeps clear of a claim, with 3% to spare.
BERTH = 1.03 / math.cos(math.pi / 8)
# A leg that only touches the limit passes, whatever the rounding.
ROUNDING = 1e-12


class RightOfWay:
    """Points are (2,). Claims are segments (n, 2, 2): another robot is somewhere on each."""

    def __init__(self, survey: Survey, robot: int, for_vehicles: bool = False) -> None:
        """Legs keep to the step limit of the `robot`."""
        self._survey = survey
        self.separation = survey.limits.min_separation
        divisor = RULES.vehicle_corner_divisor if for_vehicles else RULES.ideal_corner_divisor
        self._clearance = self.separation / divisor
        max_step = survey.limits.of(robot).max_step
        # Finite even without a step limit, and a little more than any leg in the region.
        self.longest = min(max_step, 1.01 * survey.region.size)
        if self.separation:
            share_of_region = survey.region.size / RULES.legs_across_region
            fair = max(RULES.leg_separations * self.separation, share_of_region)
            self.longest = min(self.longest, fair)

    def direct(self, start: Floats, target: Floats) -> Floats:
        """The end of the next leg on the shortest way, whoever may be on it."""
        return self._survey.router.advance(start, target, self.longest)

    def blockers(self, start: Floats, end: Floats, claims: Floats) -> list[int]:
        """The indices of the claims that are too close to a leg."""
        return self.blockers_of(np.array([start, end]), claims)

    def blockers_of(self, line: Floats, claims: Floats) -> list[int]:
        """The same for a line (m, 2). It may lead away from a claim that is too close already."""
        if not self.separation or not len(claims):
            return []
        is_beyond = claims.min(axis=1) > line.max(axis=0) + self.separation
        is_short = claims.max(axis=1) < line.min(axis=0) - self.separation
        if (is_beyond | is_short).any(axis=1).all():  # mostly so, and much quicker to tell
            return []
        own = leg_shapes(line) if len(line) == 2 else shapely.linestrings(line)
        # A claim that is yet to be withdrawn may be too close while the robot at its start is not.
        shapes = np.array([leg_shapes(claims), shapely.points(claims[:, 0])])
        needed = np.minimum(self.separation, shapely.distance(shapely.Point(line[0]), shapes))
        is_too_close = shapely.distance(own, shapes) < needed * (1 - ROUNDING)
        return np.flatnonzero(is_too_close.any(axis=0)).tolist()

    def router_round(self, start: Floats, claims: Floats, clearance: float) -> Router | None:
        """For the ground that the claims leave free round the start, if there is any."""
        free = self._free_ground(start, claims)
        return None if free is None else Router(free, max(clearance, self._clearance))

    def detour(self, start: Floats, target: Floats, claims: Floats) -> tuple[Floats, Floats]:
        """The end of a leg round the claims, and how near to the target that way leads."""
        free = self._free_ground(start, claims)
        if free is None:
            return start, start
        (nearest,) = free.pull_inside(target[None])
        if free.contains(start):
            end = Router(free, self._clearance).advance(start, nearest, self.longest)
        else:
            (end,) = free.pull_inside(start[None])
        is_drivable = self._survey.drivable.contains_leg(start, end)
        if not is_drivable or self.blockers(start, end, claims):
            return start, start
        return (end, nearest) if math.dist(start, end) <= self.longest else (start, start)

    def beside(self, start: Floats, target: Floats, claims: Floats) -> Floats:
        """The place nearest to the target that the claims leave free, and do not cut off."""
        free = self._free_ground(start, claims)
        return start if free is None else free.pull_inside(target[None])[0]

    def lay_by(self, start: Floats, their_leg: Floats, claims: Floats) -> Floats | None:
        """The nearest place that is off another robot's way from its position to its target."""
        free = self._free_ground(start, claims)
        if free is None:
            return None
        line = shapely.LineString(self._survey.router.way(*their_leg))
        way = shapely.multipoints(their_leg).union(line)
        room = free.polygon - way.buffer(RULES.lay_by_room * BERTH * self.separation)
        if not room.area:
            return None
        spacing = max(self.separation / 2, (room.area / RULES.lay_by_candidates) ** 0.5)
        places, _ = quadrature(room, spacing)
        places = places[free.contains(places)]
        return places[np.argmin(np.hypot(*(places - start).T))] if len(places) else None

    def _free_ground(self, start: Floats, claims: Floats) -> Region | None:
        taken = shapely.buffer(leg_shapes(claims), BERTH * self.separation, quad_segs=2)
        pieces = shapely.get_parts(self._survey.drivable.polygon - shapely.union_all(taken))
        pieces = [piece for piece in pieces if piece.area > 0]
        return Region(min(pieces, key=shapely.Point(start).distance)) if pieces else None
