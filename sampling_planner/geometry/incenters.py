"""Incenter configurations: equal discs, as large as they can be, packed into a region."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats
from sampling_planner.geometry.minimax import Linearised, best_of_starts, minimise
from sampling_planner.geometry.moves import nearest_on_segments
from sampling_planner.geometry.region import Region


def packing_radius(region: Region, points: Floats) -> float:
    """The largest radius of discs around the points that stay apart and inside the region."""
    to_boundary = shapely.distance(region.polygon.boundary, shapely.points(points))
    to_others = KDTree(points).query(points, [2])[0]
    return float(min(to_boundary.min(), to_others.min() / 2))


def best_incenters(region: Region, count: int, effort: float = 1.0) -> Floats:
    """The best of several local optima."""
    return best_of_starts(
        region,
        count,
        lambda points: -packing_radius(region, points),
        lambda points, trust: _linearise(region, points, trust),
        effort,
    )


def nearest_incenter(cell: Region, start: Floats) -> Floats:
    """The centre of a largest disc in the cell, found by climbing from the start."""
    return minimise(
        cell,
        cell.pull_inside(start[None]),
        lambda point: -packing_radius(cell, point),
        lambda point, trust: _linearise(cell, point, trust),
        iterations=12,
    )[0]


def _linearise(region: Region, points: Floats, trust: float) -> Linearised:
    """Minus each half-gap and each distance to an edge that could become the least."""
    reach = packing_radius(region, points) + 3 * trust
    first, second = KDTree(points).query_pairs(2 * reach, output_type="ndarray").T
    apart = points[first] - points[second]
    to_edges = nearest_on_segments(region.edges - points[:, None, None])
    point, edge = np.nonzero(np.linalg.norm(to_edges, axis=-1) < reach)
    gaps, clearances = np.linalg.norm(apart, axis=1), np.linalg.norm(to_edges[point, edge], axis=1)
    along = apart / np.maximum(2 * gaps, region.tolerance)[:, None]
    outward = to_edges[point, edge] / np.maximum(clearances, region.tolerance)[:, None]
    spans = np.diff(region.edges[edge], axis=1)[:, 0]
    on_edge = clearances <= region.tolerance
    outward[on_edge] = (spans[:, ::-1] * [1, -1] / np.linalg.norm(spans, axis=1)[:, None])[on_edge]
    pairs = np.arange(len(gaps))
    return Linearised(
        values=-np.concatenate([gaps / 2, clearances]),
        terms=np.concatenate([pairs, pairs, len(gaps) + np.arange(len(point))]),
        points=np.concatenate([first, second, point]),
        slopes=np.vstack([-along, along, outward]),
    )
