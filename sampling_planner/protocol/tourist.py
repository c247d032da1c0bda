"""A robot that drives its tour at its own pace, and takes over from those that fall silent."""

import logging
import math
from dataclasses import replace

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.planners.cover.tours import HOME, travel_seconds
from sampling_planner.planners.team import Talk
from sampling_planner.protocol.actor import Outgoing
from sampling_planner.protocol.body import Body
from sampling_planner.protocol.link import Link, Wait
from sampling_planner.protocol.messages import Message, Phase, Sample, Status, TourState
from sampling_planner.protocol.mission import TourMission
from sampling_planner.protocol.right_of_way import RightOfWay
from sampling_planner.protocol.roll_call import START_UP_PATIENCE
from sampling_planner.protocol.script import Scripted
from sampling_planner.protocol.tour_board import TourBoard, pack

logger = logging.getLogger(__name__)

HEARTBEATS_PER_TIMEOUT = 8
# After this many waits in a row, a robot goes round, gives way out of turn, and gives up.
GO_ROUND, GIVE_WAY, GIVE_UP = 2, 12, 80


class Tourist(Scripted):
    """It claims each leg, and drives it once all live robots have seen that and none conflicts.

    Ideal robots take no time, so they keep clocks and act in the order of those.
    """

    def __init__(self, mission: TourMission, number: int, body: Body) -> None:
        super().__init__(Link(number, mission.silence_timeout))
        assert mission.tours is not None
        self.number, self._body, self._mission = number, body, mission
        self._task, self._design = mission.method.task, mission.tours.design
        self._board = TourBoard(self._task, mission.tours, number, mission.silence_timeout)
        self._ways = RightOfWay(mission.survey)
        self._home = self._place = self._goal = self._target = mission.survey.starts[number - 1]
        self._phase, self._blocker = Phase.BUSY, 0
        self._step = self._samples = self._serial = self._claim = 0
        self._clock = self._set_out = self._back_at = self._began = 0.0
        self._said: tuple[object, ...] = ()
        self._next_heartbeat, self._is_mute = 0.0, False

    def receive(self, message: Message) -> None:
        if isinstance(message, TourState):
            self._board.hear(message)

    def advance(self, now: float) -> list[Outgoing]:
        self._board.tick(now)
        if not self.finished:
            self._link.outbox = super().advance(now)
            self._announce()
        outgoing, self._link.outbox = self._link.outbox, []
        return outgoing

    def _announce(self) -> None:
        state, now = self._state(), self._board.now
        news = (*state.claim.flat, state.clock, state.phase, state.blocker, *state.seen, *state.own)
        if news != self._said or now >= self._next_heartbeat:
            self._said, self._serial = news, self._serial + 1
            self._next_heartbeat = now + self._mission.silence_timeout / HEARTBEATS_PER_TIMEOUT
            if not self._is_mute:
                self._link.post(replace(state, serial=self._serial))

    @property
    def deadline(self) -> float:
        return math.inf if self.finished else min(super().deadline, self._next_heartbeat)

    def _state(self) -> TourState:
        board = self._board
        seen = [
            board.states[r].claim_number if r in board.states else 0 for r in self._mission.robots
        ]
        (x, y), (goal_x, goal_y), (target_x, target_y) = (
            point.tolist() for point in (self._place, self._goal, self._target)
        )
        return TourState(
            *(self.number, self._serial, self._step, int(self._phase), self._clock),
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
        yield Wait(lambda: len(board.states) == len(board.others), START_UP_PATIENCE)
        self._began = board.now
        yield from self._spend(0.0)
        while (yield from self._before_acting()):
            board.settle(self._place)
            if board.queue:
                yield from self._visit(board.queue[0])
            elif self._phase == Phase.BUSY:
                yield from self._go(self._home)
                self._phase, self._back_at = Phase.IDLE, self._clock
            elif not (yield from self._idle()):
                break
        self._phase, cost = Phase.FINISHED, vars(self._link.cost)
        status = Status(
            self.number, 1, self._samples, self._samples, 0, **cost, elapsed=self._back_at
        )
        self._link.outbox.append(Outgoing(status))

    def _idle(self) -> Talk[bool]:
        """At home, in case it is needed. False once nobody has anything left to do."""
        board = self._board

        def all_done() -> bool:
            return all(state.phase == Phase.IDLE for state in board.live.values())

        pause = self._mission.silence_timeout / HEARTBEATS_PER_TIMEOUT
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
            self._clock = self._set_out = max(self._clock, min(live, default=max(busy, default=0)))
            self._phase = Phase.BUSY
            yield from self._spend(0.0)

    def _visit(self, stop: int) -> Talk[None]:
        yield from self._wake()
        task, board = self._task, self._board
        if stop == HOME or self._must_recharge(stop):
            board.queue = board.queue[stop == HOME :]
            yield from self._go(self._home)
            self._set_out = self._clock
            return
        if not (yield from self._go(self._design.points[stop])):
            logger.warning("robot %d cannot reach a stop, and samples where it is", self.number)
        for repeat in range(self._design.repeats[stop]):
            if repeat and not (yield from self._before_acting()):
                return
            self._step += 1
            value = yield from self._body.measure(self._step, self._clock)
            yield from self._spend(task.measurement_time, takes_turn=False)
            if value is not None:
                self._samples += 1
                x, y = self._body.position.tolist()
                self._link.outbox.append(
                    Outgoing(Sample(self.number, self._step, self._clock, x, y, value))
                )
        board.done[stop] = True
        yield from self._spend(0.0)

    def _must_recharge(self, stop: int) -> bool:
        task, point = self._task, self._design.points[stop]
        if task.endurance is None or self._place is self._home:
            return False
        travel = travel_seconds(task, self._place, point) + travel_seconds(task, point, self._home)
        stay = task.measurement_time * self._design.repeats[stop]
        is_tired = self._clock - self._set_out + travel + stay > task.endurance * (1 + 1e-9)
        return bool(is_tired and self._clock > self._set_out)

    def _go(self, target: Floats, polite: bool = True) -> Talk[bool]:
        """False if it ends short of the target."""
        board, ways, waits = self._board, self._ways, 0
        close, aim = 16 * self._task.survey.region.tolerance, target
        for _ in range(100_000):
            self._target = aim
            if math.dist(self._place, aim) <= close or waits >= GIVE_UP:
                break
            end = ways.direct(self._place, aim)
            blockers = [board.others[i] for i in ways.blockers(self._place, end, board.claims)]
            if blockers and (waits >= GO_ROUND or blockers[0] not in board.live):
                end, nearest = ways.detour(self._place, aim, board.claims)
                if math.dist(nearest, aim) > close:
                    gone = board.claims[[robot not in board.live for robot in board.others]]
                    # What only silent robots block stays blocked, so the nearest place must do.
                    if (
                        len(gone)
                        and math.dist(best := ways.detour(self._place, aim, gone)[1], aim) > close
                    ):
                        aim = best
                        continue
                else:
                    blockers = []
            if not blockers and (yield from self._drive(end)):
                self._blocker, waits = 0, GO_ROUND * (waits >= GO_ROUND)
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
        self._blocker = 0
        return math.dist(self._place, target) <= close

    def _drive(self, end: Floats) -> Talk[bool]:
        board, start = self._board, self._place
        if not self._task.survey.drivable.contains_leg(start, end):
            return False
        self._goal = end
        if self._ways.separation:
            self._claim += 1
            yield Wait(
                lambda: all(s.seen[self.number - 1] >= self._claim for s in board.live.values()),
                math.inf,
            )
        if arrived := not self._ways.blockers(start, end, board.claims):
            yield from self._spend(math.dist(start, end) / self._task.speed)
            arrived = yield from self._body.drive(end)
            self._place = (
                end
                if arrived
                else self._task.survey.drivable.pull_inside(self._body.position[None])[0]
            )
        self._goal = self._place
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
            yield Wait(lambda: False, 2 * self._mission.silence_timeout / HEARTBEATS_PER_TIMEOUT)
        yield from self._spend(seconds)

    def _spend(self, seconds: float, takes_turn: bool = True) -> Talk[None]:
        board = self._board
        if not self._body.is_ideal:
            self._clock = board.now - self._began
            return
        self._clock += seconds
        self._announce()

        def is_its_turn() -> bool:
            busy = (s for s in board.live.values() if s.phase == Phase.BUSY)
            return all((s.clock, s.robot) > (self._clock, self.number) for s in busy)

        if takes_turn:
            yield Wait(is_its_turn, math.inf)
