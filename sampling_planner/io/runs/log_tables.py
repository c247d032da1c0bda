"""The samples.csv and the tracks.csv of a timed run, which may have millions of rows."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from sampling_planner.io.readers.columns import VEHICLE_COLUMNS
from sampling_planner.io.runs.logs import FIX, READING, Logs, Rows, points_of, rows_of
from sampling_planner.io.runs.sample_table import SAMPLE_COLUMNS
from sampling_planner.io.tables import format_row, read_columns
from sampling_planner.io.text import replacing

if TYPE_CHECKING:
    from sampling_planner.io.georeference import Georeference

Columns = dict[str, NDArray[Any]]
ROWS_AT_ONCE = 20_000  # are turned into text, which bounds the memory


def sample_columns(readings: Rows, georeference: "Georeference | None") -> Columns:
    """Those of samples.csv by name, but for the `VEHICLE_COLUMNS`."""
    columns: Columns = {name: readings[name].copy() for name in SAMPLE_COLUMNS}
    if georeference:
        columns["lon"], columns["lat"] = georeference.degrees(points_of(readings)).T
    return columns


def track_columns(fixes: Rows) -> Columns:
    """Those of tracks.csv by name."""
    return {name: fixes[name].copy() for name in FIX.names or ()}


class LogWriter:
    """Writes both tables. The `VEHICLE_COLUMNS` come last, in a run that may have vehicles."""

    def __init__(
        self, samples: Path, tracks: Path, georeference: "Georeference | None", for_vehicles: bool
    ) -> None:
        self._samples = samples
        self._tracks = tracks
        self._georeference = georeference
        self._for_vehicles = for_vehicles

    def append(self, logs: Logs) -> None:
        """Adds rows."""
        for path, columns in self._tables(logs):
            with path.open("a", encoding="utf-8") as table:
                table.writelines(_lines(columns))

    def rewrite(self, logs: Logs) -> None:
        """Replaces each file, in one step, by its header and these rows."""
        for path, columns in self._tables(logs):
            with replacing(path) as draft, draft.open("w", encoding="utf-8") as table:
                table.write(format_row(columns))
                table.writelines(_lines(columns))

    def _tables(self, logs: Logs) -> list[tuple[Path, Columns]]:
        readings = logs.readings
        columns = sample_columns(readings, self._georeference)
        if self._for_vehicles:
            elapsed = np.where(readings["simulated"], 0.0, readings["time"])
            added = elapsed, readings["unix_time"], readings["simulated"].astype(int)
            columns |= dict(zip(VEHICLE_COLUMNS, added, strict=True))
        return [(self._samples, columns), (self._tracks, track_columns(logs.fixes))]


def _lines(columns: Columns) -> Iterator[str]:
    for start in range(0, len(columns["time"]), ROWS_AT_ONCE):
        parts = [column[start : start + ROWS_AT_ONCE].tolist() for column in columns.values()]
        yield from map(format_row, zip(*parts, strict=True))


def read_readings(path: Path, may_be_torn: bool) -> Rows:
    """The rows of samples.csv. See `read_columns`."""
    kinds = SAMPLE_COLUMNS | {"unix_time": float, "simulated": int}
    columns = read_columns(path, kinds, list(SAMPLE_COLUMNS), may_be_torn)
    return rows_of(READING, len(columns["time"]), **columns)


def read_fixes(path: Path, may_be_torn: bool) -> Rows:
    """The rows of tracks.csv. See `read_columns`."""
    kinds = {"time": float, "robot": int, "x": float, "y": float}
    columns = read_columns(path, kinds, list(kinds), may_be_torn)
    return rows_of(FIX, len(columns["time"]), **columns)
