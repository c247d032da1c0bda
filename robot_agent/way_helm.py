"""Steers a vehicle along a way that grows, under the same conditions as along a leg."""

import logging
import math
from collections.abc import Callable

import numpy as np

from robot_agent.course import Course
from robot_agent.guide import Guide
from robot_agent.helm import HEADWAY_TOLERANCES, MAX_EXCURSIONS, TELLING_TOLERANCES, Helm, Outcome
from robot_agent.positioner import Positioner
from robot_agent.vehicles.vehicle import Vehicle
from robot_agent.watch import TICK, Watch
from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine

logger = logging.getLogger(__name__)

# A boat or a copter is at rest within this many seconds of a stop, unless it is adrift.
HALTING_SECONDS = 3.0
# Its first turn and run-up say nothing of its pace, and neither do a few seconds after that. The
# nodes would plan the whole mission anew for a pace that it does not keep.
RUN_UP_SECONDS = 5.0
TELLING_SECONDS = 15.0


class WayHelm:
    """`course_of` gives the `Course` of a leg (2, 2). The `helm` brings it back if it strays."""

    def __init__(
        self,
        vehicle: Vehicle,
        watch: Watch,
        helm: Helm,
        positioner: Positioner,
        course_of: Callable[[Floats], Course],
        clock: Callable[[], float],
    ) -> None:
        self._vehicle = vehicle
        self._watch = watch
        self._helm = helm
        self._positioner = positioner
        self._course_of = course_of
        self._clock = clock
        self._run_up = RUN_UP_SECONDS  # that is left
        self._distance = 0.0  # along ways, since then
        self._seconds = 0.0  # that it was steered for that

    @property
    def pace(self) -> float:
        """Its mean speed along ways, in lengths per second; infinite if that is not yet known."""
        return self._distance / self._seconds if self._seconds > TELLING_SECONDS else math.inf

    def follow(self, guide: Guide, permitted: Callable[[], bool]) -> Coroutine[bool]:
        """True at the way's end. False if it is stuck, or has halted as it is not `permitted`."""
        result = yield from _until(lambda: not permitted(), self._to_the_end(guide))
        if result is not None:
            return result
        limit = self._clock() + HALTING_SECONDS
        self._vehicle.stop()
        while self._positioner.is_moving and self._watch.is_free() and self._clock() < limit:
            yield TICK
            self._vehicle.stop()
            guide.locate(self._vehicle.place, self._vehicle.lookahead)
        return False

    def _to_the_end(self, guide: Guide) -> Coroutine[bool]:
        vehicle = self._vehicle
        way = guide.way
        excursions = 0
        strayed_at = -math.inf
        while True:
            for wait in self._watch.until_free():
                yield wait
                if vehicle.position is not None:  # it may still be coasting
                    guide.locate(vehicle.position, vehicle.lookahead)
            outcome = yield from self._keep_on(guide)
            vehicle.stop()
            if outcome == Outcome.ARRIVED:
                return True
            if outcome == Outcome.STUCK:
                return self._give_up(vehicle.failure or "is stuck")
            if outcome == Outcome.OFF_COURSE:
                is_new_trouble = way.along - strayed_at > TELLING_TOLERANCES * vehicle.tolerance
                excursions = 1 if is_new_trouble else excursions + 1
                strayed_at = way.along
                if not (yield from self._head_back(guide.foot)):
                    return False
                if excursions >= MAX_EXCURSIONS:
                    return self._give_up("keeps leaving its course")

    def _head_back(self, foot: Floats) -> Coroutine[bool]:
        """It need not get there exactly, which a boat would circle for."""
        vehicle = self._vehicle
        course = self._course_of(np.array([foot, foot]))

        def is_near() -> bool:
            return math.dist(vehicle.place, foot) <= vehicle.tolerance

        result = yield from _until(is_near, self._helm.follow(course, foot, lambda: True))
        return result is None or result

    def _keep_on(self, guide: Guide) -> Coroutine[Outcome]:
        vehicle = self._vehicle
        way = guide.way
        farthest = -math.inf
        headway_at = self._clock()
        vehicle.begin_leg()
        while self._watch.is_free():
            guide.locate(vehicle.place, vehicle.lookahead)
            if vehicle.has_reached(guide):
                guide.reach_aim()
                if guide.aims_at_end:
                    way.along = way.end
                    return Outcome.ARRIVED
                guide.locate(vehicle.place, vehicle.lookahead)
            if not self._course_of(np.array([guide.foot, guide.aim])).leads_to_goal(vehicle.place):
                return Outcome.OFF_COURSE
            now = self._clock()
            progress = way.along - math.dist(vehicle.place, guide.foot)
            if progress > farthest + HEADWAY_TOLERANCES * vehicle.tolerance:
                if math.isfinite(farthest):
                    self._count(progress - farthest, now - headway_at)
                    self._watch.renew()
                farthest = progress
                headway_at = now
            if vehicle.failure or now - headway_at > vehicle.options.stuck_timeout:
                return Outcome.STUCK
            vehicle.follow(guide)
            self._positioner.note_steering()
            yield TICK
        return Outcome.INTERRUPTED

    def _count(self, distance: float, seconds: float) -> None:
        if self._run_up > 0:
            self._run_up -= seconds
        else:
            self._distance += distance
            self._seconds += seconds

    def _give_up(self, reason: str) -> bool:
        logger.warning("robot %d %s, short of the end of its way", self._vehicle.number, reason)
        return False


def _until(is_over: Callable[[], bool], steering: Coroutine[bool]) -> Coroutine[bool | None]:
    """The result of the steering, or None if it is over first."""
    while not is_over():
        try:
            wait = next(steering)
        except StopIteration as end:
            return bool(end.value)
        yield wait
    steering.close()
    return None
