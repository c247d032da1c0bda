"""Shortest ways within a region, and steering along them."""

from functools import cached_property

import numpy as np
import shapely

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.moves import AllowedMoves
from sampling_planner.geometry.region import Region


class Router:
    """Ways that bend round the region's inward corners, at a clearance where there is room."""

    def __init__(self, region: Region, clearance: float) -> None:
        self._region, self._clearance = region, clearance

    def way(self, start: Floats, end: Floats) -> Floats:
        """The points (n, 2) from start to end. Where no way is found, the straight line."""
        if self._region.edges_on_hull.all() or self._region.contains_leg(start, end):
            return np.array([start, end])
        corners = self._corners
        lengths, predecessors = self._between_corners
        totals = self._reachable(start)[:, None] + lengths + self._reachable(end)
        if not np.isfinite(totals).any():
            return np.array([start, end])
        first, last = divmod(int(np.argmin(totals)), len(corners))
        chain = [last]
        while chain[-1] != first:
            chain.append(predecessors[first, chain[-1]])
        return np.vstack([start, corners[chain[::-1]], end])

    def steer(self, moves: AllowedMoves, goal: Floats) -> Floats:
        """The allowed point that leads best to the goal. A blocked robot keeps to the right."""
        here = moves.position
        ahead = self.way(here, goal)[1:]
        far_enough = np.linalg.norm(ahead - here, axis=1) > 0.05 * moves.radius
        wanted = ahead[np.argmax(far_enough) if far_enough.any() else -1] - here
        distance = float(np.linalg.norm(wanted))
        if distance <= 16 * self._region.tolerance:
            return here
        wanted *= min(1, moves.radius / distance)
        right = np.array([wanted[1], -wanted[0]])
        options = moves.project(here + np.array([wanted, wanted + right, wanted - right]))
        moved = np.linalg.norm(options - here, axis=1) > 0.3 * np.linalg.norm(wanted)
        return options[np.argmax(moved)]

    @cached_property
    def _corners(self) -> Floats:
        found = [np.empty((0, 2))]
        for ring in shapely.get_rings(shapely.remove_repeated_points(self._region.polygon)):
            points = shapely.get_coordinates(ring)[:-1]
            leaving = np.roll(points, -1, axis=0) - points
            leaving /= np.linalg.norm(leaving, axis=1, keepdims=True)
            arriving = np.roll(leaving, 1, axis=0)
            inward = arriving[:, 0] * leaving[:, 1] - arriving[:, 1] * leaving[:, 0] < -1e-9
            points, away = points[inward], (arriving - leaving)[inward]
            away *= 1.5 * self._clearance / np.linalg.norm(away, axis=1, keepdims=True)
            for _ in range(8):
                away[~self._region.contains_legs(points, points + 2 * away)] /= 2
            found.append(points + away)
        return np.vstack(found)

    @cached_property
    def _between_corners(self) -> tuple[Floats, Ints]:
        from scipy.sparse.csgraph import shortest_path

        lengths = np.array([self._reachable(corner) for corner in self._corners])
        return shortest_path(lengths, return_predecessors=True)

    def _reachable(self, point: Floats) -> Floats:
        """The distance to each corner, or infinity where it is out of sight."""
        starts = np.broadcast_to(point, self._corners.shape)
        visible = self._region.contains_legs(starts, self._corners)
        return np.where(visible, np.linalg.norm(self._corners - point, axis=1), np.inf)
