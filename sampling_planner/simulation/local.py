"""The `local` transport: all actors in one process, on a simulated clock."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from sampling_planner.mission.radio import Station
from sampling_planner.protocol.base_station import BaseStation
from sampling_planner.protocol.core.actor import Actor, Outgoing
from sampling_planner.protocol.core.messages import Message
from sampling_planner.protocol.core.mission import Mission, NodeMission, TimedMission
from sampling_planner.protocol.core.pace import Gauge
from sampling_planner.protocol.core.platform import Platform
from sampling_planner.protocol.core.robot import Activity
from sampling_planner.protocol.core.robot_actor import RobotActor
from sampling_planner.protocol.core.routing import Address, Role, Route
from sampling_planner.protocol.core.store import MemoryStore, Store
from sampling_planner.simulation.channel import Channel
from sampling_planner.simulation.fleet import (
    SimulatedNode,
    ideal_node_sensor,
    ideal_platform,
    make_robot,
)
from sampling_planner.simulation.timed_node import SimulatedPathNode
from sampling_planner.simulation.world import World, failures
from sampling_planner.threads import ONE_THREAD

BASE: Station = ("base", 0)


class Crash(NamedTuple):
    """A process is gone from `start` to `end`, in seconds, and then starts again from its store."""

    station: Station
    start: float
    end: float


class _Audience(NamedTuple):
    """Who gets the messages of a mission-wide topic."""

    stations: list[Station]
    nodes: list[Station]  # among those
    is_for_its_robot: bool  # a message that names a robot goes to that one, and to the nodes


class _Delivery(NamedTuple):
    """A message on its way to one receiver. They sort by their arrival."""

    arrival: float
    order: int  # among those that arrive at the same time
    receiver: Station
    message: Message
    sender: Station
    sent_at: float


class LocalTransport:
    """Runs one mission. The same world gives the same messages at the same times, `now`."""

    def __init__(
        self,
        mission: Mission,
        world: World,
        open_store: Callable[[Station], Store] = lambda station: MemoryStore(),
        crashes: Sequence[Crash] = (),
        patience: float = 0.0,
        vehicles: Callable[[int], Platform] | None = None,
    ) -> None:
        """`patience` is the seconds for which an outage is waited out, as it is in the field.

        `vehicles` gives a robot a platform other than the ideal one, by its number.
        """
        self.now = 0.0
        self._mission = mission
        self._world = world
        self._patience = patience
        self._vehicles = vehicles
        self._audiences = {
            route.kind: self._audience_of(route)
            for route in mission.routes.all
            if not route.is_for_one
        }
        stations = [("robot", number) for number in mission.robots]
        stations += [("node", number) for number in mission.nodes]
        self.stores = {station: open_store(station) for station in stations}
        self.base = BaseStation(mission)
        self.actors: dict[Station, Actor] = {station: self._start(station) for station in stations}
        self.actors[BASE] = self.base
        self._switches = sorted(
            (time, is_back, crash.station)
            for crash in crashes
            for time, is_back in ((crash.start, False), (crash.end, True))
            if time < math.inf
        )
        self.channel = Channel(world.radio)  # a perfect radio does without it
        self._rng = np.random.default_rng([world.seed, 1])
        self._gauges = {station: Gauge(self.now) for station in self.actors}
        self._first_move_at: float | None = None
        self._order = count()
        self._under_way: list[_Delivery] = []

    def run(self) -> Iterator[Outgoing]:
        """Runs the mission to its end, and yields every message as it is sent."""
        due: dict[Station, list[Message]] = {station: [] for station in self.actors}
        # One thread, as in a node's own process: faster at these sizes, and the same to the bit.
        with ONE_THREAD:
            while due:
                arrivals = due
                due = defaultdict(list)
                for station, messages in arrivals.items():
                    actor = self.actors.get(station)
                    if actor is None or (actor.finished and station != BASE):
                        continue
                    for message in messages:
                        actor.receive(message)
                    for outgoing in actor.advance(self.now, self._gauges[station].pace):
                        yield outgoing
                        self._send(station, outgoing, due)
                    if self._first_move_at is None:
                        self._note_first_move(actor)
                due = due or self._wait()

    @property
    def figures(self) -> dict[str, Any]:
        """For a summary: what the radio has carried, unless it is perfect, and so takes no time."""
        if self._world.radio.is_perfect:
            return {}
        figures: dict[str, Any] = {"radio": self.channel.figures}
        if self._first_move_at is not None and self._mission.is_in_steps:
            figures["first_move_seconds"] = self._first_move_at
        return figures

    def _note_first_move(self, actor: Actor) -> None:
        if isinstance(actor, RobotActor) and actor.robot.machine.has_been(Activity.DRIVING):
            self._first_move_at = self.now

    def _start(self, station: Station) -> Actor:
        kind, number = station
        mission = self._mission
        world = self._world
        store = self.stores[station]
        if kind == "node" and isinstance(mission, TimedMission):
            return SimulatedPathNode(mission, number, store, failures(world.node_events, number))
        if kind == "node":
            assert isinstance(mission, NodeMission)
            return SimulatedNode(
                mission,
                number,
                store=store,
                sensor=ideal_node_sensor(mission, world, number),
                failures=failures(world.node_events, number),
                patience=self._patience,
            )
        if self._vehicles:
            platform = self._vehicles(number)
        else:
            platform = ideal_platform(mission, world, number, store, lambda: self.now)
        return make_robot(mission, number, platform, store, world, self._patience)

    def _wait(self) -> dict[Station, list[Message]]:
        """Moves the clock on to the next thing that happens. Empty when the mission is over."""
        running = {s: a.deadline for s, a in self.actors.items() if not a.finished or s == BASE}
        is_restart_due = any(is_back for _, is_back, _ in self._switches)
        if running.keys() <= {BASE} and not is_restart_due and not self._has_mail(BASE):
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
                self._gauges[station] = Gauge(self.now)
            due[station] = []
        while self._under_way and self._under_way[0][0] <= self.now:
            delivery = heapq.heappop(self._under_way)
            due.setdefault(delivery.receiver, []).append(delivery.message)
            if delivery.sender != delivery.receiver:
                self._gauges[delivery.receiver].hear(delivery.sender, delivery.sent_at, self.now)
        return due

    def _has_mail(self, station: Station) -> bool:
        return any(delivery.receiver == station for delivery in self._under_way)

    def _send(self, sender: Station, outgoing: Outgoing, due: dict[Station, list[Message]]) -> None:
        radio = self._world.radio
        if radio.is_perfect:
            for receiver in self._receivers(outgoing):
                due[receiver].append(outgoing.message)
            return
        on_air = self.channel.carry(outgoing.message, self.now)
        for receiver in self._receivers(outgoing):
            if radio.connects(sender, receiver, on_air):
                for delay in radio.delays(self._rng):
                    delivery = _Delivery(
                        arrival=on_air + delay,
                        order=next(self._order),
                        receiver=receiver,
                        message=outgoing.message,
                        sender=sender,
                        sent_at=self.now,
                    )
                    heapq.heappush(self._under_way, delivery)

    def _receivers(self, outgoing: Outgoing) -> list[Station]:
        """The stations that a message is for, by its route."""
        route = self._mission.routes.of(outgoing)
        if outgoing.node is not None:
            return [("node" if route.readers is Role.NODE else "robot", outgoing.node)]
        audience = self._audiences[route.kind]
        robot = getattr(outgoing.message, "robot", 0)
        if audience.is_for_its_robot and robot:
            return [("robot", robot), *audience.nodes]
        return audience.stations

    def _audience_of(self, route: Route) -> _Audience:
        roles = route.readers | route.bystanders
        if not self._vehicles:
            roles &= ~Role.VEHICLE
        stations = [BASE] if Role.BASE in roles else []
        if roles & (Role.ROBOT | Role.VEHICLE):
            stations += [("robot", number) for number in self._mission.robots]
        nodes = [("node", number) for number in self._mission.nodes if Role.NODE in roles]
        # Vehicles follow each other's orders too.
        is_for_its_robot = route.address is Address.ITS_ROBOT and Role.VEHICLE not in roles
        return _Audience(stations + nodes, nodes, is_for_its_robot)
