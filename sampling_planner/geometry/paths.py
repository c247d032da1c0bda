"""Shortest ways within a region, and steering along them."""

import math
from functools import cached_property, lru_cache

import numpy as np
import shapely

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.moves import AllowedMoves
from sampling_planner.geometry.region import Region


def length_of(way: Floats) -> float:
    return float(np.linalg.norm(np.diff(way, axis=0), axis=1).sum())


class Router:
    """Ways that bend round the region's inward corners, at a clearance where there is room."""

    def __init__(self, region: Region, clearance: float) -> None:
        self.region, self._clearance = region, clearance
        self._seen_from = lru_cache(maxsize=2048)(lambda x, y: self._reachable(np.array([x, y])))

    def way(self, start: Floats, end: Floats) -> Floats:
        """The points (n, 2) from start to end. Where no way is found, the straight line."""
        if self.region.is_convex or self.region.contains_leg(start, end):
            return np.array([start, end])
        corners = self.corners
        lengths, predecessors = self._between_corners
        to_first, from_last = self._seen_from(*start), self._seen_from(*end)
        firsts, lasts = np.flatnonzero(to_first < np.inf), np.flatnonzero(from_last < np.inf)
        totals = to_first[firsts, None] + lengths[np.ix_(firsts, lasts)] + from_last[lasts]
        if not np.isfinite(totals).any():
            return np.array([start, end])
        row, column = divmod(int(np.argmin(totals)), len(lasts))
        first, last = firsts[row], lasts[column]
        chain = [last]
        while chain[-1] != first:
            chain.append(predecessors[first, chain[-1]])
        return np.vstack([start, corners[chain[::-1]], end])

    def advance(self, start: Floats, goal: Floats, max_step: float) -> Floats:
        """The end of one straight leg on the way to the goal."""
        reach = max(max_step - 8 * self.region.tolerance, max_step / 2)
        ahead = self._next_corner(start, goal, 1e-3 * self._clearance)
        length = math.dist(start, ahead)
        return (
            ahead
            if length <= max_step - self.region.tolerance
            else start + (ahead - start) * (reach / length)
        )

    def steer(self, moves: AllowedMoves, goal: Floats) -> Floats:
        """The allowed point that leads best to the goal. A blocked robot keeps to the right."""
        here = moves.position
        wanted = self._next_corner(here, goal, 0.05 * moves.radius) - here
        distance = float(np.linalg.norm(wanted))
        if distance <= 16 * self.region.tolerance:
            return here
        wanted *= min(1, moves.radius / distance)
        end = moves.shortcut(here + wanted)
        if end is not None and math.dist(end, here) > 0.3 * np.linalg.norm(wanted):
            return end
        right = np.array([wanted[1], -wanted[0]])
        options = moves.project(here + np.array([wanted, wanted + right, wanted - right]))
        moved = np.linalg.norm(options - here, axis=1) > 0.3 * np.linalg.norm(wanted)
        return options[np.argmax(moved)]

    def _next_corner(self, start: Floats, goal: Floats, least_distance: float) -> Floats:
        if self.region.is_convex:
            return goal
        corners = self.way(start, goal)[1:]
        return next((c for c in corners if math.dist(c, start) > least_distance), goal)

    @cached_property
    def corners(self) -> Floats:
        found = [np.empty((0, 2))]
        for ring in shapely.get_rings(shapely.remove_repeated_points(self.region.polygon)):
            points = shapely.get_coordinates(ring)[:-1]
            leaving = np.roll(points, -1, axis=0) - points
            leaving /= np.linalg.norm(leaving, axis=1, keepdims=True)
            arriving = np.roll(leaving, 1, axis=0)
            inward = arriving[:, 0] * leaving[:, 1] - arriving[:, 1] * leaving[:, 0] < -1e-9
            points, away = points[inward], (arriving - leaving)[inward]
            away *= 1.5 * self._clearance / np.linalg.norm(away, axis=1, keepdims=True)
            for _ in range(8):
                away[~self.region.contains_legs(points, points + 2 * away)] /= 2
            found.append(points + away)
        return np.vstack(found)

    @cached_property
    def _between_corners(self) -> tuple[Floats, Ints]:
        from scipy.sparse.csgraph import shortest_path

        lengths = np.array([self._reachable(corner) for corner in self.corners])
        return shortest_path(lengths, return_predecessors=True)

    def _reachable(self, point: Floats) -> Floats:
        """The distance to each corner, or infinity where it is out of sight."""
        starts = np.broadcast_to(point, self.corners.shape)
        visible = self.region.contains_legs(starts, self.corners)
        return np.where(visible, np.linalg.norm(self.corners - point, axis=1), np.inf)
