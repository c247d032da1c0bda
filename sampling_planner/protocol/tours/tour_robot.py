"""A robot that drives its tour at its own pace, and takes over from those that fall silent."""

import logging
import math

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.planners.tours.tours import HOME
from sampling_planner.protocol.core.actor import Outgoing
from sampling_planner.protocol.core.link import Link, Wait
from sampling_planner.protocol.core.liveness import START_UP_PATIENCE
from sampling_planner.protocol.core.messages import Message, Phase, Receipt, Status, TourState
from sampling_planner.protocol.core.mission import TourMission
from sampling_planner.protocol.core.platform import Home, OutOfAction, Platform
from sampling_planner.protocol.core.robot import Robot
from sampling_planner.protocol.core.script import BEATS_PER_TIMEOUT, Scripted
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.tours.tour_board import TourBoard
from sampling_planner.protocol.tours.tour_limits import TourLimits, journalled_clock
from sampling_planner.protocol.traffic.right_of_way import RightOfWay
from sampling_planner.protocol.traffic.traffic import Traffic
from sampling_planner.protocol.traffic.way_home import berth_of, go_home, land

logger = logging.getLogger(__name__)


class TourRobot(Scripted):
    """`Traffic` gets it from stop to stop."""

    def __init__(
        self, mission: TourMission, number: int, platform: Platform, store: Store, patience: float
    ) -> None:
        timeout = mission.silence_timeout
        super().__init__(Link(number, timeout), timeout / BEATS_PER_TIMEOUT)
        assert mission.tours is not None
        self.number, self._platform, self._mission, self._store = number, platform, mission, store
        self._task, self._design = mission.method.task, mission.tours.design
        self.robot = Robot(mission, number, platform, store, self._link)
        self.robot.board = self._board = TourBoard(self._task, mission.tours, number, timeout)
        self._board.resume([record["done"] for record in store.records if "done" in record])
        self._traffic = Traffic(
            self.robot,
            self._board,
            self._link,
            store,
            timeout=timeout,
            patience=patience,
            speed=self._task.speed,
            stay=self._task.measurement_time,
        )
        self._traffic.ways = RightOfWay(mission.survey, for_vehicles=not platform.is_ideal)
        self._traffic.clock = journalled_clock(store, self._task.speed)
        self._traffic.join()
        self._limits = TourLimits(self._task, self._design, self.robot, store)
        self._back_at, self._is_home = 0.0, False
        self._patience = patience
        self._put_off: set[int] = set()

    @property
    def _place(self) -> Floats:
        return self.robot.position

    @property
    def _home(self) -> Home:
        """Batteries are changed there. An ideal robot's is its start."""
        return self._platform.home or Home(
            self._mission.survey.starts[self.number - 1], is_pad=False
        )

    def receive(self, message: Message) -> None:
        self._traffic.hear(message)
        if isinstance(message, Receipt):
            self.robot.hear(message)
        elif isinstance(message, TourState) and not message.simulated:
            self.robot.clock.hear(message.clock)

    def _tick(self, now: float) -> None:
        self._board.tick(now)
        self.robot.base.tick(now)

    def _announce(self) -> None:
        self._traffic.announce()

    def _heartbeat(self) -> None:
        if not self._traffic.is_mute:
            self.robot.resend()
            self._traffic.heartbeat()

    def _before_acting(self) -> Coroutine[bool]:
        """False if the robot takes no further part."""
        yield from ()
        return True

    def _run_mission(self) -> Coroutine[None]:
        robot, traffic = self.robot, self._traffic
        if not robot.has_signed_off:
            try:
                yield from self._set_out()
                yield from self._tour()
            except OutOfAction as reason:
                robot.give_up(reason)
            yield from self._come_home()
        traffic.phase, taken = Phase.FINISHED, len(robot.samples)
        traffic.announce()
        status = Status(
            self.number, 1, taken, taken, 0, **vars(self._link.cost), elapsed=self._back_at
        )
        self._link.outbox.append(Outgoing(status))
        traffic.is_mute = False
        yield from robot.sign_off()

    def _set_out(self) -> Coroutine[None]:
        robot, board = self.robot, self._board
        yield from robot.prepare()
        robot.clock.hear(self._traffic.clock)
        if not self._platform.is_ideal:
            self._limits.switch_on(robot.clock.seconds)
        patience = 2 * self._mission.silence_timeout if robot.step else START_UP_PATIENCE
        yield Wait(lambda: len(board.states) == len(board.others), patience)
        yield from self._traffic.spend(0.0)

    def _tour(self) -> Coroutine[None]:
        board, traffic = self._board, self._traffic
        while (yield from self._before_acting()):
            if not (yield from traffic.await_contact()):
                logger.warning("robot %d is cut off, and ends its tour where it is", self.number)
                return
            board.settle(self._place)
            if board.queue:
                if not (yield from self._visit(board.queue[0])):
                    return
            elif traffic.phase == Phase.BUSY:
                yield from self._go_home()
                traffic.phase = Phase.IDLE
                if self._home.is_pad:  # it would drain its battery, hovering in case it is needed
                    return
            elif not (yield from self._idle()):
                return

    def _go_home(self) -> Coroutine[bool]:
        self._is_home = yield from go_home(self.robot, self._traffic, self._home)
        self._back_at = self._traffic.clock
        return self._is_home

    def _come_home(self) -> Coroutine[None]:
        """A vehicle that is out of action leaves its stops to the others, and goes home too."""
        robot, traffic = self.robot, self._traffic
        if self._platform.is_ideal or not robot.is_under_way:
            return
        robot.needs_sensor = False
        self._board.resign()
        try:
            if robot.fault:
                traffic.phase = Phase.BUSY
                yield from self._go_home()
            robot.is_stranded = not (
                self._is_home and (yield from land(robot, traffic, self._home))
            )
        except OutOfAction as reason:
            logger.warning("robot %d cannot go home: %s", self.number, reason)
            robot.is_stranded = True

    def _idle(self) -> Coroutine[bool]:
        """At home, in case it is needed. False once nobody has anything left to do."""
        board = self._board

        def all_done() -> bool:
            return all(state.phase == Phase.IDLE for state in board.live.values())

        pause = self._mission.silence_timeout / BEATS_PER_TIMEOUT
        yield Wait(lambda: all_done() and not len(board.orphans), pause)
        if not len(board.orphans) and all_done():
            return False
        if (waiting := self._traffic.waiting_for_it()) is not None:
            yield from self._wake()
            yield from self._traffic.give_way(waiting)
        return True

    def _wake(self) -> Coroutine[None]:
        traffic, board = self._traffic, self._board
        if traffic.phase != Phase.IDLE:
            return
        if self._platform.is_ideal:
            busy = [s.clock for s in board.states.values() if s.phase == Phase.BUSY]
            live = [s.clock for s in board.live.values() if s.phase == Phase.BUSY]
            traffic.clock = max(traffic.clock, min(live, default=max(busy, default=0)))
            if self._is_home:  # its battery takes no time to change
                self._limits.recharge(traffic.clock)
        traffic.phase, self._is_home = Phase.BUSY, False
        yield from traffic.spend(0.0)

    def _visit(self, stop: int) -> Coroutine[bool]:
        """False if the tour ends here."""
        yield from self._wake()
        board, limits, clock = self._board, self._limits, self._traffic.clock
        home = berth_of(self.robot, self._home)
        if stop == HOME:
            board.queue.pop(0)
            if limits.is_fresh or set(board.queue) <= {HOME}:
                return True
            return (yield from self._fetch_battery())
        if reason := limits.objection(stop, self._place, home, clock):
            logger.warning("robot %d leaves out a stop that %s", self.number, reason)
            board.decline(stop)
        elif limits.must_recharge(stop, self._place, home, clock):
            return (yield from self._fetch_battery())
        elif (yield from self._go_to_stop(stop)):
            yield from self._sample_at(stop)
        return True

    def _fetch_battery(self) -> Coroutine[bool]:
        """False if it cannot. It must not go on with a battery that is nearly empty."""
        robot, traffic = self.robot, self._traffic
        while not (yield from self._go_home()):
            if not (hope := self._remaining_wait()):
                logger.warning(
                    "robot %d cannot get home for a battery, and ends its tour", self.number
                )
                return False
            yield from self._await_the_missing(hope)
        if self._task.endurance is not None and not self._platform.is_ideal:
            robot.needs_sensor = False
            # If it cannot land by itself, its pilot does that.
            yield from land(robot, traffic, self._home)
            traffic.phase = Phase.RECHARGING
            yield from self._platform.change_battery()
            traffic.phase, robot.goal, robot.needs_sensor = Phase.BUSY, self._place, True
            traffic.read_clock()
        self._is_home = False
        self._limits.recharge(traffic.clock)
        return True

    def _go_to_stop(self, stop: int) -> Coroutine[bool]:
        """Whether to sample where it has got to."""
        traffic, point = self._traffic, self._design.points[stop]
        self._limits.is_fresh = False
        if (yield from traffic.go(point, settles=not self._remaining_wait())):
            return True
        if not traffic.has_contact():
            return False
        if self._remaining_wait() and math.dist(traffic.nearest_free(point), point) > traffic.close:
            yield from self._put_off_visit(stop)
            return False
        if traffic.is_outwaited:
            logger.warning(
                "robot %d cannot get past others, and leaves a stop to them", self.number
            )
            self._board.decline(stop)
            return False
        logger.warning("robot %d cannot reach a stop, and samples where it is", self.number)
        return True

    def _sample_at(self, stop: int) -> Coroutine[None]:
        robot, traffic = self.robot, self._traffic
        for repeat in range(self._design.repeats[stop]):
            if repeat and not (yield from self._before_acting()):
                return
            yield from traffic.spend(self._task.measurement_time, takes_turn=False)
            yield from robot.sample(
                robot.step + 1, traffic.clock if self._platform.is_ideal else None
            )
        self._store.append({"done": stop})
        self._board.done[stop] = True
        yield from traffic.spend(0.0)

    def _remaining_wait(self) -> float:
        """The seconds for which a silent robot may yet come back, and clear the way."""
        silence = min(map(self._board.silence, self._board.missing), default=math.inf)
        return max(self._patience - silence, 0.0)

    def _await_the_missing(self, seconds: float) -> Coroutine[None]:
        board, missing = self._board, self._board.missing
        # A little longer, or rounding could leave a rest too small to move the clock.
        yield Wait(lambda: board.missing != missing, seconds + 1e-3)

    def _put_off_visit(self, stop: int) -> Coroutine[None]:
        """Until the other stops are done, and then until a silent robot is back or given up."""
        if stop in self._put_off:
            self._put_off.clear()
            yield from self._await_the_missing(self._remaining_wait())
        else:
            self._put_off.add(stop)
            self._board.queue = [*self._board.queue[1:], stop]
