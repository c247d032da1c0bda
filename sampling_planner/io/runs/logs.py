"""What the robots of a timed mission have logged: their readings and their tracks."""

from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sampling_planner.io.runs.sample_table import SAMPLE_COLUMNS
from sampling_planner.protocol.core.messages import LogBatch

# The rows of a table, as an array whose fields are the columns.
Rows = NDArray[np.void]
READING = np.dtype([*SAMPLE_COLUMNS.items(), ("unix_time", float), ("simulated", bool)])
FIX = np.dtype([("time", float), ("robot", int), ("x", float), ("y", float)])


def rows_of(kind: np.dtype[np.void], count: int, **columns: Any) -> Rows:
    """So many rows with these columns, each an array (count,) or one value. The others are 0."""
    rows = np.zeros(count, kind)
    for name, column in columns.items():
        rows[name] = column
    return rows


def points_of(rows: Rows) -> NDArray[np.float64]:
    """The positions (n, 2) of readings or of fixes."""
    return np.column_stack([rows["x"], rows["y"]])


def by_robot(rows: Rows) -> dict[int, Rows]:
    """The rows of each robot that has any, in their order."""
    return {robot: rows[rows["robot"] == robot] for robot in np.unique(rows["robot"]).tolist()}


@dataclass(frozen=True, eq=False)
class Logs:
    """Rows of `READING` and of `FIX`. Times are in seconds since the start."""

    readings: Rows
    fixes: Rows

    @classmethod
    def of(cls, batches: Iterable[LogBatch]) -> "Logs":
        """All that the batches hold, in their order."""
        readings = [np.empty(0, READING)]
        fixes = [np.empty(0, FIX)]
        for batch in batches:
            readings.append(_readings_in(batch))
            fixes.append(_fixes_in(batch))
        return cls(np.concatenate(readings, dtype=READING), np.concatenate(fixes, dtype=FIX))

    @property
    def has_real_readings(self) -> bool:
        """Whether a vehicle took any. Only then do they have the time of a clock."""
        return bool(self.readings["unix_time"].any())

    def as_measured(self) -> "Logs":
        """Without the readings that ideal robots made up, if there are real ones."""
        if not self.has_real_readings:
            return self
        return Logs(self.readings[~self.readings["simulated"]], self.fixes)


def _readings_in(batch: LogBatch) -> Rows:
    is_real = batch.unix_start and not batch.simulated
    return rows_of(
        READING,
        len(batch.steps),
        step=batch.steps,
        time=batch.times,
        robot=batch.robot,
        x=batch.x,
        y=batch.y,
        value=batch.values,
        unix_time=batch.unix_start + batch.times if is_real else 0.0,
        simulated=batch.simulated,
    )


def _fixes_in(batch: LogBatch) -> Rows:
    times = batch.track_times
    return rows_of(FIX, len(times), time=times, robot=batch.robot, x=batch.track_x, y=batch.track_y)


class LogCollector:
    """Keeps each reading and each fix once, however often and in whatever order it comes."""

    def __init__(self) -> None:
        self._readings = _Distinct(READING, key="step")
        self._fixes = _Distinct(FIX, key="time")
        self.seconds = 0.0  # the time of the latest fix

    def __len__(self) -> int:
        """The number of readings."""
        return self._readings.count

    def add(self, logs: Logs) -> Logs:
        """Returns what was new."""
        new = Logs(self._readings.add(logs.readings), self._fixes.add(logs.fixes))
        self.seconds = float(new.fixes["time"].max(initial=self.seconds))
        return new

    @property
    def logs(self) -> Logs:
        """All so far, in the order of times and robots."""
        return Logs(self._readings.in_order(), self._fixes.in_order())


class _Distinct:
    """Rows, of which a robot has one for each value in the column `key`."""

    def __init__(self, kind: np.dtype[np.void], key: str) -> None:
        self.count = 0
        self._key = key
        self._rows = np.empty(0, kind)  # with room to grow
        self._keys: dict[int, array[float]] = defaultdict(lambda: array("d"))  # by robot
        self._highest: dict[int, float] = defaultdict(lambda: -np.inf)

    def add(self, rows: Rows) -> Rows:
        start = self.count
        for robot, own in by_robot(rows).items():
            keys, firsts = np.unique(own[self._key], return_index=True)
            if keys[0] <= self._highest[robot]:
                known = np.array(self._keys[robot])
                firsts = firsts[~np.isin(keys, known[known >= keys[0]])]
            self._keys[robot].extend(own[self._key][firsts].tolist())
            self._highest[robot] = max(self._highest[robot], keys[-1])
            self._append(own[firsts])
        return self._rows[start : self.count]

    def in_order(self) -> Rows:
        rows = self._rows[: self.count]
        return rows[np.lexsort([rows[self._key], rows["robot"], rows["time"]])]

    def _append(self, rows: Rows) -> None:
        end = self.count + len(rows)
        if end > len(self._rows):
            self._rows = np.concatenate([self._rows, np.empty(end, self._rows.dtype)])
        self._rows[self.count : end] = rows
        self.count = end
