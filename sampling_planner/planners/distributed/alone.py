"""The `NodeCollective` of a node that knows the whole region, and works on it by itself."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.coroutines import Coroutine, at_once
from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.planners.distributed.node_collective import News


@dataclass(frozen=True)
class Alone:
    """It owns all `robot_count` robots and every place, so each answer is its own part."""

    robot_count: int
    pause: Callable[[], Coroutine[None]]  # the node's real `breathe`

    batches_trials = True
    size = 1
    index = 0
    diameter = 0

    @property
    def owned(self) -> Mask:
        return np.full(self.robot_count, True)

    def breathe(self) -> Coroutine[None]:
        return self.pause()

    def total(self, part: Floats) -> Coroutine[Floats]:
        """Planners that sum in each trial count on it to pause."""
        yield from self.pause()
        return part

    def largest(self, part: Floats) -> Coroutine[Floats]:
        return at_once(part)

    def owns(self, points: Floats) -> Mask:
        return np.full(len(points), True)

    def in_range(self, points: Floats) -> Mask:
        return self.owns(points)

    def share_plan(self, held: Itinerary) -> Coroutine[Itinerary]:
        return at_once(Itinerary.joined(held))

    def swap_plans(
        self, held: Sequence[Itinerary], part: Floats | None = None
    ) -> Coroutine[tuple[list[Itinerary], Floats]]:
        plans = [Itinerary.joined(plan) for plan in held]
        return at_once((plans, np.empty(0) if part is None else part))

    def flood(self, rows: Floats, plans: Sequence[Itinerary] = ()) -> Coroutine[list[News]]:
        return at_once([News(rows, [Itinerary.joined(plan) for plan in plans])])

    def share_points_and_largest(
        self, own: Floats, part: Floats
    ) -> Coroutine[tuple[Floats, Floats]]:
        return at_once((own, part))

    def share_points(self, own: Floats) -> Coroutine[Floats]:
        return at_once(own)

    def add_scores(self, part: Floats) -> Coroutine[Floats]:
        return at_once(part)

    def add_gradients(self, part: Floats) -> Coroutine[Floats]:
        return at_once(part)

    def rows(self, points: Floats, with_robots: bool) -> "_OwnRows":
        return _OwnRows(np.full(len(points) + with_robots * self.robot_count, True))


@dataclass(frozen=True)
class _OwnRows:
    owned: Mask

    def share(self, own: Floats) -> Coroutine[Floats]:
        return at_once(own)

    def share_and_total(self, own: Floats, part: Floats) -> Coroutine[tuple[Floats, Floats]]:
        return at_once((own, part))
