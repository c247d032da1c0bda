"""The bytes of a log, and the numbers in them."""

import logging
import math
from array import array
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sampling_planner.io.text import check_size

logger = logging.getLogger(__name__)

# For the logs that are held in memory, which are all but bags.
MAX_MEGABYTES = 1000
# Places in such a log, and the numbers of its messages. There are millions, so 32 bits each.
Index = NDArray[np.int32]


def new_index() -> "array[int]":
    """To be filled while a log is searched. `np.asarray` then makes it an Index."""
    return array("i")


def read_bytes(path: Path) -> bytes:
    """The whole file."""
    check_size(path, MAX_MEGABYTES)
    return path.read_bytes()


def as_ascii(raw: bytes) -> bytes:
    """Text with a newline after each line, and without the zeros of UTF-16 or of a power loss."""
    raw = raw.replace(b"\0", b"")
    return raw if b"\n" in raw else raw.replace(b"\r", b"\n")


def number(cell: bytes) -> float:
    """The number in a cell of text, or NaN."""
    try:
        return float(cell)
    except ValueError:
        return math.nan


def unpack(raw: bytes, starts: Index, code: str, ends: Index | None = None) -> np.ndarray:
    """The field (n,) with that code of `struct` at each start (n,). It has zeros past its end."""
    kind = np.dtype(f"S{code[:-1] or 1}" if code[-1] in "sc" else f"<{code}")
    source = np.frombuffer(raw, np.uint8)
    gathered = np.empty((len(starts), kind.itemsize), np.uint8)
    for byte in range(kind.itemsize):
        gathered[:, byte] = source.take(starts + byte, mode="clip")
        if ends is not None:
            gathered[starts + byte >= ends, byte] = 0
    return gathered.view(kind)[:, 0]


def warn_of_damage(path: Path, lost: str) -> None:
    """`lost` says what was skipped, such as '3 lines'."""
    logger.warning("%s: is cut off or damaged: %s could not be read. The rest is used.", path, lost)


def counted(count: int, thing: str) -> str:
    """Such as '1 line' or '1,200 lines'."""
    return f"{count:,} {thing}{'s' * (count != 1)}"
