"""GeoJSON, KML, shapefiles and GeoPackages, through GDAL."""

import re
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pyogrio
import pyproj
import shapely

from sampling_planner.errors import InputError
from sampling_planner.geometry.region import simple_parts
from sampling_planner.io.readers.boundaries.outlines import MAX_MEGABYTES, Drawing, Outline, ring
from sampling_planner.io.readers.coordinates import Projection
from sampling_planner.io.text import check_size, decode, read_text

MAX_FEATURES = 20_000
# How many of an archive's files a message lists.
LISTED_MEMBERS = 10
# How far into a file its <kml> must have come, after any comments.
KML_HEAD_CHARACTERS = 4000
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
# GDAL goes by content, and some of its formats point to other files or to servers.
_SIGNATURES = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3"}


class _Feature(NamedTuple):
    name: str
    crs: pyproj.CRS | None
    shape: shapely.Geometry


def read_gis(path: Path) -> Drawing:
    """The polygons and closed lines in all layers, or the open lines if there is nothing better."""
    check_size(path, MAX_MEGABYTES)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        source = _source_for_gdal(path, Path(folder))
        try:
            return _read(source)
        except (RuntimeError, UnicodeError, shapely.errors.GEOSException) as error:
            reason = str(error).replace(source, path.name).split(";")[0]
            raise InputError(f"cannot be read: {reason}") from None


def _source_for_gdal(path: Path, folder: Path) -> str:
    """What GDAL is to open. Text is copied to the folder, since GDAL takes only UTF-8."""
    if path.suffix.lower() in (".kmz", ".zip"):
        path = _unpack(path, folder)
    suffix = path.suffix.lower()
    if suffix in _SIGNATURES:
        _check_binary(path, suffix)
        return str(path.absolute())
    text = read_text(path, MAX_MEGABYTES).lstrip()
    if suffix != ".kml":
        copy = folder / "copy.geojson"
        copy.write_text(text, encoding="utf-8")
        return f"GeoJSON:{copy}"
    # The declaration may name the encoding that the text no longer has.
    text = re.sub(r"^<\?xml[^>]*>", "", text)
    if "<kml" not in text[:KML_HEAD_CHARACTERS] or "<OGRVRT" in text:
        raise InputError("is not KML, whatever its name.")
    copy = folder / "copy.kml"
    copy.write_text(text, encoding="utf-8")
    return str(copy)


def _check_binary(path: Path, suffix: str) -> None:
    signature = _SIGNATURES[suffix]
    with path.open("rb") as file:
        if file.read(len(signature)) != signature:
            raise InputError(f"is not a {suffix} file, whatever its name.")
    siblings = {other.suffix.lower() for other in path.parent.iterdir() if other.stem == path.stem}
    if suffix == ".shp" and ".shx" not in siblings:
        raise InputError(f"its {path.stem}.shx is missing. Copy all parts of the shapefile.")


def _unpack(path: Path, folder: Path) -> Path:
    """Writes the archive's KML file or shapefile to the folder, under a name of our own."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = _needed_members(archive, is_zip=path.suffix.lower() == ".zip")
            for member in members:
                if member.file_size > MAX_MEGABYTES * 1e6:
                    raise InputError(f"unpacks to more than {MAX_MEGABYTES} MB, the limit.")
                content = archive.read(member)
                if _suffix(member) == ".kml":
                    content = decode(content, path).encode()
                (folder / f"unpacked{_suffix(member)}").write_bytes(content)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(f"cannot be unpacked: {error}.") from None
    return folder / f"unpacked{_suffix(members[0])}"


def _needed_members(archive: zipfile.ZipFile, is_zip: bool) -> list[zipfile.ZipInfo]:
    """The file to open, and then its other parts. In a KMZ, the first KML file is the main one."""
    members = [member for member in archive.infolist() if "__MACOSX" not in member.filename]
    candidates = [member for member in members if _suffix(member) in (".kml", ".shp")]
    if not candidates or (len(candidates) > 1 and is_zip):
        listed = ", ".join(member.filename for member in candidates[:LISTED_MEMBERS]) or "none"
        raise InputError(f"should hold one shapefile or KML file, but has: {listed}.")
    main = candidates[0]
    stem = Path(main.filename).with_suffix("")
    parts = [
        member
        for member in members
        if member is not main
        and _suffix(member) in _SHAPEFILE_PARTS
        and Path(member.filename).with_suffix("") == stem
    ]
    return [main, *parts]


def _suffix(member: zipfile.ZipInfo) -> str:
    return Path(member.filename).suffix.lower()


def _read(source: str) -> Drawing:
    """All features, in the coordinate system of the first that has one."""
    drawing = Drawing(None)
    point_count = 0
    for name, crs, shape in _features(source):
        drawing.crs = drawing.crs or crs
        if crs != drawing.crs:
            shape = Projection(crs, drawing.crs).shape(shape)
        for part in simple_parts(shape):
            corners = shapely.get_coordinates(part)
            if part.geom_type == "Point":
                point_count += 1
            elif part.geom_type == "Polygon" and len(corners):
                drawing.areas.append(Outline(name, part))
            elif len(corners) >= 3:
                outlines = drawing.areas if part.is_closed else drawing.unclosed
                outlines.append(Outline(name, ring(corners, name)))
    if not drawing.areas:
        drawing.areas = drawing.unclosed
        drawing.unclosed = []
    if not drawing.areas and point_count:
        raise InputError(
            f"holds {point_count} points but no outline. Draw a polygon round the site."
        )
    return drawing


def _features(source: str) -> Iterator[_Feature]:
    for layer, geometry_type in pyogrio.list_layers(source):
        if geometry_type is None:
            continue
        about, _, shapes, columns = pyogrio.raw.read(
            source, layer=layer, force_2d=True, max_features=MAX_FEATURES + 1
        )
        if len(shapes) > MAX_FEATURES:
            raise InputError(f"has more than {MAX_FEATURES:,} features. Export the site alone.")
        crs = _layer_crs(about["crs"])
        names = _feature_names(about["fields"], columns, len(shapes))
        # Only in a GeoPackage has a person named the layer.
        default_name = layer if source.endswith(".gpkg") else "unnamed"
        for name, shape in zip(names, shapes, strict=True):
            if shape is not None:
                yield _Feature(name or default_name, crs, _from_wkb(shape))


def _layer_crs(text: str | None) -> pyproj.CRS | None:
    try:
        crs = pyproj.CRS(text).to_2d()
    except pyproj.exceptions.CRSError:
        return None
    return None if crs.name.startswith("Undefined") or crs.is_engineering else crs


def _feature_names(fields: Sequence[str], columns: Sequence[Any], count: int) -> list[str]:
    """From the first field that has 'name' in its own. Empty where there is none."""
    for field, column in zip(fields, columns, strict=True):
        if "name" in field.lower():
            return [" ".join(str(name or "").split()) for name in column]
    return [""] * count


def _from_wkb(shape: bytes) -> shapely.Geometry:
    """People leave rings open. Shapely closes them from version 2.1."""
    can_mend = not shapely.__version__.startswith("2.0")
    return shapely.from_wkb(shape, on_invalid="fix" if can_mend else "raise") or shapely.Polygon()
