"""Outlines in degrees that have been cut at 180°, as GeoJSON asks."""

import numpy as np
import shapely

from sampling_planner.arrays import Floats, Mask
from sampling_planner.io.readers.boundaries.mending import pieces_of
from sampling_planner.io.readers.boundaries.outlines import Outline

# [°] Some programs stop this far short of the antimeridian, which is a metre.
SEAM_WIDTH = 1.1e-5


def rejoined(outlines: list[Outline]) -> list[Outline]:
    """Pieces that meet at 180° become one outline, in the place and with the name of the first."""
    at_seam = {
        index: shapely.transform(outline.polygon, _continued_eastwards)
        for index, outline in enumerate(outlines)
        if _ends_at_seam(outline.polygon)
    }
    kept = dict(enumerate(outlines))
    for whole in pieces_of(shapely.union_all(shapely.make_valid(list(at_seam.values())))):
        west, _, east, _ = whole.bounds
        if west < 180 < east:
            first, *others = [index for index, piece in at_seam.items() if piece.intersects(whole)]
            kept[first] = outlines[first]._replace(polygon=whole)
            for index in others:
                kept.pop(index, None)
    return list(kept.values())


def _ends_at_seam(polygon: shapely.Polygon) -> bool:
    west, _, east, _ = polygon.bounds
    return east - west < 180 and bool(_is_on_seam(np.array([west, east])).any())


def _is_on_seam(longitudes: Floats) -> Mask:
    return np.abs(np.abs(longitudes) - 180) <= SEAM_WIDTH


def _continued_eastwards(corners: Floats) -> Floats:
    """The corners (n, 2) with longitudes that pass 180 instead of jumping."""
    longitudes, latitudes = corners.T
    return np.column_stack([np.where(_is_on_seam(longitudes), 180, longitudes % 360), latitudes])
