"""What a robot has heard of where the other robots are and were."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.protocol.messages import RobotState, Waypoint


def _answers_for(robot: int, members: Sequence[int]) -> int:
    return robot if robot in members else members[robot % len(members)]


class Whereabouts:
    def __init__(self, starts: Floats) -> None:
        self._starts = starts
        self.by_step: dict[int, dict[int, tuple[float, float]]] = defaultdict(dict)
        self.latest_order = 0  # the furthest step that any robot has set out for
        self._states: dict[int, RobotState] = {}
        self._orders: dict[int, Waypoint] = {}

    def hear(self, message: RobotState | Waypoint) -> None:
        if isinstance(message, Waypoint):
            self.latest_order = max(self.latest_order, message.step)
            if message.step >= self._orders.get(message.robot, message).step:
                self._orders[message.robot] = message
        else:
            self.by_step[message.step][message.robot] = message.x, message.y
            if message.step >= self._states.get(message.robot, message).step:
                self._states[message.robot] = message

    def obstacles(self, members: Sequence[int]) -> Floats:
        """For each robot that is not a member, the segment (2, 2) on which it stands."""
        segments = []
        for robot in sorted(set(range(1, len(self._starts) + 1)) - set(members)):
            state = self._states.get(robot) or RobotState(robot, 0, *self._starts[robot - 1])
            order = self._orders.get(robot, state)
            goal = order if order.step > state.step else state
            segments.append([(state.x, state.y), (goal.x, goal.y)])
        return np.reshape(segments, (-1, 2, 2))

    def past_samples(self, robot: int, members: Sequence[int], last_step: int) -> Floats:
        """Rows (x, y, step): the robot's own samples, and its share of the absent robots'."""
        rows = [
            (*point, step)
            for step in range(1, last_step + 1)
            for taker, point in sorted(self.by_step[step].items())
            if robot == _answers_for(taker, members)
        ]
        return np.reshape(rows, (-1, 3))

    def newly_missing(self, robot: int, members: Sequence[int], step: int) -> Floats | None:
        """Where the robot's share of those stand that took part last step, but not in this one."""
        gone = sorted(item for item in self.by_step[step - 1].items() if item[0] not in members)
        own = [point for other, point in gone if _answers_for(other, members) == robot]
        return np.reshape(own, (-1, 2)) if gone else None
