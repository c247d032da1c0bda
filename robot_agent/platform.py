"""A real vehicle and its sensor, as the protocol's `Platform`."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from robot_agent.course import REACH, Course, distance_from, written
from robot_agent.helm import Helm, Outcome
from robot_agent.vehicles.vehicle import Vehicle
from robot_agent.watch import TICK, Watch
from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.geometry.moves import nearest_on_leg
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.planners.multicircumcenter.placement import Placement
from sampling_planner.protocol.core.platform import Errand, Home, OutOfAction
from sampling_planner.ros.sensor import Sensor
from sampling_planner.ros.session import Session
from sampling_planner.simulation.world import World

LANDING_PATIENCE = 180.0
# Gazebo has nobody to mend a fault, so a run ends soon after one.
GAZEBO_PATIENCE = 120.0
SIMULATED_BATTERY_CHANGE = 10.0


@dataclass(frozen=True)
class Setting:
    """Where the vehicle runs: in the field, or in the `simulator` with its `world`."""

    session: Session
    simulator: str | None = None
    world: World | None = None


class VehiclePlatform:
    is_ideal = False

    def __init__(
        self, vehicle: Vehicle, sensor: Sensor, file: MissionFile, setting: Setting
    ) -> None:
        self._vehicle, self._sensor, self._setting = vehicle, sensor, setting
        self._session, section = setting.session, vehicle.section
        self._is_unattended = "gazebo" in (setting.simulator or "")
        patience = GAZEBO_PATIENCE if self._is_unattended else file.outage_patience(None)
        self._watch = Watch(vehicle, sensor, self._session, patience)
        self._helm = Helm(vehicle, self._watch, lambda: self.clock)
        self._corridor = max(section.straying(file.document.robots.height), 2 * vehicle.tolerance)
        self._reach = max(REACH * vehicle.tolerance, self._corridor)  # from its place, to set out
        self._start = file.mission.survey.starts[vehicle.number - 1]
        # The result of a placement is that the robots stand there.
        self._at_end = section.at_end or (
            "hold" if isinstance(file.mission.method, Placement) else "return"
        )
        self._is_ready = self._is_stuck = False
        self._measured_at: Floats = np.empty(0)  # the last place, if any, since the process began
        self._errand: Errand

    def attach(self, errand: Errand) -> None:
        self._errand = errand
        self._watch.needs_sensor = lambda: self._is_ready and errand.needs_sensor

    @property
    def position(self) -> Floats:
        return self._start if self._vehicle.position is None else self._vehicle.position

    @property
    def is_held(self) -> bool:
        return not self._watch.is_free() or bool(self._watch.reason)

    @property
    def clock(self) -> float:
        return self._session.seconds

    @property
    def unix_time(self) -> float:
        return time.time()

    @property
    def top_speed(self) -> float:
        section = self._vehicle.section
        return (section.max_speed or math.inf) / (section.scale or 1.0)

    @property
    def pace(self) -> float:
        return min(self._helm.pace, self.top_speed)

    @property
    def home(self) -> Home | None:
        if self._at_end == "hold":
            return None
        launched_at = self._vehicle.launched_at if self._at_end == "return" else None
        if launched_at is None:
            return Home(self._start, is_pad=False)
        return Home(launched_at, is_pad=self._vehicle.flies)

    def is_down(self, step: int) -> bool:
        world = self._setting.world
        return bool(world and world.is_down(self._vehicle.number, step))

    def tick(self) -> None:
        self._vehicle.is_paused = not self._watch.is_running
        self._vehicle.tick()
        self._watch.log()

    def close(self) -> None:
        self._vehicle.close()

    def prepare(self, start: Floats, end: Floats) -> Coroutine[Floats]:
        leg = np.array([start, end])
        yield from self._get_ready(leg)
        self._is_ready = True
        place = nearest_on_leg(leg, self.position)
        yield from self._follow(np.array([place, place]), self._reach)
        return place

    def _get_ready(self, leg: Floats) -> Coroutine[None]:
        """It is not armed while its sensor is silent, and does not set out before a good reading.

        An aircraft's sensor may give none on the ground.
        """
        vehicle, sensor, watch = self._vehicle, self._sensor, self._watch
        while True:
            watch.reason = None
            if (
                vehicle.position is not None
                and (gap := distance_from(leg, self.position)) > self._reach
            ):
                watch.reason = f"is {gap:.3g} from its start at {written(leg[1])}. Move it there"
            may_launch = watch.is_running and not watch.problem() and not sensor.is_dead
            is_up = may_launch and vehicle.get_ready()
            if is_up and sensor.has_worked:
                return
            # In the field, the operator is there to put things right, however long that takes.
            if self._setting.simulator or vehicle.is_airborne:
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

    def _come_down(self) -> Coroutine[None]:
        """For a copter that never set out, if it is still above its pad."""
        vehicle, pad = self._vehicle, self._vehicle.launched_at
        is_above = pad is not None and math.dist(self.position, pad) <= self._corridor
        if pad is not None and is_above and vehicle.is_airborne and not vehicle.problem():
            yield from self.land(pad)

    def drive(self, goal: Floats, permitted: Callable[[], bool] = lambda: True) -> Coroutine[bool]:
        return self._follow(np.array([self._errand.position, goal]), self._corridor, permitted)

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
        place, watch = self._errand.position, self._watch
        course = self._course(np.array([place, place]), self._corridor)
        is_new_place = not np.array_equal(place, self._measured_at)
        self._measured_at = place

        def is_in_place() -> bool:
            is_near = self._is_stuck or math.dist(self.position, place) <= self._corridor
            return is_near and course.is_inside(self.position)

        while True:
            yield from watch.until_free()
            if not is_in_place():
                yield from self.drive(place)
                self._is_stuck = True  # or as near as it will get
            is_disturbed, measurement = False, self._sensor.measure(is_new_place)
            try:
                while not is_disturbed:
                    yield next(measurement)
                    is_disturbed = not watch.is_running or bool(self._vehicle.problem())
                self._is_stuck = False
            except StopIteration as end:
                # A sensor that has died may come back, and one that finds nothing here will not.
                if is_in_place() and (end.value is not None or not self._sensor.is_dead):
                    self._is_stuck = False
                    watch.renew()
                    return end.value

    def land(self, pad: Floats) -> Coroutine[bool]:
        if has_arrived := (yield from self._fly_to(pad)):
            limit = time.monotonic() + LANDING_PATIENCE
            while not self._vehicle.land() and time.monotonic() < limit:
                yield TICK
        return has_arrived

    def _fly_to(self, point: Floats) -> Coroutine[bool]:
        """Between a pad and its berth, where the region does not count."""
        outcome = Outcome.INTERRUPTED
        while outcome == Outcome.INTERRUPTED:
            yield from self._watch.until_free()
            outcome = yield from self._helm.steer(point, lambda _: True, lambda: True)
        return outcome == Outcome.ARRIVED

    def change_battery(self) -> Coroutine[None]:
        vehicle, watch, place = self._vehicle, self._watch, self._errand.position
        yield from self.finish()
        self._is_ready = False
        # Before the change, since an autopilot that restarts takes any place for its home.
        home = self.home
        leg = np.array([home.place if home else place, place])
        yield from self._await_battery(is_docked=math.dist(self.position, leg[0]) <= self._corridor)
        vehicle.restart()
        yield from self._get_ready(leg)
        self._is_ready = True
        watch.renew()
        if home and home.is_pad:
            yield from self._fly_to(place)

    def _await_battery(self, is_docked: bool) -> Coroutine[None]:
        number = self._vehicle.number
        seconds = self._vehicle.section.battery_change if is_docked else None
        if seconds is None and self._setting.simulator:
            seconds = SIMULATED_BATTERY_CHANGE
        if seconds is None:
            self._watch.reason = (
                f"waits for a fresh battery. Then give the command: recharged --robot {number}"
            )
        began, confirmed = self.clock, self._session.commands.recharged
        # After a restart, its own may have come while it was getting ready.
        confirmed &= set() if len(self._measured_at) else {number}
        while self.clock < began + (math.inf if seconds is None else seconds):
            if confirmed & {0, number}:
                break
            yield TICK
        confirmed.clear()
        self._watch.reason = None

    def finish(self) -> Coroutine[None]:
        limit = time.monotonic() + LANDING_PATIENCE
        while not self._vehicle.wind_up() and time.monotonic() < limit:
            yield TICK
