"""Reads true fields from GeoTIFF, ESRI ASCII grids and NetCDF."""

import logging
import re
import shutil
import tempfile
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj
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
from sampling_planner.io.readers.formats.kinds import Head
from sampling_planner.io.readers.global_grids import across_the_seam
from sampling_planner.io.readers.logs.reading import log_kind
from sampling_planner.io.text import has_byte_order_mark, read_text

logger = logging.getLogger(__name__)

MAX_VALUES = 100_000_000
# The share of a cell by which a region may stick out of a raster, for rounded coordinates.
OVERHANG = 0.01
# The share of the region's cells that may be filled in a time series, which has coasts and clouds.
MAX_FILLED = 0.5
# A raster in another system is resampled at twice its resolution, so that it loses little. But the
# region's diagonal gets enough cells to follow its outline, and not too many to hold.
OVERSAMPLING = 2
MIN_WARPED_CELLS = 40
MAX_WARPED_CELLS = 4000
# A straight edge is curved in degrees, so it is followed at this many points.
POINTS_ACROSS = 20

_SUFFIXES = (".tif", ".tiff", ".asc", *netcdf.SUFFIXES)
# How TIFF, NetCDF and ESRI's ASCII grids start.
_SIGNATURES = (b"II*\0", b"II+\0", b"MM\0*", b"MM\0+", b"CDF\1", b"CDF\2", b"\x89HDF")
_GRID_KEY = re.compile(r"(ncols|nrows|[xy]llc(orner|enter)|cellsize)\s", re.IGNORECASE)
_DRIVERS = ("GTiff", "AAIGrid", "netCDF")


class _Excerpt(NamedTuple):
    """The part of a raster around a region."""

    values: Floats  # (frames, rows, columns), NaN where there is no data
    needed: Mask  # (rows, columns), the cells that the region touches
    to_pixels: Floats  # (2, 3), from (x, y, 1) to a column and a row


def is_raster(path: Path) -> bool:
    """Whether the file is a raster, and not one of samples. Its name counts last."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Paths are relative to the mission file.")
    head = Head(path)
    if head.raw.startswith(_SIGNATURES) or _GRID_KEY.match(head.text):
        return True
    has_lines = not head.is_binary and len(head.text.splitlines()) > 1
    if has_lines or head.kind or log_kind(path, head.raw):
        return False
    return path.suffix.lower() in _SUFFIXES


def read_raster(
    path: Path, variable: str | int | None, region: Region, georeference: Georeference | None
) -> tuple[Floats, Floats, Floats]:
    """The times (frames,) in seconds, the values (frames, rows, columns), and a matrix (2, 3).

    The values are those around the region, and the matrix maps (x, y, 1) to their column and row.
    Only NetCDF has variables, and more than one frame.
    """
    try:
        with ExitStack() as stack:
            raster = _open(path, stack)
            is_series = raster.driver == "netCDF"
            if is_series:
                raster = stack.enter_context(netcdf.open_variable(raster, variable, path))
                times, bands = netcdf.frames(raster, path)
                crs = netcdf.coordinate_system(raster)
            else:
                times = np.zeros(1)
                bands = [1]
                crs = raster.crs
            scale = raster.scales[0]
            offset = raster.offsets[0]
            if crs and crs.is_geographic and not georeference:
                raise InputError(f"{path} is in degrees, but the region has no crs. Give it one.")
            if crs and georeference and not georeference.crs.equals(crs.to_wkt()):
                if crs.is_geographic:
                    outline = _outline_in(crs, region, georeference)
                    raster = across_the_seam(raster, outline, MAX_VALUES, stack)
                raster = stack.enter_context(_warped(raster, crs, region, georeference))
            excerpt = _read_around(raster, bands, region, path)
    # Before rasterio 1.4, the second is not a kind of the first.
    except (rasterio.errors.RasterioError, rasterio.errors.RasterioIOError) as error:
        raise InputError(
            f"{path} cannot be read ({error.__cause__ or error}). "
            "Give a GeoTIFF, an ESRI ASCII grid or NetCDF."
        ) from None
    if is_series:
        times, excerpt = _mended_series(times, excerpt, path)
    _check_covered(excerpt, path)
    return times, excerpt.values * scale + offset, excerpt.to_pixels


def _open(path: Path, stack: ExitStack) -> Any:
    """The raster, which stays open as long as the stack does."""
    stack.enter_context(warnings.catch_warnings())
    warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
    # Without this, GDAL rounds an ASCII grid's values to single precision.
    stack.enter_context(rasterio.Env(AAIGRID_DATATYPE="Float64"))
    raster = stack.enter_context(rasterio.open(_without_byte_order_mark(path, stack)))
    if raster.driver not in _DRIVERS:
        raise rasterio.errors.RasterioIOError(f"it is in the format {raster.driver}")
    return raster


def _without_byte_order_mark(path: Path, stack: ExitStack) -> Path:
    """GDAL does not know an ASCII grid that starts with one, so it gets a copy."""
    if not has_byte_order_mark(path):
        return path.absolute()
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    copy = folder / path.name
    copy.write_text(read_text(path), encoding="utf-8")
    if path.with_suffix(".prj").exists():
        shutil.copy(path.with_suffix(".prj"), folder)
    return copy


def _outline_in(crs: Any, region: Region, georeference: Georeference) -> Floats:
    """Points (n, 2) round the region in a raster's system. Longitudes do not jump at 180°."""
    box = region.polygon.envelope.exterior.segmentize(region.size / POINTS_ACROSS)
    xs, ys = rasterio.warp.transform(georeference.crs.to_wkt(), crs, *box.xy)
    return np.column_stack([np.unwrap(xs, period=360) if crs.is_geographic else xs, ys])


def _warped(raster: Any, crs: Any, region: Region, georeference: Georeference) -> Any:
    """The raster in the region's system. Only around the region, since the globe fits no zone."""
    target = georeference.crs.to_wkt()
    west, south, east, north = region.polygon.bounds
    a, b, left, d, e, top = raster.transform[:6]
    if crs.is_geographic and np.abs(_outline_in(crs, region, georeference)).max() > 180:
        # GDAL's longitudes jump at 180°, unless they are counted from there.
        with warnings.catch_warnings(action="ignore"):  # that the form has no names
            proj4 = pyproj.CRS(crs.to_wkt()).to_proj4()
        crs = rasterio.crs.CRS.from_proj4(f"{proj4} +pm=180")
        left -= 180
    xs, ys = rasterio.warp.transform(target, crs, [west, east], [south, north])
    diagonal_cells = np.hypot((xs[1] - xs[0]) / raster.res[0], (ys[1] - ys[0]) / raster.res[1])
    wanted_cells = np.nan_to_num(OVERSAMPLING * diagonal_cells)
    cell = region.size / np.clip(wanted_cells, MIN_WARPED_CELLS, MAX_WARPED_CELLS)
    # With a cell to spare on each side.
    columns, rows = np.ceil((region.high - region.low) / cell).astype(int) + 2
    # The raster's longitudes may run from 0 to 360.
    turns = np.floor((xs[0] - left) / 360) if crs.is_geographic else 0
    return WarpedVRT(
        raster,
        src_transform=rasterio.Affine(a, b, left + 360 * turns, d, e, top),
        src_crs=crs,
        crs=target,
        transform=rasterio.Affine(cell, 0, west - cell, 0, -cell, north + cell),
        width=columns,
        height=rows,
        resampling=rasterio.enums.Resampling.bilinear,
        dtype="float64",
        nodata=np.nan,
    )


def _read_around(raster: Any, bands: list[int], region: Region, path: Path) -> _Excerpt:
    to_pixels = np.reshape((~raster.transform)[:6], (2, 3))
    outline = shapely.transform(
        region.polygon, lambda points: points @ to_pixels[:, :2].T + to_pixels[:, 2]
    )
    low, high = np.reshape(outline.bounds, (2, 2))
    size = np.array([raster.width, raster.height])
    if np.any(low < -OVERHANG) or np.any(high > size + OVERHANG):
        raise InputError(
            f"{path} does not cover the region: it spans {_span(raster.bounds)}, and the region "
            f"{_span(region.polygon.bounds)}. Shrink the region, or check region.crs."
        )
    # With a cell to spare on each side, to interpolate with.
    first = np.maximum(np.floor(low) - 1, 0).astype(int)
    last = np.minimum(np.ceil(high) + 1, size).astype(int)
    column, row = first
    columns, rows = last - first
    if len(bands) * columns * rows > MAX_VALUES:
        raise InputError(f"{path} has more than {MAX_VALUES:,} values in the region. Resample it.")
    values = raster.read(bands, window=Window(column, row, columns, rows), masked=True)
    needed = geometry_mask(
        [outline.buffer(-OVERHANG) or outline],
        out_shape=values.shape[1:],
        transform=rasterio.Affine.translation(column, row),
        all_touched=True,
        invert=True,
    )
    to_pixels[:, 2] -= first
    return _Excerpt(values.astype(float).filled(np.nan), needed, to_pixels)


def _mended_series(times: Floats, excerpt: _Excerpt, path: Path) -> tuple[Floats, _Excerpt]:
    """Without the frames that have no data in the region, and with the others' gaps filled."""
    usable = np.isfinite(excerpt.values[:, excerpt.needed]).any(axis=1)
    if not usable.any():
        return times, excerpt
    if not usable.all():
        logger.warning("%s: %d frames have no data, and are skipped.", path, (~usable).sum())
    times = times[usable]
    frames = excerpt.values[usable]
    _fill_gaps(frames, excerpt.needed, path)
    return times - times[0], excerpt._replace(values=frames)


def _fill_gaps(frames: Floats, needed: Mask, path: Path) -> None:
    """Each gap takes the value of the nearest cell in its frame, unless gaps are the rule."""
    share = float(np.isnan(frames[:, needed]).mean())
    if not 0 < share <= MAX_FILLED:
        return
    logger.warning(
        "%s: %.2g%% of the region has no data, and takes the nearest value.", path, 100 * share
    )
    for frame in frames:
        rows, columns = distance_transform_edt(
            np.isnan(frame), return_distances=False, return_indices=True
        )
        frame[:] = frame[rows, columns]


def _check_covered(excerpt: _Excerpt, path: Path) -> None:
    gaps = np.argwhere(excerpt.needed & ~np.isfinite(excerpt.values).all(axis=0))
    if not len(gaps):
        return
    row, column = gaps[0]
    middle = np.array([column, row]) + 0.5
    x, y = np.linalg.solve(excerpt.to_pixels[:, :2], middle - excerpt.to_pixels[:, 2])
    raise InputError(
        f"{path} does not cover the region: {len(gaps)} cells in it have no data, the first "
        f"at [{x:.10g}, {y:.10g}]. Leave them out of the region, or fill them in."
    )


def _span(bounds: tuple[float, float, float, float]) -> str:
    west, south, east, north = bounds
    return f"x {west:.10g} to {east:.10g}, y {south:.10g} to {north:.10g}"
