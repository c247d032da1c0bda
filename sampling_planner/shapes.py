"""The polygons that a mission draws: its region, and weights and zones on that."""

import shapely
from pydantic import Field

from sampling_planner.geometry.region import Region, place_of_fault
from sampling_planner.options import BadKey, Ring, Section


class ShapeSection(Section):
    """A polygon with holes. Each ring lists its corners as [x, y]."""

    polygon: Ring
    holes: list[Ring] = Field(default_factory=list)

    def as_region(self, key: str) -> Region:
        """Raises BadKey, below the section's own `key`, unless the rings make a polygon."""
        return checked_region(self.polygon, self.holes, key)

    def drawn_on(self, region: Region, key: str) -> shapely.Polygon:
        """The polygon, which must overlap the region."""
        shape = self.as_region(key).polygon
        if not (shape & region.polygon).area:
            raise BadKey(key, "lies outside the region. Check its coordinates.")
        return shape


def checked_region(outline: Ring, holes: list[Ring], key: str) -> Region:
    """The region within the rings of the section at `key`."""
    _check_ring(outline, f"{key}.polygon")
    for number, hole in enumerate(holes, start=1):
        _check_ring(hole, f"{key}.holes[{number}]")
    polygon = shapely.Polygon(outline, holes)
    if not polygon.is_valid:
        raise BadKey(
            f"{key}.holes",
            f"a hole meets the outline or another hole, or lies outside{place_of_fault(polygon)}. "
            "Keep each hole inside the polygon and apart from the others.",
        )
    return Region(polygon)


def _check_ring(ring: Ring, key: str) -> None:
    if shapely.multipoints(ring).convex_hull.area == 0:
        raise BadKey(key, "has no area. Give at least three corners that are not in a line.")
    polygon = shapely.Polygon(ring)
    if not polygon.is_valid:
        remedy = "List the corners in their order around the outline."
        raise BadKey(key, f"crosses itself{place_of_fault(polygon)}. {remedy}")
