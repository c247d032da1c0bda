"""The corners of a power diagram's cells within a region.

A point belongs to the site with the least squared distance less the site's weight. Equal weights
give the Voronoi diagram. No point of a cell is farther from any place than one of its corners.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.region import Region

NOBODY = -1
_FAR = 4.0 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])


class Corners(NamedTuple):
    points: Floats  # (c, 2)
    sites: Ints  # (c, 3), whose cells meet there, padded with NOBODY
    along: Floats  # (c, 2), the boundary's direction where two cells meet on it, and else 0

    def shares(self, sites: Floats) -> Floats:
        """How much (c, 3) each site's move counts for the corner's power.

        A corner moves so that its power stays the same for all its sites. That power then changes
        by a mix of their changes, with shares that cancel along every way the corner can move.
        """
        present, offsets = self.sites != NOBODY, sites[self.sites] - self.points[:, None]
        (x, y), meeting = offsets.transpose(2, 0, 1), present.sum(axis=1)
        shares = x[:, [1, 2, 0]] * y[:, [2, 0, 1]] - y[:, [1, 2, 0]] * x[:, [2, 0, 1]]
        slides = (offsets * self.along[:, None]).sum(axis=2)
        shares[meeting == 2] = (slides[:, [1, 0, 2]] * [1, -1, 0])[meeting == 2]
        shares[meeting == 1] = [1, 0, 0]
        # A negative share marks a corner that is no peak: a farther one lies beside it.
        shares = (
            np.maximum(shares * np.sign(shares.sum(axis=1, keepdims=True)), 0) + 1e-200 * present
        )
        return shares / shares.sum(axis=1, keepdims=True)


def cell_corners(region: Region, sites: Floats, weights: Floats) -> Corners:
    """Of sites that coincide and weigh the same, only one gets a cell."""
    centre = (region.low + region.high) / 2
    scale = max(region.size, np.abs(sites - centre).max())
    # Four far sites close every cell, and let Qhull take one site or sites in a line.
    places = np.vstack([(sites - centre) / scale, _FAR])
    heights = (places**2).sum(axis=1)
    heights[: len(sites)] -= (weights - weights.max()) / scale**2
    hull = ConvexHull(np.column_stack([places, heights]))
    lower = hull.equations[:, 2] < -1e-12
    triangles, planes = hull.simplices[lower], hull.equations[lower]

    def power(points: Floats) -> Floats:
        return heights - 2 * points @ places.T

    inner = planes[:, :2] / (-2 * planes[:, 2:3])
    inside = region.contains(inner * scale + centre) & (triangles.max(axis=1) < len(sites))

    pairs = np.sort(triangles[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2), axis=1)
    pairs = np.column_stack(divmod(np.unique(pairs @ [len(places), 1]), len(places)))
    pairs = pairs[pairs[:, 1] < len(sites)]
    starts, ends = ((region.edges - centre) / scale).swapaxes(0, 1)
    at_starts, at_ends = power(starts), power(ends)
    before = at_starts[:, pairs[:, 0]] - at_starts[:, pairs[:, 1]]
    after = at_ends[:, pairs[:, 0]] - at_ends[:, pairs[:, 1]]
    edge, pair = np.nonzero((before * after <= 0) & (before != after))
    along = (ends - starts)[edge]
    crossings = starts[edge] + along * (before[edge, pair] / (before - after)[edge, pair])[:, None]
    powers = power(crossings)
    real = powers[np.arange(len(pair)), pairs[pair, 0]] <= powers.min(axis=1) + 1e-13

    points = np.vstack([inner[inside], crossings[real], starts])
    owners = np.full((len(points), 3), NOBODY)
    directions = np.zeros_like(points)
    first, last = inside.sum(), len(points) - len(starts)
    owners[:first] = triangles[inside]
    owners[first:last, :2], directions[first:last] = pairs[pair[real]], along[real]
    owners[last:, 0] = np.argmin(at_starts, axis=1)
    return Corners(points * scale + centre, owners, directions)
