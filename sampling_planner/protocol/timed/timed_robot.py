"""A robot that follows its path without stopping, and reads as it goes.

It is a robot in traffic, as on a tour. But it claims a stretch of its path at a time, and the next
before that runs out. Where that gets it no further, it goes on leg by leg with a `Trip`. Whatever
its state, it logs, reports to the nodes and takes their routes.
"""

import logging
import math
from collections.abc import Mapping, Sequence
from enum import Enum, auto

import numpy as np

from sampling_planner.coroutines import Coroutine
from sampling_planner.problem.route import Halt
from sampling_planner.protocol.core.link import Link, Wait
from sampling_planner.protocol.core.messages import Message, Phase, Receipt, TourState
from sampling_planner.protocol.core.mission import TimedMission
from sampling_planner.protocol.core.platform import Log, PathPlatform
from sampling_planner.protocol.core.robot import WORKING, Activity, Robot
from sampling_planner.protocol.core.robot_actor import Event, RobotActor
from sampling_planner.protocol.core.script import Duty, unless
from sampling_planner.protocol.core.states import Transitions
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.core.timing import TIMING
from sampling_planner.protocol.timed.curfew import Battery, Curfew
from sampling_planner.protocol.timed.dispatch import Dispatch
from sampling_planner.protocol.timed.logbook import Logbook
from sampling_planner.protocol.timed.passage import Passage
from sampling_planner.protocol.timed.path import Path
from sampling_planner.protocol.timed.path_traffic import PathTraffic
from sampling_planner.protocol.timed.tuning import DRIVING, REPLANNING
from sampling_planner.protocol.traffic.claim_board import ClaimBoard
from sampling_planner.protocol.traffic.traffic import Event as TrafficEvent
from sampling_planner.protocol.traffic.traffic import State as TrafficState
from sampling_planner.protocol.traffic.trip import Trip, give_way
from sampling_planner.protocol.traffic.way_home import go_home, land

logger = logging.getLogger(__name__)

# A moment counts as come this much before it, or rounding could leave a rest too small to wait.
EARLY_SECONDS = 1e-6


class State(Enum):
    """Where a `TimedRobot` is in its mission."""

    PREPARING = auto()
    CHOOSING = auto()
    FOLLOWING = auto()  # its path, up to the next halt
    GETTING_PAST = auto()  # leg by leg, since others or an obstacle bar its path
    SAMPLING = auto()
    FETCHING_BATTERY = auto()
    RETURNING = auto()  # the last of the way home, with no path left
    IDLE = auto()  # with no path, in case one comes
    DOWN = auto()  # a simulation has it fail
    ENDING = auto()  # it gets home if it must, and lands
    SIGNING_OFF = auto()
    FINISHED = auto()


# A state that has these exits is cut short by a failure, or by the end of the time.
_INTERRUPTIONS = {
    Event.FAIL: State.DOWN,
    Event.TIME_UP: State.ENDING,
    Event.OUT_OF_ACTION: State.ENDING,
}

TRANSITIONS: Transitions[State, Event] = {
    State.PREPARING: {
        Event.DONE: State.CHOOSING,
        Event.ALREADY_FINISHED: State.ENDING,
        Event.OUT_OF_ACTION: State.ENDING,
    },
    State.CHOOSING: {
        Event.MOVE: State.FOLLOWING,
        Event.STAY: State.SAMPLING,
        Event.SKIP: State.CHOOSING,
        Event.NEEDS_BATTERY: State.FETCHING_BATTERY,
        Event.NO_STOPS_LEFT: State.RETURNING,
        Event.STAND_BY: State.IDLE,
        Event.SURVEY_OVER: State.ENDING,
    },
    State.FOLLOWING: {
        Event.DONE: State.CHOOSING,
        Event.BARRED: State.GETTING_PAST,
        **_INTERRUPTIONS,
    },
    State.GETTING_PAST: {Event.DONE: State.CHOOSING, **_INTERRUPTIONS},
    State.SAMPLING: {Event.DONE: State.CHOOSING, Event.OUT_OF_ACTION: State.ENDING},
    State.FETCHING_BATTERY: {
        Event.DONE: State.CHOOSING,
        Event.CUT_OFF: State.ENDING,
        **_INTERRUPTIONS,
    },
    State.RETURNING: {
        Event.DONE: State.IDLE,
        Event.SURVEY_OVER: State.ENDING,
        Event.FAIL: State.DOWN,
        Event.OUT_OF_ACTION: State.ENDING,
    },
    State.IDLE: {Event.DONE: State.CHOOSING, Event.SURVEY_OVER: State.ENDING, **_INTERRUPTIONS},
    State.DOWN: {Event.RECOVER: State.CHOOSING, Event.SURVEY_OVER: State.SIGNING_OFF},
    State.ENDING: {Event.DONE: State.SIGNING_OFF},
    State.SIGNING_OFF: {Event.DONE: State.FINISHED},
    State.FINISHED: {},
}
_OUT_OF_THE_SURVEY = (State.ENDING, State.SIGNING_OFF, State.FINISHED)


class TimedRobot(RobotActor[State]):
    """It waits `patience` seconds when it is cut off from the others on its way home."""

    _down_state = State.DOWN

    def __init__(
        self,
        mission: TimedMission,
        number: int,
        platform: PathPlatform,
        store: Store,
        patience: float,
    ) -> None:
        timeout = mission.silence_timeout
        beat_seconds = TIMING.robot_beat_seconds(timeout)
        link = Link(number, timeout)
        board = ClaimBoard(mission.survey.starts, number, timeout)
        robot = Robot(mission, platform, store, link, board)
        super().__init__(TRANSITIONS, robot, link, beat_seconds)
        # A simulation's failures: the seconds since the start at which each begins and ends.
        self.outages: Sequence[tuple[float, float]] = ()
        self._mission = mission
        self._timed = mission.timed
        self._platform = platform
        self._board = board
        self._logbook = Logbook(mission, platform, store, link)
        self._traffic = PathTraffic(
            robot,
            board,
            link,
            store,
            patience=patience,
            speed=robot.limits.travel_speed,
            stay=self._timed.measurement_time,
        )
        self._path = Path(mission.survey, number)
        self._passage = Passage(self._traffic, self._path, store, link, beat_seconds)
        self._curfew = Curfew(self._timed, robot, self._passage, self._path, store)
        self._dispatch = Dispatch(
            robot,
            self._path,
            self._passage,
            self._curfew,
            averages=self._logbook.averages,
            store=store,
            link=link,
            beat_seconds=beat_seconds,
        )
        self._passage.before_claim = self._curfew.keep
        self._traffic.permitted = self._may_go_on
        self._traffic.join()
        self._is_logging = False
        self._beats = 0
        self._clock_at_turn = 0.0  # the mission's time at the last turn
        self._free_at = 0.0  # when a pause, a pilot or a fault last let it move
        self._busy_until = 0.0  # with a sample or a battery

    @property
    def has_order(self) -> bool:
        """Whether the nodes have given it a route."""
        return self._dispatch.order is not None

    @property
    def deadline(self) -> float:
        """It also wakes when the time is up, and when a simulation has it fail or recover."""
        due = super().deadline
        if self.machine.state is State.PREPARING or self.finished:
            return due
        clock = self._clock_at_turn
        moments = [self._timed.duration, *(edge for outage in self.outages for edge in outage)]
        coming = [moment for moment in moments if moment > clock + EARLY_SECONDS]
        return min(due, self._now + min(coming, default=math.inf) - clock)

    def _duties(self) -> Mapping[State, Duty[Event]]:
        return {
            State.PREPARING: self._prepare,
            State.CHOOSING: self._choose,
            State.FOLLOWING: self._follow,
            State.GETTING_PAST: self._get_past,
            State.SAMPLING: self._sample,
            State.FETCHING_BATTERY: self._fetch_battery,
            State.RETURNING: self._return,
            State.IDLE: self._idle,
            State.DOWN: self._sit_out,
            State.ENDING: self._end,
            State.SIGNING_OFF: self._sign_off,
        }

    def receive(self, message: Message) -> None:
        self._traffic.hear(message)
        self._dispatch.hear(message)
        if isinstance(message, Receipt):
            self.robot.hear(message)
            self._logbook.hear(message)
        elif isinstance(message, TourState):
            self.robot.clock.hear(message.clock)

    def _tick(self, now: float) -> None:
        self._board.tick(now, self._link.pace.slowdown)
        self.robot.tick(now)
        self._log()
        self._logbook.close_batch(now, self._is_silent)
        self._dispatch.take_order()
        if self._may_go_on():
            self._passage.tend()

    def _log(self) -> None:
        if self._is_logging:
            self._logbook.note(self._platform.take_log(), self.robot.clock.seconds)

    def _speak(self, is_beat_due: bool) -> None:
        self._clock_at_turn = self.robot.clock.seconds
        super()._speak(is_beat_due)

    def _announce(self) -> None:
        self._traffic.announce()

    def _heartbeat(self) -> None:
        robot = self.robot
        if robot.must_repeat_end:
            self._link.publish(robot.state)
        self._passage.let_go()
        has_ended = self.machine.state is State.SIGNING_OFF
        if not has_ended or self._beats % DRIVING.beats_per_repeat_at_the_end == 0:
            self._traffic.heartbeat()
            if self._beats % DRIVING.beats_per_report == 0:
                self._report()
        self._beats += 1
        self._logbook.unconfirmed.heartbeat(robot.hears_base)

    def _report(self) -> None:
        state = self.machine.state
        clock = self.robot.clock.seconds
        if not self._platform.is_held or clock <= self._busy_until:
            self._free_at = clock
        is_held = clock > self._free_at + DRIVING.held_seconds
        has_finished = state in _OUT_OF_THE_SURVEY
        self._dispatch.report(
            available=not (has_finished or is_held or state is State.PREPARING),
            finished=has_finished,
            busy_seconds=max(self._busy_until - clock, 0.0),
            is_recharging=state is State.FETCHING_BATTERY,
        )

    @property
    def _is_time_up(self) -> bool:
        return self.robot.clock.seconds + EARLY_SECONDS >= self._timed.duration

    @property
    def _back_at(self) -> float | None:
        """When the simulated failure ends that it has now, if it has one."""
        clock = self.robot.clock.seconds + EARLY_SECONDS
        return next((end for start, end in self.outages if start <= clock < end), None)

    def _interruption(self) -> Event | None:
        exits = self.machine.table[self.machine.state]
        if Event.FAIL in exits and self._back_at is not None:
            return Event.FAIL
        # A path that leads home is the quickest way there, so a late robot stays on it.
        is_homeward = self._timed.return_home and self.machine.state is State.FOLLOWING
        if Event.TIME_UP in exits and self._is_time_up and not is_homeward:
            return Event.TIME_UP
        return None

    def _may_go_on(self) -> bool:
        return self._interruption() is None

    def _perform(self, duty: Duty[Event]) -> Coroutine[Event]:
        def interruption() -> Event | None:
            return None if self.robot.activity in WORKING else self._interruption()

        event = interruption() or (yield from unless(super()._perform(duty), interruption))
        self._passage.finish()
        if not self.robot.fault and self.robot.activity is not Activity.PREPARING:
            self._traffic.release_leg()
        self._traffic.blocker = 0
        return event

    def _prepare(self) -> Coroutine[Event]:
        robot = self.robot
        board = self._board
        logbook = self._logbook
        if robot.finished_before_restart:
            return Event.ALREADY_FINISHED
        yield from robot.prepare()
        robot.clock.start(logbook.resumes_at)
        seconds = TIMING.catch_up_timeouts * self._mission.silence_timeout
        yield Wait(lambda: len(board.states) == len(board.others), self._link.stretched(seconds))
        if logbook.resumes_at and not board.states:
            # Only if nobody can tell it the time, since a computer's clock may have been set.
            gap = self._platform.unix_time - (logbook.unix_start + logbook.resumes_at)
            robot.clock.resume(logbook.resumes_at, gap)
        self._is_logging = True
        self._free_at = robot.clock.seconds
        return Event.DONE

    def _choose(self) -> Event:
        path = self._path
        curfew = self._curfew
        if self._is_time_up:
            return Event.SURVEY_OVER
        if curfew.awaits_battery:
            self._set_out()
            return Event.NEEDS_BATTERY
        if not path:
            must_return = self.has_order and curfew.time < math.inf
            return Event.NO_STOPS_LEFT if must_return else Event.STAND_BY
        self._set_out()
        path.start_from(self._passage.end)
        if path.to_halt:
            return Event.MOVE
        halt = path.pass_halt()
        if halt is Halt.BATTERY and not curfew.is_fresh:
            return Event.NEEDS_BATTERY
        ends_at = self.robot.clock.seconds + self._timed.measurement_time
        return Event.STAY if halt is Halt.SAMPLE and ends_at <= self._timed.duration else Event.SKIP

    def _set_out(self) -> None:
        if not self._traffic.is_busy:
            self._traffic.machine.fire(TrafficEvent.SET_OUT)
        self.robot.needs_sensor = True

    def _follow(self) -> Coroutine[Event]:
        passage = self._passage
        self._curfew.note(Battery.IN_USE)

        def is_over() -> bool:
            is_at_halt = not self._path.to_halt and passage.is_settled
            is_cut_off = self._is_time_up and not self._traffic.has_contact()
            return is_at_halt or is_cut_off or passage.is_barred

        way = passage.begin()
        while True:
            yield Wait(lambda: bool(passage.in_hand) or is_over(), math.inf)
            if not passage.in_hand:
                return Event.BARRED if passage.is_barred else Event.DONE
            if not (yield from self.robot.follow(way, self._may_go_on)):
                return self._interruption() or Event.BARRED

    def _get_past(self) -> Coroutine[Event]:
        """It makes for a free place further on, unless it is time to make for home."""
        robot = self.robot
        path = self._path
        curfew = self._curfew

        def is_late() -> Event | None:
            is_due = robot.activity not in WORKING and curfew.is_pressing(robot.position)
            return Event.DONE if is_due else None

        def trip() -> Coroutine[Event]:
            path.advance(self._passage.beyond_others())
            if not (yield from Trip(self._traffic, path.pose_at(0.0).place).run()):
                path.move_halt_to(robot.position)  # or it would try for ever
            return Event.DONE

        self._passage.heading = None
        if path and not is_late():
            yield from unless(trip(), is_late)
        if is_late():
            curfew.turn_home(robot.position[None])
        return Event.DONE

    def _sample(self) -> Coroutine[Event]:
        robot = self.robot
        platform = self._platform
        self._busy_until = robot.clock.seconds + self._timed.measurement_time
        value = yield from robot.measure(self._logbook.count + 1, robot.clock.seconds)
        if value is not None:
            reading = np.array([[platform.clock, *platform.sensor_position, value]])
            self._logbook.note(Log(reading, np.empty((0, 3))), robot.clock.seconds)
        return Event.DONE

    def _fetch_battery(self) -> Coroutine[Event]:
        """If it cannot, its survey ends. It must not go on with a battery that is nearly empty."""
        robot = self.robot
        traffic = self._traffic
        home = self._curfew.home
        self._passage.heading = None
        if not (yield from go_home(traffic, home)):
            logger.warning("robot %d cannot get home for a battery, and stops", robot.number)
            return Event.CUT_OFF
        robot.needs_sensor = False
        self._curfew.note(Battery.SPENT)
        self._busy_until = robot.clock.seconds + self._timed.battery_change
        yield from land(traffic, home)  # if it cannot land by itself, its pilot does that
        traffic.machine.fire(TrafficEvent.AWAIT_BATTERY)
        yield from self._platform.change_battery()
        self._curfew.note(Battery.FRESH)
        self._busy_until = 0.0
        return Event.DONE

    def _return(self) -> Coroutine[Event]:
        home = self._curfew.home
        self._set_out()
        yield from go_home(self._traffic, home)
        # An aircraft would drain its battery, hovering in case it is needed.
        return Event.SURVEY_OVER if home.is_pad else Event.DONE

    def _idle(self) -> Coroutine[Event]:
        """The survey is over early if all are idle, and the nodes have had time for a new plan."""
        traffic = self._traffic
        if not traffic.is_busy:
            traffic.machine.fire(TrafficEvent.SET_OUT)
        traffic.machine.fire(TrafficEvent.PARK)
        grace = self._dispatch.lead_seconds + REPLANNING.pause_seconds
        busy_at = self._now
        while not self._path:
            if not self.has_order or any(s.phase != Phase.IDLE for s in self._board.live.values()):
                busy_at = self._now
            elif self.robot.clock.seconds + REPLANNING.least_rest_seconds > self._timed.duration:
                return Event.SURVEY_OVER  # it is too late for another plan
            must_land = self._curfew.home.is_pad and self._curfew.is_pressing(self.robot.position)
            if must_land or self._now >= busy_at + grace:
                return Event.SURVEY_OVER
            if other := traffic.waiting_for_it():
                self._set_out()
                self._passage.heading = None
                yield from give_way(traffic, other)
                break
            yield Wait(lambda: bool(self._path), self._beat_seconds)
        return Event.DONE

    def _sit_out(self) -> Coroutine[Event]:
        """One that is down for good has finished, but speaks only when the others have."""
        is_for_good = (self._back_at or 0.0) >= self._timed.duration
        if not is_for_good:
            yield Wait(lambda: self._back_at is None, math.inf)
            return Event.RECOVER
        self._stop_logging()
        others = set(self._board.others)
        yield Wait(lambda: self._is_time_up or others <= self._board.ended, math.inf)
        self._leave_traffic()
        return Event.SURVEY_OVER

    def _end(self) -> Coroutine[Event]:
        robot = self.robot
        is_expected_home = self._curfew.time < math.inf or self._platform.home is not None
        is_docked = self._traffic.machine.state is TrafficState.RECHARGING
        self._report()
        if robot.must_get_home and is_expected_home and not is_docked:
            self._set_out()
            yield from robot.get_home(self._last_way())
        self._stop_logging()
        self._leave_traffic()
        self._traffic.announce()
        return Event.DONE

    def _last_way(self) -> Coroutine[bool]:
        home = self._curfew.home
        return (yield from go_home(self._traffic, home)) and (yield from land(self._traffic, home))

    def _stop_logging(self) -> None:
        self._log()
        if self._is_logging:
            last = np.array([[self._platform.clock, *self._platform.position]])
            self._logbook.note(Log(np.empty((0, 4)), last), self.robot.clock.seconds)
        self._is_logging = False
        self._logbook.close_batch(self._now, self._is_silent, is_last=True)

    def _leave_traffic(self) -> None:
        if not self._traffic.is_busy:
            self._traffic.machine.fire(TrafficEvent.SET_OUT)
        self._traffic.machine.fire(TrafficEvent.FINISH)

    def _sign_off(self) -> Coroutine[Event]:
        """The base takes its end to mean that no batch will follow, so those go first."""
        robot = self.robot
        yield from self._platform.finish()
        robot.note_end()
        yield from robot.deliver(lambda: len(self._logbook.unconfirmed))
        robot.logged = self._logbook.count
        yield from robot.sign_off()
        return Event.DONE
