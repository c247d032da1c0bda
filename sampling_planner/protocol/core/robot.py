"""What every robot does: check a move, make it, sample, and see that the sample arrives.

Whatever kind of mission gives the orders, a robot's `Activity` says what its platform is doing. It
prepares once. Then it drives and measures in any order, and stands in between. A platform that
raises `OutOfAction` ends the survey, but a robot that has set out may still drive home. Every way
ends with signing off.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import asdict
from enum import Enum, auto
from typing import cast

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.geometry.moves import nearest_on_leg
from sampling_planner.geometry.polyline import segments_along
from sampling_planner.problem.limits import RobotLimits
from sampling_planner.protocol.core.backlog import Backlog
from sampling_planner.protocol.core.link import Link, Wait
from sampling_planner.protocol.core.liveness import Liveness
from sampling_planner.protocol.core.messages import Receipt, RobotState, Sample
from sampling_planner.protocol.core.mission import Mission
from sampling_planner.protocol.core.mission_clock import MissionClock
from sampling_planner.protocol.core.platform import OutOfAction, PathPlatform, Platform
from sampling_planner.protocol.core.states import StateMachine, Transitions
from sampling_planner.protocol.core.store import Store, samples_in
from sampling_planner.protocol.core.timing import TIMING
from sampling_planner.protocol.core.way import Way
from sampling_planner.protocol.traffic.claim_board import ClaimBoard

logger = logging.getLogger(__name__)

# Samples. After a long outage, they must leave room on the radio for the rest.
RESENT_PER_BEAT = 20
_BASE = 0  # its number in `Liveness`


class Activity(Enum):
    """What a robot's platform is doing."""

    PREPARING = auto()
    IN_PLACE = auto()  # it stands, and has not yet sampled there
    DRIVING = auto()
    MEASURING = auto()
    WAITING = auto()  # it stands, and has nothing left to do there
    NEVER_SET_OUT = auto()  # it gave up while preparing
    GIVEN_UP = auto()  # it takes no more samples, but may drive home
    STRANDED = auto()  # it could not get home
    SIGNING_OFF = auto()
    FINISHED = auto()


class Event(Enum):
    """What changes a robot's activity."""

    BEGIN_LEG = auto()
    BEGIN_MEASURING = auto()
    DONE = auto()
    NOTHING_TO_DO = auto()
    OUT_OF_ACTION = auto()
    NO_WAY_HOME = auto()
    SIGN_OFF = auto()


TRANSITIONS: Transitions[Activity, Event] = {
    Activity.PREPARING: {
        Event.DONE: Activity.IN_PLACE,
        Event.OUT_OF_ACTION: Activity.NEVER_SET_OUT,
        Event.SIGN_OFF: Activity.SIGNING_OFF,  # it had finished before a restart
    },
    Activity.IN_PLACE: {
        Event.BEGIN_LEG: Activity.DRIVING,
        Event.BEGIN_MEASURING: Activity.MEASURING,
        Event.NOTHING_TO_DO: Activity.WAITING,
        Event.OUT_OF_ACTION: Activity.GIVEN_UP,  # while it lands, or gets a fresh battery
        Event.NO_WAY_HOME: Activity.STRANDED,
        Event.SIGN_OFF: Activity.SIGNING_OFF,
    },
    Activity.DRIVING: {
        Event.DONE: Activity.IN_PLACE,
        Event.OUT_OF_ACTION: Activity.GIVEN_UP,
        Event.NO_WAY_HOME: Activity.STRANDED,
    },
    Activity.MEASURING: {
        Event.DONE: Activity.WAITING,
        Event.OUT_OF_ACTION: Activity.GIVEN_UP,
    },
    Activity.WAITING: {
        Event.BEGIN_LEG: Activity.DRIVING,
        Event.BEGIN_MEASURING: Activity.MEASURING,
        Event.OUT_OF_ACTION: Activity.GIVEN_UP,  # as above, if its last stop was its home
        Event.NO_WAY_HOME: Activity.STRANDED,
        Event.SIGN_OFF: Activity.SIGNING_OFF,
    },
    Activity.NEVER_SET_OUT: {Event.SIGN_OFF: Activity.SIGNING_OFF},
    Activity.GIVEN_UP: {
        Event.BEGIN_LEG: Activity.DRIVING,
        Event.NO_WAY_HOME: Activity.STRANDED,
        Event.SIGN_OFF: Activity.SIGNING_OFF,
    },
    Activity.STRANDED: {Event.SIGN_OFF: Activity.SIGNING_OFF},
    Activity.SIGNING_OFF: {Event.DONE: Activity.FINISHED},
    Activity.FINISHED: {},
}

# In these the platform is at work, and must not be interrupted.
WORKING = (Activity.PREPARING, Activity.DRIVING, Activity.MEASURING)
# In these the others wait for the robot.
_BUSY = (*WORKING, Activity.IN_PLACE, Activity.SIGNING_OFF)


class Robot:
    """A platform with its journal. It is the platform's `Errand`.

    `position` (2,) is where it is meant to be, which a vehicle keeps to within its tolerance. It is
    somewhere on the line from there to `goal`, which only in a timed mission has corners `via`
    (k, 2). `step` is the last one that it has finished.
    """

    def __init__(
        self, mission: Mission, platform: Platform, store: Store, link: Link, board: ClaimBoard
    ) -> None:
        self.number = link.node
        self.platform = platform
        self.machine = StateMachine(f"robot {self.number}", TRANSITIONS)
        self.survey = mission.survey  # with the region and the limits that it may drive in now
        self.clock = MissionClock(lambda: platform.clock)
        self.needs_sensor = True
        self.fault = ""  # why it gave up the survey
        self._mission = mission
        self._store = store
        self._link = link
        self._board = board

        records = store.records
        self.samples = samples_in(records)
        self.logged = 0  # the readings of a timed mission, which are not among the samples
        moves = [record.get("move") or record.get("stretch") for record in records]
        start = mission.survey.starts[self.number - 1]
        self.be_on(np.reshape(next(filter(None, reversed(moves)), start), (-1, 2)))
        self.step = max((sample.step for sample in self.samples), default=0)
        self.abandoned_step = self.step  # the last in which it gave up on a node, or restarted
        self.finished_before_restart = {"finished": True} in records

        self.has_base = {"base": True} in records  # whether it has ever heard one
        self._base = Liveness(mission.silence_timeout, start_up=0.0)
        self._heard_by_base: set[int] = set()
        beat_seconds = TIMING.robot_beat_seconds(mission.silence_timeout)
        self._unconfirmed = Backlog(link, beat_seconds, RESENT_PER_BEAT)
        for sample in self.samples:
            self._unconfirmed.hold(sample.step, sample)
        self._is_end_confirmed = False
        platform.attach(self)

    @property
    def activity(self) -> Activity:
        """What its platform is doing now."""
        return self.machine.state

    @property
    def limits(self) -> RobotLimits:
        """Its own."""
        return self.survey.limits.of(self.number)

    @property
    def line(self) -> Floats:
        """The points (n, 2) from its position to its goal."""
        return np.vstack([self.position, self.via, self.goal])

    @property
    def hears_base(self) -> bool:
        """Whether a base is in range."""
        return _BASE in self._base

    def be_on(self, line: Floats) -> None:
        """From now on it is somewhere on the line through the points (n, 2)."""
        self.position: Floats = line[0]
        self.via = line[1:-1]
        self.goal: Floats = line[-1]

    @property
    def claims(self) -> Floats:
        """The segments (n, 2, 2) that the other robots are on."""
        return self._board.claims

    @property
    def must_get_home(self) -> bool:
        """Whether it is a vehicle that has set out. Ideal robots need no fetching."""
        return not self.platform.is_ideal and self.machine.has_been(Activity.IN_PLACE)

    @property
    def state(self) -> RobotState:
        """What it tells the others of itself."""
        x, y = self.position.tolist()
        goal_x, goal_y = self.goal.tolist()
        return RobotState(
            robot=self.number,
            step=self.step,
            x=x,
            y=y,
            goal_x=goal_x,
            goal_y=goal_y,
            samples=len(self.samples) + self.logged,
            abandoned_step=self.abandoned_step,
            busy=self.activity in _BUSY,
            sampled=bool(self.samples) and self.samples[-1].step == self.step,
            finished=self.activity is Activity.FINISHED,
            stranded=self.machine.has_been(Activity.STRANDED),
            fault=self.fault,
            clock=self._elapsed,
        )

    @property
    def _elapsed(self) -> float:
        return 0.0 if self.platform.is_ideal else self.clock.seconds

    def tick(self, now: float) -> None:
        """Sets the time, in seconds."""
        self._base.tick(now, self._link.pace.slowdown)

    def prepare(self) -> Coroutine[None]:
        """Gets the platform ready where it was last, and starts the mission's clock."""
        place = yield from self.platform.prepare(self.line)
        self._stand_at(place)
        self.machine.fire(Event.DONE)
        if self.samples:
            last = self.samples[-1]
            self.clock.resume(last.elapsed, self.platform.unix_time - last.unix_time)
        self.clock.start(0.0)

    def stand_by(self) -> None:
        """Shows that it is ready for an order, without a sample of where it stands."""
        self.machine.fire(Event.NOTHING_TO_DO)

    def give_up(self, reason: OutOfAction) -> None:
        """Ends its part in the survey."""
        self.fault = str(reason) or "it is out of action"
        logger.warning("robot %d gives up the survey: %s", self.number, self.fault)
        self.machine.fire(Event.OUT_OF_ACTION)

    def get_home(self, way: Coroutine[bool]) -> Coroutine[None]:
        """Follows its last way, which says whether it has arrived. If not, it is stranded."""
        self.needs_sensor = False
        try:
            has_arrived = yield from way
        except OutOfAction as reason:
            logger.warning("robot %d cannot go home: %s", self.number, reason)
            has_arrived = False
        if not has_arrived:
            self.machine.fire(Event.NO_WAY_HOME)

    def move(self, goal: Floats, permitted: Callable[[], bool] = lambda: True) -> Coroutine[bool]:
        """Drives straight to the goal (2,). False if it refused, or got stuck on the way."""
        if objection := self._objection(goal):
            logger.warning("robot %d refuses a waypoint: %s", self.number, objection)
            return False
        self.machine.fire(Event.BEGIN_LEG)
        self._store.append({"move": [*self.position.tolist(), *goal.tolist()]})
        self.goal = goal
        try:
            has_arrived = yield from self.platform.drive(goal, permitted)
        except OutOfAction:
            # The rest of the leg stays its own, since an autopilot may yet drive it.
            self.position = self._place_on_leg()
            raise
        self._stand_at(goal if has_arrived else self._place_on_leg())
        self.machine.fire(Event.DONE)
        return has_arrived

    def follow(self, way: Way, permitted: Callable[[], bool]) -> Coroutine[bool]:
        """Drives a way that it has claimed and journalled. False if it stopped short of the end."""
        self.machine.fire(Event.BEGIN_LEG)
        has_arrived = yield from cast(PathPlatform, self.platform).follow(way, permitted)
        if has_arrived:
            way.along = way.end
        self.machine.fire(Event.DONE)
        return has_arrived

    def _objection(self, goal: Floats) -> str | None:
        # Written so that a NaN fails.
        if not np.linalg.norm(goal - self.position) <= self.limits.max_step:
            return f"{goal.tolist()} is beyond its step limit"
        if not self.survey.drivable.contains_leg(self.position, goal):
            return f"the way to {goal.tolist()} leaves the region"
        return None

    def _stand_at(self, place: Floats) -> None:
        self.be_on(place[None])

    def _place_on_leg(self) -> Floats:
        place = self.platform.position
        nearest = [nearest_on_leg(leg, place) for leg in segments_along(self.line)]
        return min(nearest, key=lambda point: math.dist(point, place))

    def drop_leg(self) -> Coroutine[None]:
        """Gives up the rest of a leg that was broken off, once the vehicle obeys again."""
        if not np.array_equal(self.position, self.goal):
            place = self._place_on_leg()
            yield from self.platform.drive(place)
            self._stand_at(place)

    def measure(self, step: int, time: float) -> Coroutine[float | None]:
        """For a timed mission, whose logbook keeps the value."""
        self.machine.fire(Event.BEGIN_MEASURING)
        value = yield from self.platform.measure(step, time)
        self.machine.fire(Event.DONE)
        return value

    def sample(self, step: int, time: float | None) -> Coroutine[None]:
        """Measures, journals and publishes. Without the model's `time`, it takes the real one."""
        self.machine.fire(Event.BEGIN_MEASURING)
        value = yield from self.platform.measure(step, time or self._elapsed)
        if value is not None:
            x, y = self.platform.position.tolist()
            elapsed = self._elapsed
            sample = Sample(
                robot=self.number,
                step=step,
                time=elapsed if time is None else time,
                x=x,
                y=y,
                value=value,
                elapsed=elapsed,
                unix_time=self.platform.unix_time,
                simulated=self.platform.is_ideal,
            )
            self._store.append({"sample": asdict(sample)})
            self.samples.append(sample)
            self._unconfirmed.offer(step, sample)
        self.step = step
        self.machine.fire(Event.DONE)

    def hear(self, receipt: Receipt) -> None:
        """Takes in the base's heartbeat, or its receipt for samples or for this robot's end."""
        if receipt.robot == self.number:
            sequences = receipt.steps.tolist()
            if not sequences and self.activity is Activity.FINISHED:
                self._is_end_confirmed = True
            self._unconfirmed.confirm(sequences)
        elif not receipt.robot:
            if not self.has_base:
                self._store.append({"base": True})
            self.has_base = True
            self._base.hear(_BASE)
            self._heard_by_base = set(receipt.robots.tolist())

    def resend_samples(self) -> None:
        """At a heartbeat: those that the base has not confirmed, while it is in range."""
        self._unconfirmed.heartbeat(self.hears_base)

    @property
    def must_repeat_end(self) -> bool:
        """Whether it has finished, and the base is in range but has not confirmed that."""
        has_finished = self.activity is Activity.FINISHED
        return has_finished and not self._is_end_confirmed and self.hears_base

    def may_go_on_without(self, missing: set[int]) -> bool:
        """Whether silent robots are sure to stand still, and not to think the same of this one.

        The base decides, where there is one: those that it hears go on. Else the majority does.
        """
        if not missing or not self._mission.survey.limits.min_separation:
            return True
        if self.has_base:
            heard = self._heard_by_base
            return self.hears_base and self.number in heard and not missing & heard
        present = len(self._mission.robots) - len(missing)
        wins_a_tie = 1 not in missing
        return present > len(missing) or (present == len(missing) and wins_a_tie)

    def sign_off(self) -> Coroutine[None]:
        """Winds the platform up, and stays on the air while the base may yet get more from it."""
        self.machine.fire(Event.SIGN_OFF)
        yield from self.platform.finish()
        self.note_end()
        self.machine.fire(Event.DONE)
        self._link.publish(self.state)
        yield from self.deliver(lambda: len(self._unconfirmed))
        if not self._unconfirmed:
            # Or the base would take a finished survey for a lost robot, and miss any fault.
            seconds = TIMING.sign_off_timeouts * self._mission.silence_timeout
            yield Wait(lambda: self._is_end_confirmed, self._link.stretched(seconds))
        # Twice, since no heartbeat follows.
        self._link.publish(self.state)
        self._link.publish(self.state)

    def note_end(self) -> None:
        """So that a restart does not launch it again. One that gave up may go on once mended."""
        if not self.fault:
            self._store.append({"finished": True})

    def deliver(self, backlog: Callable[[], int]) -> Coroutine[None]:
        """Waits for as long as receipts keep lowering the backlog, unless the radio is too slow.

        The rest is in its journal.
        """
        link = self._link
        timeouts = TIMING.delivery_timeouts if self.has_base else TIMING.sign_off_timeouts
        judged_from = link.live.now + TIMING.slow_delivery_seconds

        def is_over() -> bool:
            is_slow = link.pace.slowdown > TIMING.most_slowdown_for_delivery
            return not backlog() or (is_slow and link.live.now >= judged_from)

        left_before = math.inf
        while backlog() < left_before and not is_over():
            left_before = backlog()
            yield Wait(is_over, timeouts * self._mission.silence_timeout)
