"""A simulation's radio between the processes of one computer."""

import fcntl
import heapq
import math
import struct
import time
from collections import deque
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sampling_planner.mission.radio import PERFECT, Radio
from sampling_planner.protocol.core.actor import Outgoing
from sampling_planner.protocol.core.messages import Message
from sampling_planner.protocol.core.sizes import bytes_on_air

CHANNEL_FILE = "radio.channel"
_LAYOUT = struct.Struct("dd")


class Arrival(NamedTuple):
    """A message that has come. Times are those of `time.monotonic`."""

    message: Message
    sender: Hashable
    sent_at: float
    arrived_at: float


@dataclass
class _Channel:
    """What all processes share, in a file."""

    free_at: float = 0.0  # by `time.time`, since a resumed run may follow a reboot
    last_wait: float = 0.0  # the seconds for which the latest message was held


class SimulatedRadio:
    """A sender holds each message for its turn on the channel. A receiver loses and delays it."""

    def __init__(self, radio: Radio = PERFECT, folder: Path = Path()) -> None:
        """With a bitrate, all processes must name the same `folder`."""
        self._radio = radio
        self._file = folder / CHANNEL_FILE
        if radio.bitrate:
            folder.mkdir(parents=True, exist_ok=True)
            self._file.touch()
        self._rng = np.random.default_rng()
        self._order = count()
        self._held: deque[tuple[float, float, Outgoing]] = deque()  # until when, and for how long
        self._delayed: list[tuple[float, int, Arrival]] = []

    @property
    def deadline(self) -> float:
        """When the next message is to be published or handed over."""
        firsts = [queue[0][0] for queue in (self._held, self._delayed) if queue]
        return min(firsts, default=math.inf)

    @property
    def is_perfect(self) -> bool:
        """Whether it leaves all messages as DDS brings them."""
        return self._radio.is_perfect

    @property
    def is_sending(self) -> bool:
        """Whether messages still wait for the channel."""
        return bool(self._held)

    def pass_on(self, outgoing: list[Outgoing]) -> list[Outgoing]:
        """Queues these messages, and returns those whose turn has come."""
        if not self._radio.bitrate:
            return outgoing
        now = time.monotonic()
        is_any_due = bool(self._held) and self._held[0][0] <= now
        if not outgoing and not is_any_due:  # as in most turns
            return []
        due = []
        with self._channel() as channel:
            unix_time = time.time()
            for item in outgoing:
                seconds = self._radio.air_seconds(bytes_on_air(item.message))
                channel.free_at = max(channel.free_at, unix_time) + seconds
                wait = channel.free_at - unix_time
                self._held.append((now + wait, wait, item))
            while self._held and self._held[0][0] <= now:
                _, channel.last_wait, item = self._held.popleft()
                due.append(item)
        return due

    def receive(self, arrival: Arrival) -> None:
        """Takes a message as DDS has brought it."""
        if self._radio.bitrate:
            # Its stamp is from when it was published, at the end of its wait.
            with self._channel() as channel:
                arrival = arrival._replace(sent_at=arrival.sent_at - channel.last_wait)
        for delay in [0.0] if self._radio.is_perfect else self._radio.delays(self._rng):
            late = arrival._replace(arrived_at=arrival.arrived_at + delay)
            heapq.heappush(self._delayed, (late.arrived_at, next(self._order), late))

    def take_arrivals(self, now: float) -> Iterator[Arrival]:
        """Those that have come by then, in their order."""
        while self._delayed and self._delayed[0][0] <= now:
            yield heapq.heappop(self._delayed)[2]

    @contextmanager
    def _channel(self) -> Iterator[_Channel]:
        with self._file.open("r+b", buffering=0) as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            stored = file.read(_LAYOUT.size)
            channel = _Channel(*_LAYOUT.unpack(stored.ljust(_LAYOUT.size, b"\0")))
            yield channel
            file.seek(0)
            file.write(_LAYOUT.pack(*astuple(channel)))
