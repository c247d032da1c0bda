"""A robot that follows the static nodes' orders."""

import logging

import numpy as np

from sampling_planner.coroutines import Coroutine
from sampling_planner.protocol.core.actor import Outgoing
from sampling_planner.protocol.core.link import Link, Wait
from sampling_planner.protocol.core.liveness import ROBOT_PATIENCE, START_UP_PATIENCE, Patience
from sampling_planner.protocol.core.messages import Action, Message, Receipt, Sample, Waypoint
from sampling_planner.protocol.core.mission import NodeMission
from sampling_planner.protocol.core.platform import Platform
from sampling_planner.protocol.core.robot import RESENT_PER_BEAT
from sampling_planner.protocol.core.script import BEATS_PER_TIMEOUT
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.stepped_robot import SteppedRobot

logger = logging.getLogger(__name__)

# A vehicle stops when its node has not confirmed its order for this many seconds.
ORDER_LIFETIME = 0.8
MAX_NODES_TRIED = 3


class NodeGuidedRobot(SteppedRobot):
    """It reports to the nearest node that answers. With no order in `patience` seconds, it samples
    in place.
    """

    def __init__(
        self, mission: NodeMission, number: int, platform: Platform, store: Store, patience: float
    ) -> None:
        beat = mission.silence_timeout / BEATS_PER_TIMEOUT
        link = Link(number, ROBOT_PATIENCE * mission.silence_timeout)
        beat = beat if platform.is_ideal else min(beat, ORDER_LIFETIME / 5)
        super().__init__(mission, platform, store, link, beat, patience)
        self._mission = mission
        self._absent: frozenset[int] = frozenset()
        self._node = self._commander = self._nearest(self._absent)
        self._orders: dict[int, Waypoint] = {}
        self._beats, self._patience = 0, Patience(patience)
        # Its samples, for nodes that have just taken over or come back. Twice, as some get lost.
        self._handover: list[Sample] = self.robot.samples * 2

    def receive(self, message: Message) -> None:
        self._homecoming.receive(message)
        if isinstance(message, Receipt):
            self.robot.hear(message)
        elif isinstance(message, Waypoint) and message.robot == self.robot.number:
            self._link.live.hear(message.node)
            known = self._orders.get(message.node)
            if message.action != Action.WAIT and (known is None or message.step > known.step):
                self._orders[message.node] = message

    def _heartbeat(self) -> None:
        if self._is_silent:
            return
        self._beats += 1
        self._publish_state(to_all=self._beats % 3 == 0 or self.robot.is_finished)
        self.robot.resend()
        self._hand_over()
        self._homecoming.heartbeat()

    def _hand_over(self) -> None:
        batch, self._handover = self._handover[:RESENT_PER_BEAT], self._handover[RESENT_PER_BEAT:]
        self._link.outbox += [Outgoing(s, self._nearest(self._absent, (s.x, s.y))) for s in batch]

    def _publish_state(self, to_all: bool = True) -> None:
        state = self.robot.state
        nodes = {self._node, self._commander} if state.busy else {self._node}
        if state.sampled and not state.busy and self._beats % 2 == 0:
            self._link.outbox.append(Outgoing(self.robot.samples[-1], self._node))
        self._link.outbox += [Outgoing(state, node) for node in [*sorted(nodes), *[None] * to_all]]

    @property
    def _is_network_split(self) -> bool:
        return bool(self._absent)

    def _take_steps(self) -> Coroutine[None]:
        robot, survey = self.robot, self._mission.survey
        yield from robot.prepare()
        self._node, robot.is_busy = self._nearest(self._absent), False
        for step in range(robot.step + 1, survey.steps + 1):
            order = (yield from self._await_order(step)) if step > 1 else None
            self._is_mute = robot.platform.is_down(step)
            if self._is_mute:
                robot.step = step
                continue
            if order is not None:
                goal, self._commander = np.array([order.x, order.y]), order.node
                self._node = self._nearest(self._absent, (order.x, order.y))
                yield from robot.move(goal, self._is_confirmed)
            self._node = self._nearest(self._absent)
            yield from robot.sample(step, survey.time_of(step))
            self._beats = 0
            self._hand_over()
            self._publish_state()

    def _is_confirmed(self) -> bool:
        return self._link.live.silence(self._commander) < ORDER_LIFETIME

    def _await_order(self, step: int) -> Coroutine[Waypoint | None]:
        """The move for a step, or None to stay. Only the first answer of its last node counts."""
        robot, live = self.robot, self._link.live
        if self._is_mute:
            # No node answers a failed robot, but their other orders mark the time, if any come.
            is_in_touch = max(self._latest_step, 1) >= step - 1
            patience = live.timeout if self._orders else START_UP_PATIENCE
            seconds = patience * self._mission.survey.steps * is_in_touch
            yield Wait(lambda: self._latest_step >= step, seconds)
            return None
        while True:
            # A node that it has left, or told something before a restart, may have a stale order.
            may_move = robot.abandoned_step < step - 1 or not robot.abandoned_step
            if order := (yield from self._ask_nodes(step)):
                self._patience.renew()
                self._follow(frozenset(order.absent.tolist()))
                is_move = (order.step, order.action) == (step, Action.MOVE)
                return order if may_move and is_move else None
            self._absent = frozenset()
            if not self._patience.left(live.now):
                logger.warning(
                    "robot %d hears no node, and samples step %d in place", robot.number, step
                )
                return None
            self._node = self._nearest(self._absent)

    def _ask_nodes(self, step: int) -> Coroutine[Waypoint | None]:
        """The nearest few, each until it has been silent for too long."""
        live, tried = self._link.live, set(self._absent)
        for _ in range(MAX_NODES_TRIED):
            asked_at = live.now
            patience = live.timeout if self._orders or tried else START_UP_PATIENCE
            while not (order := self._order_for(step)):
                if (left := patience - min(live.silence(self._node), live.now - asked_at)) <= 1e-9:
                    break
                yield Wait(lambda: self._order_for(step) is not None, left)
            if order or len(self._mission.nodes) == 1:
                return order
            tried.add(self._node)
            self.robot.abandoned_step = step - 1
            if len(tried) == len(self._mission.nodes):
                break
            self._node, self._beats = self._nearest(frozenset(tried)), 0
            self._publish_state()
        return None

    @property
    def _latest_step(self) -> int:
        return max((order.step for order in self._orders.values()), default=0)

    def _order_for(self, step: int) -> Waypoint | None:
        order = self._orders.get(self._node)
        return order if order and order.step >= step else None

    def _follow(self, absent: frozenset[int]) -> None:
        if absent != self._absent:
            oldest = self.robot.step - self._mission.method.scope.steps
            self._handover = [s for s in self.robot.samples if s.step > oldest] * 2
        self._absent = absent

    def _nearest(self, without: frozenset[int], point: tuple[float, float] | None = None) -> int:
        place = self.robot.position if point is None else np.array(point)
        return self._mission.network.owner_without(place, without)
