"""The streams of a .tlog, in which a ground station records MAVLink with the time of arrival.

pymavlink knows the messages' fields and checksums. They are unpacked here a field at a time,
since an object for each message takes minutes for a long log.
"""

import re
import struct
from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import all as mavlink

from sampling_planner.io.readers.logs import conventions, raw
from sampling_planner.io.readers.logs.raw import Index
from sampling_planner.io.readers.logs.signatures import TLOG_RECORD, Frame, frame_at
from sampling_planner.io.readers.logs.streams import RANGEFINDER, Check, Log, Records, Stream

_TRACK_RANKS = {"GLOBAL_POSITION_INT": 0, "GPS_RAW_INT": 1, "GPS2_RAW": 1, "HIGH_LATENCY2": 2}
_RECEIVERS = {"GPS_RAW_INT", "GPS2_RAW"}
_MAIN_FIELDS = {
    "WATER_DEPTH": "distance",
    "DISTANCE_SENSOR": "current_distance",
    "RANGEFINDER": "distance",
    "NAMED_VALUE_FLOAT": "value",
    "NAMED_VALUE_INT": "value",
}
_DEPTH_RANKS = {"WATER_DEPTH": 0, "DISTANCE_SENSOR": RANGEFINDER, "RANGEFINDER": RANGEFINDER + 1}
_DISTANCE_CHECKS = (
    conventions.downward_check("orientation"),
    conventions.range_check("current_distance", "min_distance", "max_distance"),
    # 0 means that it is not known.
    Check("no signal", ("signal_quality",), lambda quality: quality == 1, "current_distance"),
)
# The units in which MAVLink counts, each with the usual unit and how many make one of that.
_SMALL_UNITS = {
    "cm": ("m", 100),
    "mm": ("m", 1000),
    "cm/s": ("m/s", 100),
    "degE7": ("deg", 1e7),
    "cdeg": ("deg", 100),
    "cdegC": ("degC", 100),
    "c%": ("%", 100),
    "mV": ("V", 1000),
    "cA": ("A", 100),
}


class _Messages:
    """All messages (n,) of one type from one component. `kind` is pymavlink's class for them."""

    def __init__(self, content: bytes, kind: Any, found: Index) -> None:
        self._content = content
        self._records, self._payloads, self._ends = found.reshape(-1, 3).T
        self.kind = kind
        self.count = len(self._records)
        self.units: dict[str, str] = {}
        self._layout: dict[str, tuple[int, str, float]] = {}  # the offset, code and divisor
        offset = 0
        codes = re.findall(r"(\d*)([a-zA-Z])", kind.unpacker.format)
        for name, (repeats, code) in zip(kind.ordered_fieldnames, codes, strict=True):
            unit = kind.fieldunits_by_name.get(name, "")
            unit, divisor = _SMALL_UNITS.get(unit, (unit, 1))
            parts = [(name, repeats + code)]
            if repeats and code != "s":
                parts = [(f"{name}[{index}]", code) for index in range(int(repeats))]
            for part, part_code in parts:
                self._layout[part] = (offset, part_code, divisor)
                self.units[part] = unit
                offset += struct.calcsize(f"<{part_code}")
        self.fields = [name for name, (_, code, _) in self._layout.items() if code[-1] not in "sc"]

    def column(self, name: str, rows: Index | slice) -> np.ndarray:
        """MAVLink 2 leaves out the zeros at a message's end, and MAVLink 1 its newer fields."""
        offset, code, divisor = self._layout[name]
        found = raw.unpack(self._content, self._payloads[rows] + offset, code, self._ends[rows])
        return found.astype(float) / divisor if name in self.fields else found

    def load(self, rows: Index, fields: Sequence[str], part: slice) -> Records:
        """The time of arrival is the only one that all messages have, and no boot resets it."""
        rows = rows[part]
        microseconds = raw.unpack(self._content, self._records[rows], "Q").byteswap()
        columns = {name: self.column(name, rows) for name in fields}
        return Records(microseconds / 1e6, rows + 1, columns)


def read(path: Path) -> Log:
    """Skips what is damaged, with a warning."""
    content = raw.read_bytes(path)
    found: defaultdict[tuple[int, int, int], array[int]] = defaultdict(raw.new_index)
    lost_bytes = 0
    place = 0
    while place < len(content):
        frame = frame_at(content, place)
        if frame is not None and _is_whole(content, frame):
            sent = found[frame.system, frame.component, frame.kind]
            sent.extend((place, frame.payload, frame.checksum))
            place = frame.end
        else:
            following = TLOG_RECORD.search(content, place + 1)
            skipped = (following.start() if following else len(content)) - place
            lost_bytes += skipped
            place += skipped
    if lost_bytes:
        raw.warn_of_damage(path, raw.counted(lost_bytes, "byte"))

    streams: list[Stream] = []
    for (system, component, kind), places in sorted(found.items()):
        if kind in mavlink.mavlink_map:
            messages = _Messages(content, mavlink.mavlink_map[kind], np.asarray(places))
            streams += _streams(messages, system, component)
    return Log(streams)


def _is_whole(content: bytes, frame: Frame) -> bool:
    kind = mavlink.mavlink_map.get(frame.kind)
    if kind is None:
        # The checksum of another dialect's message cannot be worked out.
        return frame.end == len(content) or TLOG_RECORD.match(content, frame.end) is not None
    checked = content[frame.header + 1 : frame.checksum] + bytes([kind.crc_extra])
    sent = content[frame.checksum] | content[frame.checksum + 1] << 8
    return mavlink.x25crc(checked).crc == sent


def _streams(messages: _Messages, system: int, component: int) -> Iterator[Stream]:
    """One for each instance."""
    name = messages.kind.msgname
    instances = conventions.all_rows(messages.count)
    if messages.kind.instance_field is not None:
        column = messages.column(messages.kind.instance_field, slice(None))
        instances = conventions.rows_by_instance(column)
    is_distance = name == "DISTANCE_SENSOR"
    is_autopilot = component == mavlink.MAV_COMP_ID_AUTOPILOT1
    for instance, rows in instances.items():
        faces_down = not is_distance or conventions.DOWN in messages.column("orientation", rows)
        yield Stream(
            name=name,
            fields=messages.fields,
            count=len(rows),
            load=partial(messages.load, rows),
            instance=instance,
            sender=f"{system}" if is_autopilot else f"{system}/{component}",
            owner=(str(system),),
            main=_MAIN_FIELDS.get(name),
            depth_rank=_DEPTH_RANKS.get(name) if faces_down else None,
            checks=_DISTANCE_CHECKS if is_distance else (),
            track=conventions.degree_track(
                messages.fields, _TRACK_RANKS.get(name), is_receiver=name in _RECEIVERS
            ),
            units=messages.units,
        )
