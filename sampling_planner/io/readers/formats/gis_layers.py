"""The points of shapefiles and GeoPackages, through GDAL."""

import shutil
from collections import Counter
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely
from numpy.typing import NDArray

from sampling_planner.arrays import Floats, Ints
from sampling_planner.errors import InputError
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.formats import gdal
from sampling_planner.io.readers.formats.kinds import SHAPE_SIGNATURE, Head
from sampling_planner.io.readers.formats.parts import Part
from sampling_planner.io.readers.formats.points import (
    MAX_TEXT_CHARACTERS,
    PointLayer,
    check_counts,
)
from sampling_planner.io.readers.formats.shapefile_repair import repair
from sampling_planner.io.readers.sample_table import SampleTable
from sampling_planner.io.text import MAX_MEGABYTES

# Shapes take ten times the memory of their coordinates, so only this many are made at once.
BATCH = 100_000
_POINT_TYPES = (shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT)


def shapefile_parts(file: Path, path: Path, folder: Path, columns: SampleColumns) -> list[Part]:
    """The one layer. `folder` is for copies, and messages call the file `path`."""
    if file.suffix.lower() == ".shx":
        raise InputError("is only the index of a shapefile. Copy its .shp and .dbf too.")
    if Head(file).raw.startswith(SHAPE_SIGNATURE):
        copy = gdal.copy_shapefile(file, folder, MAX_MEGABYTES)
        repair(copy, path)
    else:
        copy = Path(shutil.copyfile(file, folder / "copy.dbf"))
    return [_shapefile_layer(copy).as_part(path.stem, path, columns)]


def geopackage_parts(path: Path, folder: Path, columns: SampleColumns) -> list[Part]:
    """Each layer or plain table, of which only the chosen one is read. `folder` is for a copy."""
    copy = gdal.copy_geopackage(path, folder, MAX_MEGABYTES)

    def read(name: str) -> SampleTable:
        return _read_layer(copy, f"the points of '{name}'", layer=name).as_table(path, columns)

    parts = []
    for name, shape_type in pyogrio.list_layers(str(copy)):
        fields = list(pyogrio.read_info(str(copy), layer=name)["fields"])
        shape_words = str(shape_type).split()
        has_points = bool({"Point", "MultiPoint", "Unknown"}.intersection(shape_words))
        heights = ["z"] if has_points and "Z" in shape_words else []
        parts.append(Part(name, heights + fields, has_points, partial(read, name)))
    if not parts:
        raise InputError("is a GeoPackage without a layer of features.")
    return parts


def _shapefile_layer(copy: Path) -> PointLayer:
    """Without a .cpg, GDAL guesses a code page, though most programs now write UTF-8."""
    for encoding in [None] if copy.with_suffix(".cpg").exists() else ["UTF-8", None]:
        with suppress(UnicodeError):
            return _read_layer(copy, "the points", encoding=encoding)
    # Any bytes can be read in this one, and digits are the same in all.
    return _read_layer(copy, "the points", encoding="ISO-8859-1")


def _read_layer(copy: Path, origin: str, **options: str | None) -> PointLayer:
    summary = pyogrio.read_info(str(copy), **options)
    check_counts(summary["features"], len(summary["fields"]))
    about, _, shapes, fields = pyogrio.raw.read(str(copy), datetime_as_string=True, **options)
    if shapes is None:
        shapes = np.full(len(fields[0]) if len(fields) else 0, None)
    points, features, other_shapes = _points_of(shapes)
    check_counts(len(points), len(fields))
    attributes = zip(about["fields"], fields, strict=True)
    return PointLayer(
        points=points,
        attributes={name: _as_column(cells[features]) for name, cells in attributes},
        numbers=features + 1,
        word="feature",
        origin=origin,
        crs=gdal.layer_crs(about["crs"]),
        other_shapes=other_shapes,
    )


def _points_of(encoded: NDArray[Any]) -> tuple[Floats, Ints, Counter[str]]:
    """The points (n, 3), the feature (n,) of each, and the count of each other type of shape."""
    all_points = [np.empty((0, 3))]
    all_features = [np.empty(0, dtype=int)]
    others: Counter[str] = Counter()
    for start in range(0, len(encoded), BATCH):
        shapes = shapely.from_wkb(encoded[start : start + BATCH], on_invalid="ignore")
        # A feature without a shape is a row without a position.
        shapes[shapely.is_missing(shapes) | shapely.is_empty(shapes)] = shapely.Point(np.inf, 0)
        is_other = ~np.isin(shapely.get_type_id(shapes), _POINT_TYPES)
        others.update(shape.geom_type for shape in shapes[is_other])
        shapes[is_other] = None
        points, features = shapely.get_coordinates(shapes, include_z=True, return_index=True)
        points[~np.isfinite(points[:, :2]).all(axis=1)] = np.nan
        all_points.append(points)
        all_features.append(start + features)
    return np.concatenate(all_points), np.concatenate(all_features), others


def _as_column(cells: NDArray[Any]) -> Floats | list[str]:
    if cells.dtype.kind in "biuf":
        return cells.astype(float)
    return ["" if cell is None else str(cell)[:MAX_TEXT_CHARACTERS] for cell in cells]
