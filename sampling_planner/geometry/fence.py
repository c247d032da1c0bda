"""A fence that an autopilot can store, and that keeps clear of the route inside it."""

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.geometry.region import quadrature


def corner_count(polygon: shapely.Polygon) -> int:
    return int(shapely.get_num_coordinates(polygon)) - 1 - len(polygon.interiors)


def overhang(fence: shapely.Polygon, region: shapely.Polygon) -> float:
    """How far outside the region, or into its holes, the fence lets a vehicle get."""
    outside = fence - region
    if outside.area < 1e-9 * region.area:
        return 0.0
    inner, _ = quadrature(outside, (outside.area / 2000) ** 0.5)
    points = shapely.points(np.vstack([inner, shapely.get_coordinates(outside)]))
    return float(shapely.distance(region, points).max())


def swallowed_holes(fence: shapely.Polygon, region: shapely.Polygon) -> int:
    return sum(fence.covers(shapely.Polygon(hole)) for hole in region.interiors)


def fence_around(
    region: shapely.Polygon, route: Floats, clearance: float, most_corners: int
) -> shapely.Polygon:
    """The region, but bulging where the route (n, 2) comes within `clearance` of its edge.

    To save corners it gives up ground, and gains little. It has too many only if its holes do.
    """
    path = shapely.LineString(route) if len(route) > 1 else shapely.Point(route[0])

    def with_room(ground: shapely.Geometry, room: float) -> shapely.Polygon:
        if ground.contains(path) and ground.boundary.distance(path) >= room:
            whole = ground
        else:
            # The corners of an octagon lie on the circle, and its sides 8% within.
            whole = ground | path.buffer(1.09 * room, quad_segs=2)
        return min(shapely.get_parts(whole), key=path.distance)

    fence = with_room(region, clearance)
    error, size = clearance / 50, region.envelope.length / 4
    best = fence
    while corner_count(best) > most_corners and error < size:
        inner = region.buffer(-error, join_style="mitre")
        fence = with_room(inner, clearance + error).simplify(error)
        # Beyond this it would no longer guard anything, unless all that it does is to shrink.
        if error > clearance and not region.buffer(2 * clearance).contains(fence):
            break
        best = min(best, fence, key=corner_count)
        error *= 1.2
    return best
