"""Planners that run on the robots themselves, with no static nodes."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Protocol

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.planners.distributed.robot_collective import RobotCollective
from sampling_planner.problem.survey import Survey


class Replan(IntEnum):
    KEEP = 0
    POLISH = 1
    ANEW = 2


@dataclass
class PlanNotes:
    """What a planner says about the plan that it returns."""

    history: list[float] = field(default_factory=list)  # H per iteration
    provisional: bool = False  # it must be made anew in the next step


@dataclass(frozen=True)
class RobotSituation:
    step: int
    position: Floats
    others: Floats  # (n, 2), where the rest of the crew stands
    past: Floats  # (m, 3), the x, y and step of the samples that this robot answers for
    replan: Replan
    plan: Floats | None  # (k, 2), what is left of its last plan
    # (n, 2), where its share of the robots stand that fell silent in this step; None if none did.
    missing: Floats | None
    notes: PlanNotes = field(default_factory=PlanNotes)


class OnboardMethod(Protocol):
    def with_survey(self, survey: Survey) -> "OnboardMethod": ...

    def next_points(
        self, situation: RobotSituation, collective: RobotCollective
    ) -> Coroutine[Floats]:
        """This robot's points (k, 2) for the next step, and as many later ones as it plans."""
