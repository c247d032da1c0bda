"""Where a robot may go in one step."""

from dataclasses import dataclass

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.geometry.region import Region, leg_shapes

# Rounding, as a share of a move's radius and as the sine between two parallel lines.
ROUNDING = 1e-12

_NO_OBSTACLES = np.empty((0, 2, 2))


@dataclass(frozen=True)
class MotionLimits:
    """What a robot's move must keep to, in the mission's unit of length."""

    max_step: float
    min_separation: float


class AllowedMoves:
    """A convex set around a robot: a disc cut by the half-planes `normals @ move <= offsets`.

    The offsets (n,) are never negative, so the robot may always stay, and every straight leg from
    its position (2,) to a point of the set lies in the set. The normals (n, 2) have length 1.
    """

    def __init__(self, position: Floats, radius: float, normals: Floats, offsets: Floats) -> None:
        self.position = position
        self.radius = radius
        cuts_the_disc = offsets < radius
        self._normals = normals[cuts_the_disc]
        self._offsets = offsets[cuts_the_disc]
        corners = self._corners()
        self._allowed_corners = corners[self._allows(corners)]

    def project(self, targets: Floats) -> Floats:
        """The nearest allowed point (n, 2) to each of the targets (n, 2)."""
        moves = targets - self.position
        length = np.hypot(moves[:, :1], moves[:, 1:])
        in_disc = moves * (self.radius / np.maximum(length, self.radius))
        if np.all(in_disc @ self._normals.T <= self._offsets):
            return self.position + in_disc
        # The nearest point is on the circle, on one of the lines, or at a corner.
        excess = moves @ self._normals.T - self._offsets
        on_lines = moves[:, None] - excess[..., None] * self._normals
        corners = np.broadcast_to(self._allowed_corners, (len(moves), *self._allowed_corners.shape))
        options = np.concatenate([in_disc[:, None], on_lines, corners], axis=1)
        # The squared distance less |move|^2, which would drown the differences for far targets.
        cost = (options * (options - 2 * moves[:, None])).sum(axis=-1)
        best = np.argmin(np.where(self._allows(options), cost, np.inf), axis=1)
        return self.position + options[np.arange(len(moves)), best]

    def shortcut(self, goal: Floats) -> Floats | None:
        """The end (2,) of a safe leg towards the goal that the convex set may leave out, if any."""
        return None

    def _allows(self, moves: Floats) -> Mask:
        slack = ROUNDING * self.radius
        in_disc = np.hypot(moves[..., 0], moves[..., 1]) <= self.radius + slack
        return in_disc & np.all(moves @ self._normals.T <= self._offsets + slack, axis=-1)

    def _corners(self) -> Floats:
        """The moves to where the lines meet the circle and each other, and staying put."""
        feet = self._normals * self._offsets[:, None]
        tangents = self._normals[:, ::-1] * [-1, 1]
        half_chords = tangents * np.sqrt(self.radius**2 - self._offsets**2)[:, None]
        sines = tangents @ self._normals.T
        first, second = np.nonzero(np.triu(np.abs(sines) > ROUNDING, k=1))
        gaps = self._offsets[second] - (feet[first] * self._normals[second]).sum(axis=1)
        crossings = feet[first] + tangents[first] * (gaps / sines[first, second])[:, None]
        return np.vstack([np.zeros((1, 2)), feet + half_chords, feet - half_chords, crossings])


class FixedMove(AllowedMoves):
    """One of a robot's allowed moves, already decided on."""

    def __init__(self, moves: AllowedMoves, goal: Floats) -> None:
        self.position = moves.position
        self.radius = moves.radius
        self._goal = goal

    def project(self, targets: Floats) -> Floats:
        return np.tile(self._goal, (len(targets), 1))


class _MovesWithShortcuts(AllowedMoves):
    """Near a bend or a silent robot, a line shuts out more than it must. So legs are tried too."""

    def __init__(
        self,
        among_robots: AllowedMoves,
        normals: Floats,
        offsets: Floats,
        region: Region,
        obstacles: Floats,
        separation: float,
    ) -> None:
        super().__init__(among_robots.position, among_robots.radius, normals, offsets)
        self._among_robots = among_robots
        self._region = region
        self._obstacles = obstacles
        self._separation = separation

    def shortcut(self, goal: Floats) -> Floats | None:
        (end,) = self._among_robots.project(goal[None])
        leg = leg_shapes(np.array([self.position, end]))
        # A robot keeps half the separation from the boundary.
        gaps = [2 * leg.distance(self._region.polygon.boundary)]
        gaps += [leg.distance(leg_shapes(obstacle)) for obstacle in self._obstacles]
        is_safe = min(gaps) >= self._separation and self._region.contains(self.position)
        return end if is_safe else None


def allowed_moves(
    position: Floats,
    region: Region,
    limits: MotionLimits,
    others: Floats,
    obstacles: Floats = _NO_OBSTACLES,
) -> AllowedMoves:
    """A robot's Voronoi cell, contracted by half the separation, within its step limit.

    `others` (n, 2) are robots that move under the same rule, so each keeps to its half of the
    gap. `obstacles` (m, 2, 2) are segments on which a silent robot stands somewhere.
    """
    separation = limits.min_separation + 2 * region.rounding_margin
    radius = region.safe_reach(limits.max_step)

    to_others, other_gaps = _directions(others - position)
    to_obstacles, obstacle_gaps = _directions(nearest_on_segments(obstacles - position))
    to_walls, wall_gaps = _walls(position, region, limits.max_step + separation / 2)
    room_to_others = (other_gaps - separation) / 2
    room_to_obstacles = obstacle_gaps - separation
    room_to_walls = wall_gaps - separation / 2
    normals = np.vstack([to_others, to_obstacles, to_walls])
    offsets = np.maximum(np.concatenate([room_to_others, room_to_obstacles, room_to_walls]), 0)

    may_be_near_a_bend = len(to_walls) > 0 and not region.is_convex
    if not may_be_near_a_bend and not np.any(room_to_obstacles < radius):
        return AllowedMoves(position, radius, normals, offsets)
    return _MovesWithShortcuts(
        among_robots=AllowedMoves(position, radius, to_others, offsets[: len(to_others)]),
        normals=normals,
        offsets=offsets,
        region=region,
        obstacles=obstacles,
        separation=separation,
    )


def nearest_on_segments(segments: Floats) -> Floats:
    """The point (..., 2) of each segment (..., 2, 2) that is nearest to the origin."""
    start = segments[..., 0, :]
    span = segments[..., 1, :] - start
    squared_length = (span * span).sum(axis=-1)
    along = -(start * span).sum(axis=-1) / np.where(squared_length > 0, squared_length, 1)
    return start + np.clip(along, 0, 1)[..., None] * span


def nearest_on_leg(leg: Floats, point: Floats) -> Floats:
    """The point (2,) of a leg (2, 2) that is nearest to another point (2,)."""
    return point + nearest_on_segments(leg - point)


def _directions(vectors: Floats) -> tuple[Floats, Floats]:
    """Unit vectors and lengths. Zero vectors, which need a separation of 0, are left out."""
    lengths = np.hypot(vectors[:, 0], vectors[:, 1])
    kept = lengths > 0
    return vectors[kept] / lengths[kept, None], lengths[kept]


def _walls(position: Floats, region: Region, reach: float) -> tuple[Floats, Floats]:
    """The normals (n, 2) and distances (n,) of lines that shut out the boundary within reach."""
    edges = region.edges - position
    nearest = nearest_on_segments(edges)
    gaps = np.hypot(nearest[:, 0], nearest[:, 1])
    nearest_first = np.argsort(gaps, kind="stable")[: np.count_nonzero(gaps < reach)]
    normals = np.empty((0, 2))
    offsets = np.empty(0)
    for index in nearest_first:
        on_hull = region.edges_on_hull[index]
        behind_lines = np.all(edges[index] @ normals.T >= offsets - region.tolerance, axis=0)
        if behind_lines.any() and not on_hull:
            continue
        start, end = edges[index]
        span = end - start
        outward = np.array([span[1], start[0] - end[0]]) / np.linalg.norm(span)
        is_beside = start @ span < 0 < end @ span and outward @ start > 0
        if on_hull or is_beside or gaps[index] <= region.padding:
            # The edge's own line.
            normal = outward
            offset = outward @ start
        else:
            # The line across the way to the edge's nearest point, which leaves more room.
            normal = nearest[index] / gaps[index]
            offset = gaps[index]
        normals = np.vstack([normals, normal])
        offsets = np.append(offsets, offset)
    return normals, offsets
