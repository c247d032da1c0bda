"""What a static node does in each step: hear its robots, plan with its neighbours, give orders."""

import logging
import math
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.geometry.moves import allowed_moves
from sampling_planner.geometry.region import Region
from sampling_planner.model.readings import Readings
from sampling_planner.planners.on_nodes import NodePlanner, Notes, Situation
from sampling_planner.protocol.core.actor import Outgoing
from sampling_planner.protocol.core.link import Link, StepFailed, Wait
from sampling_planner.protocol.core.liveness import NODE_PATIENCE, Patience
from sampling_planner.protocol.core.messages import (
    Action,
    Heartbeat,
    Message,
    RobotState,
    RobotTrack,
    RoundMessage,
    Sample,
    Status,
    Waypoint,
)
from sampling_planner.protocol.core.mission import NodeMission
from sampling_planner.protocol.core.mission_clock import MissionClock
from sampling_planner.protocol.core.network import Network
from sampling_planner.protocol.core.roll_call import RollCall
from sampling_planner.protocol.core.script import Scripted
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.nodes.authority import Authority, AuthorityCheck
from sampling_planner.protocol.nodes.collective import LinkedNodeCollective
from sampling_planner.protocol.nodes.consensus import CONSENSUS, ExactConsensus
from sampling_planner.protocol.nodes.knowledge import Knowledge, positions_of
from sampling_planner.protocol.nodes.membership import Membership, view_number
from sampling_planner.protocol.nodes.own_cell import OwnCell

logger = logging.getLogger(__name__)


class NodeSensor(NamedTuple):
    measure: Callable[[int], Coroutine[float | None]]  # by step
    unix_time: Callable[[], float] | None  # None if its values are simulated


class StaticNode(Scripted):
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
        super().__init__(Link(number, NODE_PATIENCE * timeout), timeout / 4)
        self.number, self._mission, self._survey = number, mission, mission.survey
        self._sensor, self._store, self._patience = sensor, store, Patience(patience)
        self._stopwatch, self._roll_call = stopwatch, RollCall(timeout)
        self._members = Membership(mission.network, self._link)
        self._knowledge = Knowledge(mission, self._link, store)
        self._authority_check = AuthorityCheck(self._knowledge, len(mission.robots))
        self._network, self._own_cell = mission.network, OwnCell(mission, number)
        self._planner = mission.method.for_cell(self._network.cells[number])
        self._in_step = not self._knowledge.last_step
        # Robots that no other node can have had since this one was in charge.
        self._steady: set[int] = set()
        self._orders: dict[int, Waypoint] = {}
        self._clock = MissionClock(lambda: self._link.live.now)
        self._elapsed = 0.0  # the present step's real time, as agreed with the other nodes
        self._link.ask, self._link.is_cut_off = self._members.beat_to, self._members.is_cut_off
        self._link.is_excused = lambda: self._link.live.now - self._members.waiting_since < 60

    @property
    def step(self) -> int:
        return self._link.step

    @property
    def samples(self) -> list[Sample]:
        return list(self._knowledge.samples.values())

    def receive(self, message: Message) -> None:
        if isinstance(message, RoundMessage):
            self._link.deliver(message)
        elif isinstance(message, Heartbeat):
            self._members.hear(message)
        elif isinstance(message, Sample):
            self._roll_call.hear(message)
        elif isinstance(message, RobotState):
            is_repeated = self._roll_call.states.get(message.robot) == message
            self._roll_call.hear(message)
            if is_repeated or message.step < self._link.step - 1:
                self._answer(message)

    def _answer(self, state: RobotState) -> None:
        """A robot asks until it has its order. One that is behind catches up where it stands."""
        order = self._orders.get(state.robot)
        if order is None or order.step != state.step + 1:
            action = Action.HOLD if state.step < self._link.step and not state.busy else Action.WAIT
            order = self._waypoint(
                state.robot, state.step + 1, action, np.array([state.x, state.y])
            )
        self._link.outbox.append(Outgoing(order))

    def _tick(self, now: float) -> None:
        super()._tick(now)
        self._roll_call.live.tick(now)
        self._members.direct.tick(now)

    def _heartbeat(self) -> None:
        if self._roll_call.is_waiting_for_a_vehicle:
            self._members.waiting_since = self._link.live.now
        self._members.beat()

    def _run_mission(self) -> Coroutine[None]:
        link, last = self._link, self._survey.steps
        for step in range(self._knowledge.last_step + 1, last + 1):
            link.open_step(step)
            self._network = self._switch_to(self._members.absent)
            if self._network.absent:
                self._heartbeat()  # however quick the steps, one that is back hears of each
            yield from self._call_the_roll(step)
            self._elapsed = max((s.clock for s in self._roll_call.states.values()), default=0.0)
            self._clock.hear(self._elapsed)
            yield from self._take_sample(step)
            status = Status(self.number, step, 0, 0, 0, 0, 0, 0)
            if step < last:
                status = yield from self._step(status)
            cell = self._knowledge.in_cell(self._network, slice(1, 2))
            status = replace(
                status,
                samples_collected=len(self._roll_call.seen),
                samples_held=len(self._knowledge.samples),
                robots_silent=sum(
                    not self._roll_call.has_reported(t.robot, step) for t in cell if t.parked
                ),
                nodes_absent=len(self._network.absent),
                **vars(link.cost),
            )
            link.outbox.append(Outgoing(status))
        link.open_step(last + 1)
        self._heartbeat()
        yield Wait(self._is_no_longer_needed, 10 * link.live.timeout)
        yield Wait(lambda: not self._roll_call.is_waiting_for_a_vehicle, math.inf)

    def _take_sample(self, step: int) -> Coroutine[None]:
        """Its samples bear the number that follows the robots'."""
        taken = any(
            record.get("sample", {}).get("step") == step for record in self._store.records[-3:]
        )
        sensor = self._sensor
        if sensor and not taken and (value := (yield from sensor.measure(step))) is not None:
            x, y = self._mission.node_positions[self.number - 1].tolist()
            number = len(self._mission.robots) + self.number
            sample = Sample(number, step, self._survey.time_of(step), x, y, value, simulated=True)
            if sensor.unix_time:
                elapsed, unix_time = self._clock.seconds, sensor.unix_time()
                sample = replace(sample, elapsed=elapsed, unix_time=unix_time, simulated=False)
            self._store.append({"sample": asdict(sample)})
            self._roll_call.hear(sample)
            self._link.outbox.append(Outgoing(sample))

    def problem(self) -> str | None:
        live, calls = self._link.live, self._roll_call.live
        nodes = [
            n
            for n in self._mission.network.neighbours(self.number)
            if not live.knows(n) or n not in live
        ]
        own = (track.robot for track in self._knowledge.in_cell(self._network, slice(1, 2)))
        robots = [robot for robot in own if calls.silence(robot) > calls.timeout]
        missing = [f"node {n}" for n in nodes] + [f"robot {n}" for n in robots]
        return f"does not hear {', '.join(missing)}" if missing else None

    def _is_no_longer_needed(self) -> bool:
        last, calls = self._survey.steps, self._roll_call
        nodes = self._mission.network.without(self._members.absent).neighbours(self.number)
        late = (r for r, state in calls.states.items() if state.step < last and r in calls.live)
        return all(self._members.steps.get(node, 0) >= last for node in nodes) and not any(late)

    def _switch_to(self, absent: frozenset[int]) -> Network:
        if absent != self._network.absent:
            self._in_step = False
            logger.warning(
                "node %d goes on without the nodes %s", self.number, sorted(absent) or "-"
            )
        return self._mission.network.without(absent)

    def _call_the_roll(self, step: int) -> Coroutine[None]:
        expected = self._knowledge.in_cell(self._network, slice(1, 2))
        yield from self._roll_call.take(
            step, expected, lambda: not self._steady and self._is_behind(step)
        )

    def _is_behind(self, step: int) -> bool:
        return any(s > step and n in self._link.live for n, s in self._members.steps.items())

    def _step(self, status: Status) -> Coroutine[Status]:
        step, notes, authority, goals = status.step, Notes(), None, None
        started = self._stopwatch()
        try:
            authority = yield from self._agree(step)
            self._elapsed = authority.elapsed
            self._clock.hear(authority.elapsed)
            started = self._stopwatch()
            self._knowledge.forget(step, self._network, keep_tracks=bool(self._network.absent))
            if authority.in_charge:
                goals = {}  # others may learn the joint goals, so it must not choose different ones
                proposed = yield from self._plan_together(step, authority, notes)
                goals = yield from self._commit(proposed)
        except StepFailed as reason:
            logger.warning("node %d cannot agree on step %d: %s", self.number, step, reason)
            self._in_step, status = False, replace(status, fallbacks=1)
        if goals is None:
            goals = yield from self._plan_alone(step, notes)
        seconds = self._stopwatch() - started
        self._give_orders(step, goals)
        if authority:
            yield from self._wait_if_idle(step, authority)
        return replace(status, planning_seconds=seconds, **vars(notes))

    def _wait_if_idle(self, step: int, authority: Authority) -> Coroutine[None]:
        calls = self._roll_call

        def has_news() -> bool:
            heard = any(robot in calls.live for robot in calls.states.keys() - authority.active)
            return heard or self._members.absent != self._network.absent or self._is_behind(step)

        if not authority.is_idle:
            self._patience.renew()
        elif seconds := self._patience.left(self._link.live.now):
            logger.warning(
                "node %d can move no robot, and waits up to %.0f s", self.number, seconds
            )
            yield Wait(has_news, seconds)

    def _agree(self, step: int) -> Coroutine[Authority]:
        """Swaps rosters and takes the census. If nodes come or go meanwhile, it starts again."""
        link, tried = self._link, set()
        while (absent := self._members.absent) not in tried:
            tried.add(absent)
            network = self._network = self._switch_to(absent)
            link.open_view(view_number(absent))
            link.is_void = lambda: self._members.absent != self._network.absent
            own = self._take_reports(step)
            self._steady &= {state.robot for state in own if state.abandoned_step < step}
            try:
                yield from self._knowledge.swap_news(network, self._new_samples(step))
                agreement = ExactConsensus(network, link)
                return (
                    yield from self._authority_check.take(
                        *(step, network, agreement, own, self._in_step),
                        can_move_alone=bool(self._steady),
                        needs_time=self._survey.model.time is not None,
                    )
                )
            except StepFailed:
                if not link.is_void():
                    raise
            finally:
                link.is_void = lambda: False
        raise StepFailed("nodes keep coming and going")

    def _take_reports(self, step: int) -> list[RobotState]:
        """Notes where robots say they are. Returns those that stand in this cell, ready to move."""
        states = [state for state in self._roll_call.states.values() if state.step <= step]
        self._knowledge.learn(
            RobotTrack(s.robot, s.step, s.x, s.y, s.goal_x, s.goal_y) for s in states
        )
        ready = [state for state in states if state.step == step and not state.busy]
        owners = self._network.owners(np.reshape([(s.x, s.y) for s in ready], (-1, 2)))
        # The owner of a robot that has reported here by mistake has not counted it.
        self._in_step &= bool(np.all(owners == self.number))
        return [state for state, owner in zip(ready, owners, strict=True) if owner == self.number]

    def _new_samples(self, step: int) -> list[Sample]:
        """One from far away is left out: the nodes around it would not hear of it from here."""
        inbox = self._roll_call.samples
        new = [inbox.pop(key) for key in sorted(inbox) if key[0] <= step]
        near = self._network.near(
            self.number, positions_of(new), self._survey.limits.longest_step / 2
        )
        return [sample for sample, keep in zip(new, near, strict=True) if keep]

    def _plan_together(
        self, step: int, authority: Authority, notes: Notes
    ) -> Coroutine[dict[int, Floats]]:
        """The goals of the robots in range that move."""
        network, link, knowledge = self._network, self._link, self._knowledge
        if not authority.in_step:
            self._planner = self._mission.method.for_cell(network.cells[self.number])
        tracks = list(knowledge.tracks.values())
        near = network.near(self.number, positions_of(tracks), network.robot_reach)
        active = [
            t
            for t, is_near in zip(tracks, near, strict=True)
            if is_near and t.robot in authority.active
        ]
        return self._run(self._planner, network, link, active, None, step, notes)

    def _commit(self, goals: dict[int, Floats]) -> Coroutine[dict[int, Floats]]:
        """No robot moves before every node knows the goals, and will keep clear of the legs."""
        self._knowledge.expect(goals)
        yield from ExactConsensus(self._network, self._link).largest(np.zeros(1))
        # Restarted within a step, it may have been counted as in step without having its samples.
        saved, whole = self._knowledge.last_step, self._mission.network
        self._in_step = not saved or self.step > saved + 1
        self._steady = {r for r, goal in goals.items() if whole.owners(goal) == self.number}
        return goals

    def _plan_alone(self, step: int, notes: Notes) -> Coroutine[dict[int, Floats]]:
        """Within its own cell, for the robots that have been with it all along."""
        cell, knowledge, states = self._own_cell, self._knowledge, self._roll_call.states
        free = [
            knowledge.tracks[robot]
            for robot in sorted(self._steady)
            if states[robot].step == step > states[robot].abandoned_step
            and cell.has_room_for(knowledge.tracks[robot])
        ]
        self._in_step, self._steady = False, {track.robot for track in free}
        own = {track.robot for track in knowledge.in_cell(self._network, slice(1))}
        if held := sorted(r for r in own - self._steady if r in self._roll_call.live):
            logger.warning(
                "node %d holds the robots %s at step %d, since other nodes may be moving theirs",
                *(self.number, held, step),
            )
        if not free:
            return {}
        knowledge.forget(step, self._network, keep_tracks=True)
        planner = self._mission.method.for_cell(self._mission.network.cells[self.number])
        goals = yield from self._run(
            planner, cell.network, Link(self.number, 1.0), free, cell.region, step, notes
        )
        knowledge.expect(goals)
        return goals

    def _run(
        self,
        planner: NodePlanner,
        network: Network,
        link: Link,
        active: list[RobotTrack],
        cell: Region | None,
        step: int,
        notes: Notes,
    ) -> Coroutine[dict[int, Floats]]:
        robots, positions = np.array([t.robot for t in active], dtype=int), positions_of(active)
        moving = set(robots.tolist())
        still = [t.segment for t in self._knowledge.tracks.values() if t.robot not in moving]
        obstacles, region = np.reshape(still, (-1, 2, 2)), cell or self._survey.drivable
        agreement = CONSENSUS[self._mission.consensus](network, link)
        collective = LinkedNodeCollective(network, link, agreement, robots, positions)
        moves = [
            allowed_moves(
                positions[i],
                region,
                self._survey.limits.of(robots[i]),
                np.delete(positions, i, 0),
                obstacles,
            )
            for i in np.flatnonzero(collective.owned)
        ]
        samples = self.samples
        situation = Situation(
            step=step,
            samples=Readings.of(
                points=positions_of(samples),
                times=np.array([self._time_of(sample, step) for sample in samples]),
                values=np.array([sample.value for sample in samples]),
            ),
            sample_ids=[sample.id for sample in samples],
            sample_steps=np.array([sample.step for sample in samples], dtype=int),
            robots=robots,
            owned=collective.owned,
            moves=moves,
            notes=notes,
            memory=self._knowledge.memory,
        )
        goals = yield from planner.next_points(situation, collective)
        return dict(zip(robots.tolist(), goals, strict=True))

    def _time_of(self, sample: Sample, step: int) -> float:
        """Planners count in steps. With vehicles, a sample lies as far back as it really is old."""
        is_prior = sample.step <= 0
        if not self._elapsed or not self._survey.model.time or not (sample.elapsed or is_prior):
            return sample.time
        age = self._elapsed - (sample.time if is_prior else sample.elapsed)
        return self._survey.time_of(step) - max(age, 0.0)

    def _give_orders(self, step: int, goals: dict[int, Floats]) -> None:
        knowledge, orders = self._knowledge, {}
        for track in knowledge.in_cell(self._network, slice(1)):
            action = Action.MOVE if track.robot in goals else Action.HOLD
            point = goals.get(track.robot, track.position)
            orders[track.robot] = self._waypoint(track.robot, step + 1, action, point)
        knowledge.save(step)
        self._orders = orders
        for order in orders.values():
            self._link.post(order)

    def _waypoint(self, robot: int, step: int, action: Action, point: Floats) -> Waypoint:
        absent = np.array(sorted(self._network.absent), dtype=int)
        return Waypoint(
            self.number, robot, step, int(action), float(point[0]), float(point[1]), absent
        )
