"""GeoJSON, KML, shapefiles and GeoPackages, through GDAL."""

import re
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import pyogrio
import pyproj
import shapely

from sampling_planner.errors import InputError
from sampling_planner.io.readers.boundaries.outlines import MAX_MEGABYTES, Drawing, Outline, ring
from sampling_planner.io.readers.coordinates import Projection
from sampling_planner.io.text import check_size, decode, read_text

MAX_FEATURES = 20_000
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
# GDAL goes by content, and some of its formats point to other files or to servers.
_SIGNATURES = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3"}


def read_gis(path: Path) -> Drawing:
    check_size(path, MAX_MEGABYTES)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        source = _prepare(path, Path(folder))
        try:
            return _read(source)
        except (RuntimeError, UnicodeError, shapely.errors.GEOSException) as error:
            reason = str(error).replace(source, path.name).split(";")[0]
            raise InputError(f"cannot be read: {reason}") from None


def _prepare(path: Path, folder: Path) -> str:
    """What to give GDAL, which takes only UTF-8 text."""
    if path.suffix.lower() in (".kmz", ".zip"):
        path = _unpack(path, folder)
    suffix = path.suffix.lower()
    if suffix in _SIGNATURES:
        with path.open("rb") as file:
            if not file.read(20).startswith(_SIGNATURES[suffix]):
                raise InputError(f"is not a {suffix} file, whatever its name.")
        siblings = {
            other.suffix.lower() for other in path.parent.iterdir() if other.stem == path.stem
        }
        if suffix == ".shp" and ".shx" not in siblings:
            raise InputError(f"its {path.stem}.shx is missing. Copy all parts of the shapefile.")
        return str(path.absolute())
    text = read_text(path, MAX_MEGABYTES).lstrip()
    copy = folder / f"copy{'.kml' if suffix == '.kml' else '.geojson'}"
    if suffix == ".kml":
        text = re.sub(r"^<\?xml[^>]*>", "", text)
        if "<kml" not in text[:4000] or "<OGRVRT" in text:
            raise InputError("is not KML, whatever its name.")
    copy.write_text(text, encoding="utf-8")
    return str(copy) if suffix == ".kml" else f"GeoJSON:{copy}"


def _unpack(path: Path, folder: Path) -> Path:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [m for m in archive.infolist() if "__MACOSX" not in m.filename]
            main = [m for m in members if Path(m.filename).suffix.lower() in (".kml", ".shp")]
            if not main or (len(main) > 1 and path.suffix.lower() == ".zip"):
                listed = ", ".join(member.filename for member in main[:10]) or "none"
                raise InputError(f"should hold one shapefile or KML file, but has: {listed}.")
            stem = Path(main[0].filename).with_suffix("")
            for member in members:
                name = Path(member.filename)
                if member is main[0] or (
                    name.with_suffix("") == stem and name.suffix.lower() in _SHAPEFILE_PARTS
                ):
                    if member.file_size > MAX_MEGABYTES * 1e6:
                        raise InputError(f"unpacks to more than {MAX_MEGABYTES} MB, the limit.")
                    content = archive.read(member)
                    if name.suffix.lower() == ".kml":
                        content = decode(content, path).encode()
                    (folder / f"unpacked{name.suffix.lower()}").write_bytes(content)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(f"cannot be unpacked: {error}.") from None
    return folder / f"unpacked{Path(main[0].filename).suffix.lower()}"


def _read(source: str) -> Drawing:
    """Polygons and closed lines; open lines only where there is nothing better."""
    drawing, points = Drawing(None), 0
    for name, crs, shape in _features(source):
        drawing.crs = drawing.crs or crs
        shape = Projection(crs, drawing.crs).shape(shape) if crs != drawing.crs else shape
        for part in shapely.get_parts(shapely.get_parts(shape)):
            corners = shapely.get_coordinates(part)
            if part.geom_type == "Polygon" and len(corners):
                drawing.areas.append(Outline(name, part))
            elif len(corners) >= 3:
                outline = Outline(name, ring(corners, name))
                (drawing.areas if part.is_closed else drawing.unclosed).append(outline)
            points += part.geom_type == "Point"
    if not drawing.areas:
        drawing.areas, drawing.unclosed = drawing.unclosed, []
    if not drawing.areas and points:
        raise InputError(f"holds {points} points but no outline. Draw a polygon round the site.")
    return drawing


def _features(source: str) -> Iterator[tuple[str, pyproj.CRS | None, shapely.Geometry]]:
    for layer, kind in pyogrio.list_layers(source):
        if kind is None:
            continue
        meta, _, shapes, fields = pyogrio.raw.read(
            source, layer=layer, force_2d=True, max_features=MAX_FEATURES + 1
        )
        if len(shapes) > MAX_FEATURES:
            raise InputError(f"has more than {MAX_FEATURES:,} features. Export the site alone.")
        crs = None
        with suppress(pyproj.exceptions.CRSError):
            crs = pyproj.CRS(meta["crs"]).to_2d()
        if crs and (crs.name.startswith("Undefined") or crs.is_engineering):
            crs = None
        named = [v for k, v in zip(meta["fields"], fields, strict=True) if "name" in k.lower()]
        for row, shape in enumerate(shapes):
            if shape is not None:
                name = " ".join(str(named[0][row] or "").split()) if named else ""
                yield (
                    name or (layer if source.endswith(".gpkg") else "unnamed"),
                    crs,
                    _from_wkb(shape),
                )


def _from_wkb(shape: bytes) -> shapely.Geometry:
    """People leave rings open. Shapely closes them from version 2.1."""
    can_mend = not shapely.__version__.startswith("2.0")
    return shapely.from_wkb(shape, on_invalid="fix" if can_mend else "raise") or shapely.Polygon()
