"""A process's own record, which survives a kill or a power cut in the middle of a write.

Each line is a CRC-32 in hex, a space, and JSON. The first gives the format and the mission.
"""

import fcntl
import json
import logging
import math
import os
import time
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
_SAMPLE_FIELDS = {"robot": int, "step": int, "time": float, "x": float, "y": float, "value": float}
# Samples from earlier releases lack these.
_LATER_SAMPLE_FIELDS = {"elapsed": float, "unix_time": float, "simulated": bool}
# How many numbers each kind of record holds in a row.
_ROW_LENGTHS = {"plan": 4, "tracks": 7, "move": 4, "claim": 6, "odometry": 3}
# The records of timed missions, by the key that marks each.
_ORDER = {
    "node": int,
    "robot": int,
    "plan": int,
    "route": [(float,) * 3],
    "ends_at": float,
    "lead": float,
}
_LOG = {
    "robot": int,
    "number": int,
    "readings": [(float,) * 5],
    "fixes": [(float,) * 3],
    "unix_start": float,
    "simulated": bool,
}
_TIMED_RECORDS = {
    "log": {"log": _LOG},
    "confirmed": {"confirmed": int},
    "stretch": {"stretch": [(float,) * 2], "left": float},
    "their_stretch": {"their_stretch": [(float,) * 2], "robot": int, "serial": int},
    "order": {"order": _ORDER},
    "averages": {"averages": [(float,) * 4], "robot": int, "first": int},
    "battery": {"battery": int, "since": float},
    "joined": {"joined": int},
    "orders": {"orders": [_ORDER], "agreed": int, "robots": [int], "review_at": float},
}


def journal_name(kind: str, number: int) -> str:
    """The file name for a "node" or a "robot"."""
    return f"{kind}_{number}.journal"


def read_journal(path: Path, *fingerprints: int) -> list[Record]:
    """All records, the header first. Raises InputError unless that has one of the fingerprints.

    A damaged line is left out with a warning. The others are kept, those after it too.
    """
    check_size(path, MAX_MEGABYTES)
    records = []
    damaged = []
    lines = path.read_bytes().replace(b"\0", b"").splitlines()  # a power cut leaves zeros
    for number, line in enumerate(lines, start=1):
        record = _decoded(line)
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
    if "format_version" not in records[0] and 1 in damaged:
        logger.warning("%s: without its first line, it is taken to be of this mission.", path)
    else:
        _check_header(records[0], path, fingerprints)
    return records


def _check_header(header: Record, path: Path, fingerprints: tuple[int, ...]) -> None:
    if header.get("format_version") != FORMAT_VERSION:
        remedy = "Upgrade sampling_planner." if "format_version" in header else "Restore it."
        raise InputError(
            f"{path}: its first line is not that of a version {FORMAT_VERSION} journal. {remedy}"
        )
    if header.get("mission") not in fingerprints:
        raise InputError(
            f"{path}: belongs to another mission, or another version of it. Move it away, or use "
            "the mission file that it was written with."
        )


def _encoded(record: Record) -> bytes:
    text = json.dumps(record, separators=(",", ":")).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _decoded(line: bytes) -> Any:
    """None if the line fails its CRC, or is no JSON."""
    crc = line[:8]
    text = line[9:]
    with suppress(ValueError, RecursionError):
        if int(crc, 16) == zlib.crc32(text):
            return json.loads(text)
    return None


def _is_sound(record: Any) -> bool:
    """Whether an actor can take it up. A right CRC shows only that it was written whole."""
    if not isinstance(record, dict):
        return False
    if "sample" in record:
        return _is_sample(record["sample"])
    if "plan" in record:
        return _is_table(record, "plan")
    if record.keys() & _TIMED_RECORDS.keys():
        return any(_has_shape(record, shape) for shape in _TIMED_RECORDS.values())
    if "tracks" in record:
        return isinstance(record.get("step"), int) and _is_table(record, "tracks")
    rows = [key for key in ("move", "claim") if key in record]
    if record.get("odometry"):
        rows.append("odometry")
    return (
        all(_is_row(record[key], _ROW_LENGTHS[key]) for key in rows)
        and _is_number(record.get("set_out", 0))
        and isinstance(record.get("done", 0), int)
    )


def _has_shape(value: Any, shape: Any) -> bool:
    """A shape is a type, a dict of shapes, a list of one for any length, or a tuple for a row."""
    if isinstance(shape, dict):
        has_keys = isinstance(value, dict) and value.keys() == shape.keys()
        return has_keys and all(_has_shape(value[key], own) for key, own in shape.items())
    if isinstance(shape, list):
        return isinstance(value, list) and all(_has_shape(item, shape[0]) for item in value)
    if isinstance(shape, tuple):
        return _is_row(value, len(shape))
    return _is_number(value) and isinstance(value, shape | int)


def _is_sample(sample: Any) -> bool:
    kinds = _SAMPLE_FIELDS | _LATER_SAMPLE_FIELDS
    return (
        isinstance(sample, dict)
        and _SAMPLE_FIELDS.keys() <= sample.keys() <= kinds.keys()
        and all(_is_number(value) for value in sample.values())
        and all(isinstance(value, kinds[key] | int) for key, value in sample.items())
    )


def _is_table(record: Record, key: str) -> bool:
    rows = record[key]
    return isinstance(rows, list) and all(_is_row(row, _ROW_LENGTHS[key]) for row in rows)


def _is_row(values: Any, length: int) -> bool:
    return isinstance(values, list) and len(values) == length and all(map(_is_number, values))


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


class Journal:
    """A `Store` on disk. One process holds it at a time.

    A new one gets the `fingerprint`, and one that exists may have that or a `former` one.
    """

    def __init__(self, path: Path, fingerprint: int, *former: int) -> None:
        # A simulation in one process may raise this, since its clock outruns any disk.
        self.seconds_between_syncs = 0.0
        self._synced_at = -math.inf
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
            # The new file's name must survive a power cut too.
            folder = os.open(path.parent, os.O_RDONLY)
            os.fsync(folder)
            os.close(folder)

    def append(self, record: Record) -> None:
        """Returns once the record is on the disk. Raises RunError if it cannot be written."""
        is_due = time.monotonic() >= self._synced_at + self.seconds_between_syncs
        self._write(record, waits_for_disk=is_due)

    def jot(self, record: Record) -> None:
        """Returns once the system has the record. It is on the disk after the next `append`."""
        self._write(record, waits_for_disk=False)

    def _write(self, record: Record, waits_for_disk: bool) -> None:
        line = _encoded(record)
        if self._is_torn:
            line = b"\n" + line
        self._is_torn = True
        try:
            while line:
                line = line[self._file.write(line) :]
            if waits_for_disk:
                os.fsync(self._file.fileno())
                self._synced_at = time.monotonic()
        except OSError as error:
            raise RunError(
                f"{self._path}: cannot be written: {error.strerror}. What it holds is safe. Make "
                "room, and resume."
            ) from None
        self._is_torn = False

    def close(self) -> None:
        """Lets another process hold it."""
        self._file.close()
