"""Cuts a large kriging problem into tiles that each need only the samples around them.

Leaving samples out only raises a variance, so a bound that holds in the tiles holds for all.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sampling_planner.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Tile:
    """A box in d dimensions, with what it holds."""

    low: Floats  # (d,)
    high: Floats  # (d,)
    members: tuple[Ints, ...]  # for each group of the targets, the indices of its own
    samples: Ints  # the indices of those within the tiler's `margin` of the box

    @property
    def sides(self) -> Floats:
        """The lengths (d,) of the box."""
        return self.high - self.low

    @property
    def centre(self) -> Floats:
        """The middle (d,) of the box."""
        return (self.low + self.high) / 2


class Tiler(ABC):
    """Halves tiles until `axis_to_cut` is content. A subclass says when that is.

    The targets come in groups (m, k), which share the d axes between them. They stand for all
    combinations of their rows, such as places (m, 2) at each of some times (m', 1).
    """

    def __init__(self, targets: Sequence[Floats], samples: Floats) -> None:
        self.targets = targets
        self.samples = samples

    @abstractmethod
    def axis_to_cut(self, tile: Tile) -> int | None:
        """None if the tile is small enough."""

    def margin(self, tile: Tile) -> Floats | float:
        """How far beyond its box a sample still counts as the tile's, by axis."""
        return 0.0

    def whole(self) -> Tile:
        """The tile to start from: by default, the box around all targets."""
        members = tuple(np.arange(len(group)) for group in self.targets)
        return self._around(members, np.arange(len(self.samples)))

    def halves(self, tile: Tile, axis: int) -> list[Tile]:
        """By default they have equally many targets, and so equal work."""
        columns = [(n, k) for n, group in enumerate(self.targets) for k in range(group.shape[1])]
        group, column = columns[axis]
        own = tile.members[group]
        order = own[np.argsort(self.targets[group][own, column], kind="stable")]
        return [
            self._around((*tile.members[:group], half, *tile.members[group + 1 :]), tile.samples)
            for half in np.array_split(order, 2)
        ]

    def __iter__(self) -> Iterator[Tile]:
        waiting = [self.whole()] if all(map(len, self.targets)) else []
        while waiting:
            tile = self._with_own_samples(waiting.pop())
            axis = self.axis_to_cut(tile)
            if axis is None:
                yield tile
            else:
                waiting += self.halves(tile, axis)

    def _around(self, members: tuple[Ints, ...], samples: Ints) -> Tile:
        rows = [group[own] for group, own in zip(self.targets, members, strict=True)]
        low = np.concatenate([own.min(axis=0) for own in rows])
        high = np.concatenate([own.max(axis=0) for own in rows])
        return Tile(low, high, members, samples)

    def _with_own_samples(self, tile: Tile) -> Tile:
        """Of those that it has taken over from its parent."""
        margin = self.margin(tile)
        places = self.samples[tile.samples]
        is_near = np.all((places >= tile.low - margin) & (places <= tile.high + margin), axis=1)
        return replace(tile, samples=tile.samples[is_near])
