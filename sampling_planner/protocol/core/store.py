"""What outlasts a process."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from sampling_planner.protocol.core.messages import LogBatch, Sample

Record = dict[str, Any]


def samples_in(records: Iterable[Record]) -> list[Sample]:
    """Those that a journal holds, in its order."""
    return [Sample(**record["sample"]) for record in records if "sample" in record]


def batches_in(records: Iterable[Record]) -> list[LogBatch]:
    """Those of a timed mission, in the journal's order. A batch may be written in many pieces."""
    pieces: dict[tuple[int, int], list[Record]] = defaultdict(list)
    for record in records:
        if "log" in record:
            pieces[record["log"]["robot"], record["log"]["number"]].append(record["log"])
    return [batch_of(own) for own in pieces.values()]


def batch_of(pieces: list[Record]) -> LogBatch:
    """A piece has `readings` as rows of step, time, x, y and value, and `fixes` of time, x, y."""
    readings = np.reshape([row for piece in pieces for row in piece["readings"]], (-1, 5))
    fixes = np.reshape([row for piece in pieces for row in piece["fixes"]], (-1, 3))
    first = pieces[0]
    return LogBatch(
        robot=first["robot"],
        number=first["number"],
        steps=readings[:, 0].astype(int),
        times=readings[:, 1],
        x=readings[:, 2],
        y=readings[:, 3],
        values=readings[:, 4],
        track_times=fixes[:, 0],
        track_x=fixes[:, 1],
        track_y=fixes[:, 2],
        unix_start=float(first["unix_start"]),
        simulated=bool(first["simulated"]),
    )


class Store(Protocol):
    """An actor's journal, in which records are only ever added."""

    @property
    def records(self) -> list[Record]:
        """Those that were there when it was opened. It need not hold on to later ones."""

    def append(self, record: Record) -> None:
        """Returns once the record, and all before it, would survive a power cut."""

    def jot(self, record: Record) -> None:
        """Returns once the record would survive a kill. It is quick, as it waits for no disk."""


@dataclass
class MemoryStore:
    """A `Store` that outlasts an actor, but not the process that simulates it."""

    records: list[Record] = field(default_factory=list)

    def append(self, record: Record) -> None:
        """Keeps the record in `records`."""
        self.records.append(record)

    def jot(self, record: Record) -> None:
        """The same, since there is no disk."""
        self.append(record)
