"""The area to be mapped."""

import re
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from sampling_planner.arrays import Floats, Mask


class Region:
    """A polygon, which may be non-convex and have holes."""

    def __init__(self, polygon: shapely.Polygon) -> None:
        # With this winding, the inside is on the left of every edge.
        self.polygon = shapely.geometry.polygon.orient(polygon)
        bounds = np.array(self.polygon.bounds)
        self.low: Floats = bounds[:2]
        self.high: Floats = bounds[2:]
        self.area: float = self.polygon.area
        self.size = float(np.linalg.norm(self.high - self.low))
        # Lengths below this are rounding, which grows with the map coordinates.
        self.tolerance = float(1e-11 * self.size + 4 * np.spacing(np.abs(bounds).max()))

    @cached_property
    def edges(self) -> Floats:
        """The boundary's edges (n, 2, 2), each as its start and its end."""
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(self.polygon)]
        edges = np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
        return edges[np.any(edges[:, 0] != edges[:, 1], axis=1)]

    @cached_property
    def edges_on_hull(self) -> Mask:
        """Which edges have the whole region on one side of their line."""
        middles = shapely.points(self.edges.mean(axis=1))
        return shapely.distance(self.polygon.convex_hull.exterior, middles) <= self.tolerance

    @cached_property
    def is_convex(self) -> bool:
        return bool(self.edges_on_hull.all())

    def contains(self, points: Floats) -> Mask:
        """Which of the points (..., 2) are inside or on the boundary."""
        return shapely.intersects_xy(self._padded, points[..., 0], points[..., 1])

    def pull_inside(self, points: Floats) -> Floats:
        """The nearest point of the region to each of the points (n, 2)."""
        pulled, outside = points.copy(), ~self.contains(points)
        if not outside.any():
            return pulled
        ways_in = shapely.shortest_line(self.polygon, shapely.points(points[outside]))
        pulled[outside] = shapely.get_coordinates(ways_in)[::2]
        return pulled

    def contains_leg(self, start: Floats, end: Floats) -> bool:
        return bool(self.contains_legs(start[None], end[None])[0])

    def contains_legs(self, starts: Floats, ends: Floats) -> Mask:
        return shapely.covers(self._padded, leg_shapes(np.stack([starts, ends], axis=1)))

    def shrunk(self, margin: float) -> "Region | None":
        """The largest piece of what lies at least the margin from the boundary, if any does."""
        inner = self.polygon.buffer(-margin, join_style="mitre", mitre_limit=2.0)
        return Region(max(shapely.get_parts(inner), key=shapely.area)) if inner.area else None

    @cached_property
    def _padded(self) -> shapely.Polygon:
        padded = self.polygon.buffer(4 * self.tolerance, join_style="mitre")
        shapely.prepare(padded)
        return padded


def looks_like_degrees(points: Floats, least_offset: float) -> bool:
    """Whether the points (n, 2) fit on the globe, and lie that many extents from the origin."""
    if not np.any(points % 1):
        return False
    low, high = points.min(axis=0), points.max(axis=0)
    smaller, larger = np.sort(np.maximum(-low, high))
    offset = np.linalg.norm(np.maximum(np.maximum(low, -high), 0))
    return bool(smaller <= 90 and larger <= 180 and offset > least_offset * np.hypot(*high - low))


def carve(region: Region, shapes: list[shapely.Geometry]) -> list[shapely.Geometry]:
    """The part of the region that each shape covers and no earlier one does. It may be empty."""
    left, parts = region.polygon, []
    for shape in shapes:
        pieces = shapely.get_parts(shapely.get_parts(left & shape))
        parts.append(shapely.MultiPolygon(list(pieces[shapely.area(pieces) > 1e-12 * region.area])))
        left = left - shape
    return parts


def leg_shapes(legs: Floats) -> Any:
    """Legs (..., 2, 2) as geometries. Hulls, since a line of no length is not a valid one."""
    return shapely.convex_hull(shapely.linestrings(legs))


def quadrature(shape: shapely.Geometry, spacing: float) -> tuple[Floats, Floats]:
    """The centroids (n, 2) and areas (n,) of a grid's squares, clipped to the shape."""
    low, high = np.reshape(shape.bounds, (2, 2))
    counts = np.ceil((high - low) / spacing).astype(int)
    shapely.prepare(shape)
    # From coarse to fine, so a thin slanting shape costs its own area and not its box's.
    blocks = np.zeros((1, 2), dtype=int)
    for level in reversed(range(int(counts.max()).bit_length())):
        blocks = (blocks[:, None] + 2**level * np.array([[0, 0], [0, 1], [1, 0], [1, 1]])).reshape(
            -1, 2
        )
        blocks = blocks[np.all(blocks < counts, axis=1)]
        corners = low + (high - low) * np.stack([blocks, blocks + 2**level]) / counts
        squares = shapely.box(*corners[0].T, *corners[1].T)
        touching = shapely.intersects(shape, squares)
        blocks, squares = blocks[touching], squares[touching]
    cut = ~shapely.contains(shape, squares)
    squares[cut] = shapely.intersection(squares[cut], shape)
    squares = squares[shapely.area(squares) > 0]
    return shapely.get_coordinates(shapely.centroid(squares)), shapely.area(squares)


def place_of_fault(polygon: shapely.Polygon) -> str:
    place = re.search(r"\[(\S+) (\S+)\]", shapely.is_valid_reason(polygon))
    return f" at [{float(place[1]):.10g}, {float(place[2]):.10g}]" if place else ""
