"""From the streams of a log to a table with a row for each reading."""

import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.errors import InputError
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.logs.conventions import FLAGS, LATITUDES, LONGITUDES
from sampling_planner.io.readers.logs.joining import latest, shared_clock
from sampling_planner.io.readers.logs.locating import Located, Locator
from sampling_planner.io.readers.logs.naming import fields_named, readings_named
from sampling_planner.io.readers.logs.streams import Check, Field, Log, Records
from sampling_planner.io.readers.positions import Positions
from sampling_planner.io.readers.sample_table import SampleTable
from sampling_planner.io.readers.tabular.array_table import ArrayTable
from sampling_planner.io.readers.tabular.table import LISTED_COLUMNS
from sampling_planner.io.readers.where import names_in

logger = logging.getLogger(__name__)

# The columns that every table of a log starts with.
_X, _Y, _VALUE, _TIME = range(4)
_USUAL_NAMES = {
    **dict.fromkeys(("x", *LONGITUDES), _X),
    **dict.fromkeys(("y", *LATITUDES), _Y),
    **dict.fromkeys(("time", "t", "date", "datetime", "utc"), _TIME),
}
_TIME_NAME = re.compile(r"time|stamp|date|utc|clock|^t$|^sec|gms$", re.IGNORECASE)
# The first of several sensors is taken, unless it has less than this share of another's readings.
_ENOUGH_READINGS = 0.5
# [s] In 2001. A clock that shows less counts from the boot.
_EARLIEST_DATE = 1e9


@dataclass(frozen=True)
class _Readings:
    """The messages (n,) of one field."""

    field: Field
    records: Records
    faults: list[tuple[str, Mask]]  # each reason, with the messages that are invalid for it

    @classmethod
    def of(cls, field: Field) -> "_Readings":
        stream = field.stream
        checks = [*stream.checks, *FLAGS]
        if stream.depth_rank is not None and stream.main is not None:
            checks.append(Check("no echo", (stream.main,), lambda depth: depth <= 0, stream.main))
        checks = [
            check
            for check in stream.applying(checks)
            # Someone who maps a flag or a quality wants all its values.
            if field.name == check.only_for or not (check.only_for or field.name in check.fields)
        ]
        records = stream.read([field.name], checks)
        return cls(field, records, [(check.reason, check.failed(records)) for check in checks])

    @property
    def values(self) -> Floats:
        return self.records.columns[self.field.name]

    @property
    def valid_count(self) -> int:
        return int(np.sum(~np.any([np.isnan(self.values), *(bad for _, bad in self.faults)], 0)))


class _LogTable(ArrayTable):
    """It knows its columns also by the names that the user gave for them."""

    def __init__(
        self,
        path: Path,
        columns: Mapping[str, Floats],
        lines: Ints,
        line_word: str,
        aliases: Mapping[str, int],
    ) -> None:
        super().__init__(path, columns, lines, line_word)
        self._aliases = aliases

    def find(self, wanted: str | int, option: str) -> int:
        """The column that a user means. A log has only one clock, under many names."""
        if option.endswith("time"):
            return _TIME
        return self._aliases[str(wanted)]


def samples_of(path: Path, log: Log, columns: SampleColumns, prefix: str) -> SampleTable:
    """The valid readings that have a position. Warns of the others."""
    _check_options(log, columns, prefix)
    readings = _choose_readings(path, log, columns, prefix)
    field = readings.field
    located = Locator(path, log, field.stream, readings.records, prefix).locate(columns)
    kept = _kept_rows(path, log, readings, located, prefix)

    x, y = (Field(located.stream, name).label for name in (located.track.x, located.track.y))
    unit = field.stream.units.get(field.name)
    named = [
        (x, located.points[:, 0]),
        (y, located.points[:, 1]),
        (field.label + f" ({unit})" * bool(unit), _as_written(readings.values)),
        ("time (s)", _times(log, readings.records)),
    ]
    aliases = {}
    for name in names_in(columns.where or []):
        aliases[name] = _USUAL_NAMES.get(name.lower(), len(named))
        if aliases[name] == len(named):
            named.append(_compared(log, readings, name, f"{prefix}where"))
    # A field may be there twice, as the value and in a comparison.
    by_label: dict[str, Floats] = {}
    for label, column in named:
        by_label[f"{label} #{len(by_label) + 1}" if label in by_label else label] = column[kept]
    lines = readings.records.lines[kept].astype(np.int64)
    return SampleTable(
        _LogTable(path, by_label, lines, log.line_word(field.stream), aliases),
        Positions((_X, _Y), located.points[kept], located.track.in_degrees),
        value=_VALUE,
        time=_TIME,
        positions_from=f"{x} and {y}" + ", joined by time" * (located.stream is not field.stream),
        dropped=int(np.sum(~kept)),
    )


def _check_options(log: Log, columns: SampleColumns, prefix: str) -> None:
    if columns.stations is not None:
        raise InputError(f"a log has its own positions, so leave {prefix}stations out.")
    if columns.time is not None and not _TIME_NAME.search(str(columns.time)):
        raise InputError(
            f"{prefix}time: '{columns.time}' is not the log's clock. Give 'time' to use that."
        )
    if columns.time is not None and log.calendar is None:
        raise InputError(f"{prefix}time: the log tells no times, only the order of its messages.")


def _choose_readings(path: Path, log: Log, columns: SampleColumns, prefix: str) -> _Readings:
    """Those of one sensor, since two need not agree."""
    wanted = None if columns.value is None else str(columns.value)
    in_vain = []
    for instances in readings_named(log, wanted, f"{prefix}value"):
        chosen = _Readings.of(instances[0])
        for other in map(_Readings.of, instances[1:]):
            if chosen.valid_count < _ENOUGH_READINGS * other.valid_count:
                chosen = other
        if chosen.valid_count:
            break
        in_vain.append(chosen)
    else:
        label = in_vain[0].field.label
        reasons = [reason for reason, bad in in_vain[0].faults if bad.any()] or ["not a number"]
        raise InputError(f"{label} has no valid reading: {', or '.join(reasons)}.")

    field = chosen.field
    notes = [f"{each.field.label} has no valid reading." for each in in_vain]
    if others := [other.label for other in instances[:LISTED_COLUMNS] if other != field]:
        notes.append(
            f"only {field.label} is used. For another sensor, give {prefix}value "
            f"{' or '.join(map(repr, others))}."
        )
    if field.stream.note and field.name == field.stream.main:
        notes.append(field.stream.note)
    if field.stream.stride > 1:
        notes.append(
            f"{field.stream.label} has {field.stream.count:,} readings, so only one in "
            f"{field.stream.stride} is used."
        )
    for note in notes:
        logger.warning("%s: %s", path, note)
    return chosen


def _kept_rows(path: Path, log: Log, readings: _Readings, located: Located, prefix: str) -> Mask:
    """Which readings (n,) are valid and have a position. Each other is reported for one fault."""
    kept = np.full(len(readings.values), True)
    for reason, bad in [*readings.faults, ("no good fix nearby", ~located.known)]:
        dropped = bad & kept
        kept &= ~bad
        if not kept.any():
            raise InputError(
                f"no valid reading of {readings.field.label} has a good fix in "
                f"{located.stream.label} at about its time. If another stream has the positions, "
                f"name its fields with {prefix}x and {prefix}y."
            )
        if dropped.any():
            logger.warning(
                "%s: dropped %d of %d readings: %s, such as in %s %d.",
                path,
                dropped.sum(),
                len(kept),
                reason,
                log.line_word(readings.field.stream),
                readings.records.lines[dropped][0],
            )
    return kept


def _times(log: Log, records: Records) -> Floats:
    if log.calendar is None:
        return np.full(len(records.times), np.nan)
    if records.received is not None and records.times[0] < _EARLIEST_DATE < records.received[0]:
        return records.received
    return log.calendar(records.times)


def _compared(log: Log, readings: _Readings, name: str, option: str) -> tuple[str, Floats]:
    """The label of a field in a comparison, and its value at each reading (n,)."""
    own = readings.field.stream
    found = fields_named(log, name, option, own)[0]
    records = found.stream.read([found.name])
    values = _as_written(records.columns[found.name])
    if found.stream is not own:
        times, other_times, _ = shared_clock(readings.records, records)
        values = latest(times, other_times, values)
    return found.label, values


def _as_written(values: Floats) -> Floats:
    """Single precision stores 4.85 as 4.8499999, which would fail a comparison with 4.85."""
    scale = 10 ** (6 - np.floor(np.log10(np.abs(values))))
    short = np.round(values * scale) / scale
    return np.where((short.astype(np.float32) == values) & (scale > 1), short, values)
