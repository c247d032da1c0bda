"""Tells a log by its content, and reads it as a table of samples."""

import re
from pathlib import Path

import numpy as np

from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.positions import Positions
from sampling_planner.io.readers.sample_table import SampleTable
from sampling_planner.io.readers.tabular.array_table import ArrayTable

_FIX = re.compile(rb"\$[A-Z]{2}GGA,")


def log_kind(path: Path, head: bytes) -> str | None:
    """The kind of log, if it is one. `head` is the start of the file, or empty for a folder."""
    return "NMEA 0183 log" if _FIX.match(head) else None


def read_log(path: Path, kind: str, columns: SampleColumns, prefix: str) -> SampleTable:
    """A row for each reading, in the order of the log. `prefix` makes an option's name."""
    import pynmea2

    rows = []
    place = (np.nan, np.nan)
    for number, line in enumerate(path.read_text().splitlines(), 1):
        sentence = pynmea2.parse(line)
        if sentence.sentence_type == "GGA":
            place = (sentence.longitude, sentence.latitude)
        elif sentence.sentence_type == "DPT":
            rows.append((*place, float(sentence.depth), number))
    lon, lat, depth, lines = np.array(rows).reshape(-1, 4).T
    table = ArrayTable(path, {"lon": lon, "lat": lat, "depth": depth}, lines.astype(int), "line")
    return SampleTable(table, Positions((0, 1), np.column_stack([lon, lat]), True), value=2)
