"""How to read a file of measurements: its columns and its coordinate system."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from sampling_planner.options import Flag, Number, Section, listed

# What a run with vehicles adds to its samples.csv. None of them is a measurement.
VEHICLE_COLUMNS = ["elapsed", "unix_time", "simulated"]


def _code(crs: Any) -> Any:
    return f"EPSG:{crs}" if isinstance(crs, int) else crs


Crs = Annotated[str, BeforeValidator(_code)]
Column = str | int


class SampleColumns(Section):
    """How to read a file of measurements."""

    value: Column | None = None
    x: Column | None = None
    y: Column | None = None
    time: Column | None = None
    crs: Crs | None = None
    stations: str | None = None
    missing: Annotated[list[Number], BeforeValidator(listed)] | None = None
    log: Flag | None = None

    def relative_to(self, folder: Path) -> "SampleColumns":
        stations = self.stations and str((folder / Path(self.stations).expanduser()).resolve())
        return self.model_copy(update={"stations": stations})
