"""Which columns of a table of measurements hold the value and the time."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Mask
from sampling_planner.errors import InputError
from sampling_planner.io.readers.columns import VEHICLE_COLUMNS, SampleColumns
from sampling_planner.io.readers.position_columns import columns_named
from sampling_planner.io.readers.positions import Positions
from sampling_planner.io.readers.sample_table import SampleTable
from sampling_planner.io.readers.system_columns import system_columns
from sampling_planner.io.readers.tabular.time_columns import TimeColumns

_TIME = {"time", "t", "timestamp", "date", "datetime", "datum", "zeit", "day", "utc", "timeus"}
# Rows are from fixed stations if each place and each moment has about this many, or more.
LEAST_REPEATS = 3


class TimeChoice(NamedTuple):
    """The column of times to use, or else the name of one that could have been. Or neither."""

    column: int | None = None
    unused_label: str | None = None


class ColumnRoles:
    """The roles that the user gave in `options`, or else those that the table suggests.

    `prefix` makes an option's name in messages.
    """

    def __init__(
        self, opened: SampleTable, positions: Positions, options: SampleColumns, prefix: str
    ) -> None:
        self._opened = opened
        self._table = opened.table
        self._positions = positions
        self._options = options
        self._prefix = prefix

    @cached_property
    def vehicle_columns(self) -> dict[str, int]:
        """Those that the samples.csv of a run in the field has, by name, or else none."""
        names = ["_".join(self._table.words(column)) for column in range(self._table.width)]
        if not set(VEHICLE_COLUMNS) <= set(names):
            return {}
        return {name: names.index(name) for name in VEHICLE_COLUMNS}

    @cached_property
    def has_real_samples(self) -> bool:
        """Whether the table is the samples.csv of a run in which vehicles took samples."""
        column = self.vehicle_columns.get("unix_time")
        return column is not None and bool(np.any(self._table.numbers(column) > 0))

    def value(self) -> int:
        """The measured column: the one called 'value', or the only one that has no other role."""
        table = self._table
        if self._opened.value is not None:
            return self._opened.value
        if self._options.value is not None:
            return table.find(self._options.value, f"{self._prefix}value")
        taken = {*self._positions.columns, *self._time_columns, *system_columns(table)}
        free = [column for column in range(table.width) if column not in taken]
        candidates = [column for column in free if table.words(column) == ["value"]] or free
        if len(candidates) != 1:
            listed = table.listed(candidates)
            raise InputError(
                f"name the measured column with {self._prefix}value. "
                f"There are: {listed or 'none beside the position'}."
            )
        return candidates[0]

    def clock(self) -> int | None:
        """The column of times, whether or not they matter to the map."""
        if self._options.time is not None:
            return self._table.find(self._options.time, f"{self._prefix}time")
        return next(iter(self._time_columns), None)

    def time(self, timed: bool | None, kept: Mask) -> TimeChoice:
        """`timed` says whether times matter. If it is None, the kept rows (rows,) decide."""
        if timed is False:
            return TimeChoice()
        column = self.clock()
        if column is None or self._options.time is not None:
            return TimeChoice(column)
        # A track cannot tell change from place unless it is asked to. Fixed stations can.
        if timed or self._is_from_fixed_stations(column, kept):
            return TimeChoice(column)
        return TimeChoice(unused_label=self._table.label(column))

    @cached_property
    def _time_columns(self) -> list[int]:
        if self._opened.time is not None:
            return [self._opened.time]
        if self.has_real_samples:
            return [self.vehicle_columns["elapsed"]]
        # A lone T is as often a temperature or a type.
        named = columns_named(self._table, _TIME)
        return [column for column in named if self._table.names[column] != "T"]

    def _is_from_fixed_stations(self, time_column: int, kept: Mask) -> bool:
        # As complex numbers, which are quicker to sort than pairs.
        places, place_numbers = np.unique(
            self._positions.points[kept] @ [1, 1j], return_inverse=True
        )
        if LEAST_REPEATS * len(places) > len(place_numbers):
            return False
        # Told apart by their text, since they may be no times that can be read.
        codes = np.zeros(len(self._table), np.int64)
        for column in TimeColumns(self._table, time_column).columns:
            codes = 31 * codes + self._table.codes(column)
        moments, moment_numbers = np.unique(codes[kept], return_inverse=True)
        visits = np.unique(place_numbers * len(moments) + moment_numbers)
        return LEAST_REPEATS * max(len(places), len(moments)) <= len(visits)
