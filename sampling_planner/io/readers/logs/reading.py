"""Tells a log by its content, and reads it as a table of samples."""

from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from sampling_planner.errors import InputError
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.logs import signatures
from sampling_planner.io.readers.logs.bags.files import is_bag
from sampling_planner.io.readers.logs.log_table import samples_of
from sampling_planner.io.readers.logs.streams import Log
from sampling_planner.io.readers.sample_table import SampleTable

_BAG = "ROS bag"
# In the order in which they are tried, with the surest first.
_SIGNATURES = {
    "PX4 ULog": signatures.is_ulog,
    "ArduPilot log": signatures.is_binary_dataflash,
    "MAVLink telemetry log": signatures.is_tlog,
    "ArduPilot text log": signatures.is_text_dataflash,
    "NMEA 0183 log": signatures.is_nmea,
}
# The module whose `read` takes each kind. It is loaded only then, with its format's library.
_READERS = {
    _BAG: "bags.topics",
    "PX4 ULog": "ulog",
    "ArduPilot log": "dataflash_binary",
    "MAVLink telemetry log": "telemetry",
    "ArduPilot text log": "dataflash_text",
    "NMEA 0183 log": "nmea.log",
}


def log_kind(path: Path, head: bytes) -> str | None:
    """The kind of log, if it is one. `head` is the start of the file, or empty for a folder."""
    if is_bag(path, head):
        return _BAG
    if signatures.is_wrapper(head):
        return None
    return next((kind for kind, fits in _SIGNATURES.items() if fits(head)), None)


def read_log(path: Path, kind: str, columns: SampleColumns, prefix: str) -> SampleTable:
    """A row for each reading, in the order of the log. `prefix` makes an option's name."""
    reader = import_module(f"{__package__}.{_READERS[kind]}")
    # Damaged messages hold any number, and they are dropped where they matter.
    with np.errstate(all="ignore"), TemporaryDirectory() as scratch:
        log: Log = reader.read(path, Path(scratch)) if kind == _BAG else reader.read(path)
        if not log.streams and not log.unreadable:
            raise InputError(f"this {kind} holds no message with a reading.")
        return samples_of(path, log, columns, prefix)
