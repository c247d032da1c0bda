"""Reads true fields from rasters, and writes maps as GeoTIFF."""

import shutil
import tempfile
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import shapely
from rasterio.features import geometry_mask
from rasterio.vrt import WarpedVRT
from rasterio.windows import Window

from sampling_planner.arrays import Floats
from sampling_planner.geometry.region import Region
from sampling_planner.io.georeference import Georeference
from sampling_planner.io.schema import BadKey
from sampling_planner.io.text import has_byte_order_mark, read_text, replacing

KEY = "simulation.field.file"
# The share of a cell by which a region may stick out of a raster, for rounded coordinates.
OVERHANG = 0.01


def read_raster(
    path: Path, region: Region, georeference: Georeference | None
) -> tuple[Floats, Floats]:
    """The first band around the region, and the matrix (2, 3) from (x, y, 1) to its pixels."""
    if not path.is_file():
        raise BadKey(KEY, f"{path} does not exist. Paths are relative to the mission file.")
    try:
        with ExitStack() as stack:
            stack.enter_context(warnings.catch_warnings())
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            # Without this, GDAL rounds an ASCII grid's values to single precision.
            stack.enter_context(rasterio.Env(AAIGRID_DATATYPE="Float64"))
            raster = stack.enter_context(rasterio.open(_without_mark(path, stack)))
            if raster.driver not in ("GTiff", "AAIGrid"):
                raise rasterio.errors.RasterioIOError(f"it is in the format {raster.driver}")
            scale, offset = raster.scales[0], raster.offsets[0]
            if raster.crs and georeference and not georeference.crs.equals(raster.crs.to_wkt()):
                warped = WarpedVRT(
                    raster,
                    crs=georeference.crs.to_wkt(),
                    resampling=rasterio.enums.Resampling.bilinear,
                    dtype="float64",
                    nodata=np.nan,
                )
                raster = stack.enter_context(warped)
            values, to_pixels = _read_around(raster, region, path)
            return values * scale + offset, to_pixels
    except rasterio.errors.RasterioError as error:
        problem = f"{path} cannot be read ({error.__cause__ or error})."
        raise BadKey(KEY, f"{problem} Give a GeoTIFF or an ESRI ASCII grid.") from None


def _without_mark(path: Path, stack: ExitStack) -> Path:
    """GDAL does not know an ASCII grid that starts with a byte-order mark, so it gets a copy."""
    if not has_byte_order_mark(path):
        return path
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), path.name)
    copy.write_text(read_text(path), encoding="utf-8")
    if path.with_suffix(".prj").exists():
        shutil.copy(path.with_suffix(".prj"), copy.parent)
    return copy


def _read_around(raster: Any, region: Region, path: Path) -> tuple[Floats, Floats]:
    to_pixels = np.reshape((~raster.transform)[:6], (2, 3))
    outline = shapely.transform(
        region.polygon, lambda xy: xy @ to_pixels[:, :2].T + to_pixels[:, 2]
    )
    low, high = np.reshape(outline.bounds, (2, 2))
    size = np.array([raster.width, raster.height])
    if np.any(low < -OVERHANG) or np.any(high > size + OVERHANG):
        raise BadKey(
            KEY,
            f"{path} does not cover the region: it spans {_span(raster.bounds)}, and the region "
            f"{_span(region.polygon.bounds)}. Shrink the region, or check region.crs.",
        )
    first = np.maximum(np.floor(low) - 1, 0).astype(int)
    last = np.minimum(np.ceil(high) + 1, size).astype(int)
    band = raster.read(1, window=Window(*first, *(last - first)), masked=True)
    values = band.astype(float).filled(np.nan)
    inner = outline.buffer(-OVERHANG)
    shift = rasterio.Affine.translation(*first)
    needed = geometry_mask([inner or outline], values.shape, shift, all_touched=True, invert=True)
    if len(gaps := np.argwhere(needed & ~np.isfinite(values))):
        x, y = raster.xy(*(gaps[0] + first[::-1]))
        raise BadKey(
            KEY,
            f"{path} does not cover the region: {len(gaps)} cells in it have no data, the first "
            f"at [{x:.10g}, {y:.10g}]. Leave them out of the region, or fill them in.",
        )
    to_pixels[:, 2] -= first
    return values, to_pixels


def _span(bounds: tuple[float, float, float, float]) -> str:
    return "x {0:.10g} to {2:.10g}, y {1:.10g} to {3:.10g}".format(*bounds)


def write_geotiff(
    path: Path, bands: dict[str, Floats], corner: Floats, cell: float, crs: Georeference | None
) -> None:
    """Bands are (rows, columns) from north to south, NaN without data; `corner` is north-west."""
    stack = np.array(list(bands.values()))
    profile = {
        "driver": "GTiff",
        "count": len(stack),
        "height": stack.shape[1],
        "width": stack.shape[2],
        "dtype": "float64",
        "nodata": np.nan,
        "compress": "deflate",
        "crs": crs.crs.to_wkt() if crs else None,
        "transform": rasterio.Affine(cell, 0, corner[0], 0, -cell, corner[1]),
    }
    with replacing(path) as draft, rasterio.open(draft, "w", **profile) as raster:
        raster.write(stack)
        raster.descriptions = tuple(bands)
