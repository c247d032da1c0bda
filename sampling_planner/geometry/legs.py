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
    """The end of the leg (2, 2) if it is clear of all others (n, 2, 2), or else a safe substitute.

    A conflict is seen from both sides, so both robots fall back on their contracted Voronoi
    cells. They also avoid the legs of everyone else, who may go ahead as intended.
    """
    segments = np.concatenate([leg[None], others, obstacles])
    shapes = leg_shapes(segments)
    gaps = np.minimum(
        shapely.distance(shapes[0], shapes[1:]), shapely.distance(shapes[1:], shapes[0])
    )
    clear = gaps >= limits.min_separation
    if clear.all():
        return leg[1]
    avoided = np.concatenate([others[clear[: len(others)]], obstacles])
    return router.steer(allowed_moves(leg[0], router.region, limits, others[:, 0], avoided), leg[1])
