"""The maximal correlation partition: each place goes to the sample most correlated with it."""

import numpy as np
import shapely
from contourpy import FillType, contour_generator

from sampling_planner.arrays import Floats
from sampling_planner.geometry.distances import distances
from sampling_planner.planners.multicircumcenter.covering_function import CoveringFunction
from sampling_planner.planners.multicircumcenter.sample_rows import XY

# Curved edges are within this share of the radius at which the correlation distance is H.
TOLERANCE = 0.02
# A cell is cut from a square round the disc that its sample covers. In radii of that disc, the
# square is this much too large, for rounding, and its corners are at most this far from the centre.
SQUARE_PADDING = 1.001
SQUARE_REACH = 1.5


def correlation_cells(coverage: CoveringFunction, samples: Floats) -> list[shapely.Geometry]:
    """A cell for each sample (n, 3). It may be empty, not convex, or in pieces.

    Edges are straight and exact between samples of equal age, and for the Gaussian kernel.
    """
    level = coverage.covering(samples)
    weights = coverage.weights(samples)
    has_disc = weights < level
    radii = np.minimum(coverage.phi.inverse(level - weights), coverage.region.size) * SQUARE_PADDING
    spacing = TOLERANCE * radii.max()
    gaps = distances(samples[:, XY], samples[:, XY])

    def cell_of(own: int) -> shapely.Geometry:
        if not has_disc[own]:
            return shapely.Polygon()
        west, south = samples[own, XY] - radii[own]
        east, north = samples[own, XY] + radii[own]
        cell = coverage.region.polygon & shapely.box(west, south, east, north)
        rivals = np.flatnonzero((gaps[own] < SQUARE_REACH * radii[own] + radii) & has_disc)
        for rival in rivals[np.argsort(gaps[own, rivals])]:
            is_twin = gaps[own, rival] == 0 and weights[own] == weights[rival]
            if is_twin and rival < own:
                return shapely.Polygon()
            if not is_twin and cell.area > 0:
                cell &= _better_side(coverage, samples[[own, rival]], cell, spacing)
        return cell if cell.area > 0 else shapely.Polygon()

    return [cell_of(own) for own in range(len(samples))]


def _better_side(
    coverage: CoveringFunction, pair: Floats, within: shapely.Geometry, spacing: float
) -> shapely.Geometry:
    """Where, around the shape, the first sample of the pair (2, 3) is the more correlated."""
    weights = coverage.weights(pair)
    same_age = weights[0] == weights[1]
    low, high = np.reshape(within.bounds, (2, 2)) + spacing * np.array([[-1], [1]])
    if coverage.is_power_diagram or same_age:
        # The contour of a linear function is exact on any grid.
        columns = rows = 2
    else:
        columns, rows = np.ceil((high - low) / spacing).astype(int) + 1
    xs = np.linspace(low[0], high[0], columns)
    ys = np.linspace(low[1], high[1], rows)
    apart = distances(np.stack(np.meshgrid(xs, ys), axis=-1), pair[:, XY])
    values = apart**2 if same_age else coverage.phi(apart) + weights
    lead = values[..., 1] - values[..., 0]
    if lead.min() > 0:
        return within.envelope
    contours = contour_generator(xs, ys, lead, fill_type=FillType.OuterOffset).filled(0, np.inf)
    pieces = []
    for points, offsets in zip(*contours, strict=True):
        outer, *holes = np.split(points, offsets[1:-1])
        pieces.append(shapely.Polygon(outer, holes).buffer(0))
    return shapely.union_all(pieces)
