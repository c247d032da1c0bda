"""The harness of timed missions: the local transport, with every move and reading watched."""

import math
from dataclasses import replace

import numpy as np
import shapely
from motion import ROUNDING, assert_apart
from support import mission_file

from sampling_planner.planners.on_paths import PathPlan
from sampling_planner.problem.route import Halt, Route
from sampling_planner.protocol.core.messages import LogBatch
from sampling_planner.protocol.core.store import MemoryStore, batches_in
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.local import BASE, LocalTransport
from sampling_planner.simulation.moving_platform import MovingPlatform

LONGEST_MISSION_SECONDS = 4000
OPEN_WATER = {"polygon": [[0, 0], [100, 0], [100, 60], [0, 60]]}
# A pond with an island. Its four boats are close together and differ, so that they meet often.
POND = {
    "region": {
        "polygon": [[0, 0], [60, 0], [60, 30], [35, 45], [0, 45]],
        "holes": [[[25, 18], [33, 18], [33, 26], [25, 26]]],
    },
    "model__space": {"kernel": "matern32", "length_scale": 12.0},
    "static_nodes__positions": [[12, 12], [48, 12], [28, 38]],
    "robots": {
        "positions": [[4, 4], [9, 4], [14, 4], [4, 9]],
        "speed": [1.5, 1.0, 0.6, 2.0],
        "turn_radius": [2.0, 1.0, 0.0, 1.5],
        "min_separation": 3.0,
    },
    "steps": None,
    "duration": 120,
    "sensing": {"rate": 2},
    "planner": {"name": "lawnmower"},
}


def timed_file(**changes):
    return mission_file(**POND | changes)


class Given:
    """A `PathMethod` that gives the robots these corners at the opening, and nothing later."""

    def __init__(self, corners):
        self.corners = corners

    def plan(self, situation, group):
        yield from group.share(np.zeros(1))
        routes = {
            robot: own if isinstance(own, Route) else Route.through(np.array(own, dtype=float))
            for robot, own in self.corners.items()
        }
        return PathPlan(routes if situation.is_opening else {})


class Reckless:
    """A `PathMethod` whose random routes heed neither other robots, the island nor the time."""

    def __init__(self, survey, seed):
        self.survey = survey
        self.seed = seed

    def plan(self, situation, group):
        for _ in range(3):
            yield from group.share(np.zeros(1))
        region = self.survey.region
        routes = {}
        for departure in situation.departures:
            rng = np.random.default_rng([self.seed, departure.robot, int(departure.time)])
            points = np.vstack([departure.place, rng.uniform(region.low, region.high, (12, 2))])
            halt = Halt.NONE if self.survey.timed.rate else Halt.SAMPLE
            routes[departure.robot] = Route(points, np.full(len(points), int(halt)))
        return PathPlan(routes)


class WatchedPlatform(MovingPlatform):
    """It outlives its process, and notes its exact track."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.track = [(0.0, *self._place)]
        self.taken = 0  # the readings that it has handed over
        # When its process dies and its motors stop. Else it drives on, as an autopilot does.
        self.power_cuts = []

    def _drive_leg(self, way, now):
        cut = self.power_cuts[0] if self.power_cuts else math.inf
        if self._time >= cut:
            self._way = None
        else:
            super()._drive_leg(way, min(now, cut))

    def prepare(self, line):
        before = self.position
        self.power_cuts = [cut for cut in self.power_cuts if cut > self.clock]
        # Nobody was there to take these.
        self._sites = []
        self._fixes = []
        place = yield from super().prepare(line)
        assert math.dist(place, before) <= 1e-6, "a robot was not where its journal has it"
        return place

    def _move(self, until, place):
        super()._move(until, place)
        self.track.append((until, *place))

    def take_log(self):
        log = super().take_log()
        self.taken += len(log.readings)
        return log


class TimedTrial:
    def __init__(self, file, method=None, crashes=(), patience=60, **changes):
        """`method` stands in for the mission's planner. The `changes` are to the world."""
        mission = replace(file.mission, method=method or file.mission.method)
        world = replace(load_world(file), **changes)
        self.survey = mission.survey
        self.journals = {n: MemoryStore() for n in mission.robots}
        self.platforms = {
            n: WatchedPlatform(mission, world, n, self.journals[n], lambda: self.transport.now)
            for n in mission.robots
        }
        self.transport = LocalTransport(
            mission,
            world,
            open_store=lambda s: self.journals[s[1]] if s[0] == "robot" else MemoryStore(),
            crashes=crashes,
            patience=patience,
            vehicles=self.platforms.get,
        )
        self.base = self.transport.actors[BASE]
        self.delivered = {n: set() for n in mission.robots}  # the steps that reached the base
        self.messages = []
        self.closest = None  # the least distance between any two robots, once it has run
        receive = self.base.receive

        def overhear(message):
            if isinstance(message, LogBatch):
                self.delivered[message.robot].update(message.steps.tolist())
            receive(message)

        self.base.receive = overhear

    def run(self, watch=lambda message: None):
        """Checks that the robots kept apart and in the region, and that the mission ended."""
        for message, _ in self.transport.run():
            self.messages.append(message)
            watch(message)
            if self.transport.now >= LONGEST_MISSION_SECONDS:
                break
        tracks = {robot: self.track(robot) for robot in self.platforms}
        self.closest = assert_apart(tracks, self.survey.limits.min_separation)
        room = self.survey.drivable.polygon.buffer(1e3 * ROUNDING)
        for robot, track in tracks.items():
            line = shapely.linestrings(np.vstack([track, track[-1]])[:, 1:])
            assert room.covers(line) or not line.length, f"robot {robot} left the region"
        assert self.transport.now < LONGEST_MISSION_SECONDS, "the mission did not end"
        return self

    def track(self, robot):
        """Rows of the time, x and y, exactly as it moved."""
        platform = self.platforms[robot]
        platform._catch_up()
        return np.array(platform.track)

    def distance(self, robot, start=0.0, end=math.inf):
        track = self.track(robot)
        lengths = np.append(0, np.cumsum(np.hypot(*np.diff(track[:, 1:], axis=0).T)))
        first, last = np.interp([start, min(end, track[-1, 0])], track[:, 0], lengths)
        return last - first

    def stopped_at(self, robot):
        """When it last moved."""
        track = self.track(robot)
        moves = np.flatnonzero(np.diff(track[:, 1:], axis=0).any(axis=1))
        return track[moves[-1] + 1, 0] if len(moves) else 0.0

    def from_home(self, robot):
        return math.dist(self.track(robot)[-1, 1:], self.survey.starts[robot - 1])

    def readings(self, robot):
        """Rows of the step, the time, x, y and the value, from its journal."""
        batches = batches_in(self.journals[robot].records)
        rows = [np.column_stack([b.steps, b.times, b.x, b.y, b.values]) for b in batches]
        return np.vstack([np.empty((0, 5)), *rows])

    def sent(self, kind):
        return [message for message in self.messages if isinstance(message, kind)]


def boats(*starts, duration=100, sensing=POND["sensing"], **robots):
    keys = {"positions": [list(start) for start in starts], "min_separation": 3.0, "speed": 1.0}
    return timed_file(
        region=OPEN_WATER,
        robots=keys | {"turn_radius": 2.0} | robots,
        duration=duration,
        sensing=sensing,
    )


def standing_seconds(trial, robot, end):
    return end - trial.distance(robot, end=end) / trial.platforms[robot].top_speed


class Straight:
    """Sends every robot on eastwards, and notes the situation of each plan on the first node."""

    def __init__(self, survey):
        self.survey = survey
        self.situations = []

    def plan(self, situation, group):
        for _ in range(4):
            yield from group.share(np.zeros(1))
        if not group.index:
            self.situations.append(situation)
        routes = {}
        for own in situation.departures:
            length = (self.survey.timed.duration - own.time) * own.speed
            routes[own.robot] = Route.through(own.place + np.array([[0, 0], [length, 0]]))
        return PathPlan(routes)


def abreast(slow=None, **faults):
    """Three boats side by side, each on a straight line for 90 s."""
    file = boats((2, 10), (2, 30), (2, 50), duration=90)
    method = Straight(file.mission.survey)
    trial = TimedTrial(file, method, **faults)
    if slow:
        trial.platforms[slow].top_speed = 0.5
    return trial.run(), method.situations


def planned_for(situation):
    return [departure.robot for departure in situation.departures]
