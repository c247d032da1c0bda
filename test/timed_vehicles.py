"""Vehicles that take time on the local transport's clock, and are compared as they move."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import shapely

from sampling_planner.protocol.core.link import Wait
from sampling_planner.protocol.core.platform import Home, OutOfAction
from sampling_planner.simulation.fleet import IdealPlatform
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.local import LocalTransport


def sleep(seconds):
    yield Wait(lambda: False, seconds)


class TimedVehicle(IdealPlatform):
    is_ideal = False

    def __init__(self, world, number, start, now, speed):
        super().__init__(world, number)
        self.now, self.top_speed, self.pace = now, speed, speed
        self.home = Home(start, is_pad=False)
        self.log = [(0.0, *start)]  # rows of the time, x and y
        self.position = start
        self.batteries = []  # when each change began and ended
        self.sensor_dies_at = math.inf  # a step
        self.held_for = 0  # seconds, on its next leg
        self.is_barred = lambda goal: False

    clock = property(lambda self: self.now())
    unix_time = property(lambda self: 1e9 + self.now())

    def attach(self, errand):
        self.errand = errand

    def prepare(self, start, end):
        yield from sleep(max(self.log[-1][0] - self.now(), 0))
        return self.position

    def drive(self, goal, permitted=None):
        """As an autopilot does, it finishes its leg even if its process dies."""
        if self.is_barred(goal):
            yield from sleep(5)
            return False
        self.is_held, held_for, self.held_for = bool(self.held_for), self.held_for, 0
        yield from sleep(held_for)
        self.is_held = False
        seconds = math.dist(self.position, goal) / self.top_speed
        self.log += [(self.now(), *self.position), (self.now() + seconds, *goal)]
        self.position = goal
        yield from sleep(seconds)
        return True

    def measure(self, step, time):
        if step >= self.sensor_dies_at:
            raise OutOfAction("the sensor has fallen silent")
        return super().measure(step, time)

    def change_battery(self):
        began = self.now()
        yield from sleep(100)
        self.batteries.append((began, self.now(), self.position))


class Trial:
    def __init__(self, file, speed=1.0, crashes=(), **changes):
        self.survey, world = file.mission.survey, replace(load_world(file), **changes)
        self.vehicles = {
            n: TimedVehicle(world, n, start, lambda: self.transport.now, speed)
            for n, start in enumerate(self.survey.starts, start=1)
        }
        self.transport = LocalTransport(
            file.mission, world, crashes=crashes, patience=60, vehicles=self.vehicles.get
        )
        self.base = self.transport.base

    def run(self):
        """Returns all messages, and checks that every vehicle kept in the region and apart."""
        messages = []
        for message, _ in self.transport.run():
            messages.append(message)
            assert self.transport.now < 5000, "the mission did not end"
        logs = [np.array(vehicle.log) for vehicle in self.vehicles.values()]
        room = self.survey.drivable.polygon.buffer(1e-6)
        assert all(room.covers(shapely.LineString(log[[0, *range(len(log))], 1:])) for log in logs)
        moments = np.arange(0, max(log[-1, 0] for log in logs) + 0.1, 0.05)
        tracks = [np.array([np.interp(moments, log[:, 0], x) for x in log.T[1:]]) for log in logs]
        for first, second in combinations(tracks, 2):
            assert np.hypot(*(first - second)).min() >= self.survey.limits.min_separation - 1e-6
        return messages

    def ways_from_home(self):
        return {n: math.dist(v.position, v.home.place) for n, v in self.vehicles.items()}
