"""What a planner may ask of the other nodes.

Every node runs the same planner code and makes the same calls in the same order. A call is a
generator that pauses until the answer has come: `total = yield from collective.total(part)`.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from sampling_planner.arrays import Floats, Mask
from sampling_planner.coroutines import Coroutine
from sampling_planner.planners.distributed.itinerary import Itinerary


class Rows(Protocol):
    """The rows of a linear system that are in a node's range. Each is owned by one node."""

    @property
    def owned(self) -> Mask:
        """Which of the rows are this node's."""

    def share(self, own: Floats) -> Coroutine[Floats]:
        """Turns the owned rows (trials, o, columns) into all rows in range."""

    def share_and_total(self, own: Floats, part: Floats) -> Coroutine[tuple[Floats, Floats]]:
        """`share` and `NodeCollective.total` at the same time, in the rounds of the latter."""


class News(NamedTuple):
    """What one node has flooded."""

    rows: Floats  # (k, columns)
    plans: list[Itinerary]


class NodeCollective(Protocol):
    """One node's view, fixed for a step: n robots are in its range, and it owns o of them."""

    @property
    def owned(self) -> Mask:
        """Which of the robots in range (n,) are this node's."""

    @property
    def batches_trials(self) -> bool:
        """Whether to evaluate many step lengths at once."""

    @property
    def size(self) -> int:
        """The number of nodes."""

    @property
    def index(self) -> int:
        """This node's place among them, from 0."""

    @property
    def diameter(self) -> int:
        """The most hops between two nodes."""

    def breathe(self) -> Coroutine[None]:
        """Lets the node send its heartbeats. A search calls it many times a second."""

    def total(self, part: Floats) -> Coroutine[Floats]:
        """The sum over all nodes, the same to the last bit on each."""

    def largest(self, part: Floats) -> Coroutine[Floats]:
        """The elementwise maximum over all nodes."""

    def owns(self, points: Floats) -> Mask:
        """Which of the points (k, 2) lie in this node's cell."""

    def in_range(self, points: Floats) -> Mask:
        """Which of the points (k, 2) lie so near its cell that they are its or a neighbour's."""

    def share_plan(self, held: Itinerary) -> Coroutine[Itinerary]:
        """Hands planned samples to their owners, who show them to the nodes in range: two hops.

        Returns those in this node's range.
        """

    def swap_plans(
        self, held: Sequence[Itinerary], part: Floats | None = None
    ) -> Coroutine[tuple[list[Itinerary], Floats]]:
        """Shows its part of several plans to the neighbours in range, in one hop.

        Returns each plan as far as it is in this node's range, rounded alike on all nodes, and the
        `total` of the part, if there is one. That takes the same rounds.
        """

    def flood(self, rows: Floats, plans: Sequence[Itinerary] = ()) -> Coroutine[list[News]]:
        """Every node gives any number of rows (k, columns) and of plans, and gets those of all."""

    def share_points_and_largest(
        self, own: Floats, part: Floats
    ) -> Coroutine[tuple[Floats, Floats]]:
        """`share_points` and `largest` at the same time, in the rounds of the latter."""

    def share_points(self, own: Floats) -> Coroutine[Floats]:
        """Turns trial points (trials, o, 2) into those of all robots in range (trials, n, 2)."""

    def add_scores(self, part: Floats) -> Coroutine[Floats]:
        """Turns this node's share (trials, n) into the sums for its own robots (trials, o)."""

    def add_gradients(self, part: Floats) -> Coroutine[Floats]:
        """Turns this node's share (n, 2) into the sums for its own robots (o, 2)."""

    def rows(self, points: Floats, with_robots: bool) -> Rows:
        """A row for each of the samples in range (m, 2), and then perhaps for each robot."""
