"""From a boundary file, and perhaps a file of no-go zones, to one polygon in metres."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.io.readers.boundaries import ground_stations
from sampling_planner.io.readers.boundaries.gis import read_gis
from sampling_planner.io.readers.boundaries.mending import mended, one_polygon, pieces_of
from sampling_planner.io.readers.boundaries.nav2 import read_nav2
from sampling_planner.io.readers.boundaries.outlines import MAX_CORNERS, Drawing, Outline
from sampling_planner.io.readers.boundaries.rings import read_rings
from sampling_planner.io.readers.coordinates import Projection, Source, choose_projection
from sampling_planner.io.readers.places import LOCAL
from sampling_planner.io.readers.samples import naming

logger = logging.getLogger(__name__)

GEOJSON = (".geojson", ".json")
READERS: dict[str, Callable[[Path], Drawing]] = {
    **dict.fromkeys([*GEOJSON, ".kml", ".kmz", ".shp", ".zip", ".gpkg"], read_gis),
    **dict.fromkeys([".yaml", ".yml", ".pgm", ".png"], read_nav2),
    ".plan": ground_stations.read_plan,
    ".waypoints": ground_stations.read_waypoints,
    ".poly": ground_stations.read_poly,
    ".fen": ground_stations.read_fen,
}
TABLES = (".csv", ".tsv", ".txt", ".xy", ".dat")
# A user may name one of these files for the .shp beside it.
SHAPEFILE_COMPANIONS = (".shx", ".dbf", ".prj")
# A plan without a home position gives zeros, or wherever the map was last.
MAX_DEGREES_TO_HOME = 1
# How much a message shows of a file's outlines.
LISTED_OUTLINES = 30
LISTED_CHARACTERS = 60


@dataclass(frozen=True)
class Site:
    """A region from a file."""

    polygon: shapely.Polygon
    crs: str  # of the polygon and the home, or 'local'
    home: Floats | None  # (2,), if the file has one
    unlabelled: str | None = None  # the system that the user named for a file that shows none


def read_site(
    path: Path, pick: str | int | None, crs: str | None, prefix: str, into: str | None = None
) -> Site:
    """The file's one outline, or the one that `pick` names, without the file's no-go zones.

    `prefix` makes an option's name in messages. `into` is a system that is already settled.
    """
    with naming(path):
        drawing, projection = _read(path, crs, into, prefix)
        if not drawing.areas:
            what = "only no-go zones" if drawing.exclusions else "no outline"
            raise InputError(f"holds {what}. Draw a fence or a polygon round the site.")
        areas = [area._replace(polygon=projection.shape(area.polygon)) for area in drawing.areas]
        chosen = _choose(areas, pick, f"{prefix}pick")
        if drawing.unclosed:
            logger.warning(
                "%s: '%s' is the region, and %d open lines such as '%s' are left out.",
                path,
                chosen.name,
                len(drawing.unclosed),
                drawing.unclosed[0].name,
            )
        shape = mended(chosen, path)
        if chosen.fenced and drawing.fences:
            fences = [projection.shape(fence).buffer(0) for fence in drawing.fences]
            shape &= shapely.union_all(fences)
        shape -= _union(drawing.exclusions, projection)
        return Site(
            polygon=one_polygon(shape, path),
            crs=projection.name,
            home=_home(drawing, projection),
            unlabelled=None if drawing.crs else crs,
        )


def without_zones(site: Site, path: Path, prefix: str) -> Site:
    """The site less every outline in the file, unless that is a fence round its no-go zones."""
    with naming(path):
        drawing, projection = _read(path, site.unlabelled, site.crs, prefix)
        if drawing.fences and drawing.exclusions:
            zones = drawing.exclusions + drawing.unclosed
        else:
            zones = drawing.areas + drawing.exclusions + drawing.unclosed
        if not zones:
            raise InputError("holds no outline of a no-go zone.")
        forbidden = _union(zones, projection)
        if not forbidden.intersects(site.polygon):
            projection.check_near(_corners(zones), site.polygon, "the region")
            logger.warning("%s: none of its no-go zones touches the region.", path)
        return replace(site, polygon=one_polygon(site.polygon - forbidden, path))


def _read(path: Path, crs: str | None, into: str | None, prefix: str) -> tuple[Drawing, Projection]:
    drawing = _read_drawing(path, crs, prefix)
    corners = _corners(drawing.areas + drawing.exclusions)
    if len(corners) > MAX_CORNERS:
        raise InputError(f"has more than {MAX_CORNERS:,} corners. Export the site alone.")
    if not len(corners):
        return drawing, Projection(None, None)
    if not np.isfinite(corners).all():
        raise InputError("has a corner that is not a number.")
    own_crs = drawing.crs
    # GeoJSON claims degrees whatever it holds, so the user may know better.
    may_be_wrong = path.suffix.lower() in GEOJSON and own_crs is not None and own_crs.is_geographic
    if may_be_wrong and crs is not None and (crs == LOCAL or np.abs(corners).max() > 360):
        own_crs = None
    if not crs:
        crs = LOCAL if drawing.is_local and into is None else None
    return drawing, choose_projection(Source(corners, own_crs), crs, into, f"{prefix}crs")


def _read_drawing(path: Path, crs: str | None, prefix: str) -> Drawing:
    if path.suffix.lower() in SHAPEFILE_COMPANIONS:
        path = path.with_suffix(".shp")
    suffix = path.suffix.lower()
    if suffix in READERS:
        return READERS[suffix](path)
    if suffix in TABLES:
        return read_rings(path, crs, prefix)
    raise InputError(f"is not a boundary file. These are: {', '.join([*READERS, *TABLES])}.")


def _choose(areas: list[Outline], pick: str | int | None, option: str) -> Outline:
    """A number counts from 1. Given as text, it is first tried as a name."""
    if pick is None:
        if len(areas) == 1:
            return areas[0]
        problem = f"holds {len(areas)} outlines."
    else:
        is_a_number = str(pick).isdecimal() and 1 <= int(pick) <= len(areas)
        named = [area for area in areas if area.name.casefold() == str(pick).strip().casefold()]
        if is_a_number and (isinstance(pick, int) or len(named) != 1):
            return areas[int(pick) - 1]
        if len(named) == 1:
            return named[0]
        problem = f"has {len(named) or 'no'} outlines called '{pick}'."
    raise InputError(
        f"{problem} Choose one with {option}, by its number or its name:\n{_listed(areas)}"
    )


def _listed(areas: list[Outline]) -> str:
    lines = [
        f"  {number}: {area.name[:LISTED_CHARACTERS]}, area {area.polygon.area:,.0f}, "
        f"{len(area.polygon.exterior.coords) - 1} corners"
        for number, area in enumerate(areas[:LISTED_OUTLINES], start=1)
    ]
    if len(areas) > LISTED_OUTLINES:
        lines.append(f"  and {len(areas) - LISTED_OUTLINES} more")
    return "\n".join(lines)


def _home(drawing: Drawing, projection: Projection) -> Floats | None:
    corner = _corners(drawing.areas[:1])[0]
    if drawing.home is not None and np.abs(drawing.home - corner).max() < MAX_DEGREES_TO_HOME:
        return projection(drawing.home[None])[0]
    return None


def _corners(outlines: list[Outline]) -> Floats:
    return shapely.get_coordinates([outline.polygon for outline in outlines])


def _union(zones: list[Outline], projection: Projection) -> shapely.Geometry:
    shapes = [shapely.make_valid(projection.shape(zone.polygon)) for zone in zones]
    return shapely.union_all([piece for shape in shapes for piece in pieces_of(shape)])
