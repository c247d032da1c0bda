"""What a planner may ask of the other nodes.

Every node runs the same planner code and makes the same calls in the same order. A call is a
generator that pauses until the answer has come: `total = yield from team.total(part)`.
"""

from collections.abc import Generator
from typing import Any, Protocol, TypeVar

from sampling_planner.arrays import Floats, Mask
from sampling_planner.planners.itinerary import Itinerary

Result = TypeVar("Result")
Talk = Generator[Any, None, Result]


class Rows(Protocol):
    """The rows of a linear system that are in a node's range. Each is owned by one node."""

    @property
    def owned(self) -> Mask: ...

    def share(self, own: Floats) -> Talk[Floats]:
        """Turns the owned rows (trials, o, columns) into all rows in range."""

    def share_and_total(self, own: Floats, part: Floats) -> Talk[tuple[Floats, Floats]]:
        """`share` and `Team.total` at the same time, in the rounds of the latter."""


class Team(Protocol):
    """One node's view, fixed for a step: n robots are in its range, and it owns o of them."""

    @property
    def owned(self) -> Mask: ...

    @property
    def batches_trials(self) -> bool:
        """Whether to evaluate many step lengths at once."""

    def total(self, part: Floats) -> Talk[Floats]:
        """The sum over all nodes, the same to the last bit on each."""

    def largest(self, part: Floats) -> Talk[Floats]:
        """The elementwise maximum over all nodes."""

    def owns(self, points: Floats) -> Mask:
        """Which of the points (k, 2) lie in this node's cell."""

    def share_plan(self, held: Itinerary) -> Talk[tuple[Itinerary, "Team"]]:
        """Hands planned samples to their owners, who show them to the nodes in range.

        Returns those in this node's range, and a team in which they stand for the robots.
        """

    def share_points(self, own: Floats) -> Talk[Floats]:
        """Turns trial points (trials, o, 2) into those of all robots in range (trials, n, 2)."""

    def add_scores(self, part: Floats) -> Talk[Floats]:
        """Turns this node's share (trials, n) into the sums for its own robots (trials, o)."""

    def add_gradients(self, part: Floats) -> Talk[Floats]:
        """Turns this node's share (n, 2) into the sums for its own robots (o, 2)."""

    def rows(self, sites: Floats, with_robots: bool) -> Rows:
        """A row for each of the samples in range, and then perhaps for each robot in range."""


def at_once(result: Result) -> Talk[Result]:
    """An answer that needs no messages."""
    yield from ()
    return result
