"""A radio that loses, delays and repeats messages, and that can split."""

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


@dataclass(frozen=True)
class Radio:
    loss: float = 0.0
    duplicate: float = 0.0
    delay: float = 0.0
    splits: Sequence[Split] = ()

    @property
    def is_perfect(self) -> bool:
        return not (self.loss or self.duplicate or self.delay or self.splits)

    def delays(self, rng: np.random.Generator) -> list[float]:
        """One for each copy of a message that arrives."""
        lost, repeated, first, second = rng.random(4).tolist()
        copies = [first, second][: 0 if lost < self.loss else 1 + (repeated < self.duplicate)]
        return [self.delay * share for share in copies]

    def connects(self, first: Station, second: Station, now: float) -> bool:
        return not any(
            split.start <= now < split.end
            and (first in split.stations) != (second in split.stations)
            for split in self.splits
        )


PERFECT = Radio()
