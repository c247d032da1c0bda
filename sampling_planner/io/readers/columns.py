"""How to read a file of measurements: its columns and its coordinate system."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from sampling_planner.options import Flag, Number, Section, listed

# What a run with vehicles adds to its samples.csv. None of them is a measurement.
VEHICLE_COLUMNS = ["elapsed", "unix_time", "simulated"]


def _with_authority(crs: Any) -> Any:
    return f"EPSG:{crs}" if isinstance(crs, int) else crs


# The name of a coordinate system. A bare number is an EPSG code.
Crs = Annotated[str, BeforeValidator(_with_authority)]
# A column's name, or its number from 1.
Column = str | int


def outliers_option(prefix: str) -> str:
    """How a message writes that option, with {} for keep or drop."""
    return "--outliers {}" if prefix == "--" else f"{prefix}outliers: {{}}"


class SampleColumns(Section):
    """What a user says about a file of measurements. What is left out is found from the file."""

    value: Column | None = None
    x: Column | None = None
    y: Column | None = None
    time: Column | None = None
    crs: Crs | None = None
    stations: str | None = None  # the path of a second table, which has the positions
    missing: Annotated[list[Number], BeforeValidator(listed)] | None = None  # codes for no value
    log: Flag | None = None  # whether to take the values' logarithm
    where: Annotated[list[str], BeforeValidator(listed)] | None = None  # rows must meet them all
    outliers: Literal["keep", "drop"] | None = None  # by default, only spikes on tracks go

    def relative_to(self, folder: Path) -> "SampleColumns":
        """The same, with a relative path of the stations taken from the folder."""
        stations = self.stations and str((folder / Path(self.stations).expanduser()).resolve())
        return self.model_copy(update={"stations": stations})
