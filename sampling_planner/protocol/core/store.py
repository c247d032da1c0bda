"""What outlasts a process."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Protocol

from sampling_planner.protocol.core.messages import Sample

Record = dict[str, Any]


def samples_in(records: Iterable[Record]) -> list[Sample]:
    """Those that a journal holds, in its order."""
    return [Sample(**record["sample"]) for record in records if "sample" in record]


class Store(Protocol):
    """An actor's journal, in which records are only ever added."""

    @property
    def records(self) -> list[Record]:
        """Those that were there when it was opened. It need not hold on to later ones."""

    def append(self, record: Record) -> None:
        """Returns once the record would survive a power cut."""


@dataclass
class MemoryStore:
    """A `Store` that outlasts an actor, but not the process that simulates it."""

    records: list[Record] = field(default_factory=list)

    def append(self, record: Record) -> None:
        """Keeps the record in `records`."""
        self.records.append(record)
