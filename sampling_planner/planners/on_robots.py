"""Planners that run on the robots themselves, with no static nodes."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Protocol

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.planners.distributed.robot_collective import RobotCollective
from sampling_planner.problem.survey import Survey


class Replan(IntEnum):
    """How much planning a step calls for. The crew takes the largest."""

    KEEP = 0
    POLISH = 1  # some robot is off its plan
    ANEW = 2  # the crew, the region or the model has changed


@dataclass
class PlanNotes:
    """What a planner says about the plan that it returns."""

    history: list[float] = field(default_factory=list)  # H per iteration
    provisional: bool = False  # it must be made anew in the next step


@dataclass(frozen=True)
class RobotSituation:
    """What one robot knows after a step."""

    step: int
    position: Floats  # (2,)
    others: Floats  # (n, 2), where the rest of the crew stands
    past: Floats  # (m, 3), the x, y and step of the samples that this robot answers for
    replan: Replan
    plan: Floats | None  # (k, 2), what is left of its last plan
    # (n, 2), where its share of the robots stand that fell silent in this step; None if none did.
    missing: Floats | None
    notes: PlanNotes = field(default_factory=PlanNotes)


class OnboardMethod(Protocol):
    """A planner with its survey and its options, of which each robot has one."""

    def with_survey(self, survey: Survey) -> "OnboardMethod":
        """The same method, after an operator has changed the region or the model."""

    def next_points(
        self, situation: RobotSituation, collective: RobotCollective
    ) -> Coroutine[Floats]:
        """This robot's points (k, 2) for the next step, and as many later ones as it plans."""
