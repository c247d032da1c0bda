"""From a boundary file, and perhaps a file of no-go zones, to one polygon in metres."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.geometry.region import place_of_fault
from sampling_planner.io.readers.boundaries import ground_stations
from sampling_planner.io.readers.boundaries.gis import read_gis
from sampling_planner.io.readers.boundaries.nav2 import read_nav2
from sampling_planner.io.readers.boundaries.outlines import MAX_CORNERS, Drawing, Outline
from sampling_planner.io.readers.boundaries.rings import read_rings
from sampling_planner.io.readers.coordinates import LOCAL, Projection, Source
from sampling_planner.io.readers.samples import naming, project

logger = logging.getLogger(__name__)

READERS: dict[str, Callable[[Path], Drawing]] = {
    **dict.fromkeys([".geojson", ".json", ".kml", ".kmz", ".shp", ".zip", ".gpkg"], read_gis),
    **dict.fromkeys([".yaml", ".yml", ".pgm", ".png"], read_nav2),
    ".plan": ground_stations.read_plan,
    ".waypoints": ground_stations.read_waypoints,
    ".poly": ground_stations.read_poly,
    ".fen": ground_stations.read_fen,
}
TABLES = (".csv", ".tsv", ".txt", ".xy", ".dat")
# Routing costs the square of the corners, so a finer outline is simplified, inwards.
PLANNED_CORNERS = 800
# A piece of an outline below this share is a slip of the pen.
SLIVER = 0.01
MAX_LISTED = 30


@dataclass(frozen=True)
class Site:
    polygon: shapely.Polygon
    crs: str
    home: Floats | None
    unlabelled: str | None = None  # the system that the user named for a file that shows none


def read_site(
    path: Path, pick: str | int | None, crs: str | None, prefix: str, into: str | None = None
) -> Site:
    """`prefix` makes an option's name in messages. `into` is a system that is already settled."""
    with naming(path):
        drawing, projection = _read(path, crs, into, prefix)
        if not drawing.areas:
            what = "only no-go zones" if drawing.exclusions else "no outline"
            raise InputError(f"holds {what}. Draw a fence or a polygon round the site.")
        areas = [a._replace(polygon=projection.shape(a.polygon)) for a in drawing.areas]
        chosen = _choose(areas, pick, f"{prefix}pick")
        for line in drawing.unclosed[:1]:
            logger.warning(
                "%s: '%s' is the region, and %d open lines such as '%s' are left out.",
                *(path, chosen.name, len(drawing.unclosed), line.name),
            )
        shape = _mended(chosen, path)
        if chosen.fenced and drawing.fences:
            shape &= shapely.union_all([projection.shape(f).buffer(0) for f in drawing.fences])
        shape -= _union(drawing.exclusions, projection)
        home = None
        corner = shapely.get_coordinates(drawing.areas[0].polygon)[0]
        # A plan without a home position gives zeros, or wherever the map was last.
        if drawing.home is not None and np.abs(drawing.home - corner).max() < 1:
            home = projection(drawing.home[None])[0]
        return Site(_one_polygon(shape, path), projection.name, home, None if drawing.crs else crs)


def without_zones(site: Site, path: Path, prefix: str) -> Site:
    """A file's exclusions are its no-go zones. Without any, all its outlines are."""
    with naming(path):
        drawing, projection = _read(path, site.unlabelled, site.crs, prefix)
        zones = drawing.exclusions if drawing.fences else drawing.areas + drawing.exclusions
        if not (zones := (zones or drawing.areas) + drawing.unclosed):
            raise InputError("holds no outline of a no-go zone.")
        corners = shapely.get_coordinates([zone.polygon for zone in zones])
        forbidden = _union(zones, projection)
        if not forbidden.intersects(site.polygon):
            projection.check_near(corners, site.polygon, "the region")
            logger.warning("%s: none of its no-go zones touches the region.", path)
        return replace(site, polygon=_one_polygon(site.polygon - forbidden, path))


def _read(path: Path, crs: str | None, into: str | None, prefix: str) -> tuple[Drawing, Projection]:
    suffix = path.suffix.lower()
    if suffix in (".shx", ".dbf", ".prj"):
        path, suffix = path.with_suffix(".shp"), ".shp"
    if suffix not in (*READERS, *TABLES):
        raise InputError(f"is not a boundary file. These are: {', '.join([*READERS, *TABLES])}.")
    drawing = READERS[suffix](path) if suffix in READERS else read_rings(path, crs, prefix)
    corners = shapely.get_coordinates([o.polygon for o in drawing.areas + drawing.exclusions])
    if len(corners) > MAX_CORNERS:
        raise InputError(f"has more than {MAX_CORNERS:,} corners. Export the site alone.")
    if not len(corners):
        return drawing, Projection(None, None)
    if not np.isfinite(corners).all():
        raise InputError("has a corner that is not a number.")
    own = drawing.crs
    claims_degrees = own is not None and own.is_geographic and suffix in (".geojson", ".json")
    if claims_degrees and crs is not None and (crs == LOCAL or np.abs(corners).max() > 360):
        own = None  # GeoJSON claims degrees whatever it holds
    crs = crs or (LOCAL if drawing.is_local and into is None else None)
    return drawing, project(Source(corners, own), crs, into, f"{prefix}crs")


def _choose(areas: list[Outline], pick: str | int | None, option: str) -> Outline:
    if pick is None and len(areas) == 1:
        return areas[0]
    problem = f"holds {len(areas)} outlines."
    if pick is not None:
        named = [area for area in areas if area.name.casefold() == str(pick).strip().casefold()]
        if len(named) == 1 and not (isinstance(pick, int) and 1 <= pick <= len(areas)):
            return named[0]
        if str(pick).isdecimal() and 1 <= int(pick) <= len(areas):
            return areas[int(pick) - 1]
        problem = f"has {len(named) or 'no'} outlines called '{pick}'."
    listed = [
        f"  {number}: {area.name[:60]}, area {area.polygon.area:,.0f}, "
        f"{len(area.polygon.exterior.coords) - 1} corners"
        for number, area in enumerate(areas[:MAX_LISTED], start=1)
    ]
    more = [f"  and {len(areas) - MAX_LISTED} more"] * (len(areas) > MAX_LISTED)
    advice = f"{problem} Choose one with {option}, by its number or its name:"
    raise InputError("\n".join([advice, *listed, *more]))


def _pieces(shape: shapely.Geometry) -> list[shapely.Polygon]:
    """The largest first."""
    parts = [part for part in shapely.get_parts(shapely.get_parts(shape)) if part.area > 0]
    return sorted(parts, key=lambda part: -part.area)


def _mended(outline: Outline, path: Path) -> shapely.Geometry:
    if outline.polygon.is_valid:
        return outline.polygon
    shell = shapely.Polygon(outline.polygon.exterior)
    pieces = _pieces(shapely.make_valid(shell))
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


def _union(zones: list[Outline], projection: Projection) -> shapely.Geometry:
    shapes = [shapely.make_valid(projection.shape(zone.polygon)) for zone in zones]
    return shapely.union_all([piece for shape in shapes for piece in _pieces(shape)])


def _one_polygon(shape: shapely.Geometry, path: Path) -> shapely.Polygon:
    if not (pieces := _pieces(shape)):
        raise InputError("nothing of the region is left within its fence and no-go zones.")
    if (lost := 1 - pieces[0].area / shape.area) > SLIVER:
        logger.warning(
            "%s: the region falls apart, and only its largest piece is kept: %.0f%% is left out.",
            *(path, 100 * lost),
        )
    polygon, slack = shapely.simplify(pieces[0], 0), 1e-4 * pieces[0].area ** 0.5
    while shapely.get_num_coordinates(polygon) > PLANNED_CORNERS:
        slack *= 1.5
        inner = pieces[0].buffer(-1.1 * slack, join_style="mitre", mitre_limit=1.5).simplify(slack)
        if not (remains := _pieces(inner)):
            raise InputError("has too many islands to plan round. Merge or remove small ones.")
        polygon = remains[0]
    if slack > 1e-4 * pieces[0].area ** 0.5:
        logger.warning(
            "%s: the outline is simplified to %d corners, inwards by about %.2g, which costs "
            "%.1f%% of the area.",
            *(path, shapely.get_num_coordinates(polygon), slack),
            100 * (1 - polygon.area / pieces[0].area),
        )
    return polygon
