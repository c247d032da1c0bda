"""Ideal robots with noisy sensors, and nodes, which fail and recover on schedule."""

import math
import time
from collections.abc import Callable
from functools import partial

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine, at_once
from sampling_planner.protocol.core.actor import Actor, Outgoing
from sampling_planner.protocol.core.link import Wait
from sampling_planner.protocol.core.messages import (
    Heartbeat,
    Message,
    Phase,
    RobotState,
    RoundMessage,
)
from sampling_planner.protocol.core.mission import Mission, NodeMission, OnboardMission, TourMission
from sampling_planner.protocol.core.platform import Errand, Platform
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.nodes.guided_robot import NodeGuidedRobot
from sampling_planner.protocol.nodes.static_node import NodeSensor, StaticNode
from sampling_planner.protocol.peers.self_planning_robot import SelfPlanningRobot
from sampling_planner.protocol.tours.tour_robot import TourRobot
from sampling_planner.simulation.world import World


class IdealPlatform:
    is_ideal, is_held, home = True, False, None
    clock = unix_time = 0.0
    top_speed = pace = math.inf

    def __init__(
        self, world: World, number: int, is_running: Callable[[], bool] = lambda: True
    ) -> None:
        self._world, self._number, self._is_running = world, number, is_running
        self.position: Floats

    def attach(self, errand: Errand) -> None:
        """It never strays."""

    def prepare(self, start: Floats, end: Floats) -> Coroutine[Floats]:
        self.position = end
        if not self._is_running():
            yield Wait(self._is_running, math.inf)
        return end

    def drive(self, goal: Floats, permitted: Callable[[], bool] = lambda: True) -> Coroutine[bool]:
        yield Wait(self._is_running, math.inf)
        self.position = goal
        return True

    def measure(self, step: int, time: float) -> Coroutine[float | None]:
        return at_once(self._world.measure(self._number, step, time, self.position))

    def land(self, pad: Floats) -> Coroutine[bool]:
        return at_once(True)

    def change_battery(self) -> Coroutine[None]:
        return at_once(None)

    def finish(self) -> Coroutine[None]:
        return at_once(None)

    def is_down(self, step: int) -> bool:
        return self._world.is_down(self._number, step)


class _SimulatedPeer(SelfPlanningRobot):
    world: World

    def _takes_part(self, step: int) -> bool:
        """Also plays the operator, whose changes shape the samples from their step on."""
        for first_step, update in self.world.changes:
            if max(first_step - 1, 1) == step:
                self.receive(update)
        return super()._takes_part(step)

    def _cue(self, step: int) -> int:
        """While all robots are down, nobody sets out for anything."""
        robots, is_down = self._mission.robots, self.world.is_down
        return max(
            (k + 1 for k in range(1, step) if not all(is_down(r, k) for r in robots)), default=0
        )


class _SimulatedTourist(TourRobot):
    """A step is one of the robot's own measurements. It recovers when another gets that far."""

    world: World

    def _before_acting(self) -> Coroutine[bool]:
        robot, board, traffic = self.robot, self._board, self._traffic
        if not board.queue or not robot.platform.is_down(robot.step + 1):
            return True
        back = self.world.recovery(robot.number, robot.step + 1)
        traffic.announce()
        traffic.is_mute = True
        yield Wait(
            lambda: (
                not board.live or any(s.step >= (back or math.inf) for s in board.live.values())
            ),
            math.inf,
        )
        if back is None or (not board.live and board.done.all()):
            return False
        traffic.is_mute, robot.step, traffic.phase = False, back - 1, Phase.IDLE
        yield from self._wake()
        return (yield from self._before_acting())


def make_robot(
    mission: Mission,
    number: int,
    platform: Platform,
    store: Store,
    world: World | None,
    patience: float,
) -> NodeGuidedRobot | SelfPlanningRobot | TourRobot:
    """With a world, it also follows the simulation's events."""
    if isinstance(mission, NodeMission):
        return NodeGuidedRobot(mission, number, platform, store, patience)
    actor: SelfPlanningRobot | TourRobot
    if isinstance(mission, OnboardMission):
        actor = (_SimulatedPeer if world else SelfPlanningRobot)(
            mission, number, platform, store, time.perf_counter, patience
        )
    else:
        assert isinstance(mission, TourMission)
        actor = (_SimulatedTourist if world else TourRobot)(
            mission, number, platform, store, patience
        )
    if world and isinstance(actor, _SimulatedPeer | _SimulatedTourist):
        actor.world = world
    return actor


def ideal_node_sensor(mission: NodeMission, world: World, node: int) -> NodeSensor | None:
    number, place, survey = (
        len(mission.robots) + node,
        mission.node_positions[node - 1],
        mission.survey,
    )
    if node not in world.nodes_with_sensors:
        return None
    return NodeSensor(
        lambda step: at_once(world.measure(number, step, survey.time_of(step), place)), None
    )


class SimulatedNode:
    """An `Actor` round a static node, which loses all but its store when an event has it fail."""

    def __init__(
        self,
        mission: NodeMission,
        number: int,
        store: Store,
        sensor: NodeSensor | None,
        failures: list[tuple[int, int]],
        patience: float,
    ) -> None:
        """`failures` are pairs of the step at which it fails, and the one at which it is back."""
        self._start = partial(
            StaticNode, mission, number, store, sensor, time.perf_counter, patience
        )
        self._failures, self._mission = sorted(failures), mission
        self.node: StaticNode | None = self._start()
        self._others_step, self._heard_at, self._now = 0, 0.0, 0.0
        self._has_news = False

    @property
    def finished(self) -> bool:
        if self.node:
            return self.node.finished
        return self._others_step > self._mission.survey.steps or self._now >= self.deadline

    @property
    def deadline(self) -> float:
        return (
            self.node.deadline if self.node else self._heard_at + 20 * self._mission.silence_timeout
        )

    def receive(self, message: Message) -> None:
        if self.node:
            self.node.receive(message)
        elif isinstance(message, Heartbeat | RoundMessage | RobotState):
            self._others_step, self._has_news = max(self._others_step, message.step), True

    def advance(self, now: float) -> list[Outgoing]:
        self._heard_at = now if self._has_news else self._heard_at
        self._now, self._has_news = now, False
        if self.node is None and self._others_step >= self._failures[0][1]:
            self.node, self._failures = self._start(), self._failures[1:]
        if self.node is None:
            return []
        outgoing = self.node.advance(now)
        if not self._failures or self.node.step < self._failures[0][0]:
            return outgoing
        self.node, self._heard_at, step = None, now, self._failures[0][0]
        later = (RoundMessage, Heartbeat)
        return [
            o for o in outgoing if not (isinstance(o.message, later) and o.message.step >= step)
        ]


class Fleet:
    """An `Actor` that holds several robots."""

    def __init__(self, actors: dict[int, Actor]) -> None:
        self._actors = actors

    @property
    def finished(self) -> bool:
        return all(actor.finished for actor in self._actors.values())

    @property
    def deadline(self) -> float:
        return min(actor.deadline for actor in self._actors.values())

    def receive(self, message: Message) -> None:
        for actor in self._actors.values():
            if not actor.finished:
                actor.receive(message)

    def advance(self, now: float) -> list[Outgoing]:
        return [outgoing for actor in self._actors.values() for outgoing in actor.advance(now)]
