"""Sees to it that a plan's orders reach their robots, and the nodes that had no part in it."""

import math

from sampling_planner.protocol.core.link import Link
from sampling_planner.protocol.core.messages import PathOrder
from sampling_planner.protocol.core.repeats import Repeats
from sampling_planner.protocol.timed.fleet_view import FleetView
from sampling_planner.protocol.timed.tuning import REPLANNING


class OrderDesk:
    """One node's. It sends the orders of the robots that it owns, and steps in for other owners."""

    def __init__(self, link: Link, view: FleetView, silence_timeout: float) -> None:
        self._link = link
        self._view = view
        self._timeout = silence_timeout
        self._to_robots: dict[int, Repeats] = {}
        self._to_nodes = Repeats(silence_timeout, sent_at=-math.inf)

    def give(self, orders: list[PathOrder]) -> None:
        """Those of a plan that has just been made."""
        self._to_nodes.sent_at = self._link.live.now
        for order in orders:
            self._to_robots[order.robot] = self._repeats_of(order)
            if order.node == self._link.node:
                self._link.post(order)

    def repeat_for_robots(self, reporters: set[int]) -> None:
        """For those of the robots that have just reported without their latest order."""
        link = self._link
        for order in self._view.unsent:
            if order.robot in reporters:
                repeats = self._to_robots.setdefault(order.robot, self._repeats_of(order))
                if repeats.take(link.live.now, link.pace):
                    link.publish(order)

    def repeat_for_nodes(self, plan: int) -> None:
        """For nodes that have not overheard all of a plan. That can wait for the robots."""
        link = self._link
        is_free = self._view.has_orders_of(plan) and not link.pace.is_crowded
        if is_free and self._to_nodes.take(link.live.now, link.pace):
            for order in self._view.orders.values():
                if order.plan == plan:
                    link.publish(order)

    def _repeats_of(self, order: PathOrder) -> Repeats:
        is_owner = order.node == self._link.node
        timeouts = REPLANNING.owner_repeat_timeouts if is_owner else REPLANNING.all_repeat_timeouts
        return Repeats(timeouts * self._timeout, sent_at=self._link.live.now)
