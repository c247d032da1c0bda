"""A planner's `NodeCollective`, carried out by messages."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.coroutines import Coroutine
from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.planners.distributed.node_collective import News, Rows
from sampling_planner.protocol.core.link import Link, Wait, shaped
from sampling_planner.protocol.core.messages import (
    Consensus,
    Gradient,
    PlanPoints,
    SolverRows,
    TrialPoints,
    TrialScores,
)
from sampling_planner.protocol.core.network import Network
from sampling_planner.protocol.nodes.broadcast import flood
from sampling_planner.protocol.nodes.consensus import Agreement
from sampling_planner.protocol.nodes.packing import PlanPacking, bundled, unbundled


@dataclass(frozen=True)
class _Sharing:
    """Of the items in a node's range: its own, each neighbour's, and which it lends to each."""

    owned: Mask
    theirs: dict[int, Mask]  # over all items
    lent: dict[int, Mask]  # over the owned items

    @classmethod
    def of(cls, network: Network, node: int, points: Floats, reach: float) -> "_Sharing":
        """For items at points (n, 2), which matter to the nodes within reach."""
        owners = network.owners(points)
        owned = owners == node
        neighbours = network.neighbours(node)
        theirs = {other: owners == other for other in neighbours}
        lent = {other: network.near(other, points[owned], reach) for other in neighbours}
        return cls(
            owned=owned,
            theirs={other: mask for other, mask in theirs.items() if mask.any()},
            lent={other: mask for other, mask in lent.items() if mask.any()},
        )

    def followed_by(self, other: "_Sharing") -> "_Sharing":
        """For its own items, and then the other's."""

        def join(
            first: dict[int, Mask], second: dict[int, Mask], sizes: list[int]
        ) -> dict[int, Mask]:
            none = [np.full(size, False) for size in sizes]
            nodes = sorted(first.keys() | second.keys())
            return {n: np.append(first.get(n, none[0]), second.get(n, none[1])) for n in nodes}

        return _Sharing(
            np.append(self.owned, other.owned),
            join(self.theirs, other.theirs, [len(self.owned), len(other.owned)]),
            join(self.lent, other.lent, [self.owned.sum(), other.owned.sum()]),
        )

    def fill(self, own: Floats, received: dict[int, Floats]) -> Floats:
        """All items (trials, items, columns), from the owned ones and the neighbours'."""
        items = np.empty((len(own), len(self.owned), own.shape[2]))
        items[:, self.owned] = own
        for node, values in received.items():
            theirs = self.theirs[node]
            items[:, theirs] = shaped(values, len(own), theirs.sum(), own.shape[2])
        return items


class LinkedNodeCollective:
    """Who talks to whom in one step. It follows from the robots' positions, known to both ends.

    A robot's owner proposes its trial points. The nodes in range evaluate them and return their
    shares to the owner.
    """

    def __init__(
        self, network: Network, link: Link, agreement: Agreement, robots: Ints, positions: Floats
    ) -> None:
        """`robots` (n,) are those in this node's range, at `positions` (n, 2)."""
        self._network = network
        self._link = link
        self._robots = robots
        self.batches_trials = agreement.batches_trials
        self.total = agreement.total
        self.largest = agreement.largest
        self._sharing = _Sharing.of(network, link.node, positions, network.robot_reach)
        self.owned = self._sharing.owned
        self._hops = 1 if len(network.nodes) > 1 else 0
        self._packing = PlanPacking(network.survey)
        self.size = len(network.nodes)
        self.index = network.nodes.index(link.node)
        self.diameter = network.diameter

    def breathe(self) -> Coroutine[None]:
        """See `NodeCollective.breathe`. A turn ends after a few pauses, however short."""
        yield Wait(lambda: True, 0.0)

    def owns(self, points: Floats) -> Mask:
        """See `NodeCollective.owns`."""
        return self._network.owners(points) == self._link.node

    def in_range(self, points: Floats) -> Mask:
        """See `NodeCollective.in_range`."""
        return self._network.near(self._link.node, points, self._network.robot_reach)

    def share_plan(self, held: Itinerary) -> Coroutine[Itinerary]:
        """See `NodeCollective.share_plan`."""
        network = self._network
        owners = network.owners(held.points)
        neighbours = network.neighbours(self._link.node)
        theirs = {n: held[owners == n] for n in neighbours}
        own = yield from self._swap(held[owners == self._link.node], theirs)
        near = {n: own[network.near(n, own.points, network.robot_reach)] for n in neighbours}
        return (yield from self._swap(own, near))

    def _swap(self, kept: Itinerary, parts: dict[int, Itinerary]) -> Coroutine[Itinerary]:
        self._link.open_round(self._hops)
        for neighbour, part in parts.items():
            x, y = part.points.T
            self._link.send(neighbour, PlanPoints, x=x, y=y, steps=part.steps, robots=part.robots)
        heard = yield from self._link.collect(PlanPoints, parts)
        received = [Itinerary(np.column_stack([m.x, m.y]), m.steps, m.robots) for m in heard]
        return Itinerary.joined(kept, *received)

    def swap_plans(
        self, held: Sequence[Itinerary], part: Floats | None = None
    ) -> Coroutine[tuple[list[Itinerary], Floats]]:
        """See `NodeCollective.swap_plans`."""
        network = self._network
        link = self._link
        packing = self._packing
        held = [packing.rounded(plan) for plan in held]
        neighbours = network.neighbours(link.node)
        link.open_round(self._hops if part is None else 0)
        for node in neighbours:
            near = [plan[network.near(node, plan.points, network.robot_reach)] for plan in held]
            link.send(node, Consensus, values=bundled([packing.packed(plan) for plan in near]))
        answers = link.collect(Consensus, neighbours)
        total = np.empty(0) if part is None else (yield from self.total(part))
        heard = [unbundled(message.values, len(held)) for message in (yield from answers)]
        plans = [
            Itinerary.joined(own, *map(packing.unpacked, theirs))
            for own, *theirs in zip(held, *heard, strict=True)
        ]
        return plans, total

    def flood(self, rows: Floats, plans: Sequence[Itinerary] = ()) -> Coroutine[list[News]]:
        """See `NodeCollective.flood`."""
        columns = rows.shape[1]
        own = bundled([rows.ravel(), *map(self._packing.packed, plans)])
        news = []
        for values in (yield from flood(self._network, self._link, own)):
            flat, *packed = unbundled(values)
            table = shaped(flat, len(flat) // columns, columns)
            news.append(News(table, [self._packing.unpacked(words) for words in packed]))
        return news

    def share_points(self, own: Floats) -> Coroutine[Floats]:
        """See `NodeCollective.share_points`."""
        messages = yield from self._send_points(own, self._hops)
        return self._all_points(own, messages)

    def share_points_and_largest(
        self, own: Floats, part: Floats
    ) -> Coroutine[tuple[Floats, Floats]]:
        """See `NodeCollective.share_points_and_largest`."""
        answers = self._send_points(own, hops=0)
        largest = yield from self.largest(part)
        return self._all_points(own, (yield from answers)), largest

    def _send_points(self, own: Floats, hops: int) -> Coroutine[list[TrialPoints]]:
        link = self._link
        sharing = self._sharing
        link.open_round(hops)
        for neighbour, lent in sharing.lent.items():
            x, y = own[:, lent].reshape(-1, 2).T
            link.send(neighbour, TrialPoints, robots=self._robots[self.owned][lent], x=x, y=y)
        return link.collect(TrialPoints, sharing.theirs)

    def _all_points(self, own: Floats, messages: list[TrialPoints]) -> Floats:
        return self._sharing.fill(own, {m.node: np.column_stack([m.x, m.y]) for m in messages})

    def add_scores(self, part: Floats) -> Coroutine[Floats]:
        """See `NodeCollective.add_scores`."""
        link = self._link
        sharing = self._sharing
        link.open_round(self._hops)
        for owner, theirs in sharing.theirs.items():
            link.send(
                owner, TrialScores, robots=self._robots[theirs], gains=part[:, theirs].ravel()
            )
        sums = part[:, self.owned]
        messages = yield from link.collect(TrialScores, sharing.lent)
        for message in messages:
            lent = sharing.lent[message.node]
            sums[:, lent] += shaped(message.gains, len(part), lent.sum())
        return sums

    def add_gradients(self, part: Floats) -> Coroutine[Floats]:
        """See `NodeCollective.add_gradients`."""
        link = self._link
        sharing = self._sharing
        link.open_round(self._hops)
        for owner, theirs in sharing.theirs.items():
            x, y = part[theirs].T
            link.send(owner, Gradient, robots=self._robots[theirs], x=x, y=y)
        sums = part[self.owned]
        messages = yield from link.collect(Gradient, sharing.lent)
        for message in messages:
            lent = sharing.lent[message.node]
            sums[lent] += shaped(np.column_stack([message.x, message.y]), lent.sum(), 2)
        return sums

    def rows(self, points: Floats, with_robots: bool) -> Rows:
        """See `NodeCollective.rows`."""
        network = self._network
        link = self._link
        sharing = _Sharing.of(network, link.node, points, network.sample_reach)
        if with_robots:
            sharing = sharing.followed_by(self._sharing)
        return _SharedRows(link, sharing, self.total, self._hops)


class _SharedRows:
    """A solver's `Rows`, carried out by messages."""

    def __init__(
        self, link: Link, sharing: _Sharing, total: Callable[[Floats], Coroutine[Floats]], hops: int
    ) -> None:
        self._link = link
        self._sharing = sharing
        self._total = total
        self._hops = hops
        self.owned = sharing.owned

    def share(self, own: Floats) -> Coroutine[Floats]:
        messages = yield from self._send(own, self._hops)
        return self._sharing.fill(own, {message.node: message.values for message in messages})

    def share_and_total(self, own: Floats, part: Floats) -> Coroutine[tuple[Floats, Floats]]:
        answers = self._send(own, hops=0)
        total = yield from self._total(part)
        messages = yield from answers
        rows = self._sharing.fill(own, {message.node: message.values for message in messages})
        return rows, total

    def _send(self, own: Floats, hops: int) -> Coroutine[list[SolverRows]]:
        self._link.open_round(hops)
        for neighbour, lent in self._sharing.lent.items():
            self._link.send(neighbour, SolverRows, values=own[:, lent].ravel())
        return self._link.collect(SolverRows, self._sharing.theirs)
