"""Finds the messages of an ArduPilot .BIN log.

pymavlink knows their fields. Its own reader gives up at some damage, and prints as it goes.
"""

import struct
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path

import numpy as np
from pymavlink.DFReader import FORMAT_TO_STRUCT

from sampling_planner.io.readers.logs import raw
from sampling_planner.io.readers.logs.conventions import text_of
from sampling_planner.io.readers.logs.dataflash import TEXT_CODES, Messages, log_of
from sampling_planner.io.readers.logs.raw import Index
from sampling_planner.io.readers.logs.streams import Log

# Each message starts with these bytes and the number of its type.
_MARK = b"\xa3\x95"
_HEADER_BYTES = 3
# The message that describes a type: its number, length, name, fields' codes and fields' names.
_FMT_TYPE = 0x80
_FMT = struct.Struct("<3xBB4s16s64s")


class _BinaryMessages(Messages):
    """Raises ValueError or KeyError if the description makes no sense."""

    def __init__(self, content: bytes, name: str, codes: str, fields: str, length: int) -> None:
        self.name = name
        self.codes = dict(zip(fields.split(","), codes, strict=True))
        self.found = raw.new_index()  # the places, while the log is searched
        self._content = content
        sizes = [struct.calcsize("<" + FORMAT_TO_STRUCT[code][0]) for code in codes]
        *offsets, end = accumulate(sizes, initial=_HEADER_BYTES)
        self._offsets = dict(zip(fields.split(","), offsets, strict=True))
        if end > length or not (name.isascii() and name.isprintable()):
            raise ValueError(name)

    def finish(self) -> None:
        self.places = np.asarray(self.found)

    def columns(self, fields: Sequence[str], rows: Index | slice) -> list[np.ndarray]:
        return [self._column(name, rows) for name in fields]

    def _column(self, name: str, rows: Index | slice) -> np.ndarray:
        code, scale, _ = FORMAT_TO_STRUCT[self.codes[name]]
        found = raw.unpack(self._content, self.places[rows] + self._offsets[name], code)
        if self.codes[name] in TEXT_CODES:
            return found
        # Dividing gives the nearest number to what was meant, and multiplying may not.
        return found.astype(float) / round(1 / (scale or 1))


def read(path: Path) -> Log:
    """Skips what is damaged, with a warning."""
    scan = _Scan(raw.read_bytes(path))
    if scan.lost_bytes:
        raw.warn_of_damage(path, raw.counted(scan.lost_bytes, "byte"))
    all_messages = list(scan.described.values())
    for messages in all_messages:
        messages.finish()
    for messages in all_messages:
        if messages.name == "FMTU" and messages.has_numbers("FmtType"):
            _mark_instance_fields(messages, scan.types)
    return log_of(all_messages, is_text=False)


class _Scan:
    """One pass through the file, which notes where the messages of each type are."""

    def __init__(self, content: bytes) -> None:
        self._content = content
        self._lengths = [0] * 256  # by the number of the type, and 0 if it is unknown
        self.types: dict[int, _BinaryMessages] = {}
        # By the description, since a later boot repeats it, perhaps under another number.
        self.described: dict[tuple[str, ...], _BinaryMessages] = {}
        self.lost_bytes = 0
        place = 0
        while place < len(content):
            stop = self._read_from(place)
            following = content.find(_MARK, stop + 1)
            place = len(content) if following < 0 else following
            self.lost_bytes += place - stop

    def _read_from(self, place: int) -> int:
        """Returns the place of the first message that is not whole."""
        content = self._content
        size = len(content)
        if not content.startswith(_MARK, place):
            return place
        while place + _HEADER_BYTES <= size:
            kind = content[place + 2]
            is_description = kind == _FMT_TYPE and place + _FMT.size <= size
            end = place + (self._describe(place) if is_description else self._lengths[kind])
            # There is no checksum, so only the start of the next shows that a message is whole.
            if end == place or end > size or not _MARK.startswith(content[end : end + 2]):
                break
            if kind in self.types:
                self.types[kind].found.append(place)
            place = end
        return place

    def _describe(self, place: int) -> int:
        """Notes the description that is there, and returns its length."""
        kind, length, *texts = _FMT.unpack_from(self._content, place)
        name, codes, fields = description = tuple(map(text_of, texts))
        if kind == _FMT_TYPE or length < _HEADER_BYTES:
            return _FMT.size
        self._lengths[kind] = length
        try:
            messages = _BinaryMessages(self._content, name, codes, fields, length)
        except (KeyError, ValueError):
            self.types.pop(kind, None)
        else:
            self.types[kind] = self.described.setdefault(description, messages)
        return _FMT.size


def _mark_instance_fields(units: Messages, types: dict[int, _BinaryMessages]) -> None:
    """A field whose unit is '#' tells the sensors of a type apart."""
    if units.codes.get("UnitIds") != "N":
        return
    for kind, letters in zip(*units.columns(["FmtType", "UnitIds"], slice(None)), strict=True):
        if kind in types:
            fields = zip(types[kind].codes, text_of(letters), strict=False)
            types[kind].instance_field = next((name for name, unit in fields if unit == "#"), None)
