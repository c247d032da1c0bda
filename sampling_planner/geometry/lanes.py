"""Back-and-forth lanes over a region, shared fairly among robots."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from shapely.ops import substring

from sampling_planner.arrays import Floats
from sampling_planner.geometry.paths import Router
from sampling_planner.geometry.region import Region

BALANCING_PASSES = 4


@dataclass(frozen=True)
class LanePattern:
    direction: float  # of the first lane, in degrees anticlockwise from the x axis
    bands: int  # the region is cut across the lanes into this many, each with its own robots
    spacing: float


def narrowest_direction(region: Region) -> float:
    """The direction of the fewest and longest lanes: along the side where the hull is thinnest."""
    hull = shapely.get_coordinates(region.polygon.convex_hull)
    sides = np.diff(hull, axis=0)
    normals = sides[:, ::-1] * [-1, 1] / np.linalg.norm(sides, axis=1, keepdims=True)
    x, y = sides[np.argmin(np.ptp((hull - hull[0]) @ normals.T, axis=0))]
    return round(float(np.degrees(np.arctan2(y, x))) % 180, 3)


def share_lanes(
    region: Region, router: Router, pattern: LanePattern, starts: Floats, budget: float
) -> list[shapely.LineString]:
    """Each robot's part of the lanes, from the end that is nearer to it.

    A robot with a long way to its part gets a shorter one, so that all finish together.
    """
    from scipy.optimize import linear_sum_assignment

    crews = np.array_split(np.arange(len(starts)), min(pattern.bands, len(starts)))
    sweeps = _sweeps(region, router, pattern, [len(crew) for crew in crews])
    transits = np.zeros(len(starts))
    for _ in range(BALANCING_PASSES):
        parts = []
        for sweep, crew in zip(sweeps, crews, strict=True):
            finish = min(budget, (sweep.length + transits[crew].sum()) / len(crew))
            shares = np.maximum(finish - transits[crew], 0.1 * finish + region.tolerance)
            cuts = np.append(0, np.cumsum(shares)) / shares.sum() * sweep.length
            parts += [shapely.get_coordinates(substring(sweep, *cut)) for cut in pairwise(cuts)]
        ends = np.array([part[[0, -1]] for part in parts])
        gaps = np.linalg.norm(starts[:, None, None] - ends, axis=-1)
        robots, chosen = linear_sum_assignment(gaps.min(axis=2) ** 2)
        transits[chosen] = gaps.min(axis=2)[robots, chosen]
    return [
        _line(parts[part][:: 1 if gaps[robot, part, 0] <= gaps[robot, part, 1] else -1])
        for robot, part in zip(robots, chosen, strict=True)
    ]


def _line(points: Floats) -> shapely.LineString:
    return shapely.LineString(points if len(points) > 1 else [points[0], points[0]])


def _sweeps(
    region: Region, router: Router, pattern: LanePattern, crews: list[int]
) -> list[shapely.LineString]:
    """One path through each band. A band's area is in proportion to its crew."""
    angle = np.radians(pattern.direction % 180)
    axes = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    turned = shapely.transform(region.polygon, lambda points: (points - region.low) @ axes.T)
    west, south, east, north = turned.bounds
    xs = np.linspace(west, east, 65)
    areas = shapely.area(shapely.intersection(shapely.box(xs[:-1], south, xs[1:], north), turned))
    targets = np.append(0, np.cumsum(crews)) / sum(crews) * areas.sum()
    sweeps = []
    for left, right in pairwise(np.interp(targets, np.append(0, np.cumsum(areas)), xs)):
        band = turned & shapely.box(left, south, right, north)
        points = (
            _chain(_lanes(band, pattern.spacing), pattern.direction % 360 >= 180) @ axes
            + region.low
        )
        ways = [router.way(start, end)[1:] for start, end in pairwise(points)]
        sweeps.append(_line(np.vstack([points[:1], *ways])))
    return sweeps


def _lanes(band: shapely.Geometry, spacing: float) -> Floats:
    """Segments (n, 2, 2) along x, half a spacing from the sides, since a turn samples too."""
    west, south, east, north = band.bounds
    count = max(1, round((north - south) / spacing))
    width = (north - south) / count
    lanes = []
    for y in south + width * (np.arange(count) + 0.5):
        for piece in shapely.get_parts(band & shapely.LineString([(west, y), (east, y)])):
            if piece.length > 0:
                inset = min(width / 2, piece.length / 4)
                lanes.append([(piece.bounds[0] + inset, y), (piece.bounds[2] - inset, y)])
    return np.array(lanes or [[band.representative_point().coords[0]] * 2])


def _chain(lanes: Floats, backwards: bool) -> Floats:
    """The lanes' ends in driving order: the nearest next, which also finishes a bay at a time."""
    order, left = [lanes[0, ::-1] if backwards else lanes[0]], lanes[1:]
    pitch = np.diff(np.unique(lanes[:, 0, 1])).min(initial=np.inf)
    while len(left):
        gaps = np.linalg.norm(left - order[-1][1], axis=-1)
        rows = np.abs(left[:, 0, 1] - order[-1][1, 1])
        alongside = (left[:, 0, 0] <= order[-1][:, 0].max()) & (
            left[:, 1, 0] >= order[-1][:, 0].min()
        )
        # A shorter turn is no reason to skip the next lane.
        if (adjacent := alongside & (rows < 1.5 * pitch)).any():
            gaps[~adjacent] = np.inf
        index, end = divmod(int(np.argmin(gaps)), 2)
        order.append(left[index, ::-1] if end else left[index])
        left = np.delete(left, index, axis=0)
    return np.vstack(order)
