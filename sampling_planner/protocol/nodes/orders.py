"""The orders that a node gives, and repeats when it is asked."""

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.protocol.core.link import Link
from sampling_planner.protocol.core.messages import Action, RobotState, RobotTrack, Waypoint


class OrderBook:
    """Every order names the `absent` nodes, so that its robot knows which node to turn to."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._latest: dict[int, Waypoint] = {}

    def give(
        self, robots: list[RobotTrack], goals: dict[int, Floats], absent: frozenset[int]
    ) -> None:
        """Sends each robot to its goal (2,) for the next step. One that has none is held."""
        self._latest = {}
        for track in robots:
            action = Action.MOVE if track.robot in goals else Action.HOLD
            point = goals.get(track.robot, track.position)
            order = self._waypoint(track.robot, self._link.step + 1, action, point, absent)
            self._latest[track.robot] = order
            self._link.post(order)

    def answer(self, state: RobotState, absent: frozenset[int]) -> None:
        """A robot asks until it has its order. One that is behind catches up where it stands."""
        order = self._latest.get(state.robot)
        if order is None or order.step != state.step + 1:
            is_behind = state.step < self._link.step and not state.busy
            action = Action.HOLD if is_behind else Action.WAIT
            point = np.array([state.x, state.y])
            order = self._waypoint(state.robot, state.step + 1, action, point, absent)
        self._link.publish(order)

    def _waypoint(
        self, robot: int, step: int, action: Action, point: Floats, absent: frozenset[int]
    ) -> Waypoint:
        return Waypoint(
            node=self._link.node,
            robot=robot,
            step=step,
            action=int(action),
            x=float(point[0]),
            y=float(point[1]),
            absent=np.array(sorted(absent), dtype=int),
        )
