"""The harness of the fault tests: a mission on the local transport, with every move watched."""

import math
from dataclasses import replace

import numpy as np
import shapely
from motion import ROUNDING, assert_apart, places_at

from sampling_planner.protocol.core.link import Wait
from sampling_planner.protocol.core.mission import TourMission
from sampling_planner.protocol.core.platform import Home, OutOfAction
from sampling_planner.protocol.core.store import MemoryStore
from sampling_planner.simulation.fleet import IdealPlatform
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.local import LocalTransport

STUCK_SECONDS = 5  # without headway, after which a vehicle gives up its leg
BATTERY_CHANGE_SECONDS = 100
LONGEST_MISSION_SECONDS = 3000


def sleep(seconds):
    yield Wait(lambda: False, seconds)


class TimedVehicle(IdealPlatform):
    """It drives straight at a steady speed, on the transport's clock, and outlives its process."""

    is_ideal = False

    def __init__(self, world, number, start, now, speed):
        super().__init__(world, number)
        self.now = now
        self.top_speed = self.pace = speed
        self.home = Home(start, is_pad=False)
        self.log = [(0.0, *start)]  # its track, with the rest of the leg that it is on
        self.batteries = []  # when each change began and ended, and where
        self.sensor_dies_at = math.inf  # a step
        self.held_for = 0  # seconds, on its next leg
        self.is_barred = lambda goal: False
        # When its process dies and its motors stop. Else it finishes the leg, as an autopilot does.
        self.power_cuts = []

    @property
    def clock(self):
        return self.now()

    @property
    def unix_time(self):
        return 1e9 + self.now()

    @property
    def position(self):
        return places_at(self.log[-2:], self.now())

    def attach(self, errand):
        self.errand = errand

    def prepare(self, line):
        yield from ()
        self._stop_at(self.now())
        return self.position

    def drive(self, goal, permitted=lambda: True):
        assert math.dist(self.errand.position, self.position) <= ROUNDING, "a robot jumped"
        if self.is_barred(goal):
            yield from sleep(STUCK_SECONDS)
            return False
        yield from self._wait_for_pilot()
        while not np.array_equal(self.position, goal):
            yield Wait(permitted, STUCK_SECONDS)
            if not permitted():
                return False
            arrival = self._set_off(goal)
            while permitted() and self.now() < arrival:
                yield Wait(lambda: not permitted(), arrival - self.now())
            self._stop_at(self.now())
        return True

    def measure(self, step, time):
        if step >= self.sensor_dies_at:
            raise OutOfAction("the sensor has fallen silent")
        return super().measure(step, time)

    def change_battery(self):
        began = self.now()
        yield from sleep(BATTERY_CHANGE_SECONDS)
        self.batteries.append((began, self.now(), self.position))

    def _wait_for_pilot(self):
        seconds = self.held_for
        self.held_for = 0
        self.is_held = seconds > 0
        yield from sleep(seconds)
        self.is_held = False

    def _set_off(self, goal):
        """Returns when it is due at the goal."""
        now = self.now()
        start = self.position
        # Even the shortest leg takes some time, so that a track has one place for each moment.
        arrival = now + max(math.dist(start, goal) / self.top_speed, 1e-6)
        self.log += [(now, *start), (arrival, *goal)]
        self._stop_at(min((cut for cut in self.power_cuts if cut > now), default=math.inf))
        return arrival

    def _stop_at(self, time):
        if time < self.log[-1][0]:
            self.log[-1] = (time, *places_at(self.log[-2:], time))


class CheckedStore(MemoryStore):
    """A robot's journal, which checks each move against the region and that robot's step limit."""

    def __init__(self, survey, number, has_free_way_home=False):
        """A vehicle in a mission of steps has no step limit on its way home."""
        super().__init__()
        self.survey = survey
        self.number = number
        self.has_free_way_home = has_free_way_home
        self.is_homeward = False
        self.survey_moves = 0

    def append(self, record):
        super().append(record)
        if "start" in record:  # it joins the traffic
            self.is_homeward = self.has_free_way_home
        elif "sample" in record:
            self.is_homeward = False
        elif "move" in record:
            self.check_move(*np.reshape(record["move"], (2, 2)))

    def check_move(self, start, end):
        leg = shapely.multipoints([start, end]).convex_hull
        room = self.survey.drivable.polygon.buffer(ROUNDING)
        assert room.covers(leg), f"a leg of robot {self.number} left the region"
        if not self.is_homeward:
            limit = self.survey.limits.of(self.number).max_step
            assert math.dist(start, end) <= limit, f"a step of robot {self.number} was too long"
            self.survey_moves += 1


class WatchedStore(CheckedStore):
    """That of an ideal robot, which makes each move as it journals it, while the others stand."""

    def __init__(self, survey, places, number):
        """All the stores of a mission share `places`: where each robot is."""
        super().__init__(survey, number)
        self.places = places
        self.closest = math.inf  # to another robot, on any of its moves

    def check_move(self, start, end):
        super().check_move(start, end)
        assert np.array_equal(start, self.places[self.number]), "a robot jumped"
        tracks = {robot: [(0, *place)] for robot, place in self.places.items()}
        tracks[self.number].append((1, *end))
        self.closest = min(self.closest, assert_apart(tracks, self.survey.limits.min_separation))
        self.places[self.number] = end


class Trial:
    def __init__(self, file, speed=1.0, crashes=(), patience=60, **changes):
        """`speed` is one for all vehicles, one for each, or None for ideal robots.

        The `changes` are to the world, such as its radio.
        """
        mission = file.mission
        world = replace(load_world(file), **changes)
        self.survey = mission.survey
        starts = dict(enumerate(self.survey.starts, start=1))
        self.vehicles = {}
        if speed is None:
            self.journals = {n: WatchedStore(self.survey, starts, n) for n in starts}
        else:
            is_in_steps = not isinstance(mission, TourMission)
            self.journals = {n: CheckedStore(self.survey, n, is_in_steps) for n in starts}
            for n, own_speed in enumerate(np.broadcast_to(speed, len(starts)).tolist(), start=1):
                self.vehicles[n] = TimedVehicle(world, n, starts[n], self._now, own_speed)
        self.transport = LocalTransport(
            mission,
            world,
            open_store=self._open_store,
            crashes=crashes,
            patience=patience,
            vehicles=self.vehicles.get if self.vehicles else None,
        )
        self.base = self.transport.base
        self.closest = None  # the least distance between any two robots, once it has run

    def _now(self):
        return self.transport.now

    def _open_store(self, station):
        kind, number = station
        return self.journals[number] if kind == "robot" else MemoryStore()

    def run(self):
        """Returns all messages, and checks that the robots kept apart and the mission ended."""
        messages = []
        for message, _ in self.transport.run():
            messages.append(message)
            if self.transport.now >= LONGEST_MISSION_SECONDS:
                break
        self.closest = self._compare_robots()
        assert self.transport.now < LONGEST_MISSION_SECONDS, "the mission did not end"
        return messages

    def _compare_robots(self):
        if not self.vehicles:
            return min(journal.closest for journal in self.journals.values())
        tracks = {n: vehicle.log for n, vehicle in self.vehicles.items()}
        return assert_apart(tracks, self.survey.limits.min_separation)

    def ways_from_home(self):
        return {n: math.dist(v.position, v.home.place) for n, v in self.vehicles.items()}
