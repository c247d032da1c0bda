"""What GDAL leaves to the caller in a NetCDF file: the variable, the time axis, plain degrees.

Files and variables are rasterio's datasets, which have no type.
"""

from pathlib import Path
from typing import Any

import numpy as np
import rasterio

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.io.readers.tabular.times import seconds_per_unit

SUFFIXES = (".nc", ".nc4", ".cdf")
_EASTWARD_UNITS = ("degrees_e", "degree_e")
# The x axis has been read as y if its middle is this many times nearer to that of y than of x.
_TRANSPOSED_RATIO = 1000


def open_variable(file: Any, wanted: str | int | None, path: Path) -> Any:
    """Opens the variable of that name, or the file's only one. The caller closes it."""
    addresses = _variables(file)
    if wanted is None and len(addresses) == 1:
        (wanted,) = addresses
    if wanted not in addresses:
        problem = "has several variables" if wanted is None else f"has no variable '{wanted}'"
        names = ", ".join(addresses)
        raise InputError(f"{path} {problem}. Set simulation.field.value to: {names}.")
    variable = rasterio.open(addresses[str(wanted)])
    if variable.transform.is_identity:
        variable.close()
        raise InputError(f"{path}: {wanted} is not on a regular grid. Resample it to one.")
    if _is_transposed(variable, path):
        variable.close()
        raise InputError(f"{path}: {wanted} has x before y. Order its dimensions as time, y, x.")
    return variable


def coordinate_system(variable: Any) -> Any:
    """The one that the variable names, or plain degrees if an axis is in those, or else None."""
    units = [value for key, value in variable.tags().items() if key.endswith("#units")]
    in_degrees = any(unit.lower().startswith(_EASTWARD_UNITS) for unit in units)
    return variable.crs or (rasterio.crs.CRS.from_epsg(4326) if in_degrees else None)


def frames(variable: Any, path: Path) -> tuple[Floats, list[int]]:
    """The times (frames,) in seconds from the first, in order, and the band of each."""
    tags = variable.tags()
    varying = {}
    for axis in filter(None, tags.get("NETCDF_DIM_EXTRA", "").strip("{}").split(",")):
        by_band = [float(variable.tags(band)[f"NETCDF_DIM_{axis}"]) for band in variable.indexes]
        if len(set(by_band)) > 1:
            varying[axis] = by_band
    if not varying:
        return np.zeros(1), [1]
    axis = next(iter(varying))
    unit_seconds = _seconds_per_unit(axis, tags.get(f"{axis}#units", ""))
    if len(varying) > 1 or unit_seconds is None:
        raise InputError(
            f"{path} varies along {' and '.join(varying)}, and only a time axis can be used. "
            "Extract one level."
        )
    times, indices = np.unique(varying[axis], return_index=True)
    return (times - times[0]) * unit_seconds, (indices + 1).tolist()


def _variables(file: Any) -> dict[str, str]:
    """What GDAL opens each variable by, for its name. The bounds of axes are left out."""
    addresses = {
        address.rpartition(":")[2]: address
        for address in file.subdatasets
        if not address.endswith(("_bnds", "_bounds"))
    }
    if addresses:
        return addresses
    # GDAL opens a lone variable as the file itself.
    name = file.tags(1).get("NETCDF_VARNAME", "") if file.count else ""
    return {name: file.name}


def _is_transposed(variable: Any, path: Path) -> bool:
    """GDAL takes the last dimension for x, whatever it holds."""
    for key, value in variable.tags().items():
        if key.endswith(("#units", "#axis")) and value.lower().startswith((*_EASTWARD_UNITS, "x")):
            x_axis, _, _ = key.partition("#")
            with rasterio.open(f'NETCDF:"{path.absolute()}":{x_axis}') as axis:
                middle = axis.read(1).mean()
            left, bottom, right, top = variable.bounds
            off_as_x = abs(middle - (left + right) / 2)
            off_as_y = abs(middle - (bottom + top) / 2)
            return bool(off_as_y < off_as_x / _TRANSPOSED_RATIO)
    return False


def _seconds_per_unit(axis: str, units: str) -> float | None:
    """For units such as 'hours since 2020-01-01'. None if the axis is not one of time."""
    unit = units.lower().partition(" since")[0].strip()
    if not unit and "time" in axis.lower():
        return 1.0
    return seconds_per_unit([unit])
