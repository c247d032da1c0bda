"""Legs that keep clear of what other robots have claimed."""

import math

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.geometry.paths import Router
from sampling_planner.geometry.region import Region, leg_shapes, quadrature
from sampling_planner.problem.survey import Survey

# An octagon round a claim, with a little to spare.
BERTH = 1.03 / math.cos(math.pi / 8)


class RightOfWay:
    """Claims are segments (n, 2, 2): another robot is somewhere on each."""

    def __init__(self, survey: Survey, for_vehicles: bool = False) -> None:
        self._survey, self.separation = survey, survey.limits.min_separation
        # Of a detour's corners. A vehicle swings wide there, and an ideal robot does not.
        self._clearance = self.separation / (5 if for_vehicles else 20)
        # A long claim would hold up the others for long.
        self.longest = min(survey.limits.longest_step, 1.01 * survey.region.size)
        if self.separation:
            self.longest = min(self.longest, max(5 * self.separation, survey.region.size / 20))

    def direct(self, start: Floats, target: Floats) -> Floats:
        return self._survey.router.advance(start, target, self.longest)

    def blockers(self, start: Floats, end: Floats, claims: Floats) -> list[int]:
        """A leg may lead away from a robot that is too close already."""
        if not self.separation or not len(claims):
            return []
        shapes = leg_shapes(claims)
        gaps = shapely.distance(leg_shapes(np.array([start, end])), shapes)
        needed = np.minimum(self.separation, shapely.distance(shapely.Point(start), shapes))
        return np.flatnonzero(gaps < needed * (1 - 1e-12)).tolist()

    def detour(self, start: Floats, target: Floats, claims: Floats) -> tuple[Floats, Floats]:
        """The end of a leg round the claims, and how near to the target that way leads."""
        free = self._free_ground(start, claims)
        if free is None:
            return start, start
        (inside,), (nearest,) = free.pull_inside(start[None]), free.pull_inside(target[None])
        end = inside
        if free.contains(start):
            end = Router(free, self._clearance).advance(start, nearest, self.longest)
        is_safe = self._survey.drivable.contains_leg(start, end) and not self.blockers(
            start, end, claims
        )
        return (
            (end, nearest) if is_safe and math.dist(start, end) <= self.longest else (start, start)
        )

    def beside(self, start: Floats, target: Floats, claims: Floats) -> Floats:
        """The place nearest to the target that the claims leave free, and do not cut off."""
        free = self._free_ground(start, claims)
        return start if free is None else free.pull_inside(target[None])[0]

    def lay_by(self, start: Floats, their_leg: Floats, claims: Floats) -> Floats | None:
        """The nearest place that is off another robot's way from its position to its target."""
        if (free := self._free_ground(start, claims)) is None:
            return None
        way = shapely.multipoints(their_leg).union(
            shapely.LineString(self._survey.router.way(*their_leg))
        )
        room = free.polygon - way.buffer(1.2 * BERTH * self.separation)
        if not room.area:
            return None
        places, _ = quadrature(room, max(self.separation / 2, (room.area / 2000) ** 0.5))
        places = places[free.contains(places)]
        return places[np.argmin(np.hypot(*(places - start).T))] if len(places) else None

    def _free_ground(self, start: Floats, claims: Floats) -> Region | None:
        taken = shapely.buffer(leg_shapes(claims), BERTH * self.separation, quad_segs=2)
        pieces = shapely.get_parts(self._survey.drivable.polygon - shapely.union_all(taken))
        pieces = [piece for piece in pieces if piece.area > 0]
        return Region(min(pieces, key=shapely.Point(start).distance)) if pieces else None
