"""How far a vehicle has got along a way, where it aims, and how fast the bends ahead let it go."""

import math
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.geometry.moves import nearest_on_segments
from sampling_planner.protocol.core.way import Way

AIM_CANDIDATES = 16  # evenly spaced, besides the way's corners: enough for the aim to move smoothly
SPEED_LEVELS = 20  # so that a bend costs at most 5% more of the speed than it must
BEND_CANDIDATES = 64  # over the distance in which it can stop
ROUNDING = 1e-6  # of a distance between map coordinates


class Handling(NamedTuple):
    """What a vehicle that is steered by velocities can do, in the mission's lengths and seconds."""

    speed: float
    braking: float  # the deceleration that it plans with
    turn_rate: float  # [rad/s]
    lookahead_seconds: float
    least_lookahead: float

    def lookahead(self, speed: Floats | float) -> Floats:
        """How far ahead it aims at each speed."""
        return np.maximum(self.lookahead_seconds * speed, self.least_lookahead)


class Guide:
    """The aim is a point of the way to which it can go straight, so it is always a safe stop.

    That straight line cuts no corner by more than `cut`. A vehicle that is farther off the way
    already may stay so, up to `straying`. Its place is looked for only as far as the aim, so that
    it skips nothing where the way passes near itself.
    """

    def __init__(self, way: Way, cut: float, straying: float) -> None:
        self.way = way
        self.aim_along = way.along
        self._cut = cut
        self._straying = straying

    @property
    def aim(self) -> Floats:
        """The point (2,) to head for."""
        return self.way.at(self.aim_along)

    @property
    def foot(self) -> Floats:
        """The point (2,) of the way that it has got to."""
        return self.way.at(self.way.along)

    @property
    def aims_at_end(self) -> bool:
        """Whether no corner is left between it and the end."""
        return self.aim_along >= self.way.end - ROUNDING

    def locate(self, position: Floats, lookahead: float) -> None:
        """Brings `way.along` and the aim up to date."""
        way = self.way
        nearest = way.line.nearest(position, way.along - way.origin, self.aim_along - way.origin)
        way.along = max(way.along, way.origin + nearest)
        self.aim_along = self._farthest_in_sight(position, min(way.along + lookahead, way.end))

    def reach_aim(self) -> None:
        """The vehicle counts as there, and would go no nearer."""
        self.way.along = max(self.way.along, self.aim_along)

    def _farthest_in_sight(self, position: Floats, limit: float) -> float:
        way = self.way
        corners = way.origin + way.line.lengths
        alongs = np.union1d(
            np.linspace(way.along, limit, AIM_CANDIDATES + 1)[1:],
            corners[(corners > way.along) & (corners < limit)],
        )
        points = way.line.at(alongs - way.origin)
        chords = np.stack([np.broadcast_to(position, points.shape), points], axis=1)
        # [i, j] is from point j to the straight line to point i, which passes the earlier ones.
        gaps = np.linalg.norm(nearest_on_segments(chords[:, None] - points[:, None]), axis=-1)
        allowed = max(min(math.dist(position, self.foot), self._straying), self._cut)
        is_hidden = np.tril(gaps, -1).max(axis=1) > allowed + ROUNDING
        return float(alongs[np.argmax(is_hidden) - 1] if is_hidden.any() else limit)

    def speed_for_bends(self, handling: Handling) -> float:
        """The most from which it can brake for each bend ahead. No bend asks for a full stop."""
        way = self.way
        speeds = np.linspace(0, handling.speed, SPEED_LEVELS + 1)[1:, None]
        spans = handling.lookahead(speeds)
        distances = np.linspace(0, handling.speed**2 / (2 * handling.braking), BEND_CANDIDATES)
        starts = way.along - way.origin + distances
        ends = np.minimum(starts + spans, way.line.length)
        chord_middles = (way.line.at(starts) + way.line.at(ends)) / 2
        bulges = np.linalg.norm(way.line.at((starts + ends) / 2) - chord_middles, axis=-1)
        curvatures = 8 * bulges / spans**2
        is_possible = (bulges <= self._cut) & (curvatures * speeds <= handling.turn_rate)
        limits = np.where(is_possible, speeds, speeds[0]).max(axis=0)
        return float(np.sqrt(limits**2 + 2 * handling.braking * distances).min())
