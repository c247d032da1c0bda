"""A robot that follows the static nodes' orders.

In each step it waits for an order, drives if the order says so, samples, and reports. It reports to
the nearest node that answers. It never moves without an order: if none comes, it samples in place.
docs/protocol.md says why that keeps robots apart.
"""

import logging
from collections.abc import Mapping
from enum import Enum, auto

import numpy as np

from sampling_planner.coroutines import Coroutine
from sampling_planner.protocol.core.link import Link, Wait
from sampling_planner.protocol.core.liveness import Patience
from sampling_planner.protocol.core.messages import Action, Message, Receipt, Sample, Waypoint
from sampling_planner.protocol.core.mission import NodeMission
from sampling_planner.protocol.core.platform import Platform
from sampling_planner.protocol.core.robot import RESENT_PER_BEAT, Activity
from sampling_planner.protocol.core.robot_actor import Event
from sampling_planner.protocol.core.script import Duty
from sampling_planner.protocol.core.states import Transitions
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.core.timing import TIMING
from sampling_planner.protocol.stepped_robot import SteppedRobot

logger = logging.getLogger(__name__)

# Before it starts again with the nearest. Nodes farther off are unlikely to be in range.
MAX_NODES_TRIED = 3
# Its node gets its state with every heartbeat, until that answers. To spare the radio, the node
# gets its last sample less often, and so does the base the state of a robot without a vehicle.
BEATS_PER_SAMPLE = 2
BEATS_PER_BROADCAST = 3
# An ideal robot that has heard nobody yet speaks at every so many heartbeats.
BEATS_PER_FIRST_CALL = 3
# Nodes do not confirm the samples that are handed over to them, and some get lost.
HANDOVER_COPIES = 2
# A shorter rest of a wait is rounding, and could not move the clock.
NEGLIGIBLE_SECONDS = 1e-9


class State(Enum):
    """Where a `NodeGuidedRobot` is in its mission."""

    PREPARING = auto()
    AWAITING_ORDER = auto()
    DRIVING = auto()
    SAMPLING = auto()
    DOWN = auto()  # a simulation has it fail
    GOING_HOME = auto()
    SIGNING_OFF = auto()
    FINISHED = auto()


TRANSITIONS: Transitions[State, Event] = {
    State.PREPARING: {
        Event.DONE: State.AWAITING_ORDER,
        Event.ALREADY_FINISHED: State.SIGNING_OFF,
        Event.OUT_OF_ACTION: State.SIGNING_OFF,
    },
    State.AWAITING_ORDER: {
        Event.MOVE: State.DRIVING,
        Event.STAY: State.SAMPLING,
        Event.SURVEY_OVER: State.GOING_HOME,
        Event.LEFT_BEHIND: State.GOING_HOME,
        Event.FAIL: State.DOWN,
    },
    State.DRIVING: {Event.DONE: State.SAMPLING, Event.OUT_OF_ACTION: State.GOING_HOME},
    State.SAMPLING: {Event.DONE: State.AWAITING_ORDER, Event.OUT_OF_ACTION: State.GOING_HOME},
    State.DOWN: {
        Event.RECOVER: State.SAMPLING,
        Event.SURVEY_OVER: State.GOING_HOME,
        Event.LEFT_BEHIND: State.GOING_HOME,
    },
    State.GOING_HOME: {Event.DONE: State.SIGNING_OFF},
    State.SIGNING_OFF: {Event.DONE: State.FINISHED},
    State.FINISHED: {},
}


class NodeGuidedRobot(SteppedRobot[State]):
    """It waits `patience` seconds for a node, and then samples the remaining steps in place."""

    _down_state = State.DOWN

    def __init__(
        self, mission: NodeMission, number: int, platform: Platform, store: Store, patience: float
    ) -> None:
        beat_seconds = TIMING.robot_beat_seconds(mission.silence_timeout)
        link = Link(number, TIMING.robot_leaves_node_timeouts * mission.silence_timeout)
        super().__init__(
            TRANSITIONS,
            mission,
            platform,
            store,
            link,
            beat_seconds=beat_seconds,
            patience=patience,
        )
        self._mission = mission
        self._patience = Patience(patience)
        self._absent: frozenset[int] = frozenset()  # the nodes that its last order named as gone
        self._has_missed_order = False  # whether no node answered, when it last asked
        self._ended_with_all_nodes = False  # by any robot's order for the last step
        self._node = self._nearest(self._absent)  # the one that it reports to
        self._goal = self.robot.position  # of its latest order
        self._orders: dict[int, Waypoint] = {}  # each node's latest
        self._beats = 0  # since it last had news for its node
        self._unanswered = 0  # of those, in a row
        self._told_to_wait = (0, 0)  # by which node, and for which step
        # Its samples, for nodes that have just taken over or come back.
        self._handover: list[Sample] = self.robot.samples * HANDOVER_COPIES

    def _duties(self) -> Mapping[State, Duty[Event]]:
        return {
            State.PREPARING: self._prepare,
            State.AWAITING_ORDER: self._await_order,
            State.DRIVING: self._drive,
            State.SAMPLING: self._sample,
            State.DOWN: self._sit_out,
            State.GOING_HOME: self._go_home,
            State.SIGNING_OFF: self._sign_off,
        }

    def receive(self, message: Message) -> None:
        self._homecoming.receive(message)
        if isinstance(message, Waypoint) and message.step == self._mission.survey.steps:
            self._ended_with_all_nodes = not len(message.absent)
        if isinstance(message, Receipt):
            self.robot.hear(message)
        elif isinstance(message, Waypoint) and message.robot == self.robot.number:
            self._link.live.hear(message.node)
            known = self._orders.get(message.node)
            if message.action == Action.WAIT:
                self._told_to_wait = message.node, message.step
            elif known is None or message.step > known.step:
                self._orders[message.node] = message

    def _heartbeat(self) -> None:
        self._beats += 1
        robot = self.robot
        if self._is_unheard():
            return
        if self._is_answered():
            self._unanswered = 0
        else:
            self._unanswered += 1
            self._report()
        is_watched = not robot.platform.is_ideal or robot.activity is Activity.FINISHED
        if is_watched or self._beats % BEATS_PER_BROADCAST == 0:
            self._link.publish(robot.state)
        robot.resend_samples()
        self._hand_over()
        self._homecoming.traffic.heartbeat()

    def _hand_over(self) -> None:
        for sample in self._handover[:RESENT_PER_BEAT]:
            self._link.publish(sample, self._nearest(self._absent, (sample.x, sample.y)))
        del self._handover[:RESENT_PER_BEAT]

    def _is_unheard(self) -> bool:
        """Whether to skip a beat. Until it hears anyone, it cannot tell if the radio is slow."""
        has_heard = self.robot.has_base or self._link.live.knows(self._node)
        is_first = self.robot.step <= 1 and self.robot.platform.is_ideal
        return is_first and not has_heard and self._beats % BEATS_PER_FIRST_CALL != 0

    def _is_answered(self) -> bool:
        """Whether its node has lately said that it has all that it needs, and no order yet."""
        quiet_seconds = TIMING.quiet_timeouts * self._mission.silence_timeout
        is_waiting = self.machine.state is State.AWAITING_ORDER
        is_told = self._told_to_wait == (self._node, self.robot.step + 1)
        return is_waiting and is_told and self._link.live.silence(self._node) < quiet_seconds

    def _report(self) -> None:
        state = self.robot.state
        if state.sampled and not state.busy and self._unanswered % BEATS_PER_SAMPLE == 0:
            self._link.publish(self.robot.samples[-1], self._node)
        self._link.publish(state, self._node)

    def _publish_state(self) -> None:
        self._beats = 0
        self._unanswered = 0
        self._report()
        self._link.publish(self.robot.state)

    @property
    def _is_network_split(self) -> bool:
        if self.robot.fault:  # its own orders are from before it gave up
            return not self._ended_with_all_nodes
        return bool(self._absent) or self._has_missed_order

    def _get_ready(self) -> Coroutine[None]:
        yield from self.robot.prepare()
        self.robot.stand_by()
        self._node = self._nearest(self._absent)

    def _await_order(self) -> Coroutine[Event]:
        step = self.robot.step + 1
        if step > self._mission.survey.steps:
            return Event.SURVEY_OVER
        order = None
        if step > 1:  # the first sample is taken at the start
            order = yield from self._move_for(step)
        if self._fails_in(step):
            return Event.FAIL
        if order is None:
            return Event.STAY
        self._goal = np.array([order.x, order.y])
        self._node = self._nearest(self._absent, (order.x, order.y))
        return Event.MOVE

    def _drive(self) -> Coroutine[Event]:
        """An order holds to the end of its leg, since the others keep clear of all of that."""
        yield from self.robot.move(self._goal)
        return Event.DONE

    def _sample(self) -> Coroutine[Event]:
        step = self.robot.step + 1
        self._node = self._nearest(self._absent)
        yield from self.robot.sample(step, self._mission.survey.time_of(step))
        self._hand_over()
        self._publish_state()
        return Event.DONE

    def _sit_out(self) -> Coroutine[Event]:
        """Nodes go on telling a silent robot to hold, and those orders mark the steps."""
        robot = self.robot
        steps = self._mission.survey.steps
        while True:
            robot.step += 1
            if robot.step == steps:
                return Event.SURVEY_OVER
            is_in_touch = max(self._latest_step, 1) >= robot.step
            per_step = self._link.live.timeout if self._orders else TIMING.start_up_seconds
            seconds = per_step * steps if is_in_touch else 0.0
            yield Wait(lambda: self._latest_step > robot.step, seconds)
            if robot.step + 1 == self._failure.back:
                return Event.RECOVER

    def _move_for(self, step: int) -> Coroutine[Waypoint | None]:
        """The order to move, or None to stay. Only the first answer of its last node counts."""
        robot = self.robot
        while True:
            # A node that it has left, or told something before a restart, may have a stale order.
            may_move = robot.abandoned_step < step - 1 or not robot.abandoned_step
            order = yield from self._ask_nodes(step)
            self._has_missed_order = order is None
            if order is not None:
                self._patience.renew()
                self._note_absent(frozenset(order.absent.tolist()))
                is_move = order.step == step and order.action == Action.MOVE
                return order if may_move and is_move else None
            self._absent = frozenset()
            if not self._patience.left(self._link.live.now):
                logger.warning(
                    "robot %d hears no node, and samples step %d in place", robot.number, step
                )
                return None
            self._node = self._nearest(self._absent)

    def _ask_nodes(self, step: int) -> Coroutine[Waypoint | None]:
        """The nearest few, each until it has been silent for too long."""
        node_count = len(self._mission.nodes)
        tried = set(self._absent)
        for _ in range(MAX_NODES_TRIED):
            have_started = self._orders or tried
            seconds = self._link.live.timeout if have_started else TIMING.start_up_seconds
            order = yield from self._await_answer(step, seconds)
            if order or node_count == 1:
                return order
            tried.add(self._node)
            self.robot.abandoned_step = step - 1
            if len(tried) == node_count:
                break
            self._node = self._nearest(frozenset(tried))
            self._publish_state()
        return None

    def _await_answer(self, step: int, seconds: float) -> Coroutine[Waypoint | None]:
        """Its node's order, or None once that node has been silent for so many seconds."""
        live = self._link.live
        asked_at = live.clock
        while self._order_for(step) is None:
            left = seconds - min(live.silence(self._node), live.clock - asked_at)
            if left <= NEGLIGIBLE_SECONDS:
                break
            yield Wait(lambda: self._order_for(step) is not None, self._link.stretched(left))
        return self._order_for(step)

    @property
    def _latest_step(self) -> int:
        return max((order.step for order in self._orders.values()), default=0)

    def _order_for(self, step: int) -> Waypoint | None:
        order = self._orders.get(self._node)
        return order if order and order.step >= step else None

    def _note_absent(self, absent: frozenset[int]) -> None:
        if absent != self._absent:
            forgotten = self.robot.step - self._mission.method.scope.steps
            recent = [sample for sample in self.robot.samples if sample.step > forgotten]
            self._handover = recent * HANDOVER_COPIES
        self._absent = absent

    def _nearest(self, without: frozenset[int], point: tuple[float, float] | None = None) -> int:
        place = self.robot.position if point is None else np.array(point)
        return self._mission.network.owner_without(place, without)
