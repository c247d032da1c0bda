"""A fence that an autopilot can store, and that keeps clear of the route inside it."""

from dataclasses import dataclass

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.geometry.region import quadrature


@dataclass(frozen=True)
class FenceTuning:
    """How a fence is simplified and judged."""

    # The first error that is tried is this many times smaller than the clearance, and each next
    # one this many times larger. So the fence gives up little more ground than it must.
    first_error_divisor: float = 50
    error_growth: float = 1.2
    # A bulge is an octagon, whose corners lie on the circle and whose sides lie 8% within it.
    octagon_padding: float = 1.09
    # The overhang is sought among this many places, unless its share of the area is mere rounding.
    overhang_probes: int = 2000
    negligible_area: float = 1e-9


FENCE = FenceTuning()


def corner_count(polygon: shapely.Polygon) -> int:
    """The corners of the outline and of all holes."""
    rings = 1 + len(polygon.interiors)
    return int(shapely.get_num_coordinates(polygon)) - rings  # each repeats its first corner


def overhang(fence: shapely.Polygon, region: shapely.Polygon) -> float:
    """How far outside the region, or into its holes, the fence lets a vehicle get."""
    outside = fence - region
    if outside.area < FENCE.negligible_area * region.area:
        return 0.0
    inner, _ = quadrature(outside, (outside.area / FENCE.overhang_probes) ** 0.5)
    points = shapely.points(np.vstack([inner, shapely.get_coordinates(outside)]))
    return float(shapely.distance(region, points).max())


def swallowed_holes(fence: shapely.Polygon, region: shapely.Polygon) -> int:
    """How many of the region's holes lie wholly on the allowed side of the fence."""
    return sum(fence.covers(shapely.Polygon(hole)) for hole in region.interiors)


def fence_around(
    region: shapely.Polygon, route: Floats, clearance: float, max_corners: int
) -> shapely.Polygon:
    """The region, but bulging where the route (n, 2) comes within `clearance` of its edge.

    To save corners it gives up ground, and gains little. It has too many only if its holes do.
    """
    path = shapely.LineString(route) if len(route) > 1 else shapely.Point(route[0])
    best = _with_room(region, path, clearance)
    error = clearance / FENCE.first_error_divisor
    mean_side = region.envelope.length / 4
    while corner_count(best) > max_corners and error < mean_side:
        inner = region.buffer(-error, join_style="mitre")
        fence = _with_room(inner, path, clearance + error).simplify(error)
        # Beyond this it would no longer guard anything, unless all that it does is to shrink.
        if error > clearance and not region.buffer(2 * clearance).contains(fence):
            break
        best = min(best, fence, key=corner_count)
        error *= FENCE.error_growth
    return best


def _with_room(ground: shapely.Geometry, path: shapely.Geometry, room: float) -> shapely.Polygon:
    """The piece of the ground that holds the path, widened to leave that much room beside it."""
    if not (ground.contains(path) and ground.boundary.distance(path) >= room):
        ground = ground | path.buffer(FENCE.octagon_padding * room, quad_segs=2)
    return min(shapely.get_parts(ground), key=path.distance)
