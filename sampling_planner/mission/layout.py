"""The geometry of a mission file: its region, and where nodes and robots start."""

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.geometry.circumcenters import best_circumcenters
from sampling_planner.geometry.distances import distances
from sampling_planner.geometry.minimax import PLACING_EFFORT
from sampling_planner.geometry.moves import MotionLimits
from sampling_planner.geometry.placement import gather_around, spread_evenly
from sampling_planner.geometry.region import Region, carve, looks_like_degrees, place_of_fault
from sampling_planner.mission.schema import NodesSection, RegionSection, RobotsSection, ShapeSection
from sampling_planner.options import BadKey
from sampling_planner.problem.survey import Patch


def build_region(section: ShapeSection | RegionSection) -> Region:
    assert section.polygon is not None
    rings = {"region.polygon": section.polygon}
    rings |= {f"region.holes[{n}]": hole for n, hole in enumerate(section.holes, start=1)}
    for key, ring in rings.items():
        if shapely.multipoints(ring).convex_hull.area == 0:
            raise BadKey(key, "has no area. Give at least three corners that are not in a line.")
        if not (polygon := shapely.Polygon(ring)).is_valid:
            remedy = "List the corners in their order around the outline."
            raise BadKey(key, f"crosses itself{place_of_fault(polygon)}. {remedy}")
    if not (polygon := shapely.Polygon(section.polygon, section.holes)).is_valid:
        raise BadKey(
            "region.holes",
            f"a hole meets the outline or another hole, or lies outside{place_of_fault(polygon)}. "
            "Keep each hole inside the polygon and apart from the others.",
        )
    return Region(polygon)


def part_of(region: Region, section: ShapeSection, key: str) -> shapely.Polygon:
    """A shape that the mission draws on its region."""
    try:
        shape = build_region(section).polygon
    except BadKey as error:
        raise BadKey(error.key.replace("region", key), str(error)) from None
    if not (shape & region.polygon).area:
        raise BadKey(key, "lies outside the region. Check its coordinates.")
    return shape


def weighted_patches(section: RegionSection, region: Region) -> list[Patch]:
    """Where shapes overlap, the last holds. The rest of the region has the weight 1."""
    if not section.weights:
        return []
    asked = [Patch(region.polygon, 1.0)] + [
        Patch(part_of(region, item, f"region.weights[{number}]"), item.weight)
        for number, item in enumerate(section.weights, start=1)
    ]
    pieces = carve(region, [patch.shape for patch in reversed(asked)])[::-1]
    patches = [Patch(piece, patch.weight) for piece, patch in zip(pieces, asked, strict=True)]
    if not (mean := sum(shape.area * weight for shape, weight in patches) / region.area):
        raise BadKey("region.weights", "give the whole region the weight 0. Raise one.")
    return [Patch(shape, weight / mean) for shape, weight in patches if shape.area]


def drivable_part(section: RegionSection, region: Region) -> Region:
    corners = shapely.get_coordinates(region.polygon)
    if section.crs != "local" and region.size < 2 and looks_like_degrees(corners, least_offset=10):
        raise BadKey(
            "region.polygon",
            "looks like degrees. Write each corner as {lat: ..., lon: ...}; or, if these are "
            "lengths, set region.crs to local.",
        )
    if (drivable := region.shrunk(section.margin) if section.margin else region) is None:
        raise BadKey("region.margin", f"{section.margin:g} leaves nothing of the region. Lower it.")
    return drivable


def place_nodes(section: NodesSection, region: Region) -> Floats:
    if section.positions is None:
        return best_circumcenters(region, section.count or 1, PLACING_EFFORT)
    positions = np.array(section.positions)
    first, second, gap = _closest_pair(positions)
    if gap <= 1e-6 * region.size:
        problem = f"nodes {first} and {second} are at the same place. Move or remove one."
        raise BadKey("static_nodes.positions", problem)
    return positions


def place_robots(section: RobotsSection, region: Region, limits: MotionLimits) -> Floats:
    """With a count alone they are spread evenly, for the planner to improve on."""
    if section.depot is not None and not region.contains(np.array(section.depot)):
        problem = f"{section.depot} is outside the region{_advice(region, np.array(section.depot))}"
        raise BadKey("robots.depot", problem)
    if section.positions is None:
        return _place_by_count(section, region, limits)
    positions = np.array(section.positions)
    for index in np.flatnonzero(~region.contains(positions)):
        problem = f"robot {index + 1} at {positions[index].tolist()} is outside the region"
        raise BadKey("robots.positions", problem + _advice(region, positions[index]))
    return positions


def keep_separation(section: RobotsSection, region: Region, positions: Floats) -> bool:
    return _closest_pair(positions)[2] >= section.min_separation - region.tolerance


def check_separation(
    section: RobotsSection, region: Region, positions: Floats, given: bool
) -> None:
    if keep_separation(section, region, positions):
        return
    first, second, gap = _closest_pair(positions)
    if given:
        raise BadKey(
            "robots.positions",
            f"robots {first} and {second} start {gap:.4g} apart, closer than robots.min_separation "
            f"({section.min_separation:g}). Move them apart or lower the separation.",
        )
    problem = f"the best placement found has robots only {gap:.4g} apart. Lower it, or use fewer."
    raise BadKey("robots.min_separation", problem)


def _place_by_count(section: RobotsSection, region: Region, limits: MotionLimits) -> Floats:
    assert section.count is not None
    if section.depot is None:
        return spread_evenly(region, section.count)
    depot = np.array(section.depot)
    spacing = max(1.5 * limits.min_separation, min(limits.max_step / 10, region.size / 200))
    positions = gather_around(region, depot, section.count, spacing)
    if len(positions) < section.count:
        problem = f"only {len(positions)} robots fit. Lower the count or the separation."
        raise BadKey("robots.count", problem)
    return positions


def _advice(region: Region, point: Floats) -> str:
    if region.contains(point[::-1]) and np.abs(point).max() > 10 * region.size:
        return ", but would be inside with x and y exchanged."
    if looks_like_degrees(point[None], 0) and np.abs(region.low).max() > 1e4:
        return ". If these are degrees, write them as {lat: ..., lon: ...}."
    x, y = (region.shrunk(region.size / 1000) or region).pull_inside(point[None])[0]
    return f", or in its margin. Move it inside; the nearest place is [{x:.10g}, {y:.10g}]."


def _closest_pair(points: Floats) -> tuple[int, int, float]:
    """The two points' numbers, from 1, and their distance."""
    gaps = distances(points, points)
    np.fill_diagonal(gaps, np.inf)
    first, second = divmod(int(np.argmin(gaps)), len(points))
    return first + 1, second + 1, float(gaps[first, second])
