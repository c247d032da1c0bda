"""One radio channel that all stations share. It carries one message at a time, in their order."""

import math
from collections import Counter
from typing import Any

from sampling_planner.mission.radio import Radio
from sampling_planner.protocol.core.messages import Message
from sampling_planner.protocol.core.sizes import bytes_on_air


class Channel:
    """It knows no priorities and drops nothing: the stations have to hold back by themselves."""

    def __init__(self, radio: Radio) -> None:
        self.bytes_by_kind: Counter[str] = Counter()
        self._radio = radio
        self._messages = 0
        self._free_at = -math.inf
        self._longest_wait = 0.0

    def carry(self, message: Message, now: float) -> float:
        """Queues a message, and returns the time at which its last bit has been sent."""
        size = bytes_on_air(message)
        self.bytes_by_kind[type(message).__name__] += size
        self._messages += 1
        begins = max(now, self._free_at)
        self._longest_wait = max(self._longest_wait, begins - now)
        self._free_at = begins + self._radio.air_seconds(size)
        return self._free_at

    @property
    def figures(self) -> dict[str, Any]:
        """For a summary, from the time 0 until its last message."""
        return {
            "seconds": max(self._free_at, 0.0),
            "messages": self._messages,
            "bytes": self.bytes_by_kind.total(),
            "bytes_by_kind": dict(self.bytes_by_kind.most_common()),
            "longest_wait": self._longest_wait,
        }
