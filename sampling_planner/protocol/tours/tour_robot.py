"""A robot that drives its tour at its own pace, and takes over from those that fall silent.

After every piece of work it chooses anew: the next stop, a fresh battery, or the way home. At home
it stays idle until nobody has anything left to do, since a stop may yet fall to it. Its `Traffic`
claims every leg, and docs/protocol.md says why that keeps robots apart.
"""

import logging
import math
from collections.abc import Mapping
from enum import Enum, auto

from sampling_planner.coroutines import Coroutine
from sampling_planner.planners.tours.tours import HOME
from sampling_planner.protocol.core.link import Link, Wait
from sampling_planner.protocol.core.messages import Message, Phase, Receipt, Status, TourState
from sampling_planner.protocol.core.mission import TourMission
from sampling_planner.protocol.core.platform import Home, Platform
from sampling_planner.protocol.core.robot import Robot
from sampling_planner.protocol.core.robot_actor import Event, RobotActor
from sampling_planner.protocol.core.script import Duty
from sampling_planner.protocol.core.states import Transitions
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.core.timing import TIMING
from sampling_planner.protocol.tours.tour_board import TourBoard
from sampling_planner.protocol.tours.tour_limits import TourLimits, journalled_clock
from sampling_planner.protocol.traffic.traffic import Event as TrafficEvent
from sampling_planner.protocol.traffic.traffic import Traffic
from sampling_planner.protocol.traffic.trip import Trip, give_way
from sampling_planner.protocol.traffic.way_home import berth_of, go_home, land

logger = logging.getLogger(__name__)

# Added to a wait, or rounding could leave a rest too small to move the clock.
OVERSHOOT_SECONDS = 1e-3


class State(Enum):
    """Where a `TourRobot` is in its mission."""

    PREPARING = auto()
    CHOOSING = auto()
    DRIVING = auto()  # to a stop
    SAMPLING = auto()
    FETCHING_BATTERY = auto()
    RETURNING = auto()  # home, with no stops left
    IDLE = auto()  # at home, in case it is needed
    DOWN = auto()  # a simulation has it fail
    REJOINING = auto()  # it speaks again after that, and waits for its turn
    ENDING_TOUR = auto()  # a vehicle leaves its stops to the others, gets home, and lands
    SIGNING_OFF = auto()
    FINISHED = auto()


TRANSITIONS: Transitions[State, Event] = {
    State.PREPARING: {
        Event.DONE: State.CHOOSING,
        Event.ALREADY_FINISHED: State.ENDING_TOUR,
        Event.OUT_OF_ACTION: State.ENDING_TOUR,
    },
    State.CHOOSING: {
        Event.MOVE: State.DRIVING,
        Event.SKIP: State.CHOOSING,
        Event.NEEDS_BATTERY: State.FETCHING_BATTERY,
        Event.NO_STOPS_LEFT: State.RETURNING,
        Event.STAND_BY: State.IDLE,
        Event.CUT_OFF: State.ENDING_TOUR,
        Event.FAIL: State.DOWN,
    },
    State.DRIVING: {
        Event.DONE: State.SAMPLING,
        Event.SKIP: State.CHOOSING,
        Event.OUT_OF_ACTION: State.ENDING_TOUR,
    },
    State.SAMPLING: {
        Event.DONE: State.CHOOSING,
        Event.OUT_OF_ACTION: State.ENDING_TOUR,
        Event.FAIL: State.DOWN,
    },
    State.FETCHING_BATTERY: {
        Event.DONE: State.CHOOSING,
        Event.CUT_OFF: State.ENDING_TOUR,
        Event.OUT_OF_ACTION: State.ENDING_TOUR,
    },
    State.RETURNING: {
        Event.DONE: State.CHOOSING,
        Event.SURVEY_OVER: State.ENDING_TOUR,
        Event.OUT_OF_ACTION: State.ENDING_TOUR,
    },
    State.IDLE: {
        Event.DONE: State.CHOOSING,
        Event.SURVEY_OVER: State.ENDING_TOUR,
        Event.OUT_OF_ACTION: State.ENDING_TOUR,  # while it gives way
    },
    State.DOWN: {Event.RECOVER: State.REJOINING, Event.SURVEY_OVER: State.SIGNING_OFF},
    State.REJOINING: {Event.DONE: State.CHOOSING, Event.RESUME_STOP: State.SAMPLING},
    State.ENDING_TOUR: {Event.DONE: State.SIGNING_OFF},
    State.SIGNING_OFF: {Event.DONE: State.FINISHED},
    State.FINISHED: {},
}


class TourRobot(RobotActor[State]):
    """Its steps are its own measurements. It waits `patience` seconds for a silent robot."""

    _down_state = State.DOWN

    def __init__(
        self, mission: TourMission, number: int, platform: Platform, store: Store, patience: float
    ) -> None:
        assert mission.tours is not None
        task = mission.method.task
        timeout = mission.silence_timeout
        link = Link(number, timeout)
        board = TourBoard(mission, number)
        board.resume([record["done"] for record in store.records if "done" in record])
        robot = Robot(mission, platform, store, link, board)
        super().__init__(TRANSITIONS, robot, link, TIMING.robot_beat_seconds(timeout))
        self._mission = mission
        self._platform = platform
        self._store = store
        self._patience = patience
        self._board = board
        self._design = mission.tours.design
        self._measurement_time = task.measurement_time
        speed = robot.limits.travel_speed
        self._traffic = Traffic(
            robot, board, link, store, patience=patience, speed=speed, stay=task.measurement_time
        )
        self._traffic.clock = journalled_clock(store, speed)
        self._traffic.join()
        self._limits = TourLimits(task, self._design, robot, store)
        self._stop = HOME  # the one that it drives to, or samples at
        self._measurements_left = 0  # at that stop
        self._put_off: set[int] = set()  # stops that silent robots bar
        self._is_home = False  # whether its last way there has got it there
        self._back_at = 0.0  # when that way ended, in seconds

    def _duties(self) -> Mapping[State, Duty[Event]]:
        return {
            State.PREPARING: self._prepare,
            State.CHOOSING: self._choose,
            State.DRIVING: self._drive_to_stop,
            State.SAMPLING: self._sample,
            State.FETCHING_BATTERY: self._fetch_battery,
            State.RETURNING: self._return,
            State.IDLE: self._idle,
            State.DOWN: self._sit_out,
            State.REJOINING: self._rejoin,
            State.ENDING_TOUR: self._end_tour,
            State.SIGNING_OFF: self._sign_off,
        }

    def receive(self, message: Message) -> None:
        self._traffic.hear(message)
        if isinstance(message, Receipt):
            self.robot.hear(message)
        elif isinstance(message, TourState) and not message.simulated:
            self.robot.clock.hear(message.clock)

    def _tick(self, now: float) -> None:
        self._board.tick(now, self._link.pace.slowdown)
        self.robot.tick(now)

    def _announce(self) -> None:
        self._traffic.announce()

    def _heartbeat(self) -> None:
        self.robot.resend_samples()
        if self.robot.must_repeat_end:
            self._link.publish(self.robot.state)
        self._traffic.heartbeat()

    @property
    def _home(self) -> Home:
        """Batteries are changed there. An ideal robot's is its start."""
        start = self._mission.survey.starts[self.robot.number - 1]
        return self._platform.home or Home(start, is_pad=False)

    def _prepare(self) -> Coroutine[Event]:
        robot = self.robot
        board = self._board
        if robot.finished_before_restart:
            return Event.ALREADY_FINISHED
        yield from robot.prepare()
        robot.clock.hear(self._traffic.clock)
        if not self._platform.is_ideal:
            self._limits.switch_on(robot.clock.seconds)
        after_restart = TIMING.catch_up_timeouts * self._mission.silence_timeout
        seconds = after_restart if robot.step else TIMING.start_up_seconds
        yield Wait(lambda: len(board.states) == len(board.others), seconds)
        yield from self._traffic.spend(0.0)
        return Event.DONE

    def _choose(self) -> Coroutine[Event]:
        if self._fails_now():
            return Event.FAIL
        if not (yield from self._traffic.await_contact()):
            logger.warning("robot %d is cut off, and ends its tour where it is", self.robot.number)
            return Event.CUT_OFF
        self._board.settle(self.robot.position)
        if not self._board.queue:
            return Event.NO_STOPS_LEFT if self._traffic.is_busy else Event.STAND_BY
        self._stop = self._board.queue[0]
        yield from self._wake()
        return self._decide_on(self._stop)

    def _decide_on(self, stop: int) -> Event:
        board = self._board
        limits = self._limits
        if stop == HOME:
            board.queue.pop(0)
            is_needless = limits.is_fresh or set(board.queue) <= {HOME}
            return Event.SKIP if is_needless else Event.NEEDS_BATTERY
        place = self.robot.position
        home = berth_of(self.robot, self._home)
        clock = self._traffic.clock
        if reason := limits.objection(stop, place, home, clock):
            logger.warning("robot %d leaves out a stop that %s", self.robot.number, reason)
            board.decline(stop)
            return Event.SKIP
        return Event.NEEDS_BATTERY if limits.must_recharge(stop, place, home, clock) else Event.MOVE

    def _wake(self) -> Coroutine[None]:
        """Makes an idle robot busy again."""
        if not self._traffic.is_busy:
            self._traffic.machine.fire(TrafficEvent.SET_OUT)
            yield from self._catch_up()

    def _catch_up(self) -> Coroutine[None]:
        """Time has passed for the others. An ideal robot goes on from the earliest of theirs."""
        traffic = self._traffic
        board = self._board
        if self._platform.is_ideal:
            busy = [state.clock for state in board.states.values() if state.phase == Phase.BUSY]
            live = [state.clock for state in board.live.values() if state.phase == Phase.BUSY]
            traffic.clock = max(traffic.clock, min(live, default=max(busy, default=0)))
            if self._is_home:  # its battery takes no time to change
                self._limits.recharge(traffic.clock)
        self._is_home = False
        yield from traffic.spend(0.0)

    def _drive_to_stop(self) -> Coroutine[Event]:
        number = self.robot.number
        stop = self._stop
        self._limits.is_fresh = False
        trip = Trip(self._traffic, self._design.points[stop], settles=not self._remaining_wait())
        if not (yield from trip.run()):
            if not self._traffic.has_contact():
                return Event.SKIP
            if self._remaining_wait() and trip.is_barred_by_the_silent:
                yield from self._put_off_visit(stop)
                return Event.SKIP
            if trip.is_outwaited:
                logger.warning("robot %d cannot get past others, and leaves a stop to them", number)
                self._board.decline(stop)
                return Event.SKIP
            logger.warning("robot %d cannot reach a stop, and samples where it is", number)
        self._measurements_left = int(self._design.repeats[stop])
        return Event.DONE

    def _remaining_wait(self) -> float:
        """The seconds for which a silent robot may yet come back, and clear the way."""
        silence = min(map(self._board.silence, self._board.missing), default=math.inf)
        return max(self._patience - silence, 0.0)

    def _await_the_missing(self) -> Coroutine[None]:
        missing = self._board.missing
        seconds = self._remaining_wait() + OVERSHOOT_SECONDS
        yield Wait(lambda: self._board.missing != missing, seconds)

    def _put_off_visit(self, stop: int) -> Coroutine[None]:
        """Until the other stops are done, and then until a silent robot is back or given up."""
        if stop in self._put_off:
            self._put_off.clear()
            yield from self._await_the_missing()
        else:
            self._put_off.add(stop)
            self._board.queue = [*self._board.queue[1:], stop]

    def _sample(self) -> Coroutine[Event]:
        robot = self.robot
        traffic = self._traffic
        while self._measurements_left:
            yield from traffic.spend(self._measurement_time, takes_turn=False)
            time = traffic.clock if self._platform.is_ideal else None
            yield from robot.sample(robot.step + 1, time)
            self._measurements_left -= 1
            if self._measurements_left and self._fails_now():
                return Event.FAIL
        self._store.append({"done": self._stop})
        self._board.done[self._stop] = True
        yield from traffic.spend(0.0)
        return Event.DONE

    def _go_home(self) -> Coroutine[bool]:
        self._is_home = yield from go_home(self._traffic, self._home)
        self._back_at = self._traffic.clock
        return self._is_home

    def _fetch_battery(self) -> Coroutine[Event]:
        """If it cannot, its tour ends. It must not go on with a battery that is nearly empty."""
        robot = self.robot
        traffic = self._traffic
        while not (yield from self._go_home()):
            if not self._remaining_wait():
                logger.warning(
                    "robot %d cannot get home for a battery, and ends its tour", robot.number
                )
                return Event.CUT_OFF
            yield from self._await_the_missing()
        if robot.limits.endurance is not None and not self._platform.is_ideal:
            robot.needs_sensor = False
            # If it cannot land by itself, its pilot does that.
            yield from land(traffic, self._home)
            traffic.machine.fire(TrafficEvent.AWAIT_BATTERY)
            yield from self._platform.change_battery()
            traffic.machine.fire(TrafficEvent.SET_OUT)
            traffic.release_leg()
            traffic.read_clock()
            robot.needs_sensor = True
        self._is_home = False
        self._limits.recharge(traffic.clock)
        return Event.DONE

    def _return(self) -> Coroutine[Event]:
        yield from self._go_home()
        self._traffic.machine.fire(TrafficEvent.PARK)
        # An aircraft would drain its battery, hovering in case it is needed.
        return Event.SURVEY_OVER if self._home.is_pad else Event.DONE

    def _idle(self) -> Coroutine[Event]:
        board = self._board

        def is_all_done() -> bool:
            are_idle = all(state.phase == Phase.IDLE for state in board.live.values())
            return are_idle and not len(board.orphans)

        yield Wait(is_all_done, self._beat_seconds)
        if is_all_done():
            return Event.SURVEY_OVER
        if other := self._traffic.waiting_for_it():
            yield from self._wake()
            yield from give_way(self._traffic, other)
        return Event.DONE

    def _end_tour(self) -> Coroutine[Event]:
        robot = self.robot
        if robot.must_get_home:
            self._board.resign()
            yield from robot.get_home(self._last_way())
        self._traffic.machine.fire(TrafficEvent.FINISH)
        if not self._is_silent:
            self._traffic.announce()
        status = Status(
            node=robot.number,
            step=1,
            samples_collected=len(robot.samples),
            samples_held=len(robot.samples),
            robots_silent=0,
            elapsed=self._back_at,
            **vars(self._link.cost),
        )
        self._link.publish(status)
        return Event.DONE

    def _last_way(self) -> Coroutine[bool]:
        """A vehicle that is out of action has yet to go home. Any other has tried already."""
        if self.robot.fault:
            if not self._traffic.is_busy:
                self._traffic.machine.fire(TrafficEvent.SET_OUT)
            yield from self._go_home()
        return self._is_home and (yield from land(self._traffic, self._home))

    def _fails_now(self) -> bool:
        """One that has no stops left cannot fail. The others hear where it stops."""
        fails = bool(self._board.queue) and self._fails_in(self.robot.step + 1)
        if fails:
            self._traffic.announce()
        return fails

    def _sit_out(self) -> Coroutine[Event]:
        """It recovers when another robot gets to that step, or when none is left."""
        board = self._board
        back = self._failure.back

        def is_due() -> bool:
            return not board.live or any(state.step >= back for state in board.live.values())

        yield Wait(is_due, math.inf)
        if back == math.inf or (not board.live and board.done.all()):
            yield from self._end_tour()
            return Event.SURVEY_OVER
        self.robot.step = int(back) - 1
        return Event.RECOVER

    def _rejoin(self) -> Coroutine[Event]:
        yield from self._catch_up()
        return Event.RESUME_STOP if self._measurements_left else Event.DONE
