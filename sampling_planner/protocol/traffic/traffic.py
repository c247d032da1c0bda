"""A robot's part in the traffic of robots that move at their own pace.

It claims each leg, and drives it once all live robots have seen the claim and none conflicts.
docs/protocol.md says why that keeps robots apart. `trip` chooses the legs.

A robot only listens until it joins. From then on it tells the others its state as the `Phase` of
that name. They wait for a busy robot to move on, and go round one that is parked. An idle robot
still gives way when it is asked to.
"""

import math
from collections.abc import Callable
from enum import Enum, auto
from functools import partial

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.protocol.core.link import Link, Wait
from sampling_planner.protocol.core.liveness import Patience
from sampling_planner.protocol.core.messages import (
    Message,
    Phase,
    Receipt,
    RobotTrack,
    Stretch,
    TourState,
)
from sampling_planner.protocol.core.robot import Robot
from sampling_planner.protocol.core.states import StateMachine, Transitions
from sampling_planner.protocol.core.store import Record, Store
from sampling_planner.protocol.core.timing import TIMING
from sampling_planner.protocol.traffic.claim_board import ClaimBoard
from sampling_planner.protocol.traffic.right_of_way import RightOfWay
from sampling_planner.protocol.traffic.traffic_rules import RULES

# Each start of a process has a block of this many, so its numbers go on rising after a restart.
SERIALS_PER_START = 2**24


class State(Enum):
    """What a robot is to the others in the traffic."""

    LISTENING = auto()
    BUSY = auto()
    IDLE = auto()  # at home
    RECHARGING = auto()
    FINISHED = auto()  # it will not move again


class Event(Enum):
    """What changes that."""

    JOIN = auto()
    PARK = auto()
    AWAIT_BATTERY = auto()
    SET_OUT = auto()
    FINISH = auto()


TRANSITIONS: Transitions[State, Event] = {
    State.LISTENING: {Event.JOIN: State.BUSY},
    State.BUSY: {
        Event.PARK: State.IDLE,
        Event.AWAIT_BATTERY: State.RECHARGING,
        Event.FINISH: State.FINISHED,
    },
    State.IDLE: {Event.SET_OUT: State.BUSY, Event.FINISH: State.FINISHED},
    State.RECHARGING: {Event.SET_OUT: State.BUSY},
    State.FINISHED: {},
}


def _record_of(state: TourState) -> Record:
    """Another robot's claim, for the journal."""
    if len(state.via_x):
        return {"their_stretch": state.claim.tolist(), "robot": state.robot, "serial": state.serial}
    return {"claim": [state.robot, state.serial, *state.claim.ravel().tolist()]}


def _stretch_in(record: Record) -> Stretch:
    x, y = np.array(record["their_stretch"], dtype=float).T
    return Stretch(record["robot"], record["serial"], x, y)


class Traffic:
    """Ideal robots take no time, so they keep clocks and act in the order of those."""

    def __init__(
        self,
        robot: Robot,
        board: ClaimBoard,
        link: Link,
        store: Store,
        *,
        patience: float,
        speed: float,
        stay: float,
    ) -> None:
        """It waits `patience` seconds when it is cut off.

        Its `speed`, and the seconds that a robot may `stay` at a stop, set how long it pauses.
        """
        self.machine = StateMachine(f"robot {robot.number} in traffic", TRANSITIONS)
        self.robot = robot
        self.board = board
        self.clock = 0.0  # seconds since the mission began
        self.target = robot.position  # where it is bound for
        self.blocker = 0  # the robot that it waits for, if any
        self.must_wait: Callable[[], bool] = lambda: False  # for as long as no leg may begin
        self.permitted: Callable[[], bool] = lambda: True  # a leg is broken off when it is not
        self.ways: RightOfWay  # once it has joined
        self._link = link
        self._store = store
        self._speed = speed
        self._stay = stay
        self._cut_off = Patience(patience or TIMING.cut_off_timeouts * board.timeout)
        self._beats = 0
        self._serial = 0
        self._claim_number = 0
        self._said: tuple[object, ...] = ()
        self._said_at = -math.inf
        self._witnessed: dict[int, int] = {}  # the others' claim numbers that are in its journal
        board.learn([RobotTrack(*record["claim"]) for record in store.records if "claim" in record])
        board.learn_stretches([_stretch_in(r) for r in store.records if "their_stretch" in r])

    @property
    def is_busy(self) -> bool:
        """Whether the others expect it to move on by itself."""
        return self.machine.state is State.BUSY

    def join(self) -> None:
        """From now on it speaks, and claims legs in the survey that its robot has now."""
        robot = self.robot
        self.machine.fire(Event.JOIN)
        self.ways = RightOfWay(
            robot.survey, for_vehicles=not robot.platform.is_ideal, robot=robot.number
        )
        self.target = robot.position
        starts = 1 + sum("start" in record for record in self._store.records)
        self._serial = SERIALS_PER_START * starts
        self._claim_number = self._serial
        self._store.append({"start": True})

    def hear(self, message: Message) -> None:
        """Takes in the others' claims, from them or from the base."""
        if isinstance(message, TourState):
            self.board.hear(message)
        elif isinstance(message, Receipt):
            self.board.learn(message.tracks)
            self.board.learn_stretches(message.stretches)

    def heartbeat(self) -> None:
        """Has its state repeated, and passes on the silent robots', for those that missed them."""
        if self.machine.state is State.LISTENING:
            return
        self._said = ()
        self._beats += 1
        if self.robot.hears_base and self._beats % RULES.beats_per_relay_with_base:
            return
        live = self.board.live
        for robot, state in self.board.states.items():
            if robot not in live:
                self._link.publish(state)

    def announce(self) -> None:
        """Tells the others of any change. On a slow radio, its last message must be gone first."""
        pace = self._link.pace
        is_queued = pace.slowdown > 1 and self.board.now < self._said_at + pace.lag
        if self.machine.state is State.LISTENING or is_queued:
            return
        news = self._news()
        if news != self._said:
            self._witness()
            self._said = news
            self._said_at = self.board.now
            self._serial += 1
            self._link.post(self._tour_state())

    def _news(self) -> tuple[object, ...]:
        """All of its state that the others must hear of as soon as it changes."""
        state = self._tour_state()
        return *state.claim.flat, state.clock, state.phase, state.blocker, *state.seen, *state.own

    def _witness(self) -> None:
        """A claim is journalled before it is confirmed, so that a restart does not forget it."""
        if not self.ways.separation:
            return
        for robot, state in self.board.states.items():
            if self._witnessed.get(robot) != state.claim_number:
                self._witnessed[robot] = state.claim_number
                self._store.append(_record_of(state))

    def _tour_state(self) -> TourState:
        robot = self.robot
        states = self.board.states
        numbers = range(1, len(robot.survey.starts) + 1)
        seconds_left, own, done = self.board.work_left(robot.position)
        x, y = robot.position.tolist()
        goal_x, goal_y = robot.goal.tolist()
        target_x, target_y = self.target.tolist()
        return TourState(
            robot=robot.number,
            serial=self._serial,
            step=robot.step,
            phase=int(Phase[self.machine.state.name]),
            clock=self.clock,
            x=x,
            y=y,
            goal_x=goal_x,
            goal_y=goal_y,
            target_x=target_x,
            target_y=target_y,
            claim_number=self._claim_number,
            blocker=self.blocker,
            seconds_left=seconds_left,
            seen=np.array([states[r].claim_number if r in states else 0 for r in numbers]),
            own=own,
            done=done,
            simulated=robot.platform.is_ideal,
            held=robot.platform.is_held,
            via_x=robot.via[:, 0],
            via_y=robot.via[:, 1],
        )

    def has_contact(self) -> bool:
        """Whether the robots that it does not hear are sure to stand still."""
        return self.robot.may_go_on_without(self.board.missing)

    def await_contact(self) -> Coroutine[bool]:
        """Waits until a leg may begin. False if its patience has run out first."""
        while True:
            if self.must_wait():
                yield Wait(lambda: not self.must_wait(), math.inf)
                self._cut_off.renew()
            seconds = self._cut_off.left(self.board.now)
            yield Wait(lambda: self.has_contact() or self.must_wait(), seconds)
            if not self.must_wait():
                break
        if self.has_contact():
            self._cut_off.renew()
        return self.has_contact()

    def blockers(self, end: Floats) -> list[int]:
        """The robots whose claims are too close to the leg from its position to `end` (2,)."""
        return self.blockers_of(np.array([self.robot.position, end]))

    def blockers_of(self, line: Floats) -> list[int]:
        """The robots whose claims are too close to the line through the points (n, 2)."""
        board = self.board
        if not self.ways.separation or not board.others:
            return []
        claims = [board.claim_of(robot) for robot in board.others]
        owners = np.repeat(board.others, [len(claim) for claim in claims])
        return np.unique(owners[self.ways.blockers_of(line, np.concatenate(claims))]).tolist()

    def waiting_for_it(self) -> TourState | None:
        """The state of a live robot that it is in the way of, if there is one."""
        states = self.board.live.values()
        return next((state for state in states if state.blocker == self.robot.number), None)

    def claim_leg(self, end: Floats) -> Coroutine[bool]:
        """Whether the leg to `end` (2,) is now its own. If not, the claim is withdrawn."""
        if not self.robot.survey.drivable.contains_leg(self.robot.position, end):
            return False
        yield from self._publish_claim(end)
        if self.has_contact() and not self.blockers(end):
            return True
        self.release_leg()
        return False

    def claim_landing(self, pad: Floats) -> Coroutine[bool]:
        """The straight way to a pad, which may leave the region. Finished robots have landed."""
        for _ in range(RULES.pauses_to_give_up):
            yield from self._publish_claim(pad)
            if self.has_contact() and self.board.ended.issuperset(self.blockers(pad)):
                return True
            self.release_leg()
            yield from self.pause()
        return False

    def release_leg(self) -> None:
        """Claims no more than the place where it stands."""
        self.robot.be_on(self.robot.position[None])

    def _publish_claim(self, end: Floats) -> Coroutine[None]:
        self.robot.goal = end
        if self.ways.separation:
            yield Wait(partial(self.is_witnessed, self._renew_claim()), math.inf)

    def _renew_claim(self) -> int:
        """Announces a claim on more ground. Returns the serial of the first state that has it."""
        self._claim_number += 1
        self._said = ()
        serial = self._serial + 1
        self.announce()
        return serial

    def is_witnessed(self, serial: int) -> bool:
        """By all live robots, and by the base on behalf of the silent ones."""
        if not self.ways.separation:
            return True
        board = self.board
        index = self.robot.number - 1
        needs_base = board.missing and self.robot.has_base and self.has_contact()
        is_seen = all(state.seen[index] >= self._claim_number for state in board.live.values())
        return is_seen and (not needs_base or board.is_known_to_base(serial))

    def drive(self, end: Floats) -> Coroutine[bool]:
        """Drives the leg that it has claimed. False if it got stuck."""
        yield from self.spend(math.dist(self.robot.position, end) / self._speed)
        has_arrived = yield from self.robot.move(end, self.permitted)
        self.release_leg()
        self.read_clock()
        return has_arrived

    def pause(self) -> Coroutine[None]:
        """Lets the others get on."""
        robot = self.robot
        seconds = (self.ways.longest / self._speed + self._stay) * RULES.pause_share
        seconds *= 1 + robot.number / len(robot.survey.starts) * RULES.pause_spread
        blocker = self.board.live.get(self.blocker)
        if not robot.platform.is_ideal:
            yield Wait(lambda: False, seconds)
        elif blocker is not None and blocker.phase == Phase.IDLE:
            beat_seconds = TIMING.robot_beat_seconds(self.board.timeout)
            yield Wait(lambda: False, RULES.beats_to_wake * beat_seconds)
        yield from self.spend(seconds)

    def read_clock(self) -> None:
        """A vehicle's `clock` follows the real one."""
        if not self.robot.platform.is_ideal:
            self.clock = self.robot.clock.seconds

    def spend(self, seconds: float, takes_turn: bool = True) -> Coroutine[None]:
        """An ideal robot counts the time that it is about to take, and waits for its turn."""
        if not self.robot.platform.is_ideal:
            self.read_clock()
            return
        self.clock += seconds
        self.announce()
        if takes_turn:
            yield Wait(self._is_its_turn, math.inf)

    def _is_its_turn(self) -> bool:
        own = self.clock, self.robot.number
        busy = (state for state in self.board.live.values() if state.phase == Phase.BUSY)
        return all((state.clock, state.robot) > own for state in busy)
