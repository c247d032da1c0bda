"""Builds the actor that a mission calls for, for real and simulated robots and nodes alike."""

import time
from typing import cast

from sampling_planner.protocol.core.actor import Actor, Outgoing
from sampling_planner.protocol.core.messages import Message
from sampling_planner.protocol.core.mission import (
    Mission,
    NodeMission,
    OnboardMission,
    TimedMission,
    TourMission,
)
from sampling_planner.protocol.core.pace import QUICK, Pace
from sampling_planner.protocol.core.platform import PathPlatform, Platform
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.nodes.guided_robot import NodeGuidedRobot
from sampling_planner.protocol.nodes.static_node import NodeSensor, StaticNode
from sampling_planner.protocol.peers.self_planning_robot import SelfPlanningRobot
from sampling_planner.protocol.timed.path_node import PathNode
from sampling_planner.protocol.timed.timed_robot import TimedRobot
from sampling_planner.protocol.tours.tour_robot import TourRobot

AnyRobot = NodeGuidedRobot | SelfPlanningRobot | TourRobot | TimedRobot


def build_robot(
    mission: Mission, number: int, platform: Platform, store: Store, patience: float
) -> AnyRobot:
    """It goes on from what the store holds, and waits out an outage for `patience` seconds."""
    match mission:
        case NodeMission():
            return NodeGuidedRobot(mission, number, platform, store, patience)
        case OnboardMission():
            return SelfPlanningRobot(mission, number, platform, store, time.perf_counter, patience)
        case TourMission():
            return TourRobot(mission, number, platform, store, patience)
        case TimedMission():
            return TimedRobot(mission, number, cast(PathPlatform, platform), store, patience)
    raise TypeError(f"no robot is known for a {type(mission).__name__}. Add it to build_robot.")


def build_node(
    mission: NodeMission, number: int, store: Store, sensor: NodeSensor | None, patience: float
) -> StaticNode:
    """It goes on from what the store holds, and waits out an outage for `patience` seconds."""
    return StaticNode(mission, number, store, sensor, time.perf_counter, patience)


def build_path_node(mission: TimedMission, number: int, store: Store) -> PathNode:
    """The node of a timed mission. It goes on from what the store holds."""
    return PathNode(mission, number, store, time.perf_counter)


class Fleet(Actor):
    """An `Actor` that holds several robots, which share a process."""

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

    def advance(self, now: float, pace: Pace = QUICK) -> list[Outgoing]:
        actors = self._actors.values()
        return [outgoing for actor in actors for outgoing in actor.advance(now, pace)]
