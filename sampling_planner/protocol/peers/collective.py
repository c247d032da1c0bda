"""A planner's `RobotCollective`, carried out by messages."""

from collections.abc import Sequence

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.planners.distributed.robot_collective import Summaries
from sampling_planner.protocol.core.link import Link
from sampling_planner.protocol.core.messages import PlannedSamples, PlanSummary


class LinkedRobotCollective:
    """Summaries go to all members, and trajectories only to the neighbours that are named."""

    def __init__(self, link: Link, members: Sequence[int]) -> None:
        self.number = link.node
        self.members = members
        self._link = link

    def announce(self, level: float, cost: float, box: Floats) -> Coroutine[Summaries]:
        """See `RobotCollective.announce`."""
        west, south, east, north = box.ravel().tolist()
        heard = yield from self._link.tell_all(
            self.members,
            PlanSummary,
            level=level,
            cost=cost,
            west=west,
            south=south,
            east=east,
            north=north,
        )
        levels = np.array([message.level for message in heard])
        costs = np.array([message.cost for message in heard])
        boxes = np.array([((m.west, m.south), (m.east, m.north)) for m in heard])
        return Summaries(levels, costs, boxes)

    def trade(self, samples: Floats, neighbours: Sequence[int]) -> Coroutine[dict[int, Floats]]:
        """See `RobotCollective.trade`."""
        x, y = samples[:, :2].T
        steps = samples[:, 2].astype(int)
        self._link.open_round()
        for neighbour in neighbours:
            self._link.send(neighbour, PlannedSamples, receiver=neighbour, x=x, y=y, steps=steps)
        heard = yield from self._link.collect(PlannedSamples, neighbours)
        return {
            message.node: np.column_stack([message.x, message.y, message.steps])
            for message in heard
        }
