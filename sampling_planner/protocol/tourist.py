"""A robot that drives its tour at its own pace, and takes over from those that fall silent."""

import logging
import math
from dataclasses import replace
from functools import partial

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.planners.cover.tours import HOME
from sampling_planner.planners.team import Talk
from sampling_planner.protocol.actor import Outgoing
from sampling_planner.protocol.body import Body
from sampling_planner.protocol.link import Link, Wait
from sampling_planner.protocol.liveness import START_UP_PATIENCE, Patience
from sampling_planner.protocol.messages import (
    Message,
    Phase,
    Receipt,
    RobotTrack,
    Status,
    TourState,
)
from sampling_planner.protocol.mission import TourMission
from sampling_planner.protocol.right_of_way import RightOfWay
from sampling_planner.protocol.robot import Robot
from sampling_planner.protocol.script import BEATS_PER_TIMEOUT, Scripted
from sampling_planner.protocol.store import Store
from sampling_planner.protocol.tour_board import TourBoard, pack
from sampling_planner.protocol.tour_limits import TourLimits, journalled_clock

logger = logging.getLogger(__name__)

SERIALS = 2**24
# In silence time-outs: how long a simulated robot that is cut off waits before it ends its tour.
CUT_OFF_PATIENCE = 100
# After this many waits in a row, a robot goes round, gives way out of turn, and gives up.
GO_ROUND, GIVE_WAY, GIVE_UP = 2, 12, 80


class Tourist(Scripted):
    """It claims each leg, and drives it once all live robots have seen that and none conflicts.

    Ideal robots take no time, so they keep clocks and act in the order of those.
    """

    def __init__(
        self, mission: TourMission, number: int, body: Body, store: Store, patience: float
    ) -> None:
        timeout = mission.silence_timeout
        super().__init__(Link(number, timeout), timeout / BEATS_PER_TIMEOUT)
        assert mission.tours is not None
        self.number, self._body, self._mission, self._store = number, body, mission, store
        self.robot = Robot(mission, number, body, store, self._link)
        self._task, self._design = mission.method.task, mission.tours.design
        self._board = TourBoard(self._task, mission.tours, number, timeout)
        self._board.done[[record["done"] for record in store.records if "done" in record]] = True
        self._board.learn([RobotTrack(*r["claim"]) for r in store.records if "claim" in r])
        self._witnessed: dict[int, int] = {}
        self._ways, self._close = RightOfWay(mission.survey), 16 * mission.survey.region.tolerance
        self._is_outwaited = False  # whether a live robot has barred the last way for good
        self._home = self._target = mission.survey.starts[number - 1]
        self._phase, self._blocker, self._is_mute = Phase.BUSY, 0, False
        # Its counts must go on rising after a restart.
        self._serial = self._claim = SERIALS * (1 + sum("start" in r for r in store.records))
        store.append({"start": True})
        self._clock = journalled_clock(store, self._task.speed)
        self._limits = TourLimits(self._task, self._design, self._home, store)
        self._back_at = self._began = 0.0
        self._said: tuple[object, ...] = ()
        self._patience, self._cut_off = patience, Patience(patience or CUT_OFF_PATIENCE * timeout)
        self._put_off: set[int] = set()

    @property
    def _place(self) -> Floats:
        return self.robot.position

    def receive(self, message: Message) -> None:
        if isinstance(message, TourState):
            self._board.hear(message)
        elif isinstance(message, Receipt):
            self.robot.hear(message)
            self._board.learn(message.tracks)

    def _tick(self, now: float) -> None:
        self._board.tick(now)
        self.robot.base.tick(now)

    def advance(self, now: float) -> list[Outgoing]:
        outgoing = super().advance(now)
        if not self.finished:
            self._announce()
        news, self._link.outbox = self._link.outbox, []
        return outgoing + news

    def _heartbeat(self) -> None:
        if not self._is_mute:
            self._said = ()
            self.robot.resend()
            board = self._board
            # Robots that were out of range learn where the silent ones stopped.
            self._link.outbox += [
                Outgoing(s) for r, s in board.states.items() if r not in board.live
            ]

    def _announce(self) -> None:
        state = self._state()
        news = (*state.claim.flat, state.clock, state.phase, state.blocker, *state.seen, *state.own)
        if news != self._said and not self._is_mute:
            self._witness()
            self._said, self._serial = news, self._serial + 1
            self._link.post(replace(state, serial=self._serial))

    def _witness(self) -> None:
        """A claim is journalled before it is confirmed, so that a restart does not forget it."""
        for robot, state in self._board.states.items() if self._ways.separation else ():
            if self._witnessed.get(robot) != state.claim_number:
                self._witnessed[robot] = state.claim_number
                self._store.append({"claim": [robot, state.serial, *state.claim.ravel().tolist()]})

    def _state(self) -> TourState:
        board = self._board
        seen = [
            board.states[r].claim_number if r in board.states else 0 for r in self._mission.robots
        ]
        (x, y), (goal_x, goal_y), (target_x, target_y) = (
            point.tolist() for point in (self._place, self.robot.goal, self._target)
        )
        return TourState(
            *(self.number, self._serial, self.robot.step, int(self._phase), self._clock),
            *(x, y, goal_x, goal_y, target_x, target_y),
            *(self._claim, self._blocker, board.seconds_left(self._place)),
            *(np.array(seen), pack(board.own), pack(board.done)),
        )

    def _before_acting(self) -> Talk[bool]:
        """False if the robot takes no further part."""
        yield from ()
        return True

    def _run_mission(self) -> Talk[None]:
        board = self._board
        yield from self.robot.prepare()
        patience = 2 * self._mission.silence_timeout if self.robot.step else START_UP_PATIENCE
        yield Wait(lambda: len(board.states) == len(board.others), patience)
        self._began = self._body.clock - self._clock
        yield from self._spend(0.0)
        is_over = {"finished": True} in self._store.records
        while not is_over and (yield from self._before_acting()):
            if not (yield from self._await_contact()):
                logger.warning("robot %d is cut off, and ends its tour where it is", self.number)
                break
            board.settle(self._place)
            if board.queue:
                yield from self._visit(board.queue[0])
            elif self._phase == Phase.BUSY:
                yield from self._go(self._home)
                self._phase, self._back_at = Phase.IDLE, self._clock
            elif not (yield from self._idle()):
                break
        self._phase, taken = Phase.FINISHED, len(self.robot.samples)
        self._announce()
        status = Status(
            self.number, 1, taken, taken, 0, **vars(self._link.cost), elapsed=self._back_at
        )
        self._link.outbox.append(Outgoing(status))
        self._is_mute = False
        yield from self.robot.sign_off()

    @property
    def _missing(self) -> set[int]:
        board = self._board
        ended = {robot for robot, state in board.states.items() if state.phase == Phase.FINISHED}
        return set(board.others) - board.live.keys() - ended

    def _has_contact(self) -> bool:
        return self.robot.may_go_on_without(self._missing)

    def _is_witnessed(self, serial: int) -> bool:
        """By all live robots, and by the base on behalf of the silent ones."""
        board = self._board
        needs_base = self._missing and self.robot.has_base and self._has_contact()
        is_seen = all(s.seen[self.number - 1] >= self._claim for s in board.live.values())
        return is_seen and (not needs_base or board.is_known_to_base(serial))

    def _await_contact(self) -> Talk[bool]:
        yield Wait(self._has_contact, self._cut_off.left(self._board.now))
        if self._has_contact():
            self._cut_off.renew()
        return self._has_contact()

    def _idle(self) -> Talk[bool]:
        """At home, in case it is needed. False once nobody has anything left to do."""
        board = self._board

        def all_done() -> bool:
            return all(state.phase == Phase.IDLE for state in board.live.values())

        pause = self._mission.silence_timeout / BEATS_PER_TIMEOUT
        yield Wait(lambda: all_done() and not len(board.orphans), pause)
        if not len(board.orphans) and all_done():
            return False
        if (waiting := self._waiting_for_it()) is not None:
            yield from self._wake()
            yield from self._give_way(waiting)
        return True

    def _wake(self) -> Talk[None]:
        if self._phase == Phase.IDLE:
            busy = [s.clock for s in self._board.states.values() if s.phase == Phase.BUSY]
            live = [s.clock for s in self._board.live.values() if s.phase == Phase.BUSY]
            self._clock = max(self._clock, min(live, default=max(busy, default=0)))
            self._limits.recharge(self._clock)
            self._phase = Phase.BUSY
            yield from self._spend(0.0)

    def _visit(self, stop: int) -> Talk[None]:
        yield from self._wake()
        task, board = self._task, self._board
        if stop != HOME and (reason := self._limits.objection(stop, self._place, self._clock)):
            logger.warning("robot %d leaves out a stop that %s", self.number, reason)
            board.decline(stop)
            return
        if stop == HOME or self._limits.must_recharge(stop, self._place, self._clock):
            board.queue = board.queue[stop == HOME :]
            yield from self._go(self._home)
            self._limits.recharge(self._clock)
            return
        point = self._design.points[stop]
        if not (yield from self._go(point, settles=not self._hope())):
            if not self._has_contact():
                return
            if self._hope() and math.dist(self._nearest_free(point), point) > self._close:
                yield from self._put_off_visit(stop)
                return
            if self._is_outwaited:
                logger.warning(
                    "robot %d cannot get past others, and leaves a stop to them", self.number
                )
                board.decline(stop)
                return
            logger.warning("robot %d cannot reach a stop, and samples where it is", self.number)
        for repeat in range(self._design.repeats[stop]):
            if repeat and not (yield from self._before_acting()):
                return
            yield from self._spend(task.measurement_time, takes_turn=False)
            yield from self.robot.sample(self.robot.step + 1, self._clock)
        self._store.append({"done": stop})
        board.done[stop] = True
        yield from self._spend(0.0)

    def _hope(self) -> float:
        """The seconds for which a silent robot may yet come back, and clear the way."""
        silence = min(map(self._board.silence, self._missing), default=math.inf)
        return max(self._patience - silence, 0.0)

    def _put_off_visit(self, stop: int) -> Talk[None]:
        """Until the other stops are done, and then until a silent robot is back or given up."""
        board, missing = self._board, self._missing
        if stop in self._put_off:
            self._put_off.clear()
            # A little longer, or rounding could leave a rest too small to move the clock.
            yield Wait(lambda: self._missing != missing, self._hope() + 1e-3)
        else:
            self._put_off.add(stop)
            board.queue = [*board.queue[1:], stop]

    def _go(self, target: Floats, polite: bool = True, settles: bool = True) -> Talk[bool]:
        """False if it ends short. It `settles` for the nearest place that silent robots leave."""
        board, ways, waits = self._board, self._ways, 0
        close, aim, goes_round = self._close, target, False
        for _ in range(10 * GIVE_UP + int(10 * self._task.survey.region.size / ways.longest)):
            self._target = aim
            if math.dist(self._place, aim) <= close or waits >= GIVE_UP:
                break
            if not (yield from self._await_contact()):
                break
            end = ways.direct(self._place, aim)
            blockers = [board.others[i] for i in ways.blockers(self._place, end, board.claims)]
            # Once it goes round, a direct leg might lead back into the same corner.
            goes_round |= bool(blockers) and (waits >= GO_ROUND or blockers[0] not in board.live)
            if goes_round:
                around, nearest = ways.detour(self._place, aim, board.claims)
                if math.dist(nearest, aim) <= close:
                    end, blockers = around, []
                elif math.dist(best := self._nearest_free(aim), aim) > close:
                    if not settles:
                        break
                    aim = best
                    continue
            if not blockers and (yield from self._drive(end)):
                self._blocker = 0
                continue
            self._blocker, waits = (blockers or [0])[0], waits + 1
            waiting = self._waiting_for_it()
            if (
                polite
                and waiting
                and waits > (GO_ROUND if waiting.robot < self.number else GIVE_WAY)
            ):
                yield from self._give_way(waiting)
            yield from self._pause()
        self._is_outwaited, self._blocker = waits >= GIVE_UP and self._blocker in board.live, 0
        return math.dist(self._place, target) <= close

    def _nearest_free(self, aim: Floats) -> Floats:
        """What silent robots block stays blocked, so the nearest place must do."""
        board = self._board
        gone = board.claims[[robot not in board.live for robot in board.others]]
        return self._ways.detour(self._place, aim, gone)[1] if len(gone) else aim

    def _drive(self, end: Floats) -> Talk[bool]:
        board, start = self._board, self._place
        if not self._task.survey.drivable.contains_leg(start, end):
            return False
        self.robot.goal = end
        if self._ways.separation:
            self._claim += 1
            self._said = ()
            self._announce()
            yield Wait(partial(self._is_witnessed, self._serial), math.inf)
        if arrived := self._has_contact() and not self._ways.blockers(start, end, board.claims):
            yield from self._spend(math.dist(start, end) / self._task.speed)
            arrived = yield from self.robot.move(end)
        self.robot.goal = self._place
        return arrived

    def _waiting_for_it(self) -> TourState | None:
        return next((s for s in self._board.live.values() if s.blocker == self.number), None)

    def _give_way(self, other: TourState) -> Talk[None]:
        their_leg = np.array([other.claim[0], [other.target_x, other.target_y]])
        if (place := self._ways.lay_by(self._place, their_leg, self._board.claims)) is None:
            yield from self._pause()
            return
        yield from self._go(place, polite=False)
        for _ in range(GIVE_UP):
            now = self._board.live.get(other.robot)
            if (
                now is None
                or now.phase != Phase.BUSY
                or [now.target_x, now.target_y] != their_leg[1].tolist()
            ):
                return
            yield from self._pause()

    def _pause(self) -> Talk[None]:
        """Lets the others get on. Robots wait differently long, so two do not retry in step."""
        task = self._task
        seconds = (self._ways.longest / task.speed + task.measurement_time) / 4
        seconds *= 1 + self.number / len(self._mission.robots) / 4
        idle = self._board.live.get(self._blocker)
        if not self._body.is_ideal:
            yield Wait(lambda: False, seconds)
        elif idle is not None and idle.phase == Phase.IDLE:
            yield Wait(lambda: False, 2 * self._mission.silence_timeout / BEATS_PER_TIMEOUT)
        yield from self._spend(seconds)

    def _spend(self, seconds: float, takes_turn: bool = True) -> Talk[None]:
        board = self._board
        if not self._body.is_ideal:
            self._clock = self._body.clock - self._began
            return
        self._clock += seconds
        self._announce()

        def is_its_turn() -> bool:
            busy = (s for s in board.live.values() if s.phase == Phase.BUSY)
            return all((s.clock, s.robot) > (self._clock, self.number) for s in busy)

        if takes_turn:
            yield Wait(is_its_turn, math.inf)
