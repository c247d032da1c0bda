"""Grids in degrees that go round the globe, so that their last column borders on their first.

They are rasterio's datasets, which have no type.
"""

from contextlib import ExitStack
from typing import Any

import numpy as np
import rasterio
from rasterio.windows import Window

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError

# On each side of a region, to interpolate with.
SPARE_CELLS = 3
# [cells] Longitudes are often stored in single precision.
ROUNDING = 0.1


def across_the_seam(raster: Any, outline: Floats, max_values: int, stack: ExitStack) -> Any:
    """The raster itself, or a copy of both its ends if the outline (n, 2) lies where they meet.

    The copy has the same bands, and stays open as long as the stack does.
    """
    step, _, west, _, row_step, north = raster.transform[:6]
    period = round(360 / step)  # some grids repeat their first column
    if not 0 < period <= raster.width or abs(360 / step - period) > ROUNDING:
        return raster
    cells = (outline - [west, north]) / [step, row_step]
    if not np.isfinite(cells).all():
        return raster
    left, top = np.floor(cells.min(axis=0)).astype(int) - SPARE_CELLS
    right, bottom = np.ceil(cells.max(axis=0)).astype(int) + SPARE_CELLS
    top, bottom = max(top, 0), min(bottom, raster.height)
    if left // period == right // period or top >= bottom:
        return raster
    width, height = right - left, bottom - top
    if raster.count * width * height > max_values:
        raise InputError(
            f"{raster.name} has more than {max_values:,} values in the region. Resample it."
        )

    columns = np.arange(left, right) % period
    runs = np.split(columns, np.flatnonzero(np.diff(columns) != 1) + 1)
    pieces = [
        raster.read(window=Window(run[0], top, len(run), height), masked=True) for run in runs
    ]
    memory = stack.enter_context(rasterio.MemoryFile())
    with memory.open(
        driver="GTiff",
        width=width,
        height=height,
        count=raster.count,
        dtype="float64",
        nodata=np.nan,
        transform=rasterio.Affine(step, 0, west + left * step, 0, row_step, north + top * row_step),
    ) as copy:
        copy.write(np.concatenate([piece.astype(float).filled(np.nan) for piece in pieces], axis=2))
    return stack.enter_context(memory.open())
