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


@contextmanager
def estimate_raster(
    path: Path, grid: Grid, georeference: Georeference | None
) -> Iterator[Callable[[int, int, Floats], None]]:
    """Gives a function that writes a block (2, rows, columns) at a row and a column.

    The bands are the mean and the variance, with NaN where there are none.
    """
    profile = {
        "driver": "GTiff",
        "count": 2,
        "height": grid.shape[0],
        "width": grid.shape[1],
        "dtype": "float64",
        "nodata": np.nan,
        "compress": "deflate",
        "tiled": True,
        "bigtiff": "if_safer",
        "crs": georeference.crs.to_wkt() if georeference else None,
        "transform": rasterio.Affine(grid.cell, 0, grid.corner[0], 0, -grid.cell, grid.corner[1]),
    }
    with (
        rasterio.Env(GDAL_CACHEMAX=64),
        replacing(path) as draft,
        rasterio.open(draft, "w", **profile) as raster,
    ):
        raster.descriptions = ("mean", "variance")
        yield lambda row, column, block: raster.write(
            block, window=Window(column, row, block.shape[2], block.shape[1])
        )
