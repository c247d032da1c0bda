"""The corners of a power diagram's cells within a region.

A point belongs to the site with the least power: the squared distance less the site's weight. Equal
weights give the Voronoi diagram. No point of a cell is farther from any place than one of its
corners.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.region import Region

NOBODY = -1
# In lengths scaled to the region. Four far sites close every cell, and let Qhull take one site or
# sites in a line.
_FAR_SITES = 4.0 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
# Rounding at that scale: of a facet's tilt from the vertical, and of two equal powers.
_TILT_ROUNDING = 1e-12
_POWER_ROUNDING = 1e-13
# Makes sites share equally where all their shares vanish.
_LEAST_SHARE = 1e-200


class Corners(NamedTuple):
    """Where cells meet each other, and the region's own corners."""

    points: Floats  # (c, 2)
    sites: Ints  # (c, 3), whose cells meet there, padded with NOBODY
    along: Floats  # (c, 2), the boundary's direction where two cells meet on it, and else 0

    def shares(self, sites: Floats) -> Floats:
        """How much (c, 3) the move of each of a corner's sites counts for its power.

        A corner moves so that its power stays the same for all its sites. That power then changes
        by a mix of their changes, with shares that cancel along every way the corner can move.
        """
        present = self.sites != NOBODY
        cell_count = present.sum(axis=1)
        offsets = sites[self.sites] - self.points[:, None]
        # Between three cells, these are the corner's barycentric coordinates.
        x, y = offsets.transpose(2, 0, 1)
        shares = x[:, [1, 2, 0]] * y[:, [2, 0, 1]] - y[:, [1, 2, 0]] * x[:, [2, 0, 1]]
        # Between two, it can only slide along the boundary.
        slides = (offsets * self.along[:, None]).sum(axis=2)
        shares[cell_count == 2] = (slides[:, [1, 0, 2]] * [1, -1, 0])[cell_count == 2]
        shares[cell_count == 1] = [1, 0, 0]
        shares *= np.sign(shares.sum(axis=1, keepdims=True))
        # A negative share marks a corner that is no peak: a farther one lies beside it.
        shares = np.maximum(shares, 0) + _LEAST_SHARE * present
        return shares / shares.sum(axis=1, keepdims=True)


def cell_corners(region: Region, sites: Floats, weights: Floats) -> Corners:
    """The corners for sites (n, 2) with weights (n,), which are squared lengths.

    Of sites that coincide and weigh the same, only one gets a cell.
    """
    centre = (region.low + region.high) / 2
    scale = max(region.size, np.abs(sites - centre).max())
    diagram = _Diagram((sites - centre) / scale, (weights - weights.max()) / scale**2)
    starts, ends = ((region.edges - centre) / scale).swapaxes(0, 1)
    start_powers = diagram.powers(starts)

    vertices = diagram.vertices * scale + centre
    inside = region.contains(vertices) & (diagram.triangles.max(axis=1) < len(sites))
    crossings, pairs, directions = diagram.crossings(starts, ends, start_powers)

    # First the corners between three cells, then those between two, then the region's own.
    points = np.vstack([vertices[inside], crossings * scale + centre, starts * scale + centre])
    on_edges = slice(inside.sum(), len(points) - len(starts))
    owners = np.full((len(points), 3), NOBODY)
    owners[: on_edges.start] = diagram.triangles[inside]
    owners[on_edges, :2] = pairs
    owners[on_edges.stop :, 0] = np.argmin(start_powers, axis=1)
    along = np.zeros_like(points)
    along[on_edges] = directions
    return Corners(points, owners, along)


class _Diagram:
    """The power diagram of sites near the origin: the lower hull of the sites, lifted."""

    def __init__(self, sites: Floats, weights: Floats) -> None:
        self._site_count = len(sites)
        self._places = np.vstack([sites, _FAR_SITES])
        self._heights = (self._places**2).sum(axis=1)
        self._heights[: len(sites)] -= weights
        hull = ConvexHull(np.column_stack([self._places, self._heights]))
        is_lower = hull.equations[:, 2] < -_TILT_ROUNDING
        planes = hull.equations[is_lower]
        # Three sites (t, 3), which may be far ones, and where their cells meet (t, 2).
        self.triangles: Ints = hull.simplices[is_lower]
        self.vertices: Floats = planes[:, :2] / (-2 * planes[:, 2:3])

    def powers(self, points: Floats) -> Floats:
        """The power (p, sites) of points (p, 2), less a part that is the same for all sites."""
        return self._heights - 2 * points @ self._places.T

    def crossings(
        self, starts: Floats, ends: Floats, start_powers: Floats
    ) -> tuple[Floats, Ints, Floats]:
        """Where segments pass between cells (c, 2), the two sites (c, 2), and the span (c, 2)."""
        pairs = self._neighbours()
        first, second = pairs.T
        end_powers = self.powers(ends)
        before = start_powers[:, first] - start_powers[:, second]
        after = end_powers[:, first] - end_powers[:, second]
        segment, pair = np.nonzero((before * after <= 0) & (before != after))
        spans = (ends - starts)[segment]
        fractions = before[segment, pair] / (before - after)[segment, pair]
        points = starts[segment] + spans * fractions[:, None]
        # The line between two sites is an edge of their cells only where no third site wins.
        powers = self.powers(points)
        own_powers = powers[np.arange(len(pair)), first[pair]]
        is_real = own_powers <= powers.min(axis=1) + _POWER_ROUNDING
        return points[is_real], pairs[pair[is_real]], spans[is_real]

    def _neighbours(self) -> Ints:
        """Each pair (m, 2) of real sites whose cells touch, once."""
        count = len(self._places)
        sides = np.sort(self.triangles[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2), axis=1)
        # As single numbers, since unique rows are slow to find.
        codes: Ints = np.unique(sides @ [count, 1])
        pairs: Ints = np.column_stack([codes // count, codes % count])
        return pairs[pairs[:, 1] < self._site_count]
