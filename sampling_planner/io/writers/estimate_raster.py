"""Writes a map as a GeoTIFF."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rasterio
from rasterio.windows import Window

from sampling_planner.arrays import Floats
from sampling_planner.geometry.grid import Grid
from sampling_planner.io.georeference import Georeference
from sampling_planner.io.text import replacing

# GDAL would otherwise keep a large share of the memory for blocks that are already written.
CACHE_MEGABYTES = 64


@contextmanager
def estimate_raster(
    path: Path, grid: Grid, georeference: Georeference | None
) -> Iterator[Callable[[int, int, Floats], None]]:
    """Gives a function that writes a block (2, rows, columns) at a row and a column.

    The bands are the mean and the variance, with NaN where there are none.
    """
    height, width = grid.shape
    west, north = grid.corner
    profile = {
        "driver": "GTiff",
        "count": 2,
        "height": height,
        "width": width,
        "dtype": "float64",
        "nodata": np.nan,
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
        raster.descriptions = ("mean", "variance")

        def write_block(row: int, column: int, block: Floats) -> None:
            _, rows, columns = block.shape
            raster.write(block, window=Window(column, row, columns, rows))

        yield write_block
