"""The planner `entropy`."""

from typing import Literal

import numpy as np

from sampling_planner.model.needs import Need
from sampling_planner.options import Count, Section
from sampling_planner.planners.entropy.planner import Entropy
from sampling_planner.planners.on_nodes import NodeMethod
from sampling_planner.planners.variance.entries import Consensus, DescentEntry, SolverName
from sampling_planner.problem.survey import Survey

# The series for the entropy is poor once a sample is correlated with more others than this.
MAX_CORRELATED_SAMPLES = 10


class EntropyEntry(DescentEntry):
    """Maximises the entropy of the samples, one step at a time."""

    class Options(Section):
        """`order` is that of the series which stands for the entropy."""

        consensus: Consensus = "exact"
        solver: SolverName = "cg"
        solver_iterations: Count | None = None
        order: Literal[2, 3] = 2

    # The series takes the samples' matrix to have a constant diagonal.
    needs = (Need.STATIONARITY,)

    def method(self, survey: Survey) -> NodeMethod:
        options = self.options
        return Entropy(
            survey,
            order=options.order,
            solver=options.solver,
            solver_iterations=options.solver_iterations,
        )

    def warnings(self, survey: Survey) -> list[str]:
        if _correlated_samples(survey) <= MAX_CORRELATED_SAMPLES:
            return []
        return [
            "planner.name: so many samples are correlated that the entropy's series is poor, and "
            "robots may park in corners. average_variance suits this mission better."
        ]


def _correlated_samples(survey: Survey) -> float:
    """Roughly, the row sum of the correlation matrix of evenly spread samples."""
    model = survey.model
    share = min(2 * np.pi * model.space.half_distance**2 / survey.region.area, 1)
    steps: float = survey.steps
    if model.time:
        steps = min(2 * model.time.half_distance / survey.step_duration, steps)
    return len(survey.starts) * steps * share
