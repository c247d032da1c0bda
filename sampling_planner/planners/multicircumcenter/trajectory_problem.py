"""What one robot is given when it plans its trajectory."""

from dataclasses import dataclass

from sampling_planner.arrays import Floats
from sampling_planner.planners.distributed.robot_collective import RobotCollective
from sampling_planner.planners.multicircumcenter.covering_function import CoveringFunction
from sampling_planner.problem.survey import Survey


@dataclass(frozen=True, eq=False)
class TrajectoryProblem:
    """One robot's part of the problem that all members of a collective solve together."""

    survey: Survey
    coverage: CoveringFunction
    probes: Floats  # (p, 2), places that stand for the region
    collective: RobotCollective
    anchor: Floats | None  # (2,), where the robot stands; None if it may start anywhere
    fixed: Floats  # (n, 3), the past samples that this robot answers for

    @property
    def robot(self) -> int:
        """This robot's number."""
        return self.collective.number

    @property
    def member(self) -> int:
        """This robot's index among the members of the collective."""
        return self.collective.members.index(self.robot)

    @property
    def max_step(self) -> float:
        """This robot's longest leg."""
        return self.survey.limits.of(self.robot).max_step
