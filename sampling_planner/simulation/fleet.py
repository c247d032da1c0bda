"""Ideal robots with noisy sensors, which fail and recover on schedule."""

import math
import time
from collections.abc import Iterable

from sampling_planner.arrays import Floats
from sampling_planner.planners.team import Talk, at_once
from sampling_planner.protocol.actor import Actor, Outgoing
from sampling_planner.protocol.link import Wait
from sampling_planner.protocol.messages import Action, Message, Phase, PlannedSamples, Waypoint
from sampling_planner.protocol.mission import Mission, OnboardMission, TourMission
from sampling_planner.protocol.peer import Peer
from sampling_planner.protocol.robot import Robot
from sampling_planner.protocol.tourist import Tourist
from sampling_planner.simulation.world import World


class _GuidedRobot:
    """An `Actor` that follows the static nodes' orders."""

    deadline = math.inf

    def __init__(self, robot: Robot, world: World) -> None:
        self._robot, self._world = robot, world
        self._outbox = robot.announce() + ([] if world.is_down(robot.number, 1) else robot.begin())

    @property
    def finished(self) -> bool:
        return self._robot.finished

    def receive(self, message: Message) -> None:
        if isinstance(message, Waypoint) and (
            message.action == Action.FINISH or not self._world.is_down(message.robot, message.step)
        ):
            self._outbox += self._robot.obey(message)

    def advance(self, now: float) -> list[Outgoing]:
        outgoing, self._outbox = self._outbox, []
        return outgoing


class _SimulatedPeer(Peer):
    def __init__(self, mission: OnboardMission, robot: Robot, world: World) -> None:
        super().__init__(mission, robot, time.perf_counter)
        self._world = world

    def _takes_part(self, step: int) -> bool:
        """Also plays the operator, whose changes shape the samples from their step on."""
        for first_step, update in self._world.changes:
            if max(first_step - 1, 1) == step:
                self.receive(update)
        return not self._world.is_down(self._robot.number, step)

    def _cue(self, step: int) -> int:
        """While all robots are down, nobody sets out for anything."""
        robots, is_down = self._mission.robots, self._world.is_down
        return max(
            (k + 1 for k in range(1, step) if not all(is_down(r, k) for r in robots)), default=0
        )


class IdealBody:
    is_ideal = True

    def __init__(self, world: World, number: int, position: Floats) -> None:
        self._world, self._number, self.position = world, number, position

    def drive(self, goal: Floats) -> Talk[bool]:
        self.position = goal
        return at_once(True)

    def measure(self, step: int, time: float) -> Talk[float | None]:
        return at_once(self._world.measure(self._number, step, time, self.position))


class _SimulatedTourist(Tourist):
    """A step is one of the robot's own measurements. It recovers when another gets that far."""

    def __init__(self, mission: TourMission, number: int, world: World) -> None:
        super().__init__(
            mission, number, IdealBody(world, number, mission.survey.starts[number - 1])
        )
        self._world = world

    def _before_acting(self) -> Talk[bool]:
        if not self._board.queue or not self._world.is_down(self.number, self._step + 1):
            return True
        board, back = self._board, self._world.recovery(self.number, self._step + 1)
        yield Wait(lambda: False, 1e-3)  # so that its last stop is announced
        self._is_mute = True
        yield Wait(
            lambda: (
                not board.live or any(s.step >= (back or math.inf) for s in board.live.values())
            ),
            math.inf,
        )
        if back is None or (not board.live and board.done.all()):
            return False
        self._is_mute, self._step, self._phase = False, back - 1, Phase.IDLE
        yield from self._wake()
        return (yield from self._before_acting())


class Fleet:
    """An `Actor` that holds some or all of a mission's robots."""

    def __init__(self, mission: Mission, world: World, numbers: Iterable[int]) -> None:
        self._onboard = not mission.nodes
        self._actors: dict[int, Actor] = {}
        for number in numbers:
            if isinstance(mission, TourMission):
                self._actors[number] = _SimulatedTourist(mission, number, world)
                continue
            robot = Robot(mission, number, world.measure)
            self._actors[number] = (
                _SimulatedPeer(mission, robot, world)
                if isinstance(mission, OnboardMission)
                else _GuidedRobot(robot, world)
            )

    @property
    def finished(self) -> bool:
        return all(actor.finished for actor in self._actors.values())

    @property
    def deadline(self) -> float:
        return min(actor.deadline for actor in self._actors.values())

    def receive(self, message: Message) -> None:
        receivers: Iterable[int] = self._actors if self._onboard else ()
        if isinstance(message, PlannedSamples):
            receivers = [message.receiver]
        elif isinstance(message, Waypoint) and not self._onboard:
            receivers = [message.robot]
        for number in receivers:
            if number in self._actors and not self._actors[number].finished:
                self._actors[number].receive(message)

    def advance(self, now: float) -> list[Outgoing]:
        return [outgoing for actor in self._actors.values() for outgoing in actor.advance(now)]
