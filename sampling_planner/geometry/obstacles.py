"""The ground that plans may use while silent robots stand in the region."""

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.geometry.region import Region, leg_shapes, simple_parts

# An octagon of this many separations holds the circle of one, with a little to spare.
OCTAGON = 1.15
# A robot that stands close to an obstacle must be able to leave. So no more than this share of
# the gap between them is barred.
BARRED_SHARE = 0.99


def clear_pieces(
    region: Region, obstacles: Floats, separation: float, needed: Floats
) -> list[Region]:
    """The pieces that are clear of the segments (m, 2, 2). The points (n, 2) are never barred."""
    shapes = leg_shapes(obstacles)
    gaps = shapely.distance(shapes, shapely.multipoints(needed))
    radii = np.minimum(OCTAGON * separation, BARRED_SHARE * gaps)
    barred = shapely.union_all(shapely.buffer(shapes, radii, quad_segs=2))
    return [Region(piece) for piece in simple_parts(region.polygon - barred) if piece.area]
