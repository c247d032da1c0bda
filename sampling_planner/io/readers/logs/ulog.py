"""The streams of a PX4 ULog, which pyulog reads."""

import io
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import redirect_stdout
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from pyulog import ULog

from sampling_planner.errors import InputError
from sampling_planner.io.readers.logs import conventions, raw
from sampling_planner.io.readers.logs.raw import Index
from sampling_planner.io.readers.logs.streams import (
    RANGEFINDER,
    UNCHANGED,
    Calendar,
    Check,
    Log,
    Records,
    Stream,
    Track,
)
from sampling_planner.io.text import check_size

_TRACK_RANKS = {"vehicle_global_position": 0, "vehicle_gps_position": 1, "sensor_gps": 2}
_RECEIVERS = {"vehicle_gps_position", "sensor_gps"}
# Its x is north, and its y east.
_LOCAL_TRACK = Track(
    "y", "x", in_degrees=False, rank=0, checks=[Check("no fix", ("xy_valid",), conventions.is_zero)]
)
_MAIN_FIELDS = {
    "distance_sensor": "current_distance",
    "debug_key_value": "value",
    "debug_value": "value",
}
_DISTANCE_CHECKS = (
    conventions.range_check("current_distance", "min_distance", "max_distance"),
    Check("no signal", ("signal_quality",), conventions.drops_to_zero, "current_distance"),
)
# A message's length is stored in two bytes.
_MAX_FIELDS = 2**16
# After damage, pyulog searches in steps of 512 bytes, and then byte by byte. It may take this
# many of the latter, which is a few seconds' worth.
_MAX_SMALL_STEPS = 200_000


class _WatchedFile(io.BufferedReader):
    """pyulog does not tell when it stops early, and some damage sends it round in circles."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self._size = path.stat().st_size
        self._seeks_left = _MAX_SMALL_STEPS + self._size // 256
        self.is_whole = True

    def read(self, size: int | None = -1, /) -> bytes:
        found = super().read(size)
        # At the proper end, it finds nothing of the three bytes of a message's header.
        if len(found) != size and (found or size != 3):
            self.is_whole = False
        return found

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        self._seeks_left -= 1
        if self._seeks_left < 0:
            self.is_whole = False
            return super().seek(0, os.SEEK_END)
        return super().seek(offset, whence)

    def close(self) -> None:
        if not self.closed and self.tell() < self._size:
            self.is_whole = False
        super().close()


def read(path: Path) -> Log:
    """Skips what is damaged, with a warning."""
    check_size(path, raw.MAX_MEGABYTES)
    try:
        # pyulog prints its complaints.
        with redirect_stdout(io.StringIO()):
            with _WatchedFile(path) as file:
                _check_formats(ULog(file, parse_header_only=True).message_formats)
            with _WatchedFile(path) as file:
                ulog = ULog(file)
    except MemoryError:
        raise
    except Exception as error:  # It raises many kinds, which differ from version to version.
        raise InputError(f"is a ULog that is too damaged to be read: {error}.") from None
    if ulog.file_corruption or not file.is_whole:
        raw.warn_of_damage(path, "a part")
    topics = [topic for topic in ulog.data_list if "timestamp" in topic.data]
    return Log([stream for topic in topics for stream in _streams(topic)], _calendar(topics))


def _check_formats(formats: Mapping[str, Any]) -> None:
    """pyulog would make an object for each field, however many a damaged format has."""

    @cache
    def field_count(name: str) -> int:
        if name not in formats:
            return 1
        return sum(max(size, 1) * field_count(kind) for kind, size, _ in formats[name].fields) or 1

    for name in formats:
        if field_count(name) > _MAX_FIELDS:
            raise ValueError(f"{name} has more fields than a message can hold")


def _streams(topic: Any) -> Iterator[Stream]:
    """One for a topic's instance, or for each of its named values."""
    name = topic.name
    texts = {field.field_name for field in topic.field_data if field.type_str == "char"}
    fields = [field for field in topic.data if field not in texts and "_padding" not in field]
    main = _MAIN_FIELDS.get(name)
    main = main if main in fields else None
    is_distance = name == "distance_sensor" and main is not None
    faces_down = is_distance and conventions.DOWN in topic.data.get("orientation", [])
    track = conventions.degree_track(fields, _TRACK_RANKS.get(name), is_receiver=name in _RECEIVERS)
    if name == "vehicle_local_position" and {"x", "y"} <= set(fields):
        track = _LOCAL_TRACK
    instances = {str(topic.multi_id): np.arange(len(topic.data["timestamp"]), dtype=np.int32)}
    letters = [column for field, column in topic.data.items() if field in texts]
    if name == "debug_key_value" and letters:
        keys = np.column_stack(letters).view(f"S{len(letters)}")
        instances = conventions.rows_by_instance(keys[:, 0])
    for instance, rows in instances.items():
        yield Stream(
            name=name,
            fields=fields,
            count=len(rows),
            load=partial(_load, topic.data, rows),
            instance=instance,
            main=main,
            depth_rank=RANGEFINDER if faces_down else None,
            checks=_DISTANCE_CHECKS if is_distance else (),
            track=track,
        )


def _load(
    columns: Mapping[str, np.ndarray], rows: Index, fields: Sequence[str], part: slice
) -> Records:
    rows = rows[part]
    found = {name: columns[name][rows].astype(float) for name in fields}
    return Records(columns["timestamp"][rows] / 1e6, rows + 1, found)


def _calendar(topics: Sequence[Any]) -> Calendar:
    """The boot is dated by the time of a receiver."""
    for topic in topics:
        if topic.name in _RECEIVERS and "time_utc_usec" in topic.data:
            utc = topic.data["time_utc_usec"] / 1e6
            ahead = (utc - topic.data["timestamp"] / 1e6)[utc > 0]
            if len(ahead):
                return Calendar(np.zeros(1), np.array([np.median(ahead)]))
    return UNCHANGED
