"""A vehicle's platform on a way that grows, as a robot of a timed mission has it drive."""

from types import SimpleNamespace

import numpy as np

from robot_agent.platform import VehiclePlatform
from sampling_planner.geometry.polyline import Polyline
from sampling_planner.protocol.core.way import Way

LEAST_SECONDS_AHEAD = 4.5
GROWTH_SECONDS = 3.0


class Drive:
    """Call `turn` until it gives a result. The `points` of the path begin at the robot's start."""

    def __init__(self, vehicle, sensor, file, session, points):
        survey = file.mission.survey
        self.platform = VehiclePlatform(vehicle, sensor, file, session)
        self.errand = SimpleNamespace(
            number=vehicle.number,
            position=points[0],
            survey=survey,
            claims=np.empty((0, 2, 2)),
            needs_sensor=True,
        )
        self.platform.attach(self.errand)
        self.path = Polyline(points)
        self.way = Way(points[0])
        self.speed = survey.limits.of(vehicle.number).travel_speed
        self.is_permitted = True
        self.rows = []  # of the time, x, y and how far along the way it says it is
        self._logs = []
        self._following = None
        self._work = self._drive()

    def turn(self):
        self.platform.tick()
        if self._following:
            self._grow()
            self._logs.append(self.platform.take_log())
        try:
            next(self._work)
        except StopIteration as end:
            return end.value
        # Only now has it found its place on the way from the pose that came in this tick.
        if self._following:
            self.rows.append([self.platform.clock, *self.platform.position, self.way.along])
        return None

    @property
    def readings(self):
        return np.vstack([log.readings for log in self._logs])

    @property
    def fixes(self):
        return np.vstack([log.fixes for log in self._logs])

    def _drive(self):
        yield from self.platform.prepare(self.path.points[:1])
        while self.way.along < self.path.length - 1e-6:
            self._grow()
            self._following = self.platform.follow(self.way, lambda: self.is_permitted)
            if not (yield from self._following):
                return False
        return True

    def _grow(self):
        way = self.way
        way.forget(way.along - self.speed)
        while way.end < min(way.along + LEAST_SECONDS_AHEAD * self.speed, self.path.length - 1e-6):
            way.extend(self.path.between(way.end, way.end + GROWTH_SECONDS * self.speed)[1:])
