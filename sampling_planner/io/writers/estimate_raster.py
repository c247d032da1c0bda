"""Writes a map as a GeoTIFF."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.windows import Window

from sampling_planner.geometry.grid import Grid
from sampling_planner.io.georeference import Georeference
from sampling_planner.io.text import replacing

# GDAL would otherwise keep a large share of the memory for blocks that are already written.
CACHE_MEGABYTES = 64
NO_MARK = 255

# Writes a block (bands, rows, columns) at a row and a column.
BlockWriter = Callable[[int, int, NDArray[Any]], None]


def estimate_raster(
    path: Path, grid: Grid, georeference: Georeference | None
) -> AbstractContextManager[BlockWriter]:
    """The bands are the mean and the variance, with NaN where there are none."""
    return _raster(path, grid, georeference, ("mean", "variance"), "float64", np.nan)


def extrapolation_raster(
    path: Path, grid: Grid, georeference: Georeference | None
) -> AbstractContextManager[BlockWriter]:
    """Its band is 1 where a map extrapolates, 0 between samples, and else `NO_MARK`."""
    return _raster(path, grid, georeference, ("extrapolated",), "uint8", NO_MARK)


@contextmanager
def _raster(
    path: Path,
    grid: Grid,
    georeference: Georeference | None,
    bands: tuple[str, ...],
    kind: str,
    nodata: float,
) -> Iterator[BlockWriter]:
    height, width = grid.shape
    west, north = grid.corner
    profile = {
        "driver": "GTiff",
        "count": len(bands),
        "height": height,
        "width": width,
        "dtype": kind,
        "nodata": nodata,
        "compress": "deflate",
        "tiled": True,
        "bigtiff": "if_safer",
        "crs": georeference.crs.to_wkt() if georeference else None,
        "transform": rasterio.Affine(grid.cell, 0, west, 0, -grid.cell, north),
    }
    with (
        rasterio.Env(GDAL_CACHEMAX=CACHE_MEGABYTES),
        replacing(path) as draft,
        rasterio.open(draft, "w", **profile) as raster,
    ):
        raster.descriptions = bands

        def write_block(row: int, column: int, block: NDArray[Any]) -> None:
            _, rows, columns = block.shape
            raster.write(block, window=Window(column, row, columns, rows))

        yield write_block
