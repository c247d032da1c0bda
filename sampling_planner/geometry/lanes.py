"""Back-and-forth lanes over a region, shared fairly among robots."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from shapely.ops import substring

from sampling_planner.arrays import Floats
from sampling_planner.geometry.paths import Router
from sampling_planner.geometry.region import Region


@dataclass(frozen=True)
class LaneTuning:
    """How lanes are cut and shared."""

    # Each pass cuts the parts anew, for the ways to them that the pass before it found.
    balancing_passes: int = 4
    least_share: float = 0.1  # of the common length, so that a distant robot still has a part
    area_strips: int = 64  # in which the region's area is measured, to cut it into bands
    next_lane_pitches: float = 1.5  # a lane nearer than this is the next one, and not one beyond
    sides: int = 3  # of the region, along which and across which lanes are tried
    least_turn_degrees: float = 12.0  # between two directions that are worth trying both


LANES = LaneTuning()


@dataclass(frozen=True)
class LanePattern:
    """How lanes lie over a region."""

    direction: float  # of the first lane, in degrees anticlockwise from the x axis
    bands: int  # the region is cut across the lanes into this many, each with its own robots
    spacing: float  # between neighbouring lanes


def narrowest_direction(region: Region) -> float:
    """The direction, in degrees, of the fewest and longest lanes: where the hull is thinnest."""
    hull = shapely.get_coordinates(region.polygon.convex_hull)
    sides = np.diff(hull, axis=0)
    normals = sides[:, ::-1] * [-1, 1] / np.linalg.norm(sides, axis=1, keepdims=True)
    widths = np.ptp((hull - hull[0]) @ normals.T, axis=0)
    x, y = sides[np.argmin(widths)]
    return round(float(np.degrees(np.arctan2(y, x))) % 180, 3)


def side_directions(region: Region) -> list[float]:
    """In degrees below 180: the narrowest, those of the hull's long sides, and square to each."""
    sides = np.diff(shapely.get_coordinates(region.polygon.convex_hull), axis=0)
    longest_first = sides[np.argsort(-np.hypot(*sides.T), kind="stable")]
    found = [narrowest_direction(region)]
    for x, y in longest_first:
        direction = round(float(np.degrees(np.arctan2(y, x))) % 180, 3)
        turns = (direction - np.array(found)) % 90
        if np.minimum(turns, 90 - turns).min() > LANES.least_turn_degrees:
            found.append(direction)
    return [(side + turn) % 180 for side in found[: LANES.sides] for turn in (0, 90)]


def lane_axes(direction: float) -> Floats:
    """Unit vectors (2, 2) along and across the lanes, the same for opposite directions."""
    angle = np.radians(direction % 180)
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def share_lanes(
    region: Region, router: Router, pattern: LanePattern, starts: Floats, budgets: Floats
) -> list[shapely.LineString]:
    """The part of the lanes for the robot at each start (n, 2), from the end nearer to it.

    `budgets` (n,) are the lengths that the robots can drive in all. One with a smaller budget, or a
    long way to its part, gets a shorter part, so that all finish together.
    """
    from scipy.optimize import linear_sum_assignment  # slow to load, and nodes do not need it

    parts_by_band = np.array_split(np.arange(len(starts)), min(pattern.bands, len(starts)))
    sweeps = _sweeps(region, router, pattern, [len(band) for band in parts_by_band])
    transits = np.zeros(len(starts))  # the way to each part
    paces = np.ones(len(starts))  # of each part's robot, as a share of the fastest's
    for _ in range(LANES.balancing_passes):
        parts = []
        for sweep, band in zip(sweeps, parts_by_band, strict=True):
            parts += _cut(sweep, transits[band], paces[band], budgets.max(), region.tolerance)
        ends = np.array([part[[0, -1]] for part in parts])
        to_ends = np.linalg.norm(starts[:, None, None] - ends, axis=-1)  # (robots, parts, 2)
        to_parts = to_ends.min(axis=2)
        # Once the parts are cut to fit robots that differ, each robot keeps its own.
        if np.all(paces == 1):
            robots, chosen = linear_sum_assignment(to_parts**2)
            paces[chosen] = budgets / budgets.max()
            if np.any(paces < 1):
                sweeps = _sweeps(region, router, pattern, [paces[b].sum() for b in parts_by_band])
        transits[chosen] = to_parts[robots, chosen]
    lines = []
    for robot, part in zip(robots, chosen, strict=True):
        to_first, to_last = to_ends[robot, part]
        lines.append(_line(parts[part] if to_first <= to_last else parts[part][::-1]))
    return lines


def _cut(
    sweep: shapely.LineString, transits: Floats, paces: Floats, budget: float, tolerance: float
) -> list[Floats]:
    """Consecutive parts of a sweep, which take about equally long with the transits to them."""
    lengths = paces * min(budget, (sweep.length + transits.sum()) / paces.sum())
    shares = np.maximum(lengths - transits, LANES.least_share * lengths + tolerance)
    cuts = np.append(0, np.cumsum(shares)) / shares.sum() * sweep.length
    return [shapely.get_coordinates(substring(sweep, start, end)) for start, end in pairwise(cuts)]


def _line(points: Floats) -> shapely.LineString:
    return shapely.LineString(points if len(points) > 1 else [points[0], points[0]])


def _sweeps(
    region: Region, router: Router, pattern: LanePattern, shares: list[float]
) -> list[shapely.LineString]:
    """One path through each band, whose areas are in proportion to the shares."""
    backwards = pattern.direction % 360 >= 180
    axes = lane_axes(pattern.direction)
    # In the turned region, the lanes run along x.
    turned = shapely.transform(region.polygon, lambda points: (points - region.low) @ axes.T)
    sweeps = []
    for band in cut_into_bands(turned, shares):
        lane_ends = _chain(_lanes(band, pattern.spacing), backwards) @ axes + region.low
        ways = [router.way(start, end)[1:] for start, end in pairwise(lane_ends)]
        sweeps.append(_line(np.vstack([lane_ends[:1], *ways])))
    return sweeps


def cut_into_bands(shape: shapely.Geometry, shares: list[float]) -> list[shapely.Geometry]:
    """The shape cut from west to east, with areas in proportion to the shares."""
    west, south, east, north = shape.bounds
    xs = np.linspace(west, east, LANES.area_strips + 1)
    strips = shapely.box(xs[:-1], south, xs[1:], north)
    areas = shapely.area(shapely.intersection(strips, shape))
    wanted = np.append(0, np.cumsum(shares)) / sum(shares) * areas.sum()
    cuts = np.interp(wanted, np.append(0, np.cumsum(areas)), xs)
    return [shape & shapely.box(left, south, right, north) for left, right in pairwise(cuts)]


def _lanes(band: shapely.Geometry, spacing: float) -> Floats:
    """Segments (n, 2, 2) along x, half a spacing from the sides, since a turn samples too."""
    west, south, east, north = band.bounds
    count = max(1, round((north - south) / spacing))
    width = (north - south) / count
    lanes = []
    for y in south + width * (np.arange(count) + 0.5):
        for piece in shapely.get_parts(band & shapely.LineString([(west, y), (east, y)])):
            if piece.length > 0:
                left, _, right, _ = piece.bounds
                inset = min(width / 2, piece.length / 4)
                lanes.append([(left + inset, y), (right - inset, y)])
    if not lanes:
        point = band.representative_point().coords[0]
        lanes.append([point, point])
    return np.array(lanes)


def _chain(lanes: Floats, backwards: bool) -> Floats:
    """The lanes' ends (2n, 2) in driving order: the nearest next, which finishes a bay at once."""
    pitch = np.diff(np.unique(lanes[:, 0, 1])).min(initial=np.inf)
    driven = [lanes[0, ::-1] if backwards else lanes[0]]
    remaining = lanes[1:]
    while len(remaining):
        last = driven[-1]
        gaps = np.linalg.norm(remaining - last[1], axis=-1)  # to both ends of each lane
        wests, ys = remaining[:, 0].T
        easts = remaining[:, 1, 0]
        overlaps = (wests <= last[:, 0].max()) & (easts >= last[:, 0].min())
        adjacent = overlaps & (np.abs(ys - last[1, 1]) < LANES.next_lane_pitches * pitch)
        # A shorter turn is no reason to skip the next lane.
        if adjacent.any():
            gaps[~adjacent] = np.inf
        index, from_east = divmod(int(np.argmin(gaps)), 2)
        driven.append(remaining[index, ::-1] if from_east else remaining[index])
        remaining = np.delete(remaining, index, axis=0)
    return np.vstack(driven)
