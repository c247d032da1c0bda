"""What a boundary file holds, in its own coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyproj
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError

MAX_MEGABYTES = 50
MAX_CORNERS = 500_000
CIRCLE_CORNERS = 48


class Outline(NamedTuple):
    name: str
    polygon: shapely.Polygon
    fenced: bool = False  # only its part within the file's fences may be driven


@dataclass
class Drawing:
    crs: pyproj.CRS | None
    areas: list[Outline] = field(default_factory=list)
    exclusions: list[Outline] = field(default_factory=list)
    unclosed: list[Outline] = field(default_factory=list)  # open lines beside better outlines
    fences: list[shapely.Polygon] = field(default_factory=list)
    home: Floats | None = None
    # Set where the coordinates are known to be plain metres.
    is_local: bool = False


def ring(points: Floats | Sequence[Sequence[float]], name: str) -> shapely.Polygon:
    corners = np.array(points, dtype=float)
    if corners.ndim != 2 or len(corners) < 3 or not np.isfinite(corners).all():
        raise InputError(f"{name} needs three or more corners, each of two numbers.")
    return shapely.Polygon(corners[:, :2])


def circle(lon: float, lat: float, radius: float, excludes: bool) -> shapely.Polygon:
    """In degrees. It errs on the safe side: round a no-go circle, and inside an allowed one."""
    if not 0 < radius < 1e6:
        raise InputError(f"a circle has the radius {radius:g} m.")
    radius /= np.cos(np.pi / CIRCLE_CORNERS) if excludes else 1
    bearings, ones = np.arange(CIRCLE_CORNERS) * 360 / CIRCLE_CORNERS, np.ones(CIRCLE_CORNERS)
    lons, lats, _ = pyproj.Geod(ellps="WGS84").fwd(lon * ones, lat * ones, bearings, radius * ones)
    return ring(np.column_stack([lons, lats]), "a circle")
