"""What a robot does: check an order, move, sample and report."""

import logging
from collections.abc import Callable

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.protocol.actor import Outgoing
from sampling_planner.protocol.messages import Action, RobotState, Sample, Waypoint
from sampling_planner.protocol.mission import Mission, NodeMission

logger = logging.getLogger(__name__)

Sensor = Callable[[int, int, float, Floats], float]  # robot, step, time, position -> value


class Robot:
    """A robot that arrives exactly where it is sent, and moves only when it is told to."""

    def __init__(self, mission: Mission, number: int, sensor: Sensor) -> None:
        self.number = number
        self.position: Floats = mission.survey.starts[number - 1]
        self.finished = False
        self.region = mission.survey.drivable
        self._mission = mission
        self._sensor = sensor
        self._step = 0

    def announce(self) -> list[Outgoing]:
        """Tells its node that it is ready."""
        return self._publish(RobotState(self.number, 0, *self.position.tolist()))

    def begin(self) -> list[Outgoing]:
        return self._sample(1)

    def obey(self, order: Waypoint) -> list[Outgoing]:
        if order.action == Action.FINISH:
            self.finished = True
        if self.finished or not self._step < order.step <= self._mission.survey.steps:
            return []
        if order.action == Action.MOVE:
            goal = np.array([order.x, order.y])
            if objection := self._objection(order.step, goal):
                logger.warning("robot %d refuses step %d: %s", self.number, order.step, objection)
            else:
                self.position = goal
        return self._sample(order.step)

    def _objection(self, step: int, goal: Floats) -> str | None:
        survey = self._mission.survey
        if step != self._step + 1:
            return "the waypoint was planned from a step that the robot has not taken"
        if not np.linalg.norm(goal - self.position) <= survey.limits.max_step:
            return f"{goal.tolist()} is beyond its step limit"
        if not self.region.contains_leg(self.position, goal):
            return f"the way to {goal.tolist()} leaves the region"
        return None

    def _sample(self, step: int) -> list[Outgoing]:
        self._step = step
        x, y = self.position.tolist()
        time = self._mission.survey.time_of(step)
        value = self._sensor(self.number, step, time, self.position)
        sample = Sample(self.number, step, time, x, y, value)
        return self._publish(sample) + self._publish(RobotState(self.number, step, x, y))

    def _publish(self, report: Sample | RobotState) -> list[Outgoing]:
        """To anyone who listens, and to the node whose cell the robot is in, if there are nodes."""
        outgoing = [Outgoing(report)]
        if isinstance(self._mission, NodeMission):
            outgoing.append(Outgoing(report, int(self._mission.network.owners(self.position))))
        return outgoing
