"""Puts each reading where the sensor was when it measured, from the vehicle's recent poses."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from robot_agent.vehicles.vehicle import ABANDONED_SECONDS, Vehicle
from sampling_planner.arrays import Floats
from sampling_planner.protocol.core.platform import FIX_SECONDS, Log
from sampling_planner.ros.sensors.sensor import Sensor

# Poses are kept for this long beyond the sensor's latency. A later reading is stale anyway.
HISTORY_SECONDS = 5.0
# Between two poses that are farther apart in time, it may have been anywhere.
LONGEST_GAP_SECONDS = 1.0
# It stands if it made less than this share of its speed in the last so many seconds.
STANDING_SHARE = 0.1
STANDING_SECONDS = 0.5
# In periods of the mission's rate: how soon a reading may follow one that came late.
SHORTEST_INTERVAL = 0.1


class Pose(NamedTuple):
    """Where the vehicle was at a time."""

    time: float
    position: Floats  # (2,)
    yaw: float  # [rad] anticlockwise from x; NaN if it is not known
    is_steered: bool  # along a way


class Positioner:
    """Times are by the `clock`. Without a `rate`, in readings per second, it keeps only fixes."""

    def __init__(
        self, vehicle: Vehicle, sensor: Sensor, rate: float | None, clock: Callable[[], float]
    ) -> None:
        self._vehicle = vehicle
        self._sensor = sensor
        self._clock = clock
        self._period = 1 / rate if rate else None
        self._latency = sensor.options.latency or 0.0
        self._mounting = np.array(sensor.options.mounting or [0.0, 0.0]) / vehicle.scale
        self._poses: deque[Pose] = deque()
        self._waiting: deque[tuple[float, float]] = deque()  # for a later pose: a time and a value
        self._readings: list[list[float]] = []
        self._next_reading = -math.inf
        self._next_fix = -math.inf
        self._steered_at = -math.inf
        vehicle.listen(self._hear_pose)
        sensor.listener = self._hear_reading

    @property
    def is_moving(self) -> bool:
        """By its last poses."""
        return bool(self._poses) and self._was_moving(self._poses[-1])

    def at_sensor(self, position: Floats) -> Floats:
        """Where (2,) the sensor is, if the vehicle is at a position (2,) and faces as it does."""
        return self._mounted(position, self._poses[-1].yaw if self._poses else math.nan)

    def note_steering(self) -> None:
        """Called in every tick in which it is steered along a way."""
        now = self._clock()
        if self._period and now - self._steered_at < LONGEST_GAP_SECONDS:
            self._sensor.count_under_way(now - self._steered_at)
        self._steered_at = now

    def take(self) -> Log:
        """See `PathPlatform.take_log`."""
        readings = np.reshape(self._readings, (-1, 4))
        self._readings = []
        now = self._clock()
        if now < self._next_fix or not self._poses:
            return Log(readings, np.empty((0, 3)))
        self._next_fix = now + FIX_SECONDS
        last = self._poses[-1]
        # Without news, the track goes on with the last position that is known.
        time = max(last.time, now - FIX_SECONDS / 2)
        return Log(readings, np.array([[time, *last.position]]))

    def _hear_pose(self, age: float, position: Floats, yaw: float) -> None:
        now = self._clock()
        poses = self._poses
        if poses and now - age <= poses[-1].time:
            return
        poses.append(Pose(now - age, position, yaw, now - self._steered_at < ABANDONED_SECONDS))
        while poses[0].time < poses[-1].time - self._latency - HISTORY_SECONDS:
            poses.popleft()
        self._place_readings()

    def _hear_reading(self, age: float, value: float) -> None:
        """Readings are due at even times, so that one that is late does not delay the next."""
        now = self._clock()
        time = now - age - self._latency
        if self._period is None or time < self._next_reading:
            return
        self._next_reading = max(
            self._next_reading + self._period, time + SHORTEST_INTERVAL * self._period
        )
        if time < self._steered_at + ABANDONED_SECONDS:
            self._waiting.append((time, value))
            self._place_readings()

    def _place_readings(self) -> None:
        while self._waiting and self._poses and self._waiting[0][0] <= self._poses[-1].time:
            time, value = self._waiting.popleft()
            pose = self._pose_at(time)
            if pose and pose.is_steered and self._was_moving(pose):
                self._readings.append([time, *self._mounted(pose.position, pose.yaw), value])

    def _pose_at(self, time: float) -> Pose | None:
        index = bisect_left(self._poses, time, key=lambda pose: pose.time)
        if not 0 < index < len(self._poses):
            return None
        before = self._poses[index - 1]
        after = self._poses[index]
        if after.time - before.time > LONGEST_GAP_SECONDS:
            return None
        share = (time - before.time) / (after.time - before.time)
        position = before.position + share * (after.position - before.position)
        turn = (after.yaw - before.yaw + math.pi) % math.tau - math.pi
        return Pose(time, position, before.yaw + share * turn, after.is_steered)

    def _was_moving(self, pose: Pose) -> bool:
        earlier = self._pose_at(pose.time - STANDING_SECONDS) or self._poses[0]
        least = STANDING_SHARE * self._vehicle.speed * STANDING_SECONDS
        return math.dist(earlier.position, pose.position) > least

    def _mounted(self, position: Floats, yaw: float) -> Floats:
        if math.isnan(yaw):
            return position
        forward, left = self._mounting
        cos = math.cos(yaw)
        sin = math.sin(yaw)
        return position + np.array([forward * cos - left * sin, forward * sin + left * cos])
