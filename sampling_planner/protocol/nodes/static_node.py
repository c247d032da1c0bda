"""What a static node does in each step: hear its robots, plan with its neighbours, give orders.

A step begins with the roll call of the robots in its cell. The node then agrees with those nodes
that it can reach on whether they are in charge of the whole region. If so, they plan together, and
commit to the goals before any robot is told. If not, or if they cannot agree, it plans alone within
its own cell. Either way it ends by giving orders, if only to hold. docs/protocol.md says why that
keeps robots apart.
"""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from enum import Enum, auto
from itertools import compress
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.geometry.moves import allowed_moves
from sampling_planner.geometry.region import Region
from sampling_planner.planners.on_nodes import NodePlanner, Notes
from sampling_planner.protocol.core.link import Link, StepFailed, Wait
from sampling_planner.protocol.core.liveness import Patience
from sampling_planner.protocol.core.messages import (
    Heartbeat,
    Message,
    RobotState,
    RobotTrack,
    RoundMessage,
    Sample,
    Status,
)
from sampling_planner.protocol.core.mission import NodeMission
from sampling_planner.protocol.core.mission_clock import MissionClock
from sampling_planner.protocol.core.network import Network
from sampling_planner.protocol.core.script import Duty, Scripted
from sampling_planner.protocol.core.states import Transitions
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.core.timing import TIMING
from sampling_planner.protocol.core.tracks import segments_of
from sampling_planner.protocol.nodes.authority import Authority, AuthorityCheck
from sampling_planner.protocol.nodes.collective import LinkedNodeCollective
from sampling_planner.protocol.nodes.consensus import CONSENSUS, ExactConsensus
from sampling_planner.protocol.nodes.knowledge import Knowledge, LegEnd, positions_of
from sampling_planner.protocol.nodes.membership import Membership, view_number
from sampling_planner.protocol.nodes.orders import OrderBook
from sampling_planner.protocol.nodes.own_cell import OwnCell
from sampling_planner.protocol.nodes.roll_call import RollCall
from sampling_planner.protocol.nodes.situation import situation_of

logger = logging.getLogger(__name__)


class State(Enum):
    """Where a `StaticNode` is in its step."""

    CALLING_ROLL = auto()
    SAMPLING = auto()  # with its own sensor, if it has one
    AGREEING = auto()
    PLANNING_TOGETHER = auto()
    COMMITTING = auto()
    PLANNING_ALONE = auto()
    ORDERING = auto()
    IDLE = auto()  # no robot can be moved, so it waits before it uses up another step
    REPORTING = auto()
    LINGERING = auto()  # after the last step, for those that are behind
    FINISHED = auto()


class Event(Enum):
    """What ends a state of a `StaticNode`."""

    DONE = auto()
    IN_CHARGE = auto()
    NOT_IN_CHARGE = auto()
    STEP_FAILED = auto()  # a round has raised `StepFailed`
    NOTHING_TO_MOVE = auto()
    LAST_STEP = auto()


TRANSITIONS: Transitions[State, Event] = {
    State.CALLING_ROLL: {Event.DONE: State.SAMPLING},
    State.SAMPLING: {Event.DONE: State.AGREEING, Event.LAST_STEP: State.REPORTING},
    State.AGREEING: {
        Event.IN_CHARGE: State.PLANNING_TOGETHER,
        Event.NOT_IN_CHARGE: State.PLANNING_ALONE,
        Event.STEP_FAILED: State.PLANNING_ALONE,
    },
    # From here on others may learn the joint goals. So after a failure it holds its robots, and
    # does not choose different goals alone.
    State.PLANNING_TOGETHER: {Event.DONE: State.COMMITTING, Event.STEP_FAILED: State.ORDERING},
    State.COMMITTING: {Event.DONE: State.ORDERING, Event.STEP_FAILED: State.ORDERING},
    State.PLANNING_ALONE: {Event.DONE: State.ORDERING},
    State.ORDERING: {Event.DONE: State.REPORTING, Event.NOTHING_TO_MOVE: State.IDLE},
    State.IDLE: {Event.DONE: State.REPORTING},
    State.REPORTING: {Event.DONE: State.CALLING_ROLL, Event.LAST_STEP: State.LINGERING},
    State.LINGERING: {Event.DONE: State.FINISHED},
    State.FINISHED: {},
}


class NodeSensor(NamedTuple):
    """A sensor that a static node carries."""

    measure: Callable[[int], Coroutine[float | None]]  # by step
    unix_time: Callable[[], float] | None  # None if its values are simulated


@dataclass
class _Step:
    """What the states of one step hand on to each other."""

    number: int
    elapsed: float = 0.0  # its real time in seconds, if there are vehicles
    authority: Authority | None = None  # once the nodes have agreed
    proposal: dict[int, Floats] = field(default_factory=dict)  # goals that are not yet committed
    goals: dict[int, Floats] = field(default_factory=dict)
    notes: Notes | None = None  # the planner's; the last step is not planned
    fallbacks: int = 0
    planning_began: float = 0.0  # by the stopwatch
    planning_seconds: float = 0.0


class StaticNode(Scripted[State, Event]):
    """The stopwatch times the planning for the status, and decides nothing.

    While no robot can be moved, it waits `patience` seconds before it lets the steps run out.
    """

    def __init__(
        self,
        mission: NodeMission,
        number: int,
        store: Store,
        sensor: NodeSensor | None,
        stopwatch: Callable[[], float],
        patience: float,
    ) -> None:
        timeout = mission.silence_timeout
        link = Link(number, TIMING.planner_silence_timeouts * timeout)
        beat_seconds = TIMING.node_beat_seconds(timeout, mission.network.diameter)
        super().__init__(f"node {number}", TRANSITIONS, link, beat_seconds)
        self.number = number
        self._mission = mission
        self._survey = mission.survey
        self._store = store
        self._sensor = sensor
        self._stopwatch = stopwatch
        self._patience = Patience(patience)
        self._clock = MissionClock(lambda: link.live.now)
        self._roll_call = RollCall(timeout)
        self._orders = OrderBook(link)
        self._members = Membership(mission.network, link)
        self._knowledge = Knowledge(mission, link, store)
        self._authority_check = AuthorityCheck(
            self._knowledge, mission.robots, needs_time=mission.survey.model.time is not None
        )
        self._own_cell = OwnCell(mission, number)
        self._network = mission.network  # without the nodes that are absent in this step
        self._planner = mission.method.for_cell(self._network.cells[number])
        self._step = _Step(self._knowledge.resumed_step)
        # Whether it finished the last step together with the others.
        self._in_step = not self._knowledge.resumed_step
        # Robots that no other node can have had since this one was in charge.
        self._steady: set[int] = set()

    def _duties(self) -> Mapping[State, Duty[Event]]:
        return {
            State.CALLING_ROLL: self._call_the_roll,
            State.SAMPLING: self._sample,
            State.AGREEING: self._agree,
            State.PLANNING_TOGETHER: self._plan_together,
            State.COMMITTING: self._commit,
            State.PLANNING_ALONE: self._plan_alone,
            State.ORDERING: self._give_orders,
            State.IDLE: self._idle,
            State.REPORTING: self._report,
            State.LINGERING: self._linger,
        }

    @property
    def step(self) -> int:
        """The step that it is in: 0 before the first, and one more than the last at the end."""
        return self._link.step

    @property
    def samples(self) -> list[Sample]:
        """Those that it holds for planning."""
        return list(self._knowledge.samples.values())

    def problem(self) -> str | None:
        """Whom it should hear and does not, in words for the operator."""
        nodes = self._link.live
        robots = self._roll_call.live
        missing = [
            f"node {node}"
            for node in self._mission.network.neighbours(self.number)
            if not nodes.knows(node) or node not in nodes
        ]
        missing += [
            f"robot {track.robot}"
            for track in self._knowledge.in_cell(self._network, LegEnd.GOAL)
            if robots.silence(track.robot) > robots.timeout
        ]
        return f"does not hear {', '.join(missing)}" if missing else None

    def receive(self, message: Message) -> None:
        if isinstance(message, RoundMessage):
            self._link.deliver(message)
        elif isinstance(message, Heartbeat):
            self._members.hear(message)
        elif isinstance(message, Sample):
            self._roll_call.hear_sample(message)
        elif isinstance(message, RobotState):
            is_asking = self._roll_call.is_asking(message, self.step)
            self._roll_call.hear_state(message)
            if is_asking:
                self._orders.answer(message, self._network.absent)

    def _tick(self, now: float) -> None:
        self._roll_call.live.tick(now, self._link.pace.slowdown)
        self._members.tick(now)

    def _speak(self, is_beat_due: bool) -> None:
        if is_beat_due:
            self._heartbeat()

    def _heartbeat(self) -> None:
        self._members.beat(self._roll_call.is_waiting_for_a_vehicle)

    def _perform(self, duty: Duty[Event]) -> Coroutine[Event]:
        try:
            return (yield from super()._perform(duty))
        except StepFailed as reason:
            logger.warning("node %d cannot agree on step %d: %s", self.number, self.step, reason)
            self._in_step = False
            self._step.fallbacks = 1
            return Event.STEP_FAILED

    def _call_the_roll(self) -> Coroutine[Event]:
        self._step = _Step(self._step.number + 1)
        self._link.open_step(self._step.number)
        self._switch_to(self._members.absent)
        if self._network.absent:
            self._heartbeat()  # however quick the steps, one that is back hears of each
        yield from self._roll_call.await_reports(
            self.step,
            expected=self._knowledge.in_cell(self._network, LegEnd.GOAL),
            pace=self._link.pace,
            hurry=lambda: not self._steady and self._members.is_anyone_ahead,
        )
        clocks = (state.clock for state in self._roll_call.states.values())
        self._set_time(max(clocks, default=0.0))
        return Event.DONE

    def _set_time(self, elapsed: float) -> None:
        self._step.elapsed = elapsed
        self._clock.hear(elapsed)

    def _switch_to(self, absent: frozenset[int]) -> None:
        if absent != self._network.absent:
            self._in_step = False
            logger.warning(
                "node %d goes on without the nodes %s", self.number, sorted(absent) or "-"
            )
        self._network = self._mission.network.without(absent)

    def _sample(self) -> Coroutine[Event]:
        if self._sensor and not self._sampled_before_restart():
            value = yield from self._sensor.measure(self.step)
            if value is not None:
                sample = self._sample_of(value, self._sensor)
                self._store.append({"sample": asdict(sample)})
                self._roll_call.hear_sample(sample)
                self._link.publish(sample)
        return Event.LAST_STEP if self.step == self._survey.steps else Event.DONE

    def _sampled_before_restart(self) -> bool:
        """A step writes at most three records: its sample, its plan and its tracks."""
        latest = self._store.records[-3:]
        return any(record.get("sample", {}).get("step") == self.step for record in latest)

    def _sample_of(self, value: float, sensor: NodeSensor) -> Sample:
        x, y = self._mission.node_positions[self.number - 1].tolist()
        source = self._mission.source_of(self.number)
        sample = Sample(source, self.step, self._survey.time_of(self.step), x, y, value)
        if sensor.unix_time is None:
            return replace(sample, simulated=True)
        return replace(sample, elapsed=self._clock.seconds, unix_time=sensor.unix_time())

    def _agree(self) -> Coroutine[Event]:
        step = self._step
        step.notes = Notes()
        step.planning_began = self._stopwatch()
        step.authority = yield from self._check_authority()
        step.planning_began = self._stopwatch()  # waiting for slower nodes is not planning
        self._set_time(step.authority.elapsed)
        self._knowledge.forget_old_samples(self.step)
        if not self._network.absent:
            self._knowledge.forget_far_tracks(self._network)
        return Event.IN_CHARGE if step.authority.in_charge else Event.NOT_IN_CHARGE

    def _check_authority(self) -> Coroutine[Authority]:
        """Swaps rosters, and runs the check. If nodes come or go meanwhile, it starts again."""
        link = self._link
        tried: set[frozenset[int]] = set()
        while self._members.absent not in tried:
            self._switch_to(self._members.absent)
            network = self._network
            tried.add(network.absent)
            link.open_view(view_number(network.absent))
            link.is_void = self._has_network_changed
            own = self._take_reports()
            self._steady &= {state.robot for state in own if state.abandoned_step < self.step}
            try:
                yield from self._knowledge.swap_news(network, self._new_samples())
                check = self._authority_check.run(
                    self.step,
                    network,
                    ExactConsensus(network, link),
                    own,
                    in_step=self._in_step,
                    can_move_alone=bool(self._steady),
                )
                return (yield from check)
            except StepFailed:
                if not self._has_network_changed():
                    raise
            finally:
                link.is_void = lambda: False
        raise StepFailed("nodes keep coming and going")

    def _has_network_changed(self) -> bool:
        return self._members.absent != self._network.absent

    def _take_reports(self) -> list[RobotState]:
        """Notes where robots say they are. Returns those that stand in this cell, ready to move."""
        states = [state for state in self._roll_call.states.values() if state.step <= self.step]
        self._knowledge.learn(state.track for state in states)
        ready = [state for state in states if state.step == self.step and not state.busy]
        are_own = self._network.owners(positions_of(state.track for state in ready)) == self.number
        # The owner of a robot that has reported here by mistake has not counted it.
        self._in_step &= bool(are_own.all())
        return list(compress(ready, are_own))

    def _new_samples(self) -> list[Sample]:
        """One from far away is left out: the nodes around it would not hear of it from here."""
        new = self._roll_call.take_samples(self.step)
        reach = self._survey.limits.longest_step / 2
        return list(compress(new, self._network.near(self.number, positions_of(new), reach)))

    def _plan_together(self) -> Coroutine[Event]:
        authority = self._step.authority
        assert authority is not None
        network = self._network
        if not authority.in_step:
            self._planner = self._mission.method.for_cell(network.cells[self.number])
        tracks = list(self._knowledge.tracks.values())
        in_range = network.near(self.number, positions_of(tracks), network.robot_reach)
        active = [track for track in compress(tracks, in_range) if track.robot in authority.active]
        self._step.proposal = yield from self._plan(
            self._planner, network, self._link, active, self._survey.drivable
        )
        return Event.DONE

    def _commit(self) -> Coroutine[Event]:
        """No robot moves before every node knows the goals, and will keep clear of the legs."""
        goals = self._step.proposal
        self._knowledge.expect(goals)
        yield from ExactConsensus(self._network, self._link).largest(np.zeros(1))
        self._step.goals = goals
        # Restarted within a step, it may have been counted as in step without having its samples.
        resumed = self._knowledge.resumed_step
        self._in_step = not resumed or self.step > resumed + 1
        owner_of = self._mission.network.owners
        self._steady = {robot for robot, goal in goals.items() if owner_of(goal) == self.number}
        return Event.DONE

    def _plan_alone(self) -> Coroutine[Event]:
        """Within its own cell, for the robots that have been with it all along."""
        cell = self._own_cell
        knowledge = self._knowledge
        self._in_step = False
        self._steady = set(filter(self._may_move_alone, self._steady))
        own = {track.robot for track in knowledge.in_cell(self._network, LegEnd.START)}
        if held := sorted(robot for robot in own - self._steady if robot in self._roll_call.live):
            logger.warning(
                "node %d holds the robots %s at step %d, since other nodes may be moving theirs",
                self.number,
                held,
                self.step,
            )
        if self._steady and cell.region is not None:
            knowledge.forget_old_samples(self.step)
            planner = self._mission.method.for_cell(self._mission.network.cells[self.number])
            free = [knowledge.tracks[robot] for robot in sorted(self._steady)]
            nobody = Link(self.number, math.inf)  # so its rounds cost nothing
            self._step.goals = yield from self._plan(
                planner, cell.network, nobody, free, cell.region
            )
            knowledge.expect(self._step.goals)
        return Event.DONE

    def _may_move_alone(self, robot: int) -> bool:
        state = self._roll_call.states[robot]
        is_ready = state.step == self.step and state.abandoned_step < self.step
        return is_ready and self._own_cell.has_room_for(self._knowledge.tracks[robot])

    def _plan(
        self,
        planner: NodePlanner,
        network: Network,
        link: Link,
        active: list[RobotTrack],
        region: Region,
    ) -> Coroutine[dict[int, Floats]]:
        """The goals of the `active` robots, within the region and clear of all other robots."""
        robots = np.array([track.robot for track in active], dtype=int)
        positions = positions_of(active)
        moving = set(robots.tolist())
        obstacles = segments_of(
            track for robot, track in self._knowledge.tracks.items() if robot not in moving
        )
        agreement = CONSENSUS[self._mission.consensus](network, link)
        collective = LinkedNodeCollective(network, link, agreement, robots, positions)
        moves = []
        for index in np.flatnonzero(collective.owned):
            limits = self._survey.limits.of(robots[index])
            others = np.delete(positions, index, axis=0)
            moves.append(allowed_moves(positions[index], region, limits, others, obstacles))
        assert self._step.notes is not None
        situation = situation_of(
            self._knowledge,
            self._survey,
            step=self.step,
            elapsed=self._step.elapsed,
            robots=robots,
            owned=collective.owned,
            moves=moves,
            notes=self._step.notes,
        )
        goals = yield from planner.next_points(situation, collective)
        return dict(zip(robots.tolist(), goals, strict=True))

    def _give_orders(self) -> Event:
        step = self._step
        step.planning_seconds = self._stopwatch() - step.planning_began
        self._knowledge.save(self.step)
        own = self._knowledge.in_cell(self._network, LegEnd.START)
        self._orders.give(own, step.goals, self._network.absent)
        if step.authority is None:
            return Event.DONE
        if step.authority.is_idle:
            return Event.NOTHING_TO_MOVE
        self._patience.renew()
        return Event.DONE

    def _idle(self) -> Coroutine[Event]:
        authority = self._step.authority
        assert authority is not None
        roll_call = self._roll_call

        def has_news() -> bool:
            missing = roll_call.states.keys() - authority.active
            is_one_back = any(robot in roll_call.live for robot in missing)
            return is_one_back or self._has_network_changed() or self._members.is_anyone_ahead

        if seconds := self._patience.left(self._now):
            logger.warning(
                "node %d can move no robot, and waits up to %.0f s", self.number, seconds
            )
            yield Wait(has_news, seconds)
        return Event.DONE

    def _report(self) -> Event:
        step = self._step
        own = self._knowledge.in_cell(self._network, LegEnd.GOAL)
        parked = [track.robot for track in own if track.parked]
        status = Status(
            node=self.number,
            step=self.step,
            samples_collected=len(self._roll_call.seen),
            samples_held=self._knowledge.samples_held,
            robots_silent=sum(
                not self._roll_call.has_reported(robot, self.step) for robot in parked
            ),
            planning_seconds=step.planning_seconds,
            nodes_absent=len(self._network.absent),
            fallbacks=step.fallbacks,
            **vars(self._link.cost),
        )
        if step.notes is not None:
            status = replace(status, **vars(step.notes))
        self._link.publish(status)
        return Event.LAST_STEP if self.step == self._survey.steps else Event.DONE

    def _linger(self) -> Coroutine[Event]:
        self._link.open_step(self._survey.steps + 1)
        self._heartbeat()
        seconds = TIMING.node_linger_timeouts * self._mission.silence_timeout
        yield Wait(self._is_no_longer_needed, self._link.stretched(seconds))
        yield Wait(lambda: not self._roll_call.is_waiting_for_a_vehicle, math.inf)
        return Event.DONE

    def _is_no_longer_needed(self) -> bool:
        last = self._survey.steps
        roll_call = self._roll_call
        neighbours = self._mission.network.without(self._members.absent).neighbours(self.number)
        is_a_node_behind = any(self._members.steps.get(node, 0) < last for node in neighbours)
        is_a_robot_behind = any(
            state.step < last and robot in roll_call.live
            for robot, state in roll_call.states.items()
        )
        return not is_a_node_behind and not is_a_robot_behind
