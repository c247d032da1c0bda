"""The geometry of a mission: the weights on its region, and where nodes and robots start."""

from typing import NamedTuple

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.geometry.circumcenters import best_circumcenters
from sampling_planner.geometry.distances import distances
from sampling_planner.geometry.minimax import PLACING_EFFORT
from sampling_planner.geometry.placement import gather_around, spread_evenly
from sampling_planner.geometry.region import Region, carve, looks_like_degrees
from sampling_planner.mission.schema import NodesSection, RegionSection, RobotsSection
from sampling_planner.options import BadKey
from sampling_planner.problem.limits import FleetLimits
from sampling_planner.problem.survey import Patch

# A region that is smaller than this, and this far from the origin, is taken to be in degrees.
MAX_SIZE_DEGREES = 2
MIN_OFFSET_DEGREES = 10
# Coordinates beyond this many metres are those of a map, and not local ones.
MAP_OFFSET_METRES = 1e4
# The rest are in sizes of the region, which is its diagonal.
SAME_PLACE_SIZES = 1e-6  # nodes closer than this have no cells of their own
FAR_OFF_SIZES = 10  # this far out, a point that fits with x and y exchanged is hardly chance
ADVICE_INSET_SIZES = 1e-3  # an advised place lies this far inside, to survive being rounded


class _Pair(NamedTuple):
    first: int  # numbers from 1
    second: int
    gap: float


def weighted_patches(section: RegionSection, region: Region) -> list[Patch]:
    """Where shapes overlap, the last holds. The rest of the region has the weight 1."""
    if not section.weights:
        return []
    asked = [Patch(region.polygon, 1.0)]
    for number, item in enumerate(section.weights, start=1):
        asked.append(Patch(item.drawn_on(region, f"region.weights[{number}]"), item.weight))
    pieces = carve(region, [patch.shape for patch in reversed(asked)])[::-1]
    patches = [Patch(piece, patch.weight) for piece, patch in zip(pieces, asked, strict=True)]
    mean = sum(shape.area * weight for shape, weight in patches) / region.area
    if not mean:
        raise BadKey("region.weights", "give the whole region the weight 0. Raise one.")
    return [Patch(shape, weight / mean) for shape, weight in patches if shape.area]


def drivable_part(section: RegionSection, region: Region) -> Region:
    """The region less its margin. Raises BadKey if it has no room, or is drawn in degrees."""
    corners = shapely.get_coordinates(region.polygon)
    may_be_degrees = section.crs != "local" and region.size < MAX_SIZE_DEGREES
    if may_be_degrees and looks_like_degrees(corners, least_offset=MIN_OFFSET_DEGREES):
        raise BadKey(
            "region.polygon",
            "looks like degrees. Write each corner as {lat: ..., lon: ...}; or, if these are "
            "lengths, set region.crs to local.",
        )
    drivable = region.shrunk(section.margin) if section.margin else region
    if drivable is None:
        raise BadKey("region.margin", f"{section.margin:g} leaves nothing of the region. Lower it.")
    return drivable


def place_nodes(section: NodesSection, region: Region) -> Floats:
    """The given positions (n, 2), or else a circumcenter configuration."""
    if section.positions is None:
        return best_circumcenters(region, section.count or 1, PLACING_EFFORT)
    positions = np.array(section.positions)
    pair = _closest_pair(positions)
    if pair.gap <= SAME_PLACE_SIZES * region.size:
        problem = f"nodes {pair.first} and {pair.second} are at the same place. Move or remove one."
        raise BadKey("static_nodes.positions", problem)
    return positions


def place_robots(section: RobotsSection, region: Region, limits: FleetLimits) -> Floats:
    """The starts (n, 2). With a count alone they are spread evenly, for a planner to improve on."""
    if section.depot is not None and not region.contains(np.array(section.depot)):
        problem = f"{section.depot} is outside the region{_advice(region, np.array(section.depot))}"
        raise BadKey("robots.depot", problem)
    if section.positions is None:
        return _place_by_count(section, region, limits)
    positions = np.array(section.positions)
    is_outside = ~region.contains(positions)
    if is_outside.any():
        index = int(np.argmax(is_outside))
        problem = f"robot {index + 1} at {positions[index].tolist()} is outside the region"
        raise BadKey("robots.positions", problem + _advice(region, positions[index]))
    return positions


def keep_separation(section: RobotsSection, region: Region, positions: Floats) -> bool:
    """Whether robots at the positions (n, 2) are `robots.min_separation` apart."""
    return _closest_pair(positions).gap >= section.min_separation - region.tolerance


def check_separation(
    section: RobotsSection, region: Region, positions: Floats, given: bool
) -> None:
    """Raises BadKey unless they `keep_separation`. `given` says that the user placed them."""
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


def _place_by_count(section: RobotsSection, region: Region, limits: FleetLimits) -> Floats:
    if section.depot is None:
        return spread_evenly(region, section.number)
    positions = gather_around(
        region, np.array(section.depot), section.number, _depot_spacing(region, limits)
    )
    if len(positions) < section.number:
        problem = f"only {len(positions)} robots fit. Lower the count or the separation."
        raise BadKey("robots.count", problem)
    return positions


def _depot_spacing(region: Region, limits: FleetLimits) -> float:
    """Half as much again as the separation, so all can move off. Without one, a little way."""
    little_way = min(limits.longest_step / 10, region.size / 200)
    return max(1.5 * limits.min_separation, little_way)


def _advice(region: Region, point: Floats) -> str:
    """The end of a sentence which says that the point (2,) is outside."""
    if region.contains(point[::-1]) and np.abs(point).max() > FAR_OFF_SIZES * region.size:
        return ", but would be inside with x and y exchanged."
    if looks_like_degrees(point[None], 0) and np.abs(region.low).max() > MAP_OFFSET_METRES:
        return ". If these are degrees, write them as {lat: ..., lon: ...}."
    inner = region.shrunk(ADVICE_INSET_SIZES * region.size) or region
    x, y = inner.pull_inside(point[None])[0]
    return f", or in its margin. Move it inside; the nearest place is [{x:.10g}, {y:.10g}]."


def _closest_pair(points: Floats) -> _Pair:
    gaps = distances(points, points)
    np.fill_diagonal(gaps, np.inf)
    first, second = divmod(int(np.argmin(gaps)), len(points))
    return _Pair(first + 1, second + 1, float(gaps[first, second]))
