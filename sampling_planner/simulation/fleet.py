"""Ideal robots with noisy sensors, which fail and recover on schedule."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.protocol.actor import Outgoing
from sampling_planner.protocol.messages import Action, Message, Waypoint
from sampling_planner.protocol.mission import Mission
from sampling_planner.protocol.robot import Robot
from sampling_planner.simulation.fields import TrueField


@dataclass(frozen=True)
class RobotEvent:
    step: int
    robot: int
    fails: bool


@dataclass(frozen=True)
class World:
    """What the simulation knows and the nodes do not."""

    field: TrueField
    seed: int
    events: Sequence[RobotEvent]

    def is_down(self, robot: int, step: int) -> bool:
        past = [event for event in self.events if event.robot == robot and event.step <= step]
        return bool(past) and max(past, key=lambda event: event.step).fails


class Fleet:
    """An `Actor` that holds some or all of a mission's robots."""

    deadline = math.inf

    def __init__(self, mission: Mission, world: World, numbers: Iterable[int]) -> None:
        self._mission, self._world = mission, world
        self.robots = {number: Robot(mission, number, self._measure) for number in numbers}
        self._outbox: list[Outgoing] = []
        for robot in self.robots.values():
            self._outbox += robot.announce()
            if not world.is_down(robot.number, 1):
                self._outbox += robot.begin()

    @property
    def finished(self) -> bool:
        return all(robot.finished for robot in self.robots.values())

    def receive(self, message: Message) -> None:
        if not isinstance(message, Waypoint) or message.robot not in self.robots:
            return
        if message.action == Action.FINISH or not self._world.is_down(message.robot, message.step):
            self._outbox += self.robots[message.robot].obey(message)

    def advance(self, now: float) -> list[Outgoing]:
        outgoing, self._outbox = self._outbox, []
        return outgoing

    def _measure(self, robot: int, step: int, position: Floats) -> float:
        field = self._world.field
        truth = field.on_grid(position[:1], position[1:], self._mission.survey.time_of(step))
        # Seeded by robot and step, so the order of the measurements does not matter.
        error = np.random.default_rng([self._world.seed, robot, step]).standard_normal()
        return float(truth[0, 0] + np.sqrt(field.noise_variance) * error)
