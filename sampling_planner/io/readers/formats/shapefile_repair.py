"""Makes the copy of a shapefile readable that lacks its index, or that was cut short."""

import logging
import struct
from array import array
from pathlib import Path

import numpy as np

from sampling_planner.errors import InputError
from sampling_planner.io.readers.formats.points import check_counts

logger = logging.getLogger(__name__)

# A .shp and a .shx start alike, and count in words of two bytes.
HEADER_BYTES = 100
WORD_BYTES = 2
_FILE_LENGTH = struct.Struct(">24xI")
_RECORD_HEADER = struct.Struct(">II")  # its number, and the length of the rest
_INDEX_ENTRY_BYTES = 8
# The number of records, the length of the header and that of a record.
_DBF_HEADER = struct.Struct("<4xIHH")


def repair(shp: Path, path: Path) -> None:
    """Leaves the features that both the shapes and the attributes hold. Messages say `path`."""
    if shp.stat().st_size < HEADER_BYTES:
        raise InputError("is cut short before its first shape. Copy it again.")
    shx = shp.with_suffix(".shx")
    index = _read_index(shx) if _is_whole(shp) and _is_whole(shx) else _walk(shp)
    shapes = len(index) // _INDEX_ENTRY_BYTES
    rows = _whole_rows(shp.with_suffix(".dbf"), path)
    count = shapes if rows is None else min(shapes, rows)
    if not _is_whole(shp) or rows not in (None, shapes):
        part = ".dbf" if count < shapes else ".shp"
        logger.warning(
            "%s: its %s is cut short. The first %d features are used.", path, part, count
        )
    with shp.open("rb") as file:
        header = bytearray(file.read(HEADER_BYTES))
    index = index[: count * _INDEX_ENTRY_BYTES]
    header[24:28] = ((HEADER_BYTES + len(index)) // WORD_BYTES).to_bytes(4, "big")
    shx.write_bytes(header + index)
    if rows is not None:
        with shp.with_suffix(".dbf").open("r+b") as file:
            file.seek(4)
            file.write(count.to_bytes(4, "little"))


def _is_whole(file: Path) -> bool:
    """Whether it is there, and as long as it says."""
    if not file.exists() or file.stat().st_size < HEADER_BYTES:
        return False
    with file.open("rb") as opened:
        (words,) = _FILE_LENGTH.unpack_from(opened.read(HEADER_BYTES))
    return bool(words * WORD_BYTES == file.stat().st_size)


def _read_index(shx: Path) -> bytes:
    return shx.read_bytes()[HEADER_BYTES:]


def _walk(shp: Path) -> bytes:
    """An index of the whole records: where each starts, and its length."""
    content = shp.read_bytes()
    entries = array("q")
    start = HEADER_BYTES
    while start + _RECORD_HEADER.size <= len(content):
        _, words = _RECORD_HEADER.unpack_from(content, start)
        end = start + _RECORD_HEADER.size + words * WORD_BYTES
        if not words or end > len(content):
            break
        entries.extend((start // WORD_BYTES, words))
        check_counts(len(entries) // 2, 0)
        start = end
    return np.array(entries, dtype=">u4").tobytes()


def _whole_rows(dbf: Path, path: Path) -> int | None:
    """By its size, since a logger that loses power has not yet written the count."""
    size = dbf.stat().st_size if dbf.exists() else 0
    if size >= _DBF_HEADER.size:
        with dbf.open("rb") as file:
            _, header_bytes, row_bytes = _DBF_HEADER.unpack(file.read(_DBF_HEADER.size))
        if row_bytes and size >= header_bytes:
            return int((size - header_bytes) // row_bytes)
    logger.warning(
        "%s: its .dbf, which holds the attributes, is missing or empty. Copy all parts of the "
        "shapefile.",
        path,
    )
    return None
