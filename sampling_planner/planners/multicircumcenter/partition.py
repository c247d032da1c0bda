"""The maximal correlation partition: each place goes to the sample most correlated with it."""

import numpy as np
import shapely
from contourpy import FillType, contour_generator

from sampling_planner.arrays import Floats
from sampling_planner.geometry.distances import distances
from sampling_planner.planners.multicircumcenter.covering_function import CoveringFunction

# Curved edges are within this share of the radius at which the correlation distance is H.
TOLERANCE = 0.02


def correlation_cells(coverage: CoveringFunction, samples: Floats) -> list[shapely.Geometry]:
    """A cell for each sample (x, y, step). It may be empty, not convex, or in pieces.

    Edges are straight and exact between samples of equal age, and for the Gaussian kernel.
    """
    level, weights = coverage.covering(samples), coverage.weights(samples)
    radii = np.minimum(coverage.phi.inverse(level - weights), coverage.region.size) * 1.001
    gaps = distances(samples, samples)
    cells = []
    for own in range(len(samples)):
        centre = samples[own, :2]
        box = shapely.box(*(centre - radii[own]), *(centre + radii[own]))
        cell = coverage.region.polygon & box if weights[own] < level else shapely.Polygon()
        rivals = np.flatnonzero((gaps[own] < 1.5 * radii[own] + radii) & (weights < level))
        for rival in rivals[np.argsort(gaps[own, rivals])]:
            if gaps[own, rival] == 0 and weights[own] == weights[rival]:
                cell = cell if own <= rival else shapely.Polygon()
            elif cell.area > 0:
                cell &= _better_side(coverage, samples[[own, rival]], cell, TOLERANCE * radii.max())
        cells.append(cell if cell.area > 0 else shapely.Polygon())
    return cells


def _better_side(
    coverage: CoveringFunction, pair: Floats, within: shapely.Geometry, spacing: float
) -> shapely.Geometry:
    """Where, around the shape, the first sample of the pair is the more correlated."""
    weights = coverage.weights(pair)
    straight = coverage.is_power_diagram or weights[0] == weights[1]
    low, high = np.reshape(within.bounds, (2, 2)) + spacing * np.array([[-1], [1]])
    # The contour of a linear function is exact on any grid.
    counts = [2, 2] if straight else np.ceil((high - low) / spacing).astype(int) + 1
    xs, ys = (np.linspace(low[axis], high[axis], counts[axis]) for axis in range(2))
    apart = distances(np.stack(np.meshgrid(xs, ys), axis=-1), pair)
    values = apart**2 if weights[0] == weights[1] else coverage.phi(apart) + weights
    lead = values[..., 1] - values[..., 0]
    if lead.min() > 0:
        return within.envelope
    pieces = contour_generator(xs, ys, lead, fill_type=FillType.OuterOffset).filled(0, np.inf)
    rings = [np.split(points, offsets[1:-1]) for points, offsets in zip(*pieces, strict=True)]
    return shapely.union_all([shapely.Polygon(outer, holes).buffer(0) for outer, *holes in rings])
