"""A log as streams of messages, whatever its format."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.io.readers.logs.raw import Index
from sampling_planner.io.readers.tabular.table import MAX_ROWS

# Depths of this rank or more are from a rangefinder, which may be there for something else.
RANGEFINDER = 10


@dataclass(frozen=True)
class Records:
    """Some fields (n,) of a stream's messages, in the order of the log."""

    times: Floats  # in seconds, on a clock that all streams share and that does not start again
    lines: Index  # as `Table.lines`
    columns: Mapping[str, Floats]
    received: Floats | None = None  # the recorder's times, if `times` are the sender's own


@dataclass(frozen=True)
class Check:
    """A way in which messages are marked invalid. It applies to streams that have its fields."""

    reason: str
    fields: tuple[str, ...]
    fails: Callable[..., Mask]  # given a column for each of the fields
    only_for: str | None = None  # the field that it is about, if not all

    def failed(self, records: Records) -> Mask:
        """Which of the messages (n,) are invalid."""
        return self.fails(*(records.columns[name] for name in self.fields))


@dataclass(frozen=True)
class Track:
    """The fields of a stream that hold a position."""

    x: str
    y: str
    in_degrees: bool
    rank: int | None  # the lowest is tried first, and None serves only the stream's own readings
    checks: Sequence[Check] = ()
    is_receiver: bool = False  # whether it tells when the vehicle's estimates rest on a fix


@dataclass(frozen=True, eq=False)
class Stream:
    """The messages of one kind from one sensor."""

    name: str
    fields: Sequence[str]  # those that are numbers
    count: int
    load: Callable[[Sequence[str], slice], Records]  # those fields of those messages
    instance: str = ""  # a sensor's number, or the name of a named value
    sender: str = ""  # such as a MAVLink system or an NMEA talker
    owner: tuple[str, ...] = ()  # streams are from one vehicle if these start alike
    main: str | None = None  # the field that the stream's name stands for
    depth_rank: int | None = None  # if the main field is a depth. The lowest is taken
    checks: Sequence[Check] = ()
    track: Track | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    note: str | None = None  # what a user of the main field must know
    label: str = ""  # for people. A log sets it, since it depends on the other streams

    @property
    def stride(self) -> int:
        """Every so many messages are read."""
        return -(-self.count // MAX_ROWS)

    def read(self, fields: Iterable[str], checks: Iterable[Check] = ()) -> Records:
        """The fields, with those that the checks need."""
        needed = [*fields, *(name for check in checks for name in check.fields)]
        return self.load(list(dict.fromkeys(needed)), slice(None, None, self.stride))

    def applying(self, checks: Iterable[Check]) -> list[Check]:
        """Those of the checks whose fields the stream has."""
        return [check for check in checks if set(check.fields) <= set(self.fields)]


class Field(NamedTuple):
    """One field of a stream."""

    stream: Stream
    name: str

    @property
    def label(self) -> str:
        """As a user names it, such as 'RFND[1].Dist'."""
        return f"{self.stream.label}.{self.name}"


@dataclass(frozen=True)
class Calendar:
    """From a log's own clock to Unix time, or to the seconds since boot if it tells no date."""

    starts: Floats  # (m,) of stretches on the log's clock, in order
    offsets: Floats  # (m,) what to add in each

    def __call__(self, times: Floats) -> Floats:
        """The same times (n,) in the calendar."""
        stretches = np.searchsorted(self.starts[1:], times, side="right")
        return times + self.offsets[stretches]


UNCHANGED = Calendar(np.zeros(1), np.zeros(1))


@dataclass
class Log:
    """What a format's reader finds in a file."""

    streams: list[Stream]
    calendar: Calendar | None = UNCHANGED  # None if the log tells only the order of its messages
    is_text: bool = False  # then messages are found by their line, and else by their number
    unreadable: Mapping[str, str] = field(default_factory=dict)  # why, by the stream's name

    def __post_init__(self) -> None:
        streams = [stream for stream in self.streams if stream.count and stream.fields]
        instances = Counter((stream.sender, stream.name) for stream in streams)
        senders = Counter(name for _, name in instances)
        self.streams = []
        for stream in streams:
            label = stream.name
            if instances[stream.sender, stream.name] > 1 or stream.instance not in ("", "0"):
                label = f"{label}[{stream.instance}]"
            if senders[stream.name] > 1:
                label = f"{stream.sender}:{label}"
            self.streams.append(replace(stream, label=label))

    def line_word(self, stream: Stream) -> str:
        """What the numbers count by which a user finds the stream's messages."""
        return "line" if self.is_text else f"{stream.name} message"
