"""Finds the sentences in a log, whatever a logger or a bad line has put between them."""

import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.io.readers.logs import raw
from sampling_planner.io.readers.logs.raw import Index

# Its address, its cells of printable characters, and its checksum or else the end of the line.
_SENTENCE = re.compile(
    rb"\$([A-Z0-9]{2}[A-Z][A-Z0-9]{0,7}),([ #%-)+-~]*+)(?:\*([0-9A-Fa-f]{2})|\"?(?=[\r\n]|\Z)|())"
)
# The talkers of one receiver, which changes them with the satellites that it uses.
_SATELLITE_TALKERS = ("GP", "GN", "GL", "GA", "GB", "BD", "GQ")
# Talkers that change at more than this share of the sentences are separate receivers.
_MOST_CHANGES = 0.2
# Only noise gives more addresses than this.
_MAX_ADDRESSES = 1000
# In place of a checksum.
_NO_CHECKSUM = -1
_BROKEN_OFF = -2

Cells = list[bytes]


@dataclass(frozen=True)
class Sentences:
    """Those (n,) of one kind from one talker."""

    content: bytes
    talker: str
    kind: str
    spans: Index  # (n, 3) where the cells of each start and end in the content, and its line
    name: str = ""  # of a transducer

    @property
    def places(self) -> Index:
        """Where each is in the file (n,)."""
        return self.spans[:, 0]

    def cells(self, part: slice = slice(None)) -> Iterator[Cells]:
        """The cells of each of those sentences."""
        for start, end in zip(self.spans[part, 0].data, self.spans[part, 1].data, strict=True):
            yield self.content[start:end].split(b",")

    def column(self, parse: Callable[[Cells], float], part: slice = slice(None)) -> Floats:
        """A number from each of those sentences."""
        return np.fromiter(map(parse, self.cells(part)), float)


def find_sentences(path: Path) -> list[Sentences]:
    """Leaves out those that are damaged, with a warning."""
    content = raw.as_ascii(raw.read_bytes(path))
    found: defaultdict[bytes, array[int]] = defaultdict(raw.new_index)
    line = 1
    place = 0
    for match in _SENTENCE.finditer(content):
        address, _, checksum, broken_off = match.groups()
        start, end = match.span(2)
        line += content.count(b"\n", place, start)
        place = start
        stated = int(checksum, 16) if checksum else _NO_CHECKSUM
        if address in found or len(found) < _MAX_ADDRESSES:
            found[address].extend((start, end, line, stated if broken_off is None else _BROKEN_OFF))

    groups = []
    damaged = []
    while found:
        address, numbers = found.popitem()
        rows = np.asarray(numbers).reshape(-1, 4)
        whole = _are_whole(content, len(address), rows)
        damaged.append(rows[~whole, 2])
        # A maker's own sentences have no talker.
        split = 2 if len(address) == 5 and not address.startswith(b"P") else 0
        talker, kind = address[:split].decode(), address[split:].decode()
        if whole.any():
            groups.append(Sentences(content, talker, kind, rows[whole, :3]))
    if count := sum(map(len, damaged)):
        first = np.concatenate(damaged).min()
        raw.warn_of_damage(
            path, f"{raw.counted(count, 'sentence')} without the right checksum (line {first})"
        )
    groups = _join_talkers(groups[::-1])
    return [part for group in groups for part in _split_transducers(group)]


def _are_whole(content: bytes, address_length: int, rows: Index) -> Mask:
    """Which sentences (n,) of one address have their checksum, unless it seldom sends any."""
    starts, ends, _, stated = rows.T
    # A slice may not start at the very end, and a sentence that ends there has no checksum.
    bounds = np.column_stack([starts - address_length - 1, ends.clip(max=len(content) - 1)])
    source = np.frombuffer(content, np.uint8)[: bounds[-1, 1] + 1]
    whole = np.bitwise_xor.reduceat(source, bounds.ravel())[::2] == stated
    unchecked = stated == _NO_CHECKSUM
    if unchecked.mean() < 0.5:
        return whole
    if len(rows) > 1 and ends[-1] == len(content):
        previous, last = (content.count(b",", start, end) for start, end, *_ in rows[-2:])
        unchecked[-1] &= last >= previous
    return whole | unchecked


def _join_talkers(groups: list[Sentences]) -> list[Sentences]:
    by_kind = defaultdict(list)
    for group in groups:
        by_kind[group.kind, group.talker in _SATELLITE_TALKERS or group.talker].append(group)
    joined = []
    for same in by_kind.values():
        if len(same) > 1:
            spans = np.concatenate([group.spans for group in same])
            order = np.argsort(spans[:, 0])
            talkers = np.repeat(range(len(same)), [len(group.spans) for group in same])
            if np.mean(np.diff(talkers[order]) != 0) <= _MOST_CHANGES:
                same = [Sentences(same[0].content, same[0].talker, same[0].kind, spans[order])]
        joined += same
    return joined


def _split_transducers(group: Sentences) -> list[Sentences]:
    """An XDR sentence has a type, a value, a unit and a name for each of several transducers."""
    if group.kind != "XDR":
        return [group]
    found: defaultdict[bytes, array[int]] = defaultdict(raw.new_index)
    for (start, _, line), cells in zip(group.spans, group.cells(), strict=True):
        for first in range(0, len(cells) - 2, 4):
            four = cells[first : first + 4]
            end = start + len(b",".join(four))
            name = b"".join(four[3:]).strip() or four[0]
            if name in found or len(found) < _MAX_ADDRESSES:
                found[name].extend((start, end, line))
            start = end + 1
    return [
        Sentences(group.content, group.talker, "XDR", np.reshape(spans, (-1, 3)), name.decode())
        for name, spans in found.items()
    ]
