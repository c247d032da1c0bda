"""Sums and maxima over all nodes, by messages between neighbours.

Each gives every node the same bits, or the nodes would take different branches.
"""

from collections.abc import Callable
from functools import reduce
from typing import Protocol

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.protocol.core.link import Link, shaped
from sampling_planner.protocol.core.messages import Consensus
from sampling_planner.protocol.core.network import Network

# The share of the first disagreement that averaging leaves: too little to sway a line search.
AVERAGING_ERROR = 1e-10
# So few nodes, if all are neighbours, send so few numbers straight to each other. That halves the
# hops, for at most twice the messages.
MAX_DIRECT_NODES = 4
MAX_DIRECT_NUMBERS = 256


class Agreement(Protocol):
    """Every node must make the same calls, with parts of the same shape."""

    batches_trials: bool  # whether a planner should put many trials into one call

    def total(self, part: Floats) -> Coroutine[Floats]:
        """The sum of all nodes' parts, element by element."""

    def largest(self, part: Floats) -> Coroutine[Floats]:
        """The maximum of all nodes' parts, element by element."""


class ExactConsensus:
    """Up a spanning tree and down again, so a message's size does not grow with the network.

    A few neighbours skip the tree. Each adds the parts in the order in which its root would.
    """

    batches_trials = True

    def __init__(self, network: Network, link: Link) -> None:
        self._link = link
        depths = network.depths
        self._height = max(depths.values())

        def parent_of(node: int) -> int | None:
            higher = (other for other in network.neighbours(node) if depths[other] < depths[node])
            return next(higher, None)

        self._parent = parent_of(link.node)
        neighbours = network.neighbours(link.node)
        self._children = [node for node in neighbours if parent_of(node) == link.node]
        self._neighbours = neighbours
        self._are_few = network.diameter == 1 and len(network.nodes) <= MAX_DIRECT_NODES

    def total(self, part: Floats) -> Coroutine[Floats]:
        """See `Agreement.total`."""
        return self._reduce(np.add, part)

    def largest(self, part: Floats) -> Coroutine[Floats]:
        """See `Agreement.largest`."""
        return self._reduce(np.maximum, part)

    def _reduce(
        self, combine: Callable[[Floats, Floats], Floats], part: Floats
    ) -> Coroutine[Floats]:
        if self._are_few and part.size <= MAX_DIRECT_NUMBERS:
            return self._directly(combine, part)
        return self._by_the_tree(combine, part)

    def _directly(
        self, combine: Callable[[Floats, Floats], Floats], part: Floats
    ) -> Coroutine[Floats]:
        link = self._link
        link.open_round()
        for neighbour in self._neighbours:
            link.send(neighbour, Consensus, values=part.ravel())
        messages = yield from link.collect(Consensus, self._neighbours)
        parts = {message.node: shaped(message.values, *part.shape) for message in messages}
        parts[link.node] = part
        return reduce(combine, (parts[node] for node in sorted(parts)))

    def _by_the_tree(
        self, combine: Callable[[Floats, Floats], Floats], part: Floats
    ) -> Coroutine[Floats]:
        link = self._link
        link.open_round(hops=2 * self._height)
        below = yield from link.collect(Consensus, self._children)
        values = part.ravel()
        for message in below:
            values = combine(values, shaped(message.values, part.size))
        if self._parent is not None:
            link.send(self._parent, Consensus, values=values)
            (answer,) = yield from link.collect(Consensus, [self._parent])
            values = shaped(answer.values, part.size)
        for child in self._children:
            link.send(child, Consensus, values=values)
        return values.reshape(part.shape)


class AverageConsensus:
    """The paper's iteration: each node moves towards its neighbours, one trial at a time."""

    batches_trials = False

    def __init__(self, network: Network, link: Link) -> None:
        self._link = link
        self._neighbours = network.neighbours(link.node)
        self._count = len(network.nodes)
        self._diameter = network.diameter
        self._gain = 1 / (network.laplacian.diagonal().max() + 1)
        modes = np.abs(1 - self._gain * np.linalg.eigvalsh(network.laplacian)[1:])
        slowest = modes.max(initial=AVERAGING_ERROR)
        self._iterations = int(np.ceil(np.log(AVERAGING_ERROR) / np.log(slowest)))

    def total(self, part: Floats) -> Coroutine[Floats]:
        """See `Agreement.total`."""
        for _ in range(self._iterations):
            heard = yield from self._swap(part)
            part = part + self._gain * sum(other - part for other in heard)
        # The estimates still differ in their last digits; all adopt the largest.
        return (yield from self.largest(self._count * part))

    def largest(self, part: Floats) -> Coroutine[Floats]:
        """See `Agreement.largest`."""
        for _ in range(self._diameter):
            heard = yield from self._swap(part)
            part = np.max([part, *heard], axis=0)
        return part

    def _swap(self, values: Floats) -> Coroutine[list[Floats]]:
        self._link.open_round(hops=1 if self._neighbours else 0)
        for neighbour in self._neighbours:
            self._link.send(neighbour, Consensus, values=values.ravel())
        messages = yield from self._link.collect(Consensus, self._neighbours)
        return [shaped(message.values, *values.shape) for message in messages]


CONSENSUS: dict[str, Callable[[Network, Link], Agreement]] = {
    "exact": ExactConsensus,
    "average": AverageConsensus,
}
