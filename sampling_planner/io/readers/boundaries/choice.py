"""From a boundary file, and perhaps a file of no-go zones, to one polygon in metres."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError, naming
from sampling_planner.io.readers.boundaries import ground_stations
from sampling_planner.io.readers.boundaries.antimeridian import rejoined
from sampling_planner.io.readers.boundaries.gis import read_gis
from sampling_planner.io.readers.boundaries.mending import mended, one_polygon, pieces_of
from sampling_planner.io.readers.boundaries.nav2 import read_nav2
from sampling_planner.io.readers.boundaries.outlines import (
    MAX_MEGABYTES,
    Drawing,
    Outline,
    check_corner_count,
)
from sampling_planner.io.readers.boundaries.rings import read_rings
from sampling_planner.io.readers.boundaries.tracks import enclosed_by, loop_of, read_gpx
from sampling_planner.io.readers.coordinates import Projection, Source, choose_projection, parse_crs
from sampling_planner.io.readers.formats import archives
from sampling_planner.io.readers.formats.geojson import believed_crs
from sampling_planner.io.readers.formats.kinds import Head, Kind, main_file
from sampling_planner.io.readers.formats.unsupported import refuse_unsupported
from sampling_planner.io.readers.places import LOCAL
from sampling_planner.io.text import check_size

logger = logging.getLogger(__name__)

# A GIS file or a GPX file is told by its content. Its ending only says what else it should be.
GIS_ENDINGS = {
    **dict.fromkeys([".geojson", ".json"], Kind.GEOJSON),
    **dict.fromkeys([".kmz", ".zip"], Kind.ZIP),
    ".kml": Kind.KML,
    ".shp": Kind.SHAPEFILE,
    ".gpkg": Kind.GEOPACKAGE,
    ".gpx": Kind.GPX,
}
READERS: dict[str, Callable[[Path], Drawing]] = {
    **dict.fromkeys([".yaml", ".yml", ".pgm", ".png"], read_nav2),
    ".plan": ground_stations.read_plan,
    ".waypoints": ground_stations.read_waypoints,
    ".poly": ground_stations.read_poly,
    ".fen": ground_stations.read_fen,
}
TABLES = (".csv", ".tsv", ".txt", ".xy", ".dat")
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
        drawing = _read(path, crs, prefix)
        if not drawing.areas:
            what = "only no-go zones" if drawing.exclusions else "no outline"
            raise InputError(f"holds {what}. Draw a fence or a polygon round the site.")
        chosen = _choose(drawing, pick, crs, f"{prefix}pick")
        # Other outlines may lie anywhere on Earth. But all help to tell an unknown system.
        telling = [chosen] if drawing.crs or crs else drawing.areas + drawing.exclusions
        projection = _projection(drawing, telling, crs, into, prefix)
        home = _home(drawing, chosen, projection)
        chosen = chosen._replace(polygon=projection.shape(chosen.polygon))
        if drawing.unclosed:
            logger.warning(
                "%s: '%s' is the region, and %d open lines such as '%s' are left out.",
                path,
                chosen.name,
                len(drawing.unclosed),
                drawing.unclosed[0].name,
            )
        shape = loop_of(chosen, path) if chosen.walked else mended(chosen, path)
        if chosen.fenced and drawing.fences:
            fences = [projection.shape(fence).buffer(0) for fence in drawing.fences]
            shape &= shapely.union_all(fences)
        shape -= _union(drawing.exclusions, projection)
        return Site(
            polygon=one_polygon(shape, path),
            crs=projection.name,
            home=home,
            unlabelled=None if drawing.crs else crs,
        )


def without_zones(site: Site, path: Path, prefix: str) -> Site:
    """The site less every outline in the file, unless that is a fence round its no-go zones."""
    with naming(path):
        drawing = _read(path, site.unlabelled, prefix)
        if drawing.fences and drawing.exclusions:
            zones = drawing.exclusions + drawing.unclosed
        else:
            zones = drawing.areas + drawing.exclusions + drawing.unclosed
        if not zones:
            raise InputError("holds no outline of a no-go zone.")
        projection = _projection(drawing, zones, site.unlabelled, site.crs, prefix)
        forbidden = _union(zones, projection)
        if not forbidden.intersects(site.polygon):
            projection.check_near(_corners(zones), site.polygon, "the region")
            logger.warning("%s: none of its no-go zones touches the region.", path)
        return replace(site, polygon=one_polygon(site.polygon - forbidden, path))


def _read(path: Path, crs: str | None, prefix: str) -> Drawing:
    drawing = _read_drawing(main_file(path), crs, prefix)
    corners = _corners(drawing.areas + drawing.exclusions)
    check_corner_count(len(corners))
    if not np.isfinite(corners).all():
        raise InputError("has a corner that is not a number.")
    system = drawing.crs or (None if crs is None else parse_crs(crs))
    if system is not None and system.is_geographic:
        drawing.areas = rejoined(drawing.areas)
        drawing.exclusions = rejoined(drawing.exclusions)
    return drawing


def _read_drawing(path: Path, crs: str | None, prefix: str) -> Drawing:
    check_size(path, MAX_MEGABYTES)
    head = Head(path)
    suffix = path.suffix.lower()
    if head.kind is Kind.OFFICE or (head.kind is Kind.ZIP and archives.is_workbook(path)):
        raise InputError("is a workbook or an Office document. Save the corners as CSV.")
    if head.kind is Kind.GPX:
        return read_gpx(path)
    if head.kind is None:
        if reader := ground_stations.reader_by_content(head.text) or READERS.get(suffix):
            return reader(path)
        if suffix not in (".geojson", ".json", ".kmz", ".zip"):
            return _read_table(path, head, crs, prefix)
    # Where the ending alone speaks for GeoJSON or an archive, their readers can say what is wrong.
    kind = head.kind or GIS_ENDINGS[suffix]
    drawing = read_gis(path, kind)
    if kind is Kind.GEOJSON:
        drawing.crs = believed_crs(drawing.crs, _corners(drawing.areas), crs)
    return drawing


def _read_table(path: Path, head: Head, crs: str | None, prefix: str) -> Drawing:
    suffix = path.suffix.lower()
    if suffix in GIS_ENDINGS:
        raise InputError(f"is not a {suffix} file, whatever its name.")
    try:
        refuse_unsupported(head)
    except InputError as error:
        raise InputError(f"is not a boundary file: it {error}") from None
    if suffix not in TABLES:
        endings = ", ".join([*GIS_ENDINGS, *READERS, *TABLES])
        raise InputError(f"is not a boundary file. These are: {endings}.")
    return read_rings(path, crs, prefix)


def _projection(
    drawing: Drawing, outlines: list[Outline], crs: str | None, into: str | None, prefix: str
) -> Projection:
    """The one that suits those of the drawing's outlines."""
    if not crs:
        crs = LOCAL if drawing.is_local and into is None else None
    return choose_projection(Source(_corners(outlines), drawing.crs), crs, into, f"{prefix}crs")


def _choose(drawing: Drawing, pick: str | int | None, crs: str | None, option: str) -> Outline:
    """A number counts from 1. Given as text, it is first tried as a name."""
    areas = drawing.areas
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
        f"{problem} Choose one with {option}, by its number or its name:\n{_listed(drawing, crs)}"
    )


def _listed(drawing: Drawing, crs: str | None) -> str:
    areas = drawing.areas
    lines = []
    for number, area in enumerate(areas[:LISTED_OUTLINES], start=1):
        facts = [area.name[:LISTED_CHARACTERS]]
        # Each in the system that suits it. What is wrong with one matters only once it is picked.
        with suppress(InputError):
            projection = _projection(drawing, [area], None if drawing.crs else crs, None, "")
            facts.append(f"area {projection.shape(area.polygon).area:,.0f}")
        facts.append(f"{len(area.polygon.exterior.coords) - 1} corners")
        lines.append(f"  {number}: {', '.join(facts)}")
    if len(areas) > LISTED_OUTLINES:
        lines.append(f"  and {len(areas) - LISTED_OUTLINES} more")
    return "\n".join(lines)


def _home(drawing: Drawing, chosen: Outline, projection: Projection) -> Floats | None:
    if drawing.home is None:
        return None
    offset = (drawing.home - _corners([chosen])[0] + 180) % 360 - 180
    return projection(drawing.home[None])[0] if np.abs(offset).max() < MAX_DEGREES_TO_HOME else None


def _corners(outlines: list[Outline]) -> Floats:
    return shapely.get_coordinates([outline.polygon for outline in outlines])


def _union(zones: list[Outline], projection: Projection) -> shapely.Geometry:
    shapes = [
        (enclosed_by if zone.walked else shapely.make_valid)(projection.shape(zone.polygon))
        for zone in zones
    ]
    return shapely.union_all([piece for shape in shapes for piece in pieces_of(shape)])
