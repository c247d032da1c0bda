"""What a boundary file holds, in its own coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyproj
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError

# Far more than any one site needs.
MAX_MEGABYTES = 50
MAX_CORNERS = 500_000
MAX_RADIUS_METRES = 1e6
# Such a polygon is within about 0.2% of its circle.
CIRCLE_CORNERS = 48


class Outline(NamedTuple):
    """A polygon, with the name by which a user can pick it."""

    name: str
    polygon: shapely.Polygon
    fenced: bool = False  # only its part within the file's fences may be driven
    walked: bool = False  # its corners are a recorded track, with the first once more at the end


@dataclass
class Drawing:
    """All that a boundary file holds. `crs` is None where the file does not say."""

    crs: pyproj.CRS | None
    areas: list[Outline] = field(default_factory=list)  # each could be the region
    exclusions: list[Outline] = field(default_factory=list)  # no-go zones
    unclosed: list[Outline] = field(default_factory=list)  # open lines beside better outlines
    fences: list[shapely.Polygon] = field(default_factory=list)  # which are areas too
    home: Floats | None = None  # (2,)
    is_local: bool = False  # whether the coordinates are known to be plain metres

    def add_fence(self, polygon: shapely.Polygon, inclusion: bool) -> None:
        """Adds an autopilot's fence, which keeps a vehicle either in or out."""
        if inclusion:
            self.areas.append(Outline("fence", polygon))
            self.fences.append(polygon)
        else:
            self.exclusions.append(Outline("fence", polygon))


def check_corner_count(count: int) -> None:
    """Raises if a file has too many."""
    if count > MAX_CORNERS:
        raise InputError(f"has more than {MAX_CORNERS:,} corners. Export the site alone.")


def ring(points: Floats | Sequence[Sequence[float]], name: str) -> shapely.Polygon:
    """The polygon with these corners (n, 2), which a message calls `name`."""
    corners = np.array(points, dtype=float)
    if corners.ndim != 2 or len(corners) < 3 or not np.isfinite(corners).all():
        raise InputError(f"{name} needs three or more corners, each of two numbers.")
    return shapely.Polygon(corners[:, :2])


def circle(lon: float, lat: float, radius: float, inclusion: bool) -> shapely.Polygon:
    """A polygon in degrees for a circle with a radius in metres.

    It errs on the safe side: inside an allowed circle, and round a no-go one.
    """
    if not 0 < radius < MAX_RADIUS_METRES:
        raise InputError(f"a circle has the radius {radius:g} m.")
    if not inclusion:
        radius /= np.cos(np.pi / CIRCLE_CORNERS)
    bearings = np.arange(CIRCLE_CORNERS) * 360 / CIRCLE_CORNERS
    ones = np.ones(CIRCLE_CORNERS)
    lons, lats, _ = pyproj.Geod(ellps="WGS84").fwd(lon * ones, lat * ones, bearings, radius * ones)
    return ring(np.column_stack([lons, lats]), "a circle")
