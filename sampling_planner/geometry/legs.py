"""Keeps robots apart that know each other's intended legs."""

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.geometry.moves import MotionLimits, allowed_moves
from sampling_planner.geometry.paths import Router
from sampling_planner.geometry.region import leg_shapes


def safe_goal(
    leg: Floats, others: Floats, obstacles: Floats, router: Router, limits: MotionLimits
) -> Floats:
    """The end of the leg (2, 2) if it is clear, or else a safe substitute.

    `others` (n, 2, 2) are the other robots' intended legs, and `obstacles` (m, 2, 2) segments on
    which a silent robot stands somewhere. A conflict is seen from both sides, so both robots fall
    back on their contracted Voronoi cells. They also avoid the legs of everyone else, who may go
    ahead as intended.
    """
    start, end = leg
    shapes = leg_shapes(np.concatenate([leg[None], others, obstacles]))
    own = shapes[0]
    rest = shapes[1:]
    # Measured both ways, so that rounding cannot hide the conflict from one of two robots.
    gaps = np.minimum(shapely.distance(own, rest), shapely.distance(rest, own))
    clear = gaps >= limits.min_separation
    if clear.all():
        return end
    going_ahead = others[clear[: len(others)]]
    avoided = np.concatenate([going_ahead, obstacles])
    moves = allowed_moves(start, router.region, limits, others=others[:, 0], obstacles=avoided)
    return router.steer(moves, end)
