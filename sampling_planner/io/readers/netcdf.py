"""What GDAL leaves to the caller in a NetCDF file: the variable, the time axis, plain degrees."""

from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.io.readers.tabular.times import seconds_per_unit

SUFFIXES = (".nc", ".nc4", ".cdf")
_EASTWARD = ("degrees_e", "degree_e")


def open_variable(file: Any, wanted: str | int | None, path: Path) -> Any:
    names = {name.rpartition(":")[2]: name for name in file.subdatasets}
    names = {k: v for k, v in names.items() if not k.endswith(("_bnds", "_bounds"))}
    names = names or {file.tags(1).get("NETCDF_VARNAME", "") if file.count else "": file.name}
    if wanted is None and len(names) == 1:
        (wanted,) = names
    if wanted not in names:
        problem = "has several variables" if wanted is None else f"has no variable '{wanted}'"
        raise InputError(f"{path} {problem}. Set simulation.field.value to: {', '.join(names)}.")
    variable = rasterio.open(names[str(wanted)])
    if variable.transform.is_identity:
        variable.close()
        raise InputError(f"{path}: {wanted} is not on a regular grid. Resample it to one.")
    if _is_transposed(variable, path):
        variable.close()
        raise InputError(f"{path}: {wanted} has x before y. Order its dimensions as time, y, x.")
    return variable


def _is_transposed(variable: Any, path: Path) -> bool:
    """GDAL takes the last dimension for x, whatever it holds."""
    for key, value in variable.tags().items():
        if key.endswith(("#units", "#axis")) and value.lower().startswith((*_EASTWARD, "x")):
            with rasterio.open(f'NETCDF:"{path.absolute()}":{key.partition("#")[0]}') as axis:
                middle = axis.read(1).mean()
            left, bottom, right, top = variable.bounds
            return bool(abs(middle - (bottom + top) / 2) < abs(middle - (left + right) / 2) / 1000)
    return False


def system(variable: Any) -> Any:
    units = [value for key, value in variable.tags().items() if key.endswith("#units")]
    in_degrees = any(unit.lower().startswith(_EASTWARD) for unit in units)
    return variable.crs or (rasterio.crs.CRS.from_epsg(4326) if in_degrees else None)


def frames(variable: Any, path: Path) -> tuple[Floats, list[int]]:
    """The times in seconds, in order, and the band of each."""
    tags = variable.tags()
    axes = [name for name in tags.get("NETCDF_DIM_EXTRA", "").strip("{}").split(",") if name]
    columns = {
        axis: [float(variable.tags(band)[f"NETCDF_DIM_{axis}"]) for band in variable.indexes]
        for axis in axes
    }
    varying = [axis for axis in axes if len(set(columns[axis])) > 1]
    if not varying:
        return np.zeros(1), [1]
    unit = tags.get(f"{varying[0]}#units", "").lower().partition(" since")[0].strip()
    size = seconds_per_unit([unit])
    if size is None and "time" in varying[0].lower() and not unit:
        size = 1.0
    if len(varying) > 1 or size is None:
        raise InputError(
            f"{path} varies along {' and '.join(varying)}, and only a time axis can be used. "
            "Extract one level."
        )
    times, order = np.unique(columns[varying[0]], return_index=True)
    return (times - times[0]) * size, (order + 1).tolist()
