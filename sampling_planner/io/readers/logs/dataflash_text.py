"""Finds the messages of an ArduPilot .log, the text that Mission Planner makes of a .BIN."""

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sampling_planner.io.readers.logs import raw
from sampling_planner.io.readers.logs.conventions import text_of
from sampling_planner.io.readers.logs.dataflash import TEXT_CODES, Messages, log_of
from sampling_planner.io.readers.logs.raw import Index
from sampling_planner.io.readers.logs.streams import Log


class _TextMessages(Messages):
    """Their numbers are already in degrees, metres and so on."""

    def __init__(self, content: bytes, name: str, codes: str, fields: Sequence[str]) -> None:
        self.name = name
        self.codes = dict(zip(fields, codes, strict=False))
        self.found = raw.new_index()  # the start, the end and the number of each line, by turns
        self._content = content
        self._cells = {field: index for index, field in enumerate(fields, 1)}
        self._commas = len(fields)
        self._has_text = any(code in TEXT_CODES for code in codes)

    def is_whole(self, line: bytes) -> bool:
        """The last line of a file is taken to be cut off if its last cell has become shorter."""
        commas = line.count(b",")
        if commas != self._commas:
            return commas > self._commas and (self._has_text or line.rstrip().endswith(b","))
        if line.endswith(b"\n") or not self.found:
            return True
        previous = self._content[self.found[-3] : self.found[-2]]
        return len(line.rpartition(b",")[2]) >= len(previous.rstrip().rpartition(b",")[2])

    def finish(self) -> None:
        self.places, self._ends, self._lines = np.asarray(self.found).reshape(-1, 3).T

    def lines(self, rows: Index) -> Index:
        return self._lines[rows]

    def columns(self, fields: Sequence[str], rows: Index | slice) -> list[np.ndarray]:
        return [self._column(name, rows) for name in fields]

    def _column(self, name: str, rows: Index | slice) -> np.ndarray:
        index = self._cells[name]
        spans = zip(self.places[rows].data, self._ends[rows].data, strict=True)
        cells = (self._content[start:end].split(b",", index + 1)[index] for start, end in spans)
        if self.codes[name] in TEXT_CODES:
            return np.fromiter(cells, "S20")
        return np.fromiter(map(raw.number, cells), float)


def read(path: Path) -> Log:
    """Skips the lines that are damaged, with a warning."""
    content = raw.as_ascii(raw.read_bytes(path))
    types: dict[bytes, _TextMessages] = {}
    described: dict[tuple[str, ...], _TextMessages] = {}
    lost_lines = 0
    end = 0
    for number, line in enumerate(io.BytesIO(content), 1):
        start = end
        end += len(line)
        name = line.partition(b",")[0].strip(b" \t\xef\xbb\xbf\xff\xfe")  # and a byte-order mark
        messages = types.get(name)
        if name == b"FMT" and line.count(b",") >= 5:
            description = tuple(filter(None, map(text_of, line.split(b",")[3:])))
            if len(description) > 2:
                new = _TextMessages(content, description[0], description[1], description[2:])
                types[new.name.encode()] = described.setdefault(description, new)
        elif messages is not None and messages.is_whole(line):
            messages.found.extend((start, end, number))
        elif line.strip(b", \t\r\n\x1a") and types:
            lost_lines += 1
    if lost_lines:
        raw.warn_of_damage(path, raw.counted(lost_lines, "line"))
    for messages in described.values():
        messages.finish()
    return log_of(list(described.values()), is_text=True)
