"""Steers a vehicle along one leg. It moves only in a tick in which every condition holds."""

import logging
import math
from collections.abc import Callable
from enum import Enum, auto

from robot_agent.course import Course, written
from robot_agent.vehicles.vehicle import Vehicle
from robot_agent.watch import TICK, Watch
from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.protocol.core.link import Wait

logger = logging.getLogger(__name__)

# A navigator that leaves the region this often on one leg knows no other way.
MAX_EXCURSIONS = 3
# A few shuffles on the spot say nothing of a vehicle's pace.
TELLING_TOLERANCES = 20
# Coming this much nearer to the aim counts as headway. Less may be the noise of the pose.
HEADWAY_TOLERANCES = 0.5
# A vehicle that holds looks for a way back twice a second, since that search is costly.
HOLDING_PAUSE = Wait(lambda: False, 0.5)


class Outcome(Enum):
    """How a straight stretch has ended."""

    ARRIVED = auto()
    STUCK = auto()
    OFF_COURSE = auto()
    INTERRUPTED = auto()  # by a pause, a pilot or a fault, after which it may be anywhere


class Helm:
    """Time counts as stuck only while the vehicle is free to move."""

    def __init__(self, vehicle: Vehicle, watch: Watch, clock: Callable[[], float]) -> None:
        self._vehicle = vehicle
        self._watch = watch
        self._clock = clock
        self._distance = 0.0  # of the stretches that it has driven to their end
        self._seconds = 0.0  # that those took
        self._has_set_off = False  # on the present stretch

    @property
    def pace(self) -> float:
        """Its mean speed so far, in lengths per second; infinite if that is not yet known."""
        is_known = self._distance > TELLING_TOLERANCES * self._vehicle.tolerance and self._seconds
        return self._distance / self._seconds if is_known else math.inf

    def follow(
        self, course: Course, goal: Floats, permitted: Callable[[], bool]
    ) -> Coroutine[bool]:
        """Brings it to the goal (2,). False if it is stuck, but never outside the region."""
        vehicle = self._vehicle
        watch = self._watch
        excursions = 0
        while True:
            yield from watch.until_free()
            is_inside = course.is_inside(vehicle.place)
            if is_inside and excursions >= MAX_EXCURSIONS:
                return self._give_up(goal, "keeps leaving its course")
            if course.leads_to_goal(vehicle.place):
                outcome = yield from self.steer(goal, course.leads_to_goal, permitted)
                if outcome == Outcome.ARRIVED:
                    return True
                if outcome == Outcome.OFF_COURSE:
                    excursions += 1
            else:
                outcome = yield from self._head_back(course, permitted)
            if outcome == Outcome.STUCK and course.is_inside(vehicle.place):
                return self._give_up(goal, vehicle.failure or "is stuck")
            if outcome == Outcome.STUCK:
                reason = f"it is stuck outside the region. Bring it back to {written(goal)}"
                while not course.is_inside(vehicle.place):
                    yield from watch.hold(reason, HOLDING_PAUSE)

    def _head_back(self, course: Course, permitted: Callable[[], bool]) -> Coroutine[Outcome]:
        aim = course.way_back(self._vehicle.place)
        if isinstance(aim, str):
            yield from self._watch.hold(aim, HOLDING_PAUSE)
            return Outcome.INTERRUPTED
        self._watch.warn(f"it has strayed, and heads back by way of {written(aim)}")
        outcome = yield from self.steer(aim, lambda place: course.is_clear(place, aim), permitted)
        if outcome == Outcome.ARRIVED and not self._has_set_off:
            # It counts as there, and would be sent to the same point for ever.
            return Outcome.STUCK
        return outcome

    def steer(
        self, aim: Floats, is_safe: Callable[[Floats], bool], permitted: Callable[[], bool]
    ) -> Coroutine[Outcome]:
        """Straight to the aim, for as long as it `is_safe` where it is. It is stopped after."""
        start = self._vehicle.place
        began = self._clock()
        self._has_set_off = False
        outcome = yield from self._keep_on(start, aim, is_safe, permitted)
        self._vehicle.stop()
        if outcome == Outcome.ARRIVED and self._has_set_off:
            self._distance += math.dist(start, self._vehicle.place)
            self._seconds += self._clock() - began
        return outcome

    def _keep_on(
        self,
        start: Floats,
        aim: Floats,
        is_safe: Callable[[Floats], bool],
        permitted: Callable[[], bool],
    ) -> Coroutine[Outcome]:
        vehicle = self._vehicle
        nearest = math.inf
        headway_at = self._clock()
        vehicle.begin_leg()
        while self._watch.is_free():
            if vehicle.has_arrived(aim):
                return Outcome.ARRIVED
            if not is_safe(vehicle.place):
                return Outcome.OFF_COURSE
            gap = math.dist(vehicle.place, aim)
            if gap < nearest - HEADWAY_TOLERANCES * vehicle.tolerance:
                nearest = gap
                headway_at = self._clock()
            if vehicle.failure or self._clock() - headway_at > vehicle.options.stuck_timeout:
                return Outcome.STUCK
            if permitted():
                vehicle.head_for(start, aim)
            else:
                vehicle.stop()
            self._has_set_off = True
            yield TICK
        return Outcome.INTERRUPTED

    def _give_up(self, goal: Floats, reason: str) -> bool:
        """Returns whether it is near enough to count as there all the same."""
        vehicle = self._vehicle
        gap = math.dist(vehicle.place, goal)
        if gap > vehicle.tolerance:
            logger.warning("robot %d %s, %.3g from its waypoint", vehicle.number, reason, gap)
        return gap <= vehicle.tolerance
