"""The good fixes among a table's positions, and the positions that they give to other rows."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.errors import InputError
from sampling_planner.io.readers.columns import SampleColumns, outliers_option
from sampling_planner.io.readers.coordinates import parse_crs
from sampling_planner.io.readers.glitches import glitches, stops, strays
from sampling_planner.io.readers.logs.joining import positions_at
from sampling_planner.io.readers.positions import Positions
from sampling_planner.io.readers.tabular.table import Fault, Table
from sampling_planner.io.readers.tabular.time_columns import TimeColumns

logger = logging.getLogger(__name__)

# If more of the readings have a position of their own, the others have simply lost theirs.
MAX_PLACED_SHARE = 0.5
# [s] Positions that are farther apart are those of stations, and there is no track between them.
MAX_FIX_INTERVAL = 10
LISTED_STRAYS = 10
# For the last words of a column that tells how good a fix is, the least value of a valid one.
_LEAST_VALID: dict[tuple[str, ...], int] = {
    ("fix", "quality"): 1,  # NMEA's GGA
    ("gps", "quality"): 1,
    ("fix", "type"): 2,  # MAVLink and PX4
    ("status", "status"): 0,  # a NavSatFix of ROS
}


class Track:
    """The positions of a table's rows, of which some may have other `faults`.

    `prefix` makes an option's name in messages.
    """

    def __init__(
        self,
        table: Table,
        positions: Positions,
        faults: Sequence[Fault],
        options: SampleColumns,
        prefix: str,
    ) -> None:
        self._table = table
        self.positions = positions
        system = positions.crs or (parse_crs(options.crs) if options.crs else None)
        self._in_degrees = positions.in_degrees or (system is not None and system.is_geographic)
        self._is_joined = False
        self._bad_fixes = list(_invalid_fixes(table))
        self._is_fix = positions.known
        for fault in [*faults, *self._bad_fixes]:
            self._is_fix &= ~fault.rows
        self._trusts_all = options.outliers == "keep"
        if not self._trusts_all:
            keep = outliers_option(prefix).format("keep")
            self._find_glitches(remedy=f"If the position is right, add {keep}.")

    def join(self, clock: Callable[[], int | None], is_reading: Mask) -> bool:
        """If most readings (rows,) lie between the rows of fixes, gives them positions by time.

        `clock` finds the column of times. Returns whether there was anything to join.
        """
        placed = self.positions.known & is_reading
        if placed.sum() > MAX_PLACED_SHARE * is_reading.sum() or (column := clock()) is None:
            return False
        try:
            times, _ = TimeColumns(self._table, column).read()
        except InputError:
            if placed.any():
                return False  # those can be mapped without times
            raise
        fix_times = times[self._is_fix]
        intervals = np.diff(np.unique(fix_times[np.isfinite(fix_times)]))
        if not len(intervals) or np.median(intervals) > MAX_FIX_INTERVAL:
            return False
        points = self.positions.points.copy()
        between = is_reading & ~placed & np.isfinite(times)
        points[between] = positions_at(
            times[between], fix_times, points[self._is_fix], in_degrees=self._in_degrees
        )
        label = f"{self.positions.label_in(self._table)}, joined by {self._table.label(column)}"
        self.positions = replace(self.positions, points=points, label=label)
        self._is_joined = True
        return True

    def faults(self) -> Iterator[Fault]:
        """The rows that have no good position."""
        for axis, column in zip(self.positions.points.T, self.positions.columns, strict=True):
            reason = "no good fix near in time" if self._is_joined else "no position"
            yield Fault(np.isnan(axis), reason, column)
        yield from self._bad_fixes

    def place_numbers(self, kept: Mask) -> Iterator[Ints]:
        """Ways (n,) to group the kept rows (rows,): by their positions, and by stops with drift."""
        points = self._points_of(kept)
        yield np.unique(points @ [1, 1j], return_inverse=True)[1]
        if (numbers := stops(points, self._in_degrees)) is not None:
            yield numbers

    def warn_of_strays(self, kept: Mask) -> None:
        """Names a few of the kept rows (rows,) if they alone make the map many times as large."""
        found, gap = strays(self._points_of(kept), self._in_degrees)
        if len(found) and not self._trusts_all:
            logger.warning(
                "%s: kept what lies %s away from the other rows: %s. Delete it if it is wrong.",
                self._table.path,
                f"{gap:,.0f} m" if self._in_degrees or self.positions.unit else f"{gap:,.0f}",
                self._listed(np.flatnonzero(kept), found),
            )

    def _listed(self, rows: Ints, found: Ints) -> str:
        """Such as 'line 4, lines 16 to 19', for those indices (k,) into the rows (n,)."""
        table = self._table
        runs = np.split(rows[found], np.flatnonzero(np.diff(found) > 1) + 1)
        places = [
            f"{table.line_word}s {table.lines[run[0]]} to {table.lines[run[-1]]}"
            if len(run) > 1
            else table.place(run[0])
            for run in runs[:LISTED_STRAYS]
        ]
        more = f" and {len(runs) - LISTED_STRAYS} more" * (len(runs) > LISTED_STRAYS)
        return ", ".join(places) + more

    def _points_of(self, rows: Mask) -> Floats:
        """In degrees, or in metres if their unit is known."""
        points = self.positions.points[rows]
        return points * self.positions.unit.size if self.positions.unit else points

    def _find_glitches(self, remedy: str) -> None:
        found = np.full(len(self._table), False)
        found[self._is_fix] = glitches(self._points_of(self._is_fix), self._in_degrees)
        self._is_fix &= ~found
        self._bad_fixes.append(
            Fault(found, "far from all others", self.positions.columns[0], remedy)
        )


def _invalid_fixes(table: Table) -> Iterator[Fault]:
    for column in range(len(table.names)):
        least = _LEAST_VALID.get(tuple(table.words(column)[-2:]))
        if least is not None:
            qualities = table.numbers(column)
            # Some programs never fill it in.
            if np.any(qualities >= least):
                yield Fault(
                    qualities < least, f"{table.label(column)} says there is no fix", column
                )
