"""How a robot gets somewhere at its own pace, and keeps clear of the others.

It claims each leg, and drives it once all live robots have seen the claim and none conflicts. Of
two that claim the same ground, at least one sees the other's claim before it moves.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.geometry.region import leg_shapes
from sampling_planner.protocol.core.actor import Outgoing
from sampling_planner.protocol.core.link import Link, Wait
from sampling_planner.protocol.core.liveness import Patience
from sampling_planner.protocol.core.messages import Message, Phase, Receipt, RobotTrack, TourState
from sampling_planner.protocol.core.robot import Robot
from sampling_planner.protocol.core.script import BEATS_PER_TIMEOUT
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.traffic.claim_board import ClaimBoard
from sampling_planner.protocol.traffic.right_of_way import BERTH, RightOfWay

SERIALS = 2**24
# In silence time-outs: how long a simulated robot that is cut off waits before it gives up.
CUT_OFF_PATIENCE = 100
# After this many waits in a row, a robot goes round, gives way out of turn, and gives up.
GO_ROUND, GIVE_WAY, GIVE_UP = 2, 12, 80
# A vehicle that gets stuck this often on one way gives up.
MAX_TIMES_STUCK = 3
# In separations: how far from a crowded berth a vehicle still counts as there.
MOORING = 3


class Traffic:
    """Ideal robots take no time, so they keep clocks and act in the order of those."""

    def __init__(
        self,
        robot: Robot,
        board: ClaimBoard,
        link: Link,
        store: Store,
        *,
        timeout: float,
        patience: float,
        speed: float,
        stay: float,
    ) -> None:
        """`speed`, and the seconds that a robot may `stay` at a stop, set how long it waits."""
        self._robot, self._board, self._link, self._store = robot, board, link, store
        self._timeout, self._speed, self._stay = timeout, speed, stay
        self._cut_off = Patience(patience or CUT_OFF_PATIENCE * timeout)
        self.ways = RightOfWay(robot.survey)
        self.close = 16 * robot.survey.region.tolerance
        self.phase, self.clock = Phase.BUSY, 0.0
        self.is_mute = True
        self.must_wait: Callable[[], bool] = lambda: False  # for as long as no leg may begin
        self.is_outwaited = False  # whether a live robot has barred the last way for good
        self._target, self._blocker = robot.position, 0
        self._serial = self._claim = 0
        self._said: tuple[object, ...] = ()
        self._witnessed: dict[int, int] = {}
        board.learn([RobotTrack(*r["claim"]) for r in store.records if "claim" in r])

    @property
    def _place(self) -> Floats:
        return self._robot.position

    def join(self) -> None:
        """From now on it speaks. Its counts go on rising after a restart."""
        self._serial = self._claim = SERIALS * (1 + sum("start" in r for r in self._store.records))
        self._store.append({"start": True})
        self._target, self.is_mute = self._place, False

    def hear(self, message: Message) -> None:
        if isinstance(message, TourState):
            self._board.hear(message)
        elif isinstance(message, Receipt):
            self._board.learn(message.tracks)

    def heartbeat(self) -> None:
        """Robots that were out of range also learn where the silent ones stopped."""
        board, self._said = self._board, ()
        self._link.outbox += [Outgoing(s) for r, s in board.states.items() if r not in board.live]

    def announce(self) -> None:
        """Tells the others of any change."""
        if self.is_mute:
            return
        state = self._state()
        news = (*state.claim.flat, state.clock, state.phase, state.blocker, *state.seen, *state.own)
        if news != self._said:
            self._witness()
            self._said, self._serial = news, self._serial + 1
            self._link.post(replace(state, serial=self._serial))

    def _witness(self) -> None:
        """A claim is journalled before it is confirmed, so that a restart does not forget it."""
        for robot, state in self._board.states.items() if self.ways.separation else ():
            if self._witnessed.get(robot) != state.claim_number:
                self._witnessed[robot] = state.claim_number
                self._store.append({"claim": [robot, state.serial, *state.claim.ravel().tolist()]})

    def _state(self) -> TourState:
        robot, states = self._robot, self._board.states
        numbers = range(1, len(robot.survey.starts) + 1)
        seconds_left, own, done = self._board.work_left(self._place)
        (x, y), (goal_x, goal_y), (target_x, target_y) = (
            point.tolist() for point in (self._place, robot.goal, self._target)
        )
        return TourState(
            robot=robot.number,
            serial=self._serial,
            step=robot.step,
            phase=int(self.phase),
            clock=self.clock,
            x=x,
            y=y,
            goal_x=goal_x,
            goal_y=goal_y,
            target_x=target_x,
            target_y=target_y,
            claim_number=self._claim,
            blocker=self._blocker,
            seconds_left=seconds_left,
            seen=np.array([states[r].claim_number if r in states else 0 for r in numbers]),
            own=own,
            done=done,
            simulated=robot.platform.is_ideal,
            held=robot.platform.is_held,
        )

    def has_contact(self) -> bool:
        return self._robot.may_go_on_without(self._board.missing)

    def await_contact(self) -> Coroutine[bool]:
        while True:
            if self.must_wait():
                yield Wait(lambda: not self.must_wait(), math.inf)
                self._cut_off.renew()
            seconds = self._cut_off.left(self._board.now)
            yield Wait(lambda: self.has_contact() or self.must_wait(), seconds)
            if not self.must_wait():
                break
        if self.has_contact():
            self._cut_off.renew()
        return self.has_contact()

    def go(
        self, target: Floats, *, polite: bool = True, settles: bool = True, parks: bool = False
    ) -> Coroutine[bool]:
        """False if it ends short.

        It `settles` for the nearest place that silent robots leave free. For a robot that
        `parks`, a place beside those that are parked at the target counts as the target.
        """
        board, ways, close = self._board, self.ways, self.close
        waits = times_stuck = 0
        berth = aim = target
        goes_round, moors = False, parks and self._may_have_to_moor(target)

        def is_moored() -> bool:
            room = MOORING * ways.separation
            is_crowded = bool(np.any(self._gaps(target, set(board.others)) < room))
            is_near = math.dist(self._place, target) <= room
            return is_crowded and is_near and times_stuck < MAX_TIMES_STUCK

        for _ in range(10 * GIVE_UP + int(10 * self._robot.survey.region.size / ways.longest)):
            if moors and (beside := self._berth_at(target)).tolist() != berth.tolist():
                berth = aim = beside
            is_hopeless = waits >= GIVE_UP or times_stuck >= MAX_TIMES_STUCK
            if math.dist(self._place, aim) <= close:
                self._target = aim
                break
            if is_hopeless or not (yield from self.await_contact()):
                break
            self._target = aim
            end = ways.direct(self._place, aim)
            blockers = self._blockers(end)
            # Once it goes round, a direct leg might lead back into the same corner.
            goes_round |= bool(blockers) and (waits >= GO_ROUND or blockers[0] not in board.live)
            goes_round |= moors and not self._parked().isdisjoint(blockers)
            if goes_round:
                around, nearest = ways.detour(self._place, aim, board.claims)
                if math.dist(nearest, aim) <= close:
                    end, blockers = around, []
                elif math.dist(best := self.nearest_free(aim), aim) > close:
                    if not settles:
                        break
                    aim = best
                    continue
            if moors and is_moored() and blockers and self._parked().issuperset(blockers):
                break
            if not blockers and (yield from self._claim_leg(end)):
                if (yield from self._drive(end)):
                    self._blocker = 0
                    continue
                times_stuck += 1
            self._blocker, waits = (blockers or [0])[0], waits + 1
            if waits > GIVE_WAY and self._is_behind_a_held_robot():
                yield Wait(lambda: not self._is_behind_a_held_robot(), math.inf)
            waiting = self.waiting_for_it()
            if polite and waiting:
                yields_first = waiting.robot < self._robot.number
                if waits > (GO_ROUND if yields_first else GIVE_WAY):
                    yield from self.give_way(waiting)
            yield from self._pause()
        self.is_outwaited, self._blocker = waits >= GIVE_UP and self._blocker in board.live, 0
        return math.dist(self._place, target) <= close or (moors and is_moored())

    def claim_landing(self, pad: Floats) -> Coroutine[bool]:
        """The straight way to a pad, which may leave the region. Finished robots have landed."""
        for _ in range(GIVE_UP):
            yield from self._publish_claim(pad)
            blockers = [r for r in self._blockers(pad) if r not in self._board.ended]
            if self.has_contact() and not blockers:
                return True
            self._robot.goal = self._place
            yield from self._pause()
        return False

    def nearest_free(self, aim: Floats) -> Floats:
        """What silent robots block stays blocked, so the nearest place must do."""
        gone = self._claims_of(set(self._board.others) - self._board.live.keys())
        return self.ways.detour(self._place, aim, gone)[1] if len(gone) else aim

    def _is_behind_a_held_robot(self) -> bool:
        """A pilot, a pause or a battery may take longer than any robot that is only slow."""
        blocker = self._board.live.get(self._blocker)
        return blocker is not None and blocker.held

    def _may_have_to_moor(self, home: Floats) -> bool:
        """An ideal robot's home is its start, which is free unless another's lies too close."""
        robot = self._robot
        others = np.delete(robot.survey.starts, robot.number - 1, axis=0)
        is_cramped = np.any(np.hypot(*(others - home).T) < 1.1 * BERTH * self.ways.separation)
        return bool(is_cramped) or not robot.platform.is_ideal

    def _claims_of(self, robots: set[int]) -> Floats:
        return self._board.claims[[robot in robots for robot in self._board.others]]

    def _gaps(self, point: Floats, robots: set[int]) -> Floats:
        return shapely.distance(leg_shapes(self._claims_of(robots)), shapely.Point(point))

    def _parked(self) -> set[int]:
        board = self._board
        return board.ended | {r for r, state in board.live.items() if state.phase != Phase.BUSY}

    def _berth_at(self, target: Floats) -> Floats:
        """Beside it if it is taken, since vehicles that are launched together share a home."""
        if np.all(self._gaps(target, self._parked()) >= self.ways.separation - self.close):
            return target
        return self.ways.beside(self._place, target, self._claims_of(self._parked()))

    def _blockers(self, end: Floats) -> list[int]:
        board = self._board
        return [board.others[i] for i in self.ways.blockers(self._place, end, board.claims)]

    def _claim_leg(self, end: Floats) -> Coroutine[bool]:
        if not self._robot.survey.drivable.contains_leg(self._place, end):
            return False
        yield from self._publish_claim(end)
        if self.has_contact() and not self._blockers(end):
            return True
        self._robot.goal = self._place
        return False

    def _publish_claim(self, end: Floats) -> Coroutine[None]:
        self._robot.goal = end
        if self.ways.separation:
            self._claim += 1
            self._said = ()
            self.announce()
            yield Wait(partial(self._is_witnessed, self._serial), math.inf)

    def _is_witnessed(self, serial: int) -> bool:
        """By all live robots, and by the base on behalf of the silent ones."""
        board, number = self._board, self._robot.number
        needs_base = board.missing and self._robot.has_base and self.has_contact()
        is_seen = all(state.seen[number - 1] >= self._claim for state in board.live.values())
        return is_seen and (not needs_base or board.is_known_to_base(serial))

    def _drive(self, end: Floats) -> Coroutine[bool]:
        yield from self.spend(math.dist(self._place, end) / self._speed)
        arrived = yield from self._robot.move(end)
        self._robot.goal = self._place
        self.read_clock()
        return arrived

    def waiting_for_it(self) -> TourState | None:
        number = self._robot.number
        return next((state for state in self._board.live.values() if state.blocker == number), None)

    def give_way(self, other: TourState) -> Coroutine[None]:
        their_leg = np.array([other.claim[0], [other.target_x, other.target_y]])
        if (place := self.ways.lay_by(self._place, their_leg, self._board.claims)) is None:
            yield from self._pause()
            return
        yield from self.go(place, polite=False)
        for _ in range(GIVE_UP):
            now = self._board.live.get(other.robot)
            if (
                now is None
                or now.phase != Phase.BUSY
                or [now.target_x, now.target_y] != their_leg[1].tolist()
            ):
                return
            yield from self._pause()

    def _pause(self) -> Coroutine[None]:
        """Lets the others get on. Robots wait differently long, so two do not retry in step."""
        seconds = (self.ways.longest / self._speed + self._stay) / 4
        seconds *= 1 + self._robot.number / len(self._robot.survey.starts) / 4
        idle = self._board.live.get(self._blocker)
        if not self._robot.platform.is_ideal:
            yield Wait(lambda: False, seconds)
        elif idle is not None and idle.phase == Phase.IDLE:
            yield Wait(lambda: False, 2 * self._timeout / BEATS_PER_TIMEOUT)
        yield from self.spend(seconds)

    def read_clock(self) -> None:
        if not self._robot.platform.is_ideal:
            self.clock = self._robot.clock.seconds

    def spend(self, seconds: float, takes_turn: bool = True) -> Coroutine[None]:
        """An ideal robot counts the time that it is about to take, and waits for its turn."""
        if not self._robot.platform.is_ideal:
            self.read_clock()
            return
        self.clock += seconds
        self.announce()

        def is_its_turn() -> bool:
            busy = (s for s in self._board.live.values() if s.phase == Phase.BUSY)
            return all((s.clock, s.robot) > (self.clock, self._robot.number) for s in busy)

        if takes_turn:
            yield Wait(is_its_turn, math.inf)
