"""What a robot that plans for itself may ask of the other robots."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.coroutines import Coroutine, Result


class Summaries(NamedTuple):
    """What each member has announced."""

    levels: Floats
    costs: Floats
    boxes: Floats  # (n, 2, 2), the south-west and north-east corners around its samples

    def within(self, distance: float, member: int | slice = slice(None)) -> Mask:
        """Which members' boxes are within the distance of a member's, or of each member's."""
        low, high = self.boxes.swapaxes(0, 1)
        own = self.boxes[member, None]
        gaps = np.maximum(np.maximum(low - own[..., 1, :], own[..., 0, :] - high), 0)
        return np.hypot(gaps[..., 0], gaps[..., 1]) <= distance


class RobotCollective(Protocol):
    """One robot's view of the robots that take part in a step. All make the same calls."""

    @property
    def number(self) -> int:
        """This robot's."""

    @property
    def members(self) -> Sequence[int]:
        """The numbers of all that take part, in rising order."""

    def announce(self, level: float, cost: float, box: Floats) -> Coroutine[Summaries]:
        """Tells all members six numbers, and hears theirs."""

    def trade(self, samples: Floats, neighbours: Sequence[int]) -> Coroutine[dict[int, Floats]]:
        """Swaps samples (n, 3) with the neighbours, each of which must name this robot too."""


class _Shared:
    """A `RobotCollective` in one process, whose members take turns."""

    def __init__(
        self, number: int, members: Sequence[int], board: dict[int, dict[int, Any]]
    ) -> None:
        self.number = number
        self.members = members
        self._board = board
        self._round = 0

    def announce(self, level: float, cost: float, box: Floats) -> Coroutine[Summaries]:
        posts = yield from self._post((level, cost, box))
        return Summaries(*map(np.array, zip(*(posts[m] for m in self.members), strict=True)))

    def trade(self, samples: Floats, neighbours: Sequence[int]) -> Coroutine[dict[int, Floats]]:
        posts = yield from self._post(samples)
        return {neighbour: posts[neighbour] for neighbour in neighbours}

    def _post(self, item: object) -> Coroutine[dict[int, Any]]:
        self._round += 1
        self._board.pop(self._round - 2, None)
        self._board[self._round][self.number] = item
        yield
        return self._board[self._round]


def in_one_process(
    members: Sequence[int], script: Callable[[RobotCollective], Coroutine[Result]]
) -> list[Result]:
    """Runs the script for each member without a network, and returns their results."""
    board: dict[int, dict[int, Any]] = defaultdict(dict)
    coroutines = [script(_Shared(number, members, board)) for number in members]
    results: list[Result] = []
    while not results:
        for coroutine in coroutines:
            try:
                next(coroutine)
            except StopIteration as stop:
                results.append(stop.value)
    return results
