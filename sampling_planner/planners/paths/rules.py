"""What a path must keep to, as penalties on a chain's points (n, 2) with their gradients."""

import numpy as np
import shapely
from scipy.sparse import csr_matrix

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.geometry.region import leg_shapes
from sampling_planner.planners.paths.chain import Chain
from sampling_planner.planners.paths.scales import Scales
from sampling_planner.planners.paths.sorties import Sortie
from sampling_planner.planners.paths.tuning import RULES, SEARCH

# [rad] Beyond this turn, the room that it needs is taken to grow evenly, and not without bound.
WIDEST_TURN = 2.2
# In legs. It gives a leg of no length a direction.
SOFTENING = 1e-3


class Budgets:
    """A node's part in keeping each sortie to its time (an augmented Lagrangian).

    All arrays are by sortie. `overruns` are the shares by which the whole sorties are too long.
    The node makes up for that on the `movable` length that it has of each, as the others do.
    """

    def __init__(self, prices: Floats, overruns: Floats, movable: Floats, scales: Scales) -> None:
        self._prices = prices + RULES.price_step * overruns
        self._movable = np.maximum(movable / scales.leg, 1.0)
        # Where robots stop to sample, a longer way is of no use in itself.
        self._least = 0.0 if scales.stops else -np.inf

    def __call__(self, added: Floats) -> tuple[float, Floats]:
        """The cost of adding so many legs to each sortie, and its derivative."""
        prices = np.maximum(self._prices + RULES.price_step * added / self._movable, self._least)
        return float(prices**2 @ self._movable) / (2 * RULES.price_step), prices


class Shape:
    """The cost of the length, and of uneven legs, tight turns and long steps between samples."""

    def __init__(
        self, chain: Chain, sorties: list[Sortie], scales: Scales, budgets: Budgets
    ) -> None:
        self._chain = chain
        self._scales = scales
        self._budgets = budgets
        self._of_leg = chain.sorties[:-1]
        self._lengths = chain.lengths(len(sorties)) / scales.leg
        self._is_turn = chain.is_leg[:-1] & chain.is_leg[1:]
        self._is_even = self._is_turn & chain.is_free[1:-1]
        radii = np.array([own.limits.turn_radius for own in sorties]) / scales.leg
        self._radii = RULES.radius_slack * radii[self._of_leg] * chain.is_leg
        # A step is the legs from one sample to the next. The way home is none.
        self._step_of_leg = np.cumsum(chain.is_sample[:-1] | np.append(True, ~chain.is_leg[:-1]))
        limits = np.array([own.limits.max_step for own in sorties]) / scales.leg
        self._step_limits = np.full(len(chain.points) + 1, np.inf)
        arrives = chain.is_sample[1:] & chain.is_leg
        self._step_limits[self._step_of_leg[arrives]] = limits[self._of_leg[arrives]]

    def __call__(self, points: Floats) -> tuple[float, Floats]:
        is_leg = self._chain.is_leg
        spans = np.diff(points, axis=0) / self._scales.leg
        squares = (spans**2).sum(axis=1) + SOFTENING**2
        legs = np.sqrt(squares)
        lengths = np.bincount(self._of_leg, legs * is_leg, minlength=len(self._lengths))
        value, prices = self._budgets(lengths - self._lengths)
        by_leg = prices[self._of_leg]
        by_direction = np.zeros(len(legs))
        if self._scales.stops:
            value += self._long_steps(legs, by_leg)
        else:
            value += self._uneven_legs(legs, by_leg)
            value += self._tight_turns(spans, legs, by_leg, by_direction)
        by_span = (by_leg * is_leg / legs)[:, None] * spans
        by_span += (by_direction / squares)[:, None] * spans[:, ::-1] * [-1, 1]
        gradient = np.zeros_like(points)
        gradient[1:] += by_span
        gradient[:-1] -= by_span
        return value, gradient / self._scales.leg

    # Each of these adds its derivatives to the arrays that it is given for them.

    def _long_steps(self, legs: Floats, by_leg: Floats) -> float:
        limits = RULES.step_slack * self._step_limits
        steps = np.bincount(self._step_of_leg, legs * self._chain.is_leg, minlength=len(limits))
        excess = np.maximum(steps - limits, 0)
        by_leg += 2 * RULES.step_limit * excess[self._step_of_leg]
        return RULES.step_limit * float(excess @ excess)

    def _uneven_legs(self, legs: Floats, by_leg: Floats) -> float:
        changes = np.diff(legs) * self._is_even
        by_leg[1:] += 2 * RULES.evenness * changes
        by_leg[:-1] -= 2 * RULES.evenness * changes
        return RULES.evenness * float(changes @ changes)

    def _tight_turns(
        self, spans: Floats, legs: Floats, by_leg: Floats, by_direction: Floats
    ) -> float:
        """A leg must hold the arcs at both its ends, as `turns.rounded` lays them."""
        before = spans[:-1]
        after = spans[1:]
        cross = before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0]
        angles = np.arctan2(cross, (before * after).sum(axis=1)) * self._is_turn
        held = np.minimum(np.abs(angles), WIDEST_TURN)
        slopes = 0.5 / np.cos(held / 2) ** 2
        tangents = np.pad(np.tan(held / 2) + slopes * (np.abs(angles) - held), 1)
        excess = np.maximum(self._radii * (tangents[:-1] + tangents[1:]) - legs, 0)
        by_leg -= 2 * RULES.turning * excess
        pulls = 2 * RULES.turning * excess * self._radii
        by_angle = (pulls[:-1] + pulls[1:]) * slopes * np.sign(angles)
        by_direction[1:] += by_angle
        by_direction[:-1] -= by_angle
        return RULES.turning * float(excess @ excess)


class Clearance:
    """Keeps legs off the boundary, and off the legs that other robots drive at about that time.

    Each leg stays on its side of a straight line, which is drawn for the chain as it is now. So it
    cannot jump a thin wall.
    """

    def __init__(self, chain: Chain, sorties: list[Sortie], scales: Scales) -> None:
        self._chain = chain
        self._leg = scales.leg
        self._origin = scales.survey.region.low
        self._shapes = leg_shapes(chain.points[chain.legs])
        # Each row says: normal . (first point - second point) >= bound.
        self._rows: list[tuple[Floats, Ints, Ints, Floats]] = []
        of_leg = chain.sorties[chain.legs[:, 0]]
        for room in dict.fromkeys(sortie.room for sortie in sorties):
            is_in = np.array([sortie.room is room for sortie in sorties])
            self._keep_off(room.drivable.edges, room.drivable.edges_on_hull, is_in[of_leg])
        self._keep_apart(sorties, scales.survey.limits.min_separation)

        normals, firsts, seconds, bounds = map(np.concatenate, zip(*self._rows, strict=True))
        self._bounds = bounds / scales.leg
        # The point after the last stands for the origin.
        columns = 2 * np.column_stack([firsts, firsts, seconds, seconds]) + [0, 1, 0, 1]
        entries = np.hstack([normals, -normals]).ravel() / scales.leg
        rows = np.repeat(np.arange(len(bounds)), 4)
        shape = (len(bounds), chain.points.size + 2)
        self._matrix = csr_matrix((entries, (rows, columns.ravel())), shape)[:, :-2]
        self._transposed = self._matrix.T

    def __call__(self, points: Floats) -> tuple[float, Floats]:
        short = np.maximum(self._bounds - self._matrix @ (points - self._origin).ravel(), 0)
        gradient = -2 * RULES.keeping_clear * (self._transposed @ short)
        return RULES.keeping_clear * float(short @ short), gradient.reshape(-1, 2)

    def _keep_off(self, edges: Floats, is_on_hull: Mask, chosen: Mask) -> None:
        walls = shapely.linestrings(edges)
        legs, near = _pairs_within(
            self._shapes, walls, (SEARCH.reach + RULES.clearance) * self._leg
        )
        near = near[chosen[legs]]
        legs = legs[chosen[legs]]
        feet, normals, gaps = _shortest_ways(walls[near], self._shapes[legs])
        along = np.diff(edges[near], axis=1)[:, 0]
        inwards = along[:, ::-1] * [-1, 1] / np.hypot(*along.T)[:, None]
        is_square = is_on_hull[near] | (gaps < SOFTENING * self._leg)
        normals[is_square] = inwards[is_square]
        bounds = (normals * (feet - self._origin)).sum(axis=1) + RULES.clearance * self._leg
        origin = np.full(len(legs), len(self._chain.points))
        for ends in self._chain.legs[legs].T:
            is_free = self._chain.is_free[ends]
            self._rows.append((normals[is_free], ends[is_free], origin[is_free], bounds[is_free]))

    def _keep_apart(self, sorties: list[Sortie], separation: float) -> None:
        if not separation:
            return
        chain = self._chain
        wanted = RULES.separation_slack * separation
        first, second = meeting_legs(chain, sorties, wanted + SEARCH.reach * self._leg)
        _, normals, gaps = _shortest_ways(self._shapes[second], self._shapes[first])
        # No small move parts two legs that cross.
        is_apart = gaps > SOFTENING * self._leg
        for ones in chain.legs[first].T:
            for others in chain.legs[second].T:
                kept = is_apart & (chain.is_free[ones] | chain.is_free[others])
                bounds = np.full(kept.sum(), wanted)
                self._rows.append((normals[kept], ones[kept], others[kept], bounds))


def meeting_legs(chain: Chain, sorties: list[Sortie], distance: float) -> tuple[Ints, Ints]:
    """The pairs of legs, by their indices, that two robots drive so close at about one time."""
    shapes = leg_shapes(chain.points[chain.legs])
    first, second = _pairs_within(shapes, shapes, distance)
    robots = np.array([own.departure.robot for own in sorties])[chain.sorties[chain.legs[:, 0]]]
    begins, ends = chain.times[chain.legs].T
    at_once = np.maximum(begins[first] - ends[second], begins[second] - ends[first])
    meet = (robots[first] < robots[second]) & (at_once < RULES.meeting_seconds)
    return first[meet], second[meet]


def _pairs_within(shapes: Floats, others: Floats, distance: float) -> tuple[Ints, Ints]:
    boxes = shapely.box(*(shapely.bounds(shapes) + distance * np.array([-1, -1, 1, 1])).T)
    first, second = shapely.STRtree(others).query(boxes)
    is_near = shapely.distance(shapes[first], others[second]) < distance
    return first[is_near], second[is_near]


def _shortest_ways(shapes: Floats, others: Floats) -> tuple[Floats, Floats, Floats]:
    """From each shape to the other: the start (n, 2), the direction (n, 2) and the length (n,)."""
    ways = shapely.get_coordinates(shapely.shortest_line(shapes, others)).reshape(-1, 2, 2)
    spans = ways[:, 1] - ways[:, 0]
    gaps = np.hypot(*spans.T)
    return ways[:, 0], spans / np.where(gaps > 0, gaps, 1.0)[:, None], gaps
