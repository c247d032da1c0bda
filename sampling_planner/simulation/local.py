"""The `local` transport: all actors in one process, on a simulated clock."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from sampling_planner.protocol.base_station import BaseStation
from sampling_planner.protocol.core.actor import Actor, Outgoing
from sampling_planner.protocol.core.messages import Message, Receipt, Sample, Status, Waypoint
from sampling_planner.protocol.core.mission import Mission, NodeMission
from sampling_planner.protocol.core.platform import Platform
from sampling_planner.protocol.core.store import MemoryStore, Store
from sampling_planner.simulation.fleet import (
    IdealPlatform,
    SimulatedNode,
    ideal_node_sensor,
    make_robot,
)
from sampling_planner.simulation.radio import Station
from sampling_planner.simulation.world import World, failures

BASE: Station = ("base", 0)


class Crash(NamedTuple):
    """A process is gone from `start` to `end`, in seconds, and then starts again from its store."""

    station: Station
    start: float
    end: float


class LocalTransport:
    def __init__(
        self,
        mission: Mission,
        world: World,
        open_store: Callable[[Station], Store] = lambda station: MemoryStore(),
        crashes: Sequence[Crash] = (),
        patience: float = 0.0,
        vehicles: Callable[[int], Platform] | None = None,
    ) -> None:
        """`patience` is how long an outage is waited out, as it is in the field.

        `vehicles` gives a robot a body other than the ideal one, by its number.
        """
        self._vehicles = vehicles
        self._mission, self._world, self._patience, self.now = mission, world, patience, 0.0
        stations = [*(("robot", n) for n in mission.robots), *(("node", n) for n in mission.nodes)]
        self.stores = {station: open_store(station) for station in stations}
        self.base = BaseStation(mission)
        self.actors: dict[Station, Actor] = {s: self._start(s) for s in stations} | {
            BASE: self.base
        }
        self._switches = sorted(
            (time, is_back, crash.station)
            for crash in crashes
            for time, is_back in ((crash.start, False), (crash.end, True))
            if time < math.inf
        )
        self._rng, self._order = np.random.default_rng([world.seed, 1]), count()
        self._under_way: list[tuple[float, int, Station, Message]] = []

    def run(self) -> Iterator[Outgoing]:
        """Runs the mission to its end, and yields every message as it is sent."""
        due: dict[Station, list[Message]] = {station: [] for station in self.actors}
        # One thread, as in a node's own process: faster at these sizes, and the same to the bit.
        with threadpool_limits(1):
            while due or (due := self._wait()):
                arrivals, due = due, defaultdict(list)
                for station, messages in arrivals.items():
                    actor = self.actors.get(station)
                    if actor is None or (actor.finished and station != BASE):
                        continue
                    for message in messages:
                        actor.receive(message)
                    for outgoing in actor.advance(self.now):
                        yield outgoing
                        self._send(station, outgoing, due)

    def _start(self, station: Station) -> Actor:
        (kind, number), mission, world = station, self._mission, self._world
        if kind == "node":
            assert isinstance(mission, NodeMission)
            return SimulatedNode(
                mission,
                number,
                self.stores[station],
                ideal_node_sensor(mission, world, number),
                failures(world.node_events, number),
                self._patience,
            )
        platform = self._vehicles(number) if self._vehicles else IdealPlatform(world, number)
        return make_robot(mission, number, platform, self.stores[station], world, self._patience)

    def _wait(self) -> dict[Station, list[Message]]:
        """Moves the clock on to the next thing that happens. Empty when the mission is over."""
        running = {s: a.deadline for s, a in self.actors.items() if not a.finished or s == BASE}
        if not running.keys() - {BASE} and not any(is_back for _, is_back, _ in self._switches):
            return {}
        coming = [queue[0][0] for queue in (self._under_way, self._switches) if queue]
        self.now = min([*running.values(), *coming])
        due: dict[Station, list[Message]] = {
            s: [] for s, time in running.items() if time <= self.now
        }
        while self._switches and self._switches[0][0] <= self.now:
            _, is_back, station = self._switches.pop(0)
            self.actors.pop(station, None)
            if is_back:
                self.actors[station] = self.base if station == BASE else self._start(station)
            due[station] = []
        while self._under_way and self._under_way[0][0] <= self.now:
            _, _, station, message = heapq.heappop(self._under_way)
            due.setdefault(station, []).append(message)
        return due

    def _send(self, sender: Station, outgoing: Outgoing, due: dict[Station, list[Message]]) -> None:
        radio = self._world.radio
        for receiver in self._receivers(outgoing):
            if radio.is_perfect:
                due[receiver].append(outgoing.message)
            elif radio.connects(sender, receiver, self.now):
                for delay in radio.delays(self._rng):
                    arrival = self.now + delay, next(self._order), receiver, outgoing.message
                    heapq.heappush(self._under_way, arrival)

    def _receivers(self, outgoing: Outgoing) -> list[Station]:
        """As the topics have it."""
        (message, number), mission = outgoing, self._mission
        if number is not None:
            return [("node" if mission.nodes else "robot", number)]
        if isinstance(message, Receipt) and message.robot:
            return [("robot", message.robot)]
        # Ideal robots that follow nodes have no use for news of each other.
        are_apart = mission.nodes and not self._vehicles
        if isinstance(message, Waypoint) and are_apart:
            return [("robot", message.robot)]
        robots: list[Station] = [("robot", robot) for robot in mission.robots]
        if isinstance(message, Receipt):
            return robots
        return [BASE] if are_apart or isinstance(message, Sample | Status) else [BASE, *robots]
