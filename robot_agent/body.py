"""A real vehicle and its sensor, as the protocol's `Body`."""

import logging
import math
import time
from collections.abc import Callable

import numpy as np

from robot_agent.vehicles.vehicle import Vehicle
from sampling_planner.arrays import Floats
from sampling_planner.geometry.moves import nearest_on_segments
from sampling_planner.geometry.region import Region
from sampling_planner.io.mission_file import MissionFile
from sampling_planner.planners.team import Talk
from sampling_planner.protocol.link import Wait
from sampling_planner.ros.sensor import Sensor
from sampling_planner.ros.session import Session
from sampling_planner.simulation.world import World

logger = logging.getLogger(__name__)

TICK = Wait(lambda: False, 1 / 30)
# In tolerances: how far from its place a vehicle may be switched on, and how far it may stray.
START_SLACK, STRAYING = 5, 2
LANDING_PATIENCE = 180.0
# For a sensor that is still starting, on the wall clock, since a simulator's may race.
SENSOR_PATIENCE = 15.0


class VehicleBody:
    """The vehicle moves only in a tick in which every condition holds. Any other tick stops it."""

    is_ideal = False

    def __init__(
        self,
        vehicle: Vehicle,
        sensor: Sensor,
        file: MissionFile,
        session: Session,
        world: World | None,
    ) -> None:
        self._vehicle, self._sensor, self._session, self._world = vehicle, sensor, session, world
        self._tolerance, self._patience = vehicle.tolerance, vehicle.section.stuck_timeout
        region = file.mission.survey.drivable.polygon
        self._ground = Region(region.buffer(STRAYING * self._tolerance, join_style="mitre"))
        self._start = np.tile(file.mission.survey.starts[vehicle.number - 1], (2, 1))
        self._is_ready, self._said = False, ""
        session.problems += [self._problem, sensor.problem]

    @property
    def position(self) -> Floats:
        return self._start[0] if self._vehicle.position is None else self._vehicle.position

    @property
    def clock(self) -> float:
        return self._session.seconds

    def is_down(self, step: int) -> bool:
        return bool(self._world and self._world.is_down(self._vehicle.number, step))

    def tick(self) -> None:
        self._vehicle.tick()
        if (problem := self._problem() or "") != self._said and problem:
            logger.warning("robot %d: %s", self._vehicle.number, problem)
        self._said = problem

    def close(self) -> None:
        self._vehicle.close()

    def _problem(self) -> str | None:
        if problem := self._vehicle.problem():
            return problem
        gap = float(np.linalg.norm(nearest_on_segments(self._start - self.position)))
        if not self._is_ready and gap > START_SLACK * self._tolerance:
            x, y = self._start[1]
            return f"is {gap:.3g} from its start at [{x:.10g}, {y:.10g}]. Move it there"
        return None

    @property
    def _is_running(self) -> bool:
        return self._session.command in ("start", "resume")

    def prepare(self, start: Floats, end: Floats) -> Talk[Floats]:
        self._start = np.array([start, end])
        while not (self._is_running and not self._problem() and self._vehicle.get_ready()):
            yield TICK
        self._is_ready, limit = True, time.monotonic() + SENSOR_PATIENCE
        while self._sensor.problem() and time.monotonic() < limit:
            yield TICK
        place = self.position + nearest_on_segments(self._start - self.position)
        yield from self.drive(place)
        return place

    def drive(self, goal: Floats, permitted: Callable[[], bool] = lambda: True) -> Talk[bool]:
        vehicle, start = self._vehicle, self.position
        nearest, headway, waited = math.inf, self.clock, time.monotonic()
        while vehicle.problem() or not vehicle.has_arrived(goal):
            if not self._is_running:
                headway, waited = self.clock, time.monotonic()
            gap = math.dist(self.position, goal)
            if gap < nearest - self._tolerance / 2:
                nearest, headway = gap, self.clock
            if self.clock != headway and vehicle.problem() is None:
                waited = time.monotonic()
            # A simulator's clock may have stopped along with the pose.
            if max(self.clock - headway, time.monotonic() - waited) > self._patience:
                logger.warning("robot %d is stuck %.3g from its waypoint", vehicle.number, gap)
                break
            is_safe = not vehicle.problem() and self._ground.contains_leg(self.position, goal)
            if is_safe and self._is_running and permitted():
                vehicle.head_for(start, goal)
            else:
                vehicle.stop()
            yield TICK
        vehicle.stop()
        return math.dist(self.position, goal) <= self._tolerance

    def measure(self, step: int, time: float) -> Talk[float | None]:
        while not self._is_running:
            yield TICK
        value = yield from self._sensor.measure()
        if problem := self._vehicle.problem():
            logger.warning("robot %d drops its sample: %s", self._vehicle.number, problem)
        return None if problem else value

    def finish(self) -> Talk[None]:
        limit = time.monotonic() + LANDING_PATIENCE
        while not self._vehicle.wind_up() and time.monotonic() < limit:
            yield TICK
