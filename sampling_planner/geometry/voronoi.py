"""Voronoi partitions of a region."""

import numpy as np
import shapely
from scipy.spatial import KDTree, Voronoi
from scipy.spatial.distance import cdist

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.region import Region

# Up to this many sites or points, trying them all is quicker than a tree.
FEW_SITES = 150
# In extents of the region and the sites: so far out, a site's cell cannot reach the region.
FAR_EXTENTS = 10


def voronoi_cells(region: Region, sites: Floats) -> list[shapely.Geometry]:
    """The part of the region that is nearest to each of the distinct sites (n, 2)."""
    centre = (region.low + region.high) / 2
    # Four far corners close every cell, and let Qhull take one site or sites in a line.
    far = FAR_EXTENTS * (region.size + np.abs(sites - centre).max())
    corners = far * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    diagram = Voronoi(np.vstack([sites - centre, corners]))
    hulls = [
        shapely.multipoints(diagram.vertices[diagram.regions[index]] + centre).convex_hull
        for index in diagram.point_region[: len(sites)]
    ]
    return list(shapely.intersection(hulls, region.polygon))


def nearest_site(sites: Floats, points: Floats) -> Ints:
    """For points (..., d), the index of the site (n, d) whose cell holds each."""
    rows = points.reshape(-1, sites.shape[1])
    if len(sites) > FEW_SITES and len(rows) > FEW_SITES:
        _, nearest = KDTree(sites).query(rows)
    else:
        nearest = cdist(rows, sites, "sqeuclidean").argmin(axis=1)
    return nearest.reshape(points.shape[:-1])
