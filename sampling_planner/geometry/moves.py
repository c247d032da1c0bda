"""Where a robot may go in one step."""

from dataclasses import dataclass

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.geometry.region import Region, leg_shapes


@dataclass(frozen=True)
class MotionLimits:
    max_step: float
    min_separation: float


class AllowedMoves:
    """A convex set around a robot: a disc cut by the half-planes `normals @ move <= offsets`.

    The offsets are never negative, so the robot may always stay, and every straight leg from
    its position to a point of the set lies in the set.
    """

    def __init__(self, position: Floats, radius: float, normals: Floats, offsets: Floats) -> None:
        self.position = position
        self.radius = radius
        self._normals = normals[offsets < radius]
        self._offsets = offsets[offsets < radius]
        corners = self._corners()
        self._allowed_corners = corners[self._allows(corners)]

    def project(self, targets: Floats) -> Floats:
        """The nearest allowed point to each of the targets (n, 2)."""
        moves = targets - self.position
        length = np.hypot(moves[:, :1], moves[:, 1:])
        in_disc = moves * (self.radius / np.maximum(length, self.radius))
        if np.all(in_disc @ self._normals.T <= self._offsets):
            return self.position + in_disc
        excess = moves @ self._normals.T - self._offsets
        on_lines = moves[:, None] - excess[..., None] * self._normals
        corners = np.broadcast_to(self._allowed_corners, (len(moves), *self._allowed_corners.shape))
        options = np.concatenate([in_disc[:, None], on_lines, corners], axis=1)
        # The squared distance less |move|^2, which would drown the differences for far targets.
        cost = (options * (options - 2 * moves[:, None])).sum(axis=-1)
        best = np.argmin(np.where(self._allows(options), cost, np.inf), axis=1)
        return self.position + options[np.arange(len(moves)), best]

    def shortcut(self, goal: Floats) -> Floats | None:
        """The end of a safe leg towards the goal that the convex set may leave out."""
        return None

    def _allows(self, moves: Floats) -> Mask:
        slack = 1e-12 * self.radius
        in_disc = np.hypot(moves[..., 0], moves[..., 1]) <= self.radius + slack
        return in_disc & np.all(moves @ self._normals.T <= self._offsets + slack, axis=-1)

    def _corners(self) -> Floats:
        """Where the lines meet the circle and each other, and staying put."""
        feet = self._normals * self._offsets[:, None]
        tangents = self._normals[:, ::-1] * [-1, 1]
        half_chords = tangents * np.sqrt(self.radius**2 - self._offsets**2)[:, None]
        sines = tangents @ self._normals.T
        first, second = np.nonzero(np.triu(np.abs(sines) > 1e-12, k=1))
        gaps = self._offsets[second] - (feet[first] * self._normals[second]).sum(axis=1)
        crossings = feet[first] + tangents[first] * (gaps / sines[first, second])[:, None]
        return np.vstack([np.zeros((1, 2)), feet + half_chords, feet - half_chords, crossings])


class FixedMove(AllowedMoves):
    """One of a robot's allowed moves, already decided on."""

    def __init__(self, moves: AllowedMoves, goal: Floats) -> None:
        self.position, self.radius, self._goal = moves.position, moves.radius, goal

    def project(self, targets: Floats) -> Floats:
        return np.tile(self._goal, (len(targets), 1))


class _Hemmed(AllowedMoves):
    """A line shuts out more than a bend or a silent robot does, so a leg is also tried itself."""

    def __init__(
        self,
        among_robots: AllowedMoves,
        lines: tuple[Floats, Floats],
        region: Region,
        obstacles: Floats,
        separation: float,
    ) -> None:
        super().__init__(among_robots.position, among_robots.radius, *lines)
        self._among_robots, self._region = among_robots, region
        self._obstacles, self._separation = obstacles, separation

    def shortcut(self, goal: Floats) -> Floats | None:
        (end,) = self._among_robots.project(goal[None])
        leg = leg_shapes(np.array([self.position, end]))
        gaps = [2 * leg.distance(self._region.polygon.boundary)]
        gaps += [leg.distance(leg_shapes(obstacle)) for obstacle in self._obstacles]
        return (
            end if min(gaps) >= self._separation and self._region.contains(self.position) else None
        )


def allowed_moves(
    position: Floats, region: Region, limits: MotionLimits, others: Floats, obstacles: Floats
) -> AllowedMoves:
    """A robot's Voronoi cell, contracted by half the separation, within its step limit.

    `others` (n, 2) are robots that move under the same rule, so each keeps to its half of the
    gap. `obstacles` (m, 2, 2) are segments on which a silent robot stands somewhere.
    """
    # Keeps the limits true after rounding to map coordinates.
    margin = 8 * region.tolerance
    separation = limits.min_separation + 2 * margin
    to_others, other_gaps = _directions(others - position)
    to_obstacles, obstacle_gaps = _directions(nearest_on_segments(obstacles - position))
    clearance = separation / 2
    to_walls, wall_gaps = _walls(position, region, limits.max_step + clearance)
    radius = max(limits.max_step - margin, limits.max_step / 2)
    gaps = [(other_gaps - separation) / 2, obstacle_gaps - separation, wall_gaps - clearance]
    normals, offsets = (
        np.vstack([to_others, to_obstacles, to_walls]),
        np.maximum(np.concatenate(gaps), 0),
    )
    if (region.is_convex or not len(to_walls)) and not np.any(gaps[1] < radius):
        return AllowedMoves(position, radius, normals, offsets)
    among_robots = AllowedMoves(position, radius, to_others, offsets[: len(to_others)])
    return _Hemmed(among_robots, (normals, offsets), region, obstacles, separation)


def _directions(vectors: Floats) -> tuple[Floats, Floats]:
    """Unit vectors and lengths. Zero vectors, which need a separation of 0, are left out."""
    lengths = np.hypot(vectors[:, 0], vectors[:, 1])
    return vectors[lengths > 0] / lengths[lengths > 0, None], lengths[lengths > 0]


def nearest_on_segments(segments: Floats) -> Floats:
    """The point of each segment (..., 2, 2) that is nearest to the origin."""
    start, span = segments[..., 0, :], segments[..., 1, :] - segments[..., 0, :]
    squared = (span * span).sum(axis=-1)
    along = -(start * span).sum(axis=-1) / np.where(squared > 0, squared, 1)
    return start + np.clip(along, 0, 1)[..., None] * span


def nearest_on_leg(leg: Floats, point: Floats) -> Floats:
    return point + nearest_on_segments(leg - point)


def _walls(position: Floats, region: Region, reach: float) -> tuple[Floats, Floats]:
    """The normals and distances of lines that shut out the boundary within reach."""
    edges = region.edges - position
    nearest = nearest_on_segments(edges)
    gaps = np.hypot(nearest[:, 0], nearest[:, 1])
    normals, offsets = np.empty((0, 2)), np.empty(0)
    for index in np.argsort(gaps, kind="stable")[: np.count_nonzero(gaps < reach)]:
        start, end = edges[index]
        on_hull = region.edges_on_hull[index]
        hidden = np.all(edges[index] @ normals.T >= offsets - region.tolerance, axis=0)
        if hidden.any() and not on_hull:
            continue
        outward = np.array([end[1] - start[1], start[0] - end[0]]) / np.linalg.norm(end - start)
        beside = start @ (end - start) < 0 < end @ (end - start) and outward @ start > 0
        if on_hull or beside or gaps[index] <= 4 * region.tolerance:
            normal, offset = outward, outward @ start
        else:
            normal, offset = nearest[index] / gaps[index], gaps[index]
        normals, offsets = np.vstack([normals, normal]), np.append(offsets, offset)
    return normals, offsets
