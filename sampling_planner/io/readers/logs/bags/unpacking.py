"""Unpacks the compressed parts of a bag, within limits."""

import bz2
import io
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from sampling_planner.errors import InputError

ZSTD_MARK = b"\x28\xb5\x2f\xfd"
# A bag is never in memory as a whole, and one with cameras is large.
MAX_MEGABYTES = 100_000
# What is in memory at once: a chunk or a message. Recorders write chunks of about 1 MB.
MAX_PIECE_BYTES = 250_000_000
# A file may unpack to this many times its size, or else to so many bytes.
MAX_RATIO = 200
ALWAYS_ALLOWED_BYTES = 1_000_000_000
# What has been unpacked before damage is kept, in blocks of this many bytes.
_BLOCK_BYTES = 1 << 16


class Unpacker:
    """Raises InputError once a file has unpacked to more than any real one does."""

    def __init__(self, path: Path) -> None:
        allowed = max(MAX_RATIO * path.stat().st_size, ALWAYS_ALLOWED_BYTES)
        self._allowed = min(allowed, MAX_MEGABYTES * 10**6)
        self._unpacked = 0

    def piece(self, packed: bytes, compression: str) -> bytes:
        """A chunk or a message, or as much of its start as can be unpacked."""
        if compression in ("", "none"):
            return packed
        unpacked = io.BytesIO()
        for block in self.blocks(io.BytesIO(packed), compression):
            unpacked.write(block)
            check_piece(unpacked.tell())
        return unpacked.getvalue()

    def blocks(self, packed: BinaryIO, compression: str) -> Iterator[bytes]:
        """The content, up to any damage."""
        import lz4.frame
        import zstandard

        readers: dict[str, Callable[[BinaryIO], Any]] = {
            "zstd": partial(zstandard.ZstdDecompressor().stream_reader, read_across_frames=True),
            "lz4": lz4.frame.LZ4FrameFile,
            "bz2": bz2.BZ2File,
        }
        if compression not in readers:
            return
        reader = readers[compression](packed)
        try:
            while block := reader.read1(_BLOCK_BYTES):
                self._unpacked += len(block)
                if self._unpacked > self._allowed:
                    raise InputError(
                        f"unpacks to more than {self._allowed / 1e6:,.0f} MB, which is the limit "
                        "for a file of its size. Write a bag with only the topics to map."
                    )
                yield block
        except (zstandard.ZstdError, RuntimeError, EOFError, OSError):
            return


def check_piece(size: int) -> None:
    """Raises if a chunk or a message of so many bytes is too large to hold."""
    if size > MAX_PIECE_BYTES:
        raise InputError(
            f"has a chunk or a message of more than {MAX_PIECE_BYTES / 1e6:.0f} MB, which is the "
            "limit. Write a bag with only the topics to map."
        )


def read_piece(file: BinaryIO, size: int, file_size: int) -> bytes:
    """The next so many bytes of a file, or those that it still has."""
    size = min(size, file_size - file.tell())
    check_piece(size)
    return file.read(size)
