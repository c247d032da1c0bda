"""Incenter configurations: equal discs, as large as they can be, packed into a region."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats
from sampling_planner.geometry.minimax import Linearised, best_of_starts, minimise
from sampling_planner.geometry.moves import nearest_on_segments
from sampling_planner.geometry.region import Region

# A robot climbs anew in every step, so each climb can be short.
CLIMBING_ITERATIONS = 12
# In trust radii. A move shortens one term and lengthens the least by up to √2 of them each.
TERM_REACH = 3


def packing_radius(region: Region, points: Floats) -> float:
    """The largest radius of discs around the points (n, 2) that stay apart and in the region."""
    to_boundary = shapely.distance(region.polygon.boundary, shapely.points(points))
    to_others, _ = KDTree(points).query(points, k=[2])
    return float(min(to_boundary.min(), to_others.min() / 2))


def best_incenters(region: Region, count: int, effort: float = 1.0) -> Floats:
    """Points (count, 2) with a large packing radius: the best of several local optima."""
    return best_of_starts(
        region,
        count,
        cost=lambda points: -packing_radius(region, points),
        linearise=lambda points, trust: _linearise(region, points, trust),
        effort=effort,
    )


def nearest_incenter(cell: Region, start: Floats) -> Floats:
    """The centre (2,) of a largest disc in the cell, found by climbing from the start (2,)."""
    (centre,) = minimise(
        cell,
        cell.pull_inside(start[None]),
        cost=lambda point: -packing_radius(cell, point),
        linearise=lambda point, trust: _linearise(cell, point, trust),
        iterations=CLIMBING_ITERATIONS,
    )
    return centre


def _linearise(region: Region, points: Floats, trust: float) -> Linearised:
    """The terms are minus each half-gap and each distance to an edge that could become least."""
    reach = packing_radius(region, points) + TERM_REACH * trust

    first, second = KDTree(points).query_pairs(2 * reach, output_type="ndarray").T
    apart = points[first] - points[second]
    gaps = np.linalg.norm(apart, axis=1)
    half_gap_slopes = apart / np.maximum(2 * gaps, region.tolerance)[:, None]
    gap_terms = np.arange(len(gaps))

    to_edges = nearest_on_segments(region.edges - points[:, None, None])
    point, edge = np.nonzero(np.linalg.norm(to_edges, axis=-1) < reach)
    clearances = np.linalg.norm(to_edges[point, edge], axis=1)
    outward = to_edges[point, edge] / np.maximum(clearances, region.tolerance)[:, None]
    # From a point on an edge, the way to that edge has no direction.
    on_edge = clearances <= region.tolerance
    spans = np.diff(region.edges[edge[on_edge]], axis=1)[:, 0]
    outward[on_edge] = spans[:, ::-1] * [1, -1] / np.linalg.norm(spans, axis=1)[:, None]
    edge_terms = len(gaps) + np.arange(len(point))

    return Linearised(
        values=-np.concatenate([gaps / 2, clearances]),
        terms=np.concatenate([gap_terms, gap_terms, edge_terms]),
        points=np.concatenate([first, second, point]),
        slopes=np.vstack([-half_gap_slopes, half_gap_slopes, outward]),
    )
