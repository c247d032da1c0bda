"""Shortest ways within a region, and steering along them."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import shapely

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.moves import AllowedMoves
from sampling_planner.geometry.region import Region


@dataclass(frozen=True)
class RoutingTuning:
    """Where ways bend, and how robots follow them."""

    # In clearances: how far from an inward corner a way bends. At a right angle, √2 of them keep
    # the clearance from both edges.
    corner_offset: float = 1.5
    offset_halvings: int = 8  # where the passage is too narrow for that
    least_sine: float = 1e-9  # a corner that turns by less is straight but for rounding
    # A corner counts as reached within this share of the clearance by a plan, which hits it
    # exactly, and within this share of its step by a robot, which others may keep from it.
    planned_arrival: float = 1e-3
    steered_arrival: float = 0.05
    blocked_share: float = 0.3  # a robot that gets less of the move that it wants turns aside
    remembered_points: int = 2048  # plans ask for ways from the same points again and again


ROUTING = RoutingTuning()


def length_of(way: Floats) -> float:
    """The length of the line through the points (n, 2)."""
    return float(np.linalg.norm(np.diff(way, axis=0), axis=1).sum())


class Router:
    """Ways that bend round the region's inward corners, at a clearance where there is room."""

    def __init__(self, region: Region, clearance: float) -> None:
        self.region = region
        self._clearance = clearance
        self._seen_from = lru_cache(maxsize=ROUTING.remembered_points)(
            lambda x, y: self._distances_to_corners(np.array([x, y]))
        )

    def way(self, start: Floats, end: Floats) -> Floats:
        """The points (n, 2) from start to end. Where no way is found, the straight line."""
        if self.region.is_convex or self.region.contains_leg(start, end):
            return np.array([start, end])
        lengths, predecessors = self._between_corners
        to_first = self._seen_from(*start)
        from_last = self._seen_from(*end)
        firsts = np.flatnonzero(to_first < np.inf)
        lasts = np.flatnonzero(from_last < np.inf)
        totals = to_first[firsts, None] + lengths[np.ix_(firsts, lasts)] + from_last[lasts]
        if not np.isfinite(totals).any():
            return np.array([start, end])
        row, column = divmod(int(np.argmin(totals)), len(lasts))
        first = firsts[row]
        backwards = [lasts[column]]
        while backwards[-1] != first:
            backwards.append(predecessors[first, backwards[-1]])
        return np.vstack([start, self.corners[backwards[::-1]], end])

    def way_through(self, points: Floats) -> Floats:
        """The line (m, 2) that takes the way from each of the points (n, 2) to the next."""
        return self.indexed_way_through(points)[0]

    def indexed_way_through(self, points: Floats) -> tuple[Floats, Ints]:
        """`way_through`, and the index (n,) of each of the points in it."""
        indices = np.arange(len(points))
        if self.region.is_convex or len(points) < 2:
            return points, indices
        parts = []
        done = 0
        for leg in np.flatnonzero(~self.region.contains_legs(points[:-1], points[1:])).tolist():
            corners = self.way(points[leg], points[leg + 1])[1:-1]
            parts += [points[done : leg + 1], corners]
            done = leg + 1
            indices[done:] += len(corners)
        return np.vstack([*parts, points[done:]]), indices

    def advance(self, start: Floats, goal: Floats, max_step: float) -> Floats:
        """The end (2,) of one straight leg on the way to the goal."""
        ahead = self._next_corner(start, goal, ROUTING.planned_arrival * self._clearance)
        length = math.dist(start, ahead)
        if length <= max_step - self.region.tolerance:
            return ahead
        return start + (ahead - start) * (self.region.safe_reach(max_step) / length)

    def steer(self, moves: AllowedMoves, goal: Floats) -> Floats:
        """The allowed point (2,) that leads best to the goal. A blocked robot keeps right."""
        here = moves.position
        wanted = self._next_corner(here, goal, ROUTING.steered_arrival * moves.radius) - here
        distance = float(np.linalg.norm(wanted))
        if distance <= 2 * self.region.rounding_margin:
            return here
        wanted *= min(1, moves.radius / distance)
        least_move = ROUTING.blocked_share * np.linalg.norm(wanted)
        end = moves.shortcut(here + wanted)
        if end is not None and math.dist(end, here) > least_move:
            return end
        right = np.array([wanted[1], -wanted[0]])
        options = moves.project(here + np.array([wanted, wanted + right, wanted - right]))
        is_far_enough = np.linalg.norm(options - here, axis=1) > least_move
        # The first that is, or else straight ahead.
        return options[np.argmax(is_far_enough)]

    @cached_property
    def corners(self) -> Floats:
        """The points (n, 2) at which ways may bend, one off each inward corner."""
        rings = shapely.get_rings(shapely.remove_repeated_points(self.region.polygon))
        return np.vstack([np.empty((0, 2)), *map(self._off_inward_corners, rings)])

    def _off_inward_corners(self, ring: shapely.LinearRing) -> Floats:
        points = shapely.get_coordinates(ring)[:-1]
        leaving = np.roll(points, -1, axis=0) - points
        leaving /= np.linalg.norm(leaving, axis=1, keepdims=True)
        arriving = np.roll(leaving, 1, axis=0)
        left_turn = arriving[:, 0] * leaving[:, 1] - arriving[:, 1] * leaving[:, 0]
        is_inward = left_turn < -ROUTING.least_sine
        points = points[is_inward]
        away = (arriving - leaving)[is_inward]
        offset = ROUTING.corner_offset * self._clearance
        away *= offset / np.linalg.norm(away, axis=1, keepdims=True)
        for _ in range(ROUTING.offset_halvings):
            # It stays in its own half of the passage.
            away[~self.region.contains_legs(points, points + 2 * away)] /= 2
        return points + away

    def _next_corner(self, start: Floats, goal: Floats, arrival_distance: float) -> Floats:
        """The first point of the way that has not been reached yet."""
        if not self.region.is_convex:
            for corner in self.way(start, goal)[1:]:
                if math.dist(corner, start) > arrival_distance:
                    return corner
        return goal

    @cached_property
    def _between_corners(self) -> tuple[Floats, Ints]:
        """The lengths (n, n) of the shortest ways, and the last corner but one of each."""
        from scipy.sparse.csgraph import shortest_path  # slow to load, and often not needed

        lengths = np.array([self._distances_to_corners(corner) for corner in self.corners])
        return shortest_path(lengths, return_predecessors=True)

    def _distances_to_corners(self, point: Floats) -> Floats:
        """Infinity where a corner is out of sight."""
        starts = np.broadcast_to(point, self.corners.shape)
        visible = self.region.contains_legs(starts, self.corners)
        return np.where(visible, np.linalg.norm(self.corners - point, axis=1), np.inf)
