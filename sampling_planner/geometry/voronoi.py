"""Voronoi partitions of a region."""

import numpy as np
import shapely
from scipy.spatial import Voronoi

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.region import Region


def voronoi_cells(region: Region, sites: Floats) -> list[shapely.Geometry]:
    """The part of the region that is nearest to each of the distinct sites (n, 2)."""
    centre = (region.low + region.high) / 2
    # Four far corners close every cell, and let Qhull take one site or sites in a line.
    far = 10 * (region.size + np.abs(sites - centre).max())
    corners = far * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    diagram = Voronoi(np.vstack([sites - centre, corners]))
    hulls = [
        shapely.multipoints(diagram.vertices[diagram.regions[index]] + centre).convex_hull
        for index in diagram.point_region[: len(sites)]
    ]
    return list(shapely.intersection(hulls, region.polygon))


def nearest_site(sites: Floats, points: Floats) -> Ints:
    """For points (..., 2), the index of the site whose cell holds each."""
    return np.argmin(((points[..., None, :] - sites) ** 2).sum(axis=-1), axis=-1)
