"""A process's own record, which survives a kill or a power cut in the middle of a write.

Each line is a CRC-32 in hex, a space, and JSON. The first gives the format and the mission.
"""

import fcntl
import json
import logging
import math
import os
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from sampling_planner.errors import InputError, RunError
from sampling_planner.io.text import check_size
from sampling_planner.protocol.core.store import Record

logger = logging.getLogger(__name__)

FORMAT_VERSION = 1
MAX_MEGABYTES = 500
_SAMPLE = {"robot": int, "step": int, "time": float, "x": float, "y": float, "value": float}
# Samples from earlier releases lack these.
_SAMPLE_EXTRAS = {"elapsed": float, "unix_time": float, "simulated": bool}


def journal_name(kind: str, number: int) -> str:
    return f"{kind}_{number}.journal"


def _line(record: Record) -> bytes:
    text = json.dumps(record, separators=(",", ":")).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _numbers(values: Any, count: int) -> bool:
    is_list = isinstance(values, list) and len(values) == count
    return is_list and all(isinstance(v, int | float) and math.isfinite(v) for v in values)


def _is_sound(record: Any) -> bool:
    if not isinstance(record, dict):
        return False
    if "sample" in record:
        sample, kinds = record["sample"], _SAMPLE | _SAMPLE_EXTRAS
        return (
            isinstance(sample, dict)
            and _SAMPLE.keys() <= sample.keys() <= kinds.keys()
            and _numbers(list(sample.values()), len(sample))
            and all(isinstance(value, kinds[key] | int) for key, value in sample.items())
        )
    if "plan" in record:
        return isinstance(record["plan"], list) and all(_numbers(r, 4) for r in record["plan"])
    if "tracks" in record:
        rows = record["tracks"]
        return (
            isinstance(record.get("step"), int)
            and isinstance(rows, list)
            and all(_numbers(r, 7) for r in rows)
        )
    move, claim = record.get("move", [0] * 4), record.get("claim", [0] * 6)
    is_anchored = _numbers(record.get("odometry") or [0] * 3, 3)
    is_placed = _numbers(move, 4) and _numbers(claim, 6) and is_anchored
    is_timed = _numbers([record.get("set_out", 0)], 1)
    return is_placed and is_timed and isinstance(record.get("done", 0), int)


def read_journal(path: Path, *fingerprints: int) -> list[Record]:
    """A damaged line is left out aloud. The others are kept, those after it too."""
    check_size(path, MAX_MEGABYTES)
    records, damaged = [], []
    for number, line in enumerate(path.read_bytes().replace(b"\0", b"").splitlines(), start=1):
        record = None
        with suppress(ValueError, RecursionError):
            if int(line[:8], 16) == zlib.crc32(line[9:]):
                record = json.loads(line[9:])
        if _is_sound(record):
            records.append(record)
        elif line.strip():
            damaged.append(number)
    if damaged:
        logger.warning(
            "%s: %d damaged lines are left out, from line %d.", path, len(damaged), damaged[0]
        )
    if not records:
        return []
    header: Any = records[0]
    if "format_version" not in header and damaged[:1] == [1]:
        logger.warning("%s: without its first line, it is taken to be of this mission.", path)
    elif header.get("format_version") != FORMAT_VERSION:
        remedy = "Upgrade sampling_planner." if "format_version" in header else "Restore it."
        raise InputError(
            f"{path}: its first line is not that of a version {FORMAT_VERSION} journal. {remedy}"
        )
    elif header.get("mission") not in fingerprints:
        raise InputError(
            f"{path}: belongs to another mission, or another version of it. Move it away, or use "
            "the mission file that it was written with."
        )
    return records  # type: ignore[return-value]


class Journal:
    """A `Store` on disk. One process holds it at a time."""

    def __init__(self, path: Path, fingerprint: int, *former: int) -> None:
        self._path = path
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("ab", buffering=0)
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{path}: another process is writing it. End that one first."
            ) from None
        except OSError as error:
            raise InputError(
                f"{path}: cannot be written: {error.strerror}. Choose another folder."
            ) from None
        self.records = read_journal(path, fingerprint, *former)
        self._is_torn = path.read_bytes()[-1:] not in (b"", b"\n")
        if not self.records:
            self.append({"format_version": FORMAT_VERSION, "mission": fingerprint})
            folder = os.open(path.parent, os.O_RDONLY)
            os.fsync(folder)
            os.close(folder)

    def append(self, record: Record) -> None:
        line = b"\n" * self._is_torn + _line(record)
        self._is_torn = True
        try:
            while line:
                line = line[self._file.write(line) :]
            os.fsync(self._file.fileno())
        except OSError as error:
            raise RunError(
                f"{self._path}: cannot be written: {error.strerror}. What it holds is safe. Make "
                "room, and resume."
            ) from None
        self._is_torn = False

    def close(self) -> None:
        self._file.close()
