"""The radio of a simulation, which queues, loses, delays and repeats messages, and can split."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

Station = tuple[str, int]  # "node", "robot" or "base", and its number


@dataclass(frozen=True)
class Split:
    """From `start` to `end`, in seconds, these stations hear only each other."""

    start: float
    end: float
    stations: frozenset[Station]

    def separates(self, first: Station, second: Station, now: float) -> bool:
        """Whether it stands between two stations at that time."""
        is_between = (first in self.stations) != (second in self.stations)
        return is_between and self.start <= now < self.end


@dataclass(frozen=True)
class Radio:
    """The faults that each message meets on its way to each receiver."""

    loss: float = 0.0  # the chance that it is lost
    duplicate: float = 0.0  # the chance that it arrives twice
    delay: float = 0.0  # seconds at most, drawn evenly
    splits: Sequence[Split] = ()
    bitrate: float | None = None  # bits per second, on one channel for all; None for no limit

    @property
    def is_perfect(self) -> bool:
        """Whether every message arrives once, and at once."""
        return not (self.loss or self.duplicate or self.delay or self.splits or self.bitrate)

    def air_seconds(self, size: int) -> float:
        """For how long a message of so many bytes keeps the channel busy."""
        return 8 * size / self.bitrate if self.bitrate else 0.0

    def delays(self, rng: np.random.Generator) -> list[float]:
        """The seconds until each copy of a message arrives."""
        # Always four draws, so that one message's fate does not shift those of the later ones.
        lost, repeated, first, second = rng.random(4).tolist()
        if lost < self.loss:
            return []
        if repeated < self.duplicate:
            return [self.delay * first, self.delay * second]
        return [self.delay * first]

    def connects(self, first: Station, second: Station, now: float) -> bool:
        """Whether two stations can hear each other at that time."""
        return not any(split.separates(first, second, now) for split in self.splits)


PERFECT = Radio()
