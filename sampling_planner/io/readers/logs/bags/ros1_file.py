"""The messages of a ROS 1 bag."""

import io
import struct
from collections.abc import Collection, Iterator
from typing import BinaryIO

from sampling_planner.errors import InputError
from sampling_planner.io.readers.logs.bags.storage import Channel, Message, Storage
from sampling_planner.io.readers.logs.bags.unpacking import Unpacker, read_piece

MARK = b"#ROSBAG V"
_VERSION = b"2.0\n"
# The kinds of record that matter here.
_MESSAGE, _BAG_HEADER, _CHUNK, _CONNECTION = b"\x02", b"\x03", b"\x05", b"\x07"
_NUMBER = struct.Struct("<I")
_TIME = struct.Struct("<II")
# A record's header is some tens of bytes long.
_MAX_HEADER_BYTES = 1_000_000


class Ros1File(Storage):
    """Also one that was never closed, such as a .bag.active."""

    def _messages(self, wanted: Collection[int] | None, unpacker: Unpacker) -> Iterator[Message]:
        with self.path.open("rb") as file:
            if not _VERSION.startswith(file.read(len(MARK + _VERSION))[len(MARK) :]):
                raise InputError("is a ROS bag of before 2010. Convert it with 'rosbag fix'.")
            yield from self._read(file, self.path.stat().st_size, wanted, unpacker)

    def _read(
        self, file: BinaryIO, size: int, wanted: Collection[int] | None, unpacker: Unpacker | None
    ) -> Iterator[Message]:
        """Of the file, or of a chunk if there is no unpacker."""
        try:
            while file.tell() < size:
                header = _fields(file.read(min(_read_number(file), _MAX_HEADER_BYTES)))
                kind = header[b"op"]
                length = _read_number(file)
                if kind == _CHUNK and unpacker is not None:
                    content = self._read_chunk(file, header, length, size, unpacker)
                    yield from self._read(io.BytesIO(content), len(content), wanted, None)
                elif file.tell() + length > size:
                    raise EOFError
                elif kind == _MESSAGE:
                    (channel,) = _NUMBER.unpack(header[b"conn"])
                    seconds, nanoseconds = _TIME.unpack(header[b"time"])
                    record = read_piece(file, length, size)
                    if wanted is None or channel in wanted:
                        yield channel, seconds * 10**9 + nanoseconds, record
                else:
                    self._note(header, read_piece(file, length, size), size)
        except (struct.error, KeyError, EOFError):
            self.is_whole = False

    def _read_chunk(
        self, file: BinaryIO, header: dict[bytes, bytes], length: int, size: int, unpacker: Unpacker
    ) -> bytes:
        compression = header[b"compression"].decode(errors="replace")
        # The lengths of a chunk are 0 until it is closed. Unpacked records then just follow it.
        if length == 0 and compression != "none":
            length = size
        content = unpacker.piece(read_piece(file, length, size), compression)
        self.is_whole &= _NUMBER.unpack(header[b"size"]) == (len(content),)
        return content

    def _note(self, header: dict[bytes, bytes], record: bytes, size: int) -> None:
        if header[b"op"] == _CONNECTION:
            fields = _fields(record)
            topic, kind, definition = (
                text.decode(errors="replace")
                for text in (header[b"topic"], fields[b"type"], fields[b"message_definition"])
            )
            (number,) = _NUMBER.unpack(header[b"conn"])
            self.channels[number] = Channel(topic, kind, "ros1", definition)
        elif header[b"op"] == _BAG_HEADER:
            if header.get(b"encryptor"):
                raise InputError("is an encrypted bag. Decrypt it with 'rosbag decrypt'.")
            self.is_whole &= 0 < int.from_bytes(header[b"index_pos"], "little") <= size


def _read_number(file: BinaryIO) -> int:
    return _NUMBER.unpack(file.read(_NUMBER.size))[0]


def _fields(header: bytes) -> dict[bytes, bytes]:
    """Each is its length, and then name=value."""
    fields = {}
    place = 0
    while place < len(header):
        start = place + _NUMBER.size
        place = start + _NUMBER.unpack_from(header, place)[0]
        name, equals, value = header[start:place].partition(b"=")
        if not equals:
            raise EOFError
        fields[name] = value
    return fields
