"""GeoJSON, KML, shapefiles and GeoPackages, through GDAL."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pyogrio
import pyproj
import shapely

from sampling_planner.errors import InputError
from sampling_planner.geometry.region import simple_parts
from sampling_planner.io.readers.boundaries.outlines import MAX_MEGABYTES, Drawing, Outline, ring
from sampling_planner.io.readers.coordinates import (
    DEGREES,
    MAX_STRETCH,
    Projection,
    stretch,
    transform,
)
from sampling_planner.io.readers.formats import archives, gdal
from sampling_planner.io.readers.formats.kinds import SHAPE_SIGNATURE, Head, Kind, companion
from sampling_planner.io.text import check_size

logger = logging.getLogger(__name__)

MAX_FEATURES = 20_000


class _Feature(NamedTuple):
    name: str
    crs: pyproj.CRS | None
    shape: shapely.Geometry


def read_gis(path: Path, kind: Kind) -> Drawing:
    """The polygons and closed lines in all layers, or the open lines if there is nothing better."""
    check_size(path, MAX_MEGABYTES)
    with gdal.scratch_folder(path) as folder:
        return _read(list(_features(_copy_for_gdal(path, kind, folder), path)))


def _copy_for_gdal(path: Path, kind: Kind, folder: Path) -> str:
    file = path
    if kind is Kind.ZIP:
        file, kind = archives.unpack(path, folder, MAX_MEGABYTES)
    if kind is Kind.GEOJSON:
        return gdal.copy_geojson(path, folder)
    if kind is Kind.KML:
        return str(gdal.copy_kml(file, path, folder))
    if kind is Kind.GEOPACKAGE:
        return str(gdal.copy_geopackage(file, folder, MAX_MEGABYTES))
    # A shapefile of samples would be repaired, but a boundary might then lack a zone.
    if not Head(file).raw.startswith(SHAPE_SIGNATURE) or file.suffix.lower() == ".shx":
        raise InputError("its .shp is missing. Copy all parts of the shapefile.")
    if companion(file, ".shx") is None:
        raise InputError(f"its {path.stem}.shx is missing. Copy all parts of the shapefile.")
    return str(gdal.copy_shapefile(file, folder, MAX_MEGABYTES))


def _read(features: Sequence[_Feature]) -> Drawing:
    drawing = Drawing(_common_crs(features))
    point_count = 0
    for name, crs, shape in features:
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


def _common_crs(features: Sequence[_Feature]) -> pyproj.CRS | None:
    """That of the first layer which has one, or degrees if it would distort another layer."""
    placed = [(crs, shape) for _, crs, shape in features if crs and not shape.is_empty]
    if not placed:
        return None
    first, _ = placed[0]
    # One shape stands for each layer, whose features share their system.
    for crs, shape in {id(crs): (crs, shape) for crs, shape in placed}.values():
        if crs != first and first.is_projected:
            [(lon, lat)] = transform(shapely.get_coordinates(shape)[:1], crs, DEGREES)
            if not stretch(first, lon, lat) <= MAX_STRETCH:
                return DEGREES
    return first


def _features(source: str, path: Path) -> Iterator[_Feature]:
    for layer, geometry_type in pyogrio.list_layers(source):
        if geometry_type is None:
            continue
        about, _, shapes, columns = pyogrio.raw.read(
            source, layer=layer, force_2d=True, max_features=MAX_FEATURES + 1
        )
        if len(shapes) > MAX_FEATURES:
            raise InputError(f"has more than {MAX_FEATURES:,} features. Export the site alone.")
        # In KML, a placemark without a shape is a note.
        if (lost := sum(shape is None for shape in shapes)) and not source.endswith(".kml"):
            logger.warning("%s: %d features have no shape that can be read.", path, lost)
        crs = gdal.layer_crs(about["crs"])
        names = _feature_names(about["fields"], columns, len(shapes))
        # Only in a GeoPackage has a person named the layer.
        default_name = layer if source.endswith(".gpkg") else "unnamed"
        for name, shape in zip(names, shapes, strict=True):
            if shape is not None:
                yield _Feature(name or default_name, crs, _from_wkb(shape))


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
