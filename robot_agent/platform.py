"""A real vehicle and its sensor, as the protocol's `Platform` or `PathPlatform`."""

import math
import time
from collections.abc import Callable

import numpy as np

from robot_agent.course import REACH_TOLERANCES, Course, written
from robot_agent.guide import Guide
from robot_agent.helm import Helm, Outcome
from robot_agent.positioner import Positioner
from robot_agent.vehicles.vehicle import Vehicle
from robot_agent.watch import TICK, Watch
from robot_agent.way_helm import WayHelm
from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.geometry.moves import nearest_on_segments
from sampling_planner.geometry.polyline import segments_along
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.platform import Errand, Home, Log, OutOfAction
from sampling_planner.protocol.core.way import Way
from sampling_planner.ros.commands import ANY_ROBOT
from sampling_planner.ros.sensors.sensor import Sensor
from sampling_planner.ros.session import Session

# Ample for a copter to come down from any legal height.
LANDING_SECONDS = 180.0
# Gazebo has nobody to mend a fault, so a run ends soon after one.
GAZEBO_PATIENCE_SECONDS = 120.0
# A simulation has no operator to say that the battery is changed.
SIMULATED_BATTERY_CHANGE_SECONDS = 10.0
# The narrowest corridor: one tolerance at the start of a leg, and one for the way.
MIN_CORRIDOR_TOLERANCES = 2
# It cuts a corner by at most this share of the room that it has. The rest is for steering errors.
CUTTING_SHARE = 0.5


class VehiclePlatform:
    """`Platform` documents its methods. Every move goes through its `Watch` and its `Helm`."""

    is_ideal = False

    def __init__(
        self,
        vehicle: Vehicle,
        sensor: Sensor,
        file: MissionFile,
        session: Session,
        simulator: str | None = None,
    ) -> None:
        """`simulator` is None in the field."""
        self._vehicle = vehicle
        self._sensor = sensor
        self._simulator = simulator
        self._session = session
        self._is_unattended = "gazebo" in (simulator or "")
        patience = GAZEBO_PATIENCE_SECONDS if self._is_unattended else file.outage_patience(None)
        self._watch = Watch(vehicle, sensor, self._session, patience)
        self._helm = Helm(vehicle, self._watch, lambda: self.clock)
        self._straying = vehicle.options.straying(file.document.robots.height)
        self._corridor = max(self._straying, MIN_CORRIDOR_TOLERANCES * vehicle.tolerance)
        # How far from its place it may be, and still set out.
        self._reach = max(REACH_TOLERANCES * vehicle.tolerance, self._corridor)
        # The result of a placement is that the robots stand there.
        usual_end = "hold" if file.planner.only_places else "return"
        self._at_end = vehicle.options.at_end or usual_end
        self._is_ready = False
        self._is_stuck = False  # short of its place, so that it samples where it is
        self._measured_at: Floats = np.empty(0)  # the last place, if any, since the process began
        self._has_followed = False  # a way, since the process began
        self._errand: Errand
        self._timed = file.mission.survey.timed
        if self._timed:
            self._positioner = Positioner(vehicle, sensor, self._timed.rate, lambda: self.clock)
            self._way_helm = WayHelm(
                vehicle=vehicle,
                watch=self._watch,
                helm=self._helm,
                positioner=self._positioner,
                course_of=lambda leg: self._course(leg, self._corridor),
                clock=lambda: self.clock,
            )

    def attach(self, errand: Errand) -> None:
        """See `Platform.attach`."""
        self._errand = errand
        self._watch.needs_sensor = lambda: self._is_ready and errand.needs_sensor

    @property
    def position(self) -> Floats:
        """See `Platform.position`."""
        return self._vehicle.start if self._vehicle.position is None else self._vehicle.position

    @property
    def sensor_position(self) -> Floats:
        """See `PathPlatform.sensor_position`."""
        return self._positioner.at_sensor(self.position)

    @property
    def is_held(self) -> bool:
        """See `Platform.is_held`."""
        return not self._watch.is_free() or bool(self._watch.reason)

    @property
    def is_simulated(self) -> bool:
        """See `PathPlatform.is_simulated`."""
        return False

    @property
    def clock(self) -> float:
        """See `Platform.clock`."""
        return self._session.seconds

    @property
    def unix_time(self) -> float:
        """See `Platform.unix_time`."""
        return time.time()

    @property
    def top_speed(self) -> float:
        """See `Platform.top_speed`."""
        return self._vehicle.options.top_speed

    @property
    def pace(self) -> float:
        """See `Platform.pace`."""
        helm = self._way_helm if self._timed else self._helm
        return min(helm.pace, self.top_speed)

    @property
    def home(self) -> Home | None:
        """See `Platform.home`."""
        if self._at_end == "hold":
            return None
        launched_at = self._vehicle.launched_at if self._at_end == "return" else None
        if launched_at is None:
            return Home(self._vehicle.start, is_pad=False)
        return Home(launched_at, is_pad=self._vehicle.flies)

    def tick(self) -> None:
        """To be called all the time, whatever the robot is doing."""
        self._vehicle.is_paused = not self._watch.is_running
        self._vehicle.tick()
        self._watch.log()

    def prepare(self, line: Floats) -> Coroutine[Floats]:
        """See `Platform.prepare`."""
        yield from self._get_ready(line)
        self._is_ready = True
        place = _nearest(line, self.position)
        yield from self._follow(np.array([place, place]), self._reach)
        return place

    def _get_ready(self, line: Floats) -> Coroutine[None]:
        """It is not armed while its sensor is silent, and does not set out before a good reading.

        An aircraft's sensor may give none on the ground.
        """
        vehicle = self._vehicle
        sensor = self._sensor
        watch = self._watch
        while True:
            watch.reason = self._misplacement(line)
            may_launch = watch.is_running and not watch.problem() and not sensor.is_dead
            is_up = may_launch and vehicle.get_ready()
            if is_up and sensor.has_worked:
                return
            # In the field, the operator is there to put things right, however long that takes.
            if self._simulator or vehicle.is_airborne:
                blames_sensor = not watch.problem() and (sensor.is_dead or is_up)
                try:
                    watch.check_patience(
                        watch.problem() if self._is_unattended else None,
                        sensor.problem() if blames_sensor else None,
                    )
                except OutOfAction:
                    yield from self._come_down()
                    raise
            yield TICK

    def _misplacement(self, line: Floats) -> str | None:
        """What to tell the operator, if it is too far from the line (n, 2) to set out."""
        if self._vehicle.position is None:
            return None
        gap = math.dist(_nearest(line, self.position), self.position)
        if gap > self._reach:
            return f"is {gap:.3g} from its start at {written(line[-1])}. Move it there"
        return None

    def _is_near(self, place: Floats) -> bool:
        return math.dist(self.position, place) <= self._corridor

    def _come_down(self) -> Coroutine[None]:
        """For a copter that never set out, if it is still above its pad."""
        vehicle = self._vehicle
        pad = vehicle.launched_at
        if pad is not None and self._is_near(pad) and vehicle.is_airborne and not vehicle.problem():
            yield from self.land(pad)

    def drive(self, goal: Floats, permitted: Callable[[], bool] = lambda: True) -> Coroutine[bool]:
        """See `Platform.drive`. In a timed mission, the leg is driven as a way is."""
        start = self._errand.position
        if not self._timed:
            return self._follow(np.array([start, goal]), self._corridor, permitted)
        way = Way(start)
        way.extend(goal[None])
        return self._follow_way(way, permitted)

    def follow(self, way: Way, permitted: Callable[[], bool]) -> Coroutine[bool]:
        """See `PathPlatform.follow`."""
        self._has_followed = True
        return self._follow_way(way, permitted)

    def _follow_way(self, way: Way, permitted: Callable[[], bool]) -> Coroutine[bool]:
        room = min(self._straying, max(self._errand.survey.margin, self._vehicle.tolerance))
        guide = Guide(way, CUTTING_SHARE * room, self._straying)
        has_arrived = yield from self._way_helm.follow(guide, permitted)
        self._is_stuck = not has_arrived
        return has_arrived

    def take_log(self) -> Log:
        """See `PathPlatform.take_log`."""
        return self._positioner.take()

    def _course(self, leg: Floats, corridor: float) -> Course:
        return Course(leg, self._errand, self._vehicle.tolerance, corridor)

    def _follow(
        self, leg: Floats, corridor: float, permitted: Callable[[], bool] = lambda: True
    ) -> Coroutine[bool]:
        has_arrived = yield from self._helm.follow(self._course(leg, corridor), leg[1], permitted)
        self._is_stuck = not has_arrived
        self._watch.renew()
        return has_arrived

    def measure(self, step: int, time: float) -> Coroutine[float | None]:
        """If a pilot or a fault gets in the way, it returns to its place and measures again."""
        place = self._errand.position
        course = self._course(np.array([place, place]), self._corridor)
        is_new_place = not np.array_equal(place, self._measured_at)
        self._measured_at = place

        def is_in_place() -> bool:
            is_near = self._is_stuck or self._is_near(place)
            return is_near and course.is_inside(self.position)

        while True:
            yield from self._watch.until_free()
            if not is_in_place():
                yield from self._follow(np.array([place, place]), self._corridor)
                self._is_stuck = True  # or as near as it will get
            is_complete, value = yield from self._try_to_measure(is_new_place)
            if not is_complete:
                self._is_stuck = False
            # A sensor that has died may come back, and one that finds nothing here will not.
            elif is_in_place() and (value is not None or not self._sensor.is_dead):
                self._is_stuck = False
                self._watch.renew()
                return value

    def _try_to_measure(self, is_new_place: bool) -> Coroutine[tuple[bool, float | None]]:
        """Whether the measurement got to its end with no pause or problem, and its value."""
        measurement = self._sensor.measure(is_new_place)
        while True:
            try:
                wait = next(measurement)
            except StopIteration as end:
                return True, end.value
            yield wait
            if not self._watch.is_running or self._vehicle.problem():
                return False, None

    def land(self, pad: Floats) -> Coroutine[bool]:
        """See `Platform.land`."""
        has_arrived = yield from self._fly_to(pad)
        if has_arrived:
            yield from _until_down(self._vehicle.land)
        return has_arrived

    def _fly_to(self, point: Floats) -> Coroutine[bool]:
        """Between a pad and its berth, where the region does not count."""
        outcome = Outcome.INTERRUPTED
        while outcome == Outcome.INTERRUPTED:
            yield from self._watch.until_free()
            outcome = yield from self._helm.steer(point, lambda _: True, lambda: True)
        return outcome == Outcome.ARRIVED

    def change_battery(self) -> Coroutine[None]:
        """See `Platform.change_battery`."""
        place = self._errand.position
        yield from self.finish()
        self._is_ready = False
        # Before the change, since an autopilot that restarts takes any place for its home.
        home = self.home
        leg = np.array([home.place if home else place, place])
        yield from self._await_battery(is_docked=self._is_near(leg[0]))
        self._vehicle.restart()
        yield from self._get_ready(leg)
        self._is_ready = True
        self._watch.renew()
        if home and home.is_pad:
            yield from self._fly_to(place)

    def _await_battery(self, is_docked: bool) -> Coroutine[None]:
        number = self._vehicle.number
        seconds = self._vehicle.options.battery_change if is_docked else None
        if seconds is None and self._simulator:
            timed = self._timed
            seconds = timed.battery_change if timed else SIMULATED_BATTERY_CHANGE_SECONDS
        if seconds is None:
            self._watch.reason = (
                f"waits for a fresh battery. Then give the command: recharged --robot {number}"
            )
        end = math.inf if seconds is None else self.clock + seconds
        recharged = self._session.commands.recharged
        # Earlier commands do not count. But after a restart, its own may have come while it was
        # getting ready.
        is_restarted = not (len(self._measured_at) or self._has_followed)
        recharged.intersection_update({number} if is_restarted else ())
        while self.clock < end and not recharged & {ANY_ROBOT, number}:
            yield TICK
        recharged.clear()
        self._watch.reason = None

    def finish(self) -> Coroutine[None]:
        """See `Platform.finish`."""
        return _until_down(self._vehicle.wind_up)


def _nearest(points: Floats, position: Floats) -> Floats:
    """The point (2,) of the line through the points (n, 2) that is nearest to a position (2,)."""
    places = position + nearest_on_segments(segments_along(points) - position)
    return places[np.argmin(np.hypot(*(places - position).T))]


def _until_down(descend: Callable[[], bool]) -> Coroutine[None]:
    limit = time.monotonic() + LANDING_SECONDS
    while not descend() and time.monotonic() < limit:
        yield TICK
