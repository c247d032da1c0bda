"""From outlines as people draw them to one valid polygon that can be planned in."""

import logging
from dataclasses import dataclass
from pathlib import Path

import shapely

from sampling_planner.errors import InputError
from sampling_planner.geometry.region import place_of_fault, simple_parts
from sampling_planner.io.readers.boundaries.outlines import Outline

logger = logging.getLogger(__name__)

# A piece of an outline below this share of its area is a slip of the pen.
SLIVER = 0.01


@dataclass(frozen=True)
class SimplifyingTuning:
    """How a fine outline is simplified, inwards, since routing costs the square of the corners."""

    max_corners: int = 800
    # The error that is allowed grows by a factor, from this share of the root of the area.
    first_error: float = 1e-4
    error_growth: float = 1.5
    # In errors: how far the outline first shrinks, so that the simpler one stays within the old.
    inset: float = 1.1
    mitre_limit: float = 1.5  # in insets; a longer spike at a sharp corner would cost ground


SIMPLIFYING = SimplifyingTuning()


def pieces_of(shape: shapely.Geometry) -> list[shapely.Polygon]:
    """The shape's polygons, the largest first."""
    parts = [part for part in simple_parts(shape) if part.area > 0]
    return sorted(parts, key=lambda part: -part.area)


def mended(outline: Outline, path: Path) -> shapely.Geometry:
    """The outline as a valid shape, if all that is wrong with it is slivers."""
    if outline.polygon.is_valid:
        return outline.polygon
    pieces = pieces_of(shapely.make_valid(shapely.Polygon(outline.polygon.exterior)))
    where = place_of_fault(outline.polygon)
    if not pieces:
        raise InputError(f"'{outline.name}' has no area: its corners lie in a line.")
    if pieces[0].area < (1 - SLIVER) * sum(piece.area for piece in pieces):
        raise InputError(f"'{outline.name}' crosses itself{where}. Put its corners in order.")
    logger.warning(
        "%s: '%s' touches or crosses itself%s, which is mended.", path, outline.name, where
    )
    holes = [shapely.make_valid(shapely.Polygon(hole)) for hole in outline.polygon.interiors]
    return pieces[0] - shapely.union_all(holes)


def one_polygon(shape: shapely.Geometry, path: Path) -> shapely.Polygon:
    """The shape's largest piece, with few enough corners to plan in."""
    pieces = pieces_of(shape)
    if not pieces:
        raise InputError("nothing of the region is left within its fence and no-go zones.")
    lost = 1 - pieces[0].area / shape.area
    if lost > SLIVER:
        logger.warning(
            "%s: the region falls apart, and only its largest piece is kept: %.0f%% is left out.",
            path,
            100 * lost,
        )
    return _simplified(pieces[0], path)


def _simplified(exact: shapely.Polygon, path: Path) -> shapely.Polygon:
    polygon = shapely.simplify(exact, 0)
    if shapely.get_num_coordinates(polygon) <= SIMPLIFYING.max_corners:
        return polygon
    error = SIMPLIFYING.first_error * exact.area**0.5
    while shapely.get_num_coordinates(polygon) > SIMPLIFYING.max_corners:
        error *= SIMPLIFYING.error_growth
        inner = exact.buffer(
            -SIMPLIFYING.inset * error, join_style="mitre", mitre_limit=SIMPLIFYING.mitre_limit
        )
        pieces = pieces_of(inner.simplify(error))
        if not pieces:
            raise InputError("has too many islands to plan round. Merge or remove small ones.")
        polygon = pieces[0]
    logger.warning(
        "%s: the outline is simplified to %d corners, inwards by about %.2g, which costs "
        "%.1f%% of the area.",
        path,
        shapely.get_num_coordinates(polygon),
        error,
        100 * (1 - polygon.area / exact.area),
    )
    return polygon
