"""The messages of an MCAP file."""

import io
import struct
import zlib
from collections.abc import Collection, Generator, Iterator
from pathlib import Path
from typing import BinaryIO

from sampling_planner.io.readers.logs.bags.storage import Channel, Message, Storage
from sampling_planner.io.readers.logs.bags.unpacking import Unpacker, read_piece

MARK = b"\x89MCAP0\r\n"
# Each record starts with its kind and its length.
_RECORD = struct.Struct("<BQ")
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = range(2, 7)
_MESSAGE_HEADER = struct.Struct("<H4xQ8x")  # the channel, and the time of recording
_CHUNK_HEADER = struct.Struct("<16xQI")  # the size and the checksum of what is unpacked


class McapFile(Storage):
    """Of ROS 2, or converted from ROS 1."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._schemas: dict[int, tuple[str, str]] = {}  # the kind and its definition

    def _messages(self, wanted: Collection[int] | None, unpacker: Unpacker) -> Iterator[Message]:
        with self.path.open("rb") as file:
            file.seek(len(MARK))
            has_footer = yield from self._read(file, self.path.stat().st_size, wanted, unpacker)
        self.is_whole &= has_footer

    def _read(
        self, file: BinaryIO, size: int, wanted: Collection[int] | None, unpacker: Unpacker | None
    ) -> Generator[Message, None, bool]:
        """Of the file, or of a chunk if there is no unpacker. Returns whether a footer ends it."""
        while len(start := file.read(_RECORD.size)) == _RECORD.size:
            kind, length = _RECORD.unpack(start)
            if kind == _FOOTER:
                return True
            is_cut_off = file.tell() + length > size
            if kind == 0 or (is_cut_off and kind != _CHUNK):
                self.is_whole = False
                break
            if not _SCHEMA <= kind <= _CHUNK:
                file.seek(length, io.SEEK_CUR)
                continue
            record = read_piece(file, length, size)
            try:
                if kind == _MESSAGE:
                    channel, time = _MESSAGE_HEADER.unpack_from(record)
                    if wanted is None or channel in wanted:
                        yield channel, time, record[_MESSAGE_HEADER.size :]
                elif kind != _CHUNK:
                    self._note(kind, record)
                elif unpacker is not None:
                    content = self._unpack(record, unpacker, is_cut_off)
                    yield from self._read(io.BytesIO(content), len(content), wanted, None)
            except struct.error:
                self.is_whole = False
        return False

    def _note(self, kind: int, record: bytes) -> None:
        """A schema or a channel."""
        number, schema = struct.unpack_from("<HH", record)
        if kind == _SCHEMA:
            (name, _, definition), _ = _texts(record, 2, count=3)
            self._schemas[number] = (name, definition)
        else:
            (topic, encoding), _ = _texts(record, 4, count=2)
            name, definition = self._schemas.get(schema, ("", ""))
            self.channels[number] = Channel(topic, name, encoding, definition)

    def _unpack(self, chunk: bytes, unpacker: Unpacker, is_cut_off: bool) -> bytes:
        """The records in a chunk, or none if its checksum shows that some are wrong."""
        size, checksum = _CHUNK_HEADER.unpack_from(chunk)
        (compression,), end = _texts(chunk, _CHUNK_HEADER.size, count=1)
        content = unpacker.piece(chunk[end + 8 :], compression)
        is_wrong = checksum != 0 and zlib.crc32(content) != checksum
        self.is_whole &= len(content) == size and not is_wrong
        return b"" if is_wrong and not is_cut_off else content


def _texts(record: bytes, place: int, count: int) -> tuple[list[str], int]:
    """So many texts, each after its length, and the place after them."""
    texts = []
    for _ in range(count):
        (length,) = struct.unpack_from("<I", record, place)
        place += 4 + length
        texts.append(record[place - length : place].decode(errors="replace"))
    return texts, place
