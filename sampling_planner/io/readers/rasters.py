"""Reads true fields from GeoTIFF, ESRI ASCII grids and NetCDF."""

import logging
import shutil
import tempfile
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.warp
import shapely
from rasterio.features import geometry_mask
from rasterio.vrt import WarpedVRT
from rasterio.windows import Window
from scipy.ndimage import distance_transform_edt

from sampling_planner.arrays import Floats, Mask
from sampling_planner.errors import InputError
from sampling_planner.geometry.region import Region
from sampling_planner.io.georeference import Georeference
from sampling_planner.io.readers import netcdf
from sampling_planner.io.text import has_byte_order_mark, read_text

logger = logging.getLogger(__name__)

# The share of a cell by which a region may stick out of a raster, for rounded coordinates.
OVERHANG = 0.01
MAX_VALUES = 100_000_000
# Of the region's cells in a time series, which has coasts and clouds.
MAX_FILLED = 0.5
_SUFFIXES = (".tif", ".tiff", ".asc", *netcdf.SUFFIXES)


def is_raster(path: Path) -> bool:
    if not path.is_file():
        raise InputError(f"{path} does not exist. Paths are relative to the mission file.")
    with path.open("rb") as file:
        start = file.read(12)
    signed = start.startswith((b"II*", b"MM\0*", b"CDF\1", b"CDF\2", b"\x89HDF"))
    return path.suffix.lower() in _SUFFIXES or signed or b"ncols" in start.lower()


def read_raster(
    path: Path, variable: str | int | None, region: Region, georeference: Georeference | None
) -> tuple[Floats, Floats, Floats]:
    """The frames' times in seconds, their values around the region, and a matrix (2, 3).

    The matrix maps (x, y, 1) to pixels. Only NetCDF has more than one frame.
    """
    try:
        with ExitStack() as stack:
            stack.enter_context(warnings.catch_warnings())
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            # Without this, GDAL rounds an ASCII grid's values to single precision.
            stack.enter_context(rasterio.Env(AAIGRID_DATATYPE="Float64"))
            raster = stack.enter_context(rasterio.open(_without_mark(path, stack)))
            if raster.driver not in ("GTiff", "AAIGrid", "netCDF"):
                raise rasterio.errors.RasterioIOError(f"it is in the format {raster.driver}")
            times, bands, crs = np.zeros(1), [1], raster.crs
            if is_series := raster.driver == "netCDF":
                raster = stack.enter_context(netcdf.open_variable(raster, variable, path))
                (times, bands), crs = netcdf.frames(raster, path), netcdf.system(raster)
            scale, offset = raster.scales[0], raster.offsets[0]
            if crs and crs.is_geographic and not georeference:
                raise InputError(f"{path} is in degrees, but the region has no crs. Give it one.")
            if crs and georeference and not georeference.crs.equals(crs.to_wkt()):
                raster = stack.enter_context(_warped(raster, crs, region, georeference))
            values, needed, to_pixels = _read_around(raster, bands, region, path)
    except rasterio.errors.RasterioError as error:
        problem = f"{path} cannot be read ({error.__cause__ or error})."
        raise InputError(f"{problem} Give a GeoTIFF, an ESRI ASCII grid or NetCDF.") from None
    if is_series and (usable := np.isfinite(values[:, needed]).any(axis=1)).any():
        if not usable.all():
            logger.warning("%s: %d frames have no data, and are skipped.", path, (~usable).sum())
        times, values = times[usable] - times[usable][0], _filled(values[usable], needed, path)
    if len(gaps := np.argwhere(needed & ~np.isfinite(values).all(axis=0))):
        x, y = np.linalg.solve(to_pixels[:, :2], gaps[0, ::-1] + 0.5 - to_pixels[:, 2])
        raise InputError(
            f"{path} does not cover the region: {len(gaps)} cells in it have no data, the first "
            f"at [{x:.10g}, {y:.10g}]. Leave them out of the region, or fill them in."
        )
    return times, values * scale + offset, to_pixels


def _without_mark(path: Path, stack: ExitStack) -> Path:
    """GDAL does not know an ASCII grid that starts with a byte-order mark, so it gets a copy."""
    if not has_byte_order_mark(path):
        return path.absolute()
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), path.name)
    copy.write_text(read_text(path), encoding="utf-8")
    if path.with_suffix(".prj").exists():
        shutil.copy(path.with_suffix(".prj"), copy.parent)
    return copy


def _warped(raster: Any, crs: Any, region: Region, georeference: Georeference) -> Any:
    """Only around the region, since a raster of the globe fits in no UTM zone."""
    target = georeference.crs.to_wkt()
    xs, ys = rasterio.warp.transform(target, crs, *np.transpose([region.low, region.high]))
    cells = np.hypot((xs[1] - xs[0]) / raster.res[0], (ys[1] - ys[0]) / raster.res[1])
    cell = region.size / np.clip(np.nan_to_num(2 * cells), 40, 4000)
    columns, rows = np.ceil((region.high - region.low) / cell).astype(int) + 2
    # Longitudes may run from 0 to 360.
    turns = np.floor((xs[0] - raster.bounds.left) / 360) if crs.is_geographic else 0
    a, b, west, *rest = raster.transform[:6]
    return WarpedVRT(
        raster,
        src_transform=rasterio.Affine(a, b, west + 360 * turns, *rest),
        src_crs=crs,
        crs=target,
        transform=rasterio.Affine(cell, 0, region.low[0] - cell, 0, -cell, region.high[1] + cell),
        width=columns,
        height=rows,
        resampling=rasterio.enums.Resampling.bilinear,
        dtype="float64",
        nodata=np.nan,
    )


def _read_around(
    raster: Any, bands: list[int], region: Region, path: Path
) -> tuple[Floats, Mask, Floats]:
    """The values, which of their cells the region needs, and the matrix to their pixels."""
    to_pixels = np.reshape((~raster.transform)[:6], (2, 3))
    outline = shapely.transform(
        region.polygon, lambda xy: xy @ to_pixels[:, :2].T + to_pixels[:, 2]
    )
    low, high = np.reshape(outline.bounds, (2, 2))
    size = np.array([raster.width, raster.height])
    if np.any(low < -OVERHANG) or np.any(high > size + OVERHANG):
        raise InputError(
            f"{path} does not cover the region: it spans {_span(raster.bounds)}, and the region "
            f"{_span(region.polygon.bounds)}. Shrink the region, or check region.crs."
        )
    first = np.maximum(np.floor(low) - 1, 0).astype(int)
    last = np.minimum(np.ceil(high) + 1, size).astype(int)
    if len(bands) * (last - first).prod() > MAX_VALUES:
        raise InputError(f"{path} has more than {MAX_VALUES:,} values in the region. Resample it.")
    values = raster.read(bands, window=Window(*first, *(last - first)), masked=True)
    inner = outline.buffer(-OVERHANG)
    shift = rasterio.Affine.translation(*first)
    needed = geometry_mask(
        [inner or outline], values.shape[1:], shift, all_touched=True, invert=True
    )
    to_pixels[:, 2] -= first
    return values.astype(float).filled(np.nan), needed, to_pixels


def _filled(frames: Floats, needed: Mask, path: Path) -> Floats:
    """Each gap takes the value of the nearest cell in its frame, unless gaps are the rule."""
    share = float(np.isnan(frames[:, needed]).mean())
    if 0 < share <= MAX_FILLED:
        logger.warning(
            "%s: %.2g%% of the region has no data, and takes the nearest value.", path, 100 * share
        )
        for frame in frames:
            nearest = distance_transform_edt(np.isnan(frame), None, False, return_indices=True)
            frame[:] = frame[tuple(nearest)]
    return frames


def _span(bounds: tuple[float, float, float, float]) -> str:
    return "x {0:.10g} to {2:.10g}, y {1:.10g} to {3:.10g}".format(*bounds)
