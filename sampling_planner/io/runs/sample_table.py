"""Writes a run's samples.csv."""

from pathlib import Path
from typing import TYPE_CHECKING

from sampling_planner.io.readers.columns import VEHICLE_COLUMNS
from sampling_planner.io.tables import format_row
from sampling_planner.io.text import write_text
from sampling_planner.protocol.core.messages import Sample

if TYPE_CHECKING:
    from sampling_planner.io.georeference import Georeference

SAMPLE_COLUMNS = {"step": int, "time": float, "robot": int, "x": float, "y": float, "value": float}


class SampleWriter:
    """Writes samples as rows. The `VEHICLE_COLUMNS` come last, in a run that may have vehicles."""

    def __init__(self, path: Path, georeference: "Georeference | None", for_vehicles: bool) -> None:
        self._path = path
        self._georeference = georeference
        self._for_vehicles = for_vehicles

    def append(self, sample: Sample) -> None:
        """Adds a row."""
        with self._path.open("a", encoding="utf-8") as table:
            table.write(self._row(sample))

    def rewrite(self, samples: list[Sample]) -> None:
        """Replaces the file, in one step, by the header and these samples."""
        header = list(SAMPLE_COLUMNS)
        if self._georeference:
            header += ["lon", "lat"]
        if self._for_vehicles:
            header += VEHICLE_COLUMNS
        write_text(self._path, format_row(header) + "".join(map(self._row, samples)))

    def _row(self, sample: Sample) -> str:
        cells = [getattr(sample, name) for name in SAMPLE_COLUMNS]
        if self._georeference:
            cells += self._georeference.lon_lat(sample.x, sample.y)
        if self._for_vehicles:
            cells += [sample.elapsed, sample.unix_time, int(sample.simulated)]
        return format_row(cells)
