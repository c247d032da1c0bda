"""The area to be mapped."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from sampling_planner.arrays import Floats, Mask


@dataclass(frozen=True)
class RoundingTuning:
    """How much of a length or an area is taken for rounding."""

    # A region's tolerance is a share of its size, and a few units in its coordinates' last place.
    share_of_size: float = 1e-11
    last_places: int = 4
    # In tolerances. The margin is the wider, so that what keeps it is inside beyond doubt.
    padding: int = 4
    margin: int = 8
    share_of_area: float = 1e-12


ROUNDING = RoundingTuning()
# In margins: how far the cut that a shrunk region makes round a sharp corner may reach.
MITRE_LIMIT = 2.0
_QUARTERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])


class Region:
    """A polygon, which may be non-convex and have holes.

    `low` and `high` (2,) are the corners of its bounding box, and `size` is that box's diagonal.
    """

    def __init__(self, polygon: shapely.Polygon) -> None:
        # With this winding, the inside is on the left of every edge.
        self.polygon = shapely.geometry.polygon.orient(polygon)
        bounds = np.array(self.polygon.bounds)
        self.low: Floats = bounds[:2]
        self.high: Floats = bounds[2:]
        self.area: float = self.polygon.area
        self.size = float(np.linalg.norm(self.high - self.low))
        last_place = np.spacing(np.abs(bounds).max())
        # Lengths below this are rounding, which grows with the map coordinates.
        self.tolerance = float(
            ROUNDING.share_of_size * self.size + ROUNDING.last_places * last_place
        )
        # A point this far outside still counts as on the boundary.
        self.padding = ROUNDING.padding * self.tolerance
        # A limit that is kept with this to spare still holds after rounding to map coordinates.
        self.rounding_margin = ROUNDING.margin * self.tolerance

    @cached_property
    def edges(self) -> Floats:
        """The boundary's edges (n, 2, 2), each as its start and its end."""
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(self.polygon)]
        edges = np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
        has_length = np.any(edges[:, 0] != edges[:, 1], axis=1)
        return edges[has_length]

    @cached_property
    def edges_on_hull(self) -> Mask:
        """Which edges (n,) have the whole region on one side of their line."""
        middles = shapely.points(self.edges.mean(axis=1))
        return shapely.distance(self.polygon.convex_hull.exterior, middles) <= self.tolerance

    @cached_property
    def is_convex(self) -> bool:
        """Whether every straight leg between two of its points stays inside."""
        return bool(self.edges_on_hull.all())

    def contains(self, points: Floats) -> Mask:
        """Which of the points (..., 2) are inside or on the boundary."""
        return shapely.intersects_xy(self._padded, points[..., 0], points[..., 1])

    def pull_inside(self, points: Floats) -> Floats:
        """The nearest point (n, 2) of the region to each of the points (n, 2)."""
        pulled = points.copy()
        outside = ~self.contains(points)
        if outside.any():
            ways_out = shapely.shortest_line(self.polygon, shapely.points(points[outside]))
            pulled[outside] = shapely.get_coordinates(ways_out)[::2]
        return pulled

    def contains_leg(self, start: Floats, end: Floats) -> bool:
        """Whether the straight line between two points (2,) stays in the region."""
        return bool(self.contains_legs(start[None], end[None])[0])

    def contains_legs(self, starts: Floats, ends: Floats) -> Mask:
        """Which of the straight lines from starts (n, 2) to ends (n, 2) stay in the region."""
        return shapely.covers(self._padded, leg_shapes(np.stack([starts, ends], axis=1)))

    def safe_reach(self, max_step: float) -> float:
        """The longest leg that is still within a step limit after rounding."""
        return max(max_step - self.rounding_margin, max_step / 2)

    def shrunk(self, margin: float) -> "Region | None":
        """The largest piece of what lies at least the margin from the boundary, if any does."""
        inner = self.polygon.buffer(-margin, join_style="mitre", mitre_limit=MITRE_LIMIT)
        return Region(max(shapely.get_parts(inner), key=shapely.area)) if inner.area else None

    @cached_property
    def _padded(self) -> shapely.Polygon:
        padded = self.polygon.buffer(self.padding, join_style="mitre")
        shapely.prepare(padded)
        return padded


def looks_like_degrees(points: Floats, least_offset: float) -> bool:
    """Whether the points (n, 2) fit on the globe, and lie that many extents from the origin."""
    if not np.any(points % 1):
        return False
    low = points.min(axis=0)
    high = points.max(axis=0)
    # Either axis may be the latitude.
    smaller, larger = np.sort(np.maximum(-low, high))
    offset = np.linalg.norm(np.maximum(np.maximum(low, -high), 0))
    extent = np.hypot(*(high - low))
    return bool(smaller <= 90 and larger <= 180 and offset > least_offset * extent)


def simple_parts(shape: shapely.Geometry) -> Any:
    """An array of the shape's points, lines and polygons, also those in nested collections."""
    return shapely.get_parts(shapely.get_parts(shape))


def carve(region: Region, shapes: list[shapely.Geometry]) -> list[shapely.Geometry]:
    """The part of the region that each shape covers and no earlier one does. It may be empty."""
    remaining = region.polygon
    parts = []
    for shape in shapes:
        pieces = simple_parts(remaining & shape)
        has_area = shapely.area(pieces) > ROUNDING.share_of_area * region.area
        parts.append(shapely.MultiPolygon(list(pieces[has_area])))
        remaining = remaining - shape
    return parts


def hull_of(points: Floats) -> shapely.Geometry:
    """The convex hull of at least one point (n, 2)."""
    # One line through them all takes far less memory than as many points.
    return shapely.linestrings(np.vstack([points, points[:1]])).convex_hull


def leg_shapes(legs: Floats) -> Any:
    """Legs (..., 2, 2) as geometries. They are hulls, since a line of no length is not valid."""
    return shapely.convex_hull(shapely.linestrings(legs))


def quadrature(shape: shapely.Geometry, spacing: float) -> tuple[Floats, Floats]:
    """The centroids (n, 2) and areas (n,) of a grid's squares, clipped to the shape."""
    low, high = np.reshape(shape.bounds, (2, 2))
    counts = np.ceil((high - low) / spacing).astype(int)
    shapely.prepare(shape)
    # Blocks of squares, by their first column and row, are quartered until they are single ones.
    # So a thin slanting shape costs its own area and not its box's.
    blocks = np.zeros((1, 2), dtype=int)
    for level in reversed(range(int(counts.max()).bit_length())):
        side = 2**level
        blocks = (blocks[:, None] + side * _QUARTERS).reshape(-1, 2)
        blocks = blocks[np.all(blocks < counts, axis=1)]
        west, south = (low + (high - low) * blocks / counts).T
        east, north = (low + (high - low) * (blocks + side) / counts).T
        squares = shapely.box(west, south, east, north)
        touching = shapely.intersects(shape, squares)
        blocks = blocks[touching]
        squares = squares[touching]
    cut = ~shapely.contains(shape, squares)
    squares[cut] = shapely.intersection(squares[cut], shape)
    squares = squares[shapely.area(squares) > 0]
    return shapely.get_coordinates(shapely.centroid(squares)), shapely.area(squares)


def place_of_fault(polygon: shapely.Polygon) -> str:
    """Where an invalid polygon is so, as ' at [x, y]' for a message, or else an empty text."""
    place = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon))
    return f" at [{float(place[1]):.10g}, {float(place[2]):.10g}]" if place else ""
