"""Ideal robots with noisy sensors, and robots and nodes that fail and recover on schedule."""

import math
from collections.abc import Callable
from functools import partial

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine, at_once
from sampling_planner.protocol.core.actor import Actor, Outgoing
from sampling_planner.protocol.core.link import Wait
from sampling_planner.protocol.core.messages import Heartbeat, Message, RobotState, RoundMessage
from sampling_planner.protocol.core.mission import Mission, NodeMission, TimedMission
from sampling_planner.protocol.core.pace import QUICK, Pace
from sampling_planner.protocol.core.platform import Errand, Home, Platform
from sampling_planner.protocol.core.robot_actor import Failure
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.nodes.static_node import NodeSensor, StaticNode
from sampling_planner.protocol.timed.timed_robot import TimedRobot
from sampling_planner.runtime.actors import AnyRobot, build_node, build_robot
from sampling_planner.simulation.moving_platform import MovingPlatform
from sampling_planner.simulation.world import World, failures

# A node that is down ends its process when it has heard nobody for so long: the mission is over.
DOWN_NODE_TIMEOUTS = 20


class IdealPlatform:
    """A `Platform` that is at its goal at once, and reads the world's field with noise."""

    is_ideal = True
    is_held = False
    home: Home | None = None
    clock = 0.0
    unix_time = 0.0
    top_speed = math.inf
    pace = math.inf

    def __init__(
        self, world: World, number: int, is_running: Callable[[], bool] = lambda: True
    ) -> None:
        """It neither gets ready nor moves while the mission is not running."""
        self._world = world
        self._number = number
        self._is_running = is_running
        self.position: Floats

    def attach(self, errand: Errand) -> None:
        """It never strays."""

    def prepare(self, line: Floats) -> Coroutine[Floats]:
        """See `Platform.prepare`."""
        self.position = line[-1]
        if not self._is_running():
            yield Wait(self._is_running, math.inf)
        return self.position

    def drive(self, goal: Floats, permitted: Callable[[], bool] = lambda: True) -> Coroutine[bool]:
        """See `Platform.drive`."""
        yield Wait(self._is_running, math.inf)
        self.position = goal
        return True

    def measure(self, step: int, time: float) -> Coroutine[float | None]:
        """See `Platform.measure`."""
        return at_once(self._world.measure(self._number, step, time, self.position))

    def land(self, pad: Floats) -> Coroutine[bool]:
        """See `Platform.land`."""
        return at_once(True)

    def change_battery(self) -> Coroutine[None]:
        """See `Platform.change_battery`."""
        return at_once(None)

    def finish(self) -> Coroutine[None]:
        """See `Platform.finish`."""
        return at_once(None)


def ideal_platform(
    mission: Mission,
    world: World,
    number: int,
    store: Store,
    now: Callable[[], float],
    is_running: Callable[[], bool] = lambda: True,
) -> Platform:
    """That of a robot without a vehicle. Only in a timed mission does it take time, by `now`."""
    if isinstance(mission, TimedMission):
        return MovingPlatform(mission, world, number, store, now, is_running)
    return IdealPlatform(world, number, is_running)


def make_robot(
    mission: Mission,
    number: int,
    platform: Platform,
    store: Store,
    world: World | None,
    patience: float,
) -> AnyRobot:
    """A robot's actor. With a world, it also follows the simulation's events."""
    actor = build_robot(mission, number, platform, store, patience)
    if world is not None and isinstance(actor, TimedRobot):
        actor.outages = failures(world.events, number)
    elif world is not None:
        actor.before_step = partial(_play_events, world, mission, actor)
    return actor


def _play_events(world: World, mission: Mission, actor: AnyRobot, step: int) -> Failure | None:
    """The robot's `StepHook`. It also plays the operator, for the steps that it will miss too."""
    back = _first_working_step(world, actor.robot.number, step)
    last = max(step, back - 1)
    # A change shapes the samples from its step on, which are planned in the step before.
    changes = [(max(first_step - 1, 1), update) for first_step, update in world.changes]
    for planned_in, update in sorted(changes, key=lambda change: change[0]):
        if step <= planned_in <= last:
            actor.receive(update)
    if back == step:
        return None
    # While all robots are down, nobody sets out for anything.
    before = range(1, int(min(back, mission.survey.steps)))
    worked = [k for k in before if not all(world.is_down(robot, k) for robot in mission.robots)]
    return Failure(back=back, others_by_then=worked[-1] + 1 if worked else 0)


def _first_working_step(world: World, robot: int, step: float) -> float:
    """From this step on; infinite if there is none."""
    while world.is_down(robot, step):
        recovery = world.recovery(robot, step)
        if recovery is None:
            return math.inf
        step = recovery
    return step


def ideal_node_sensor(mission: NodeMission, world: World, node: int) -> NodeSensor | None:
    """One that reads the world's field, if the node carries a sensor."""
    if node not in world.nodes_with_sensors:
        return None

    def measure(step: int) -> Coroutine[float | None]:
        time = mission.survey.time_of(step)
        place = mission.node_positions[node - 1]
        return at_once(world.measure(mission.source_of(node), step, time, place))

    return NodeSensor(measure, unix_time=None)


class SimulatedNode(Actor):
    """An `Actor` round a static node, which loses all but its store when an event has it fail."""

    def __init__(
        self,
        mission: NodeMission,
        number: int,
        store: Store,
        sensor: NodeSensor | None,
        failures: list[tuple[float, float]],
        patience: float,
    ) -> None:
        """`failures` are pairs of the step at which it fails, and the one at which it is back."""
        self._mission = mission
        self._failures = sorted(failures)
        self._start = partial(build_node, mission, number, store, sensor, patience)
        self.node: StaticNode | None = self._start()  # None while it is down
        self._now = 0.0
        self._slowdown = 1.0
        # What it overhears while it is down.
        self._others_step = 0
        self._heard_at = 0.0
        self._has_news = False

    @property
    def finished(self) -> bool:
        if self.node:
            return self.node.finished
        return self._others_step > self._mission.survey.steps or self._now >= self.deadline

    @property
    def deadline(self) -> float:
        if self.node:
            return self.node.deadline
        timeout = self._mission.silence_timeout * self._slowdown
        return self._heard_at + DOWN_NODE_TIMEOUTS * timeout

    def receive(self, message: Message) -> None:
        if self.node:
            self.node.receive(message)
        elif isinstance(message, Heartbeat | RoundMessage | RobotState):
            self._others_step = max(self._others_step, message.step)
            self._has_news = True

    def advance(self, now: float, pace: Pace = QUICK) -> list[Outgoing]:
        self._now = now
        self._slowdown = pace.slowdown
        if self._has_news:
            self._heard_at = now
            self._has_news = False
        fails_at, back_at = self._failures[0] if self._failures else (math.inf, math.inf)
        if self.node is None:
            if self._others_step < back_at:
                return []
            self.node = self._start()
            del self._failures[0]
            return self.advance(now, pace)
        outgoing = self.node.advance(now, pace)
        if self.node.step < fails_at:
            return outgoing
        self.node = None
        self._heard_at = now
        return [item for item in outgoing if not _is_for_nodes_from(fails_at, item.message)]


def _is_for_nodes_from(step: float, message: Message) -> bool:
    return isinstance(message, RoundMessage | Heartbeat) and message.step >= step
