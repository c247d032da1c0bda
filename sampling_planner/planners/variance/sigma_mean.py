"""The nodes' running estimate of the unknown variance (Graham, 2010, section 5.2.2)."""

from dataclasses import dataclass

import numpy as np

from sampling_planner.coroutines import Coroutine
from sampling_planner.model.prior import Evidence
from sampling_planner.planners.distributed.information import Information, Solver
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.planners.on_nodes import Situation
from sampling_planner.problem.survey import Survey


@dataclass(frozen=True)
class Schedule:
    """Which steps' samples are used. Blocks are `length` steps, and one less lies between two."""

    name: str
    length: int

    @classmethod
    def for_survey(cls, name: str, survey: Survey) -> "Schedule":
        """With blocks so long that two of them are uncorrelated."""
        if survey.model.time is None:
            return cls(name, survey.steps)
        return cls(name, int(survey.model.time.reach / survey.step_duration) + 1)

    def current(self, step: int) -> range:
        """The steps of the block in progress, once `step` has been sampled."""
        if self.name == "recent":
            return range(max(1, step - self.length + 1), step + 1)
        first = 1 if self.name == "explore" else step - (step - 1) % (2 * self.length - 1)
        return range(first, step + 1) if step < first + self.length else range(0)

    def completes_block(self, step: int) -> bool:
        """Whether the block in progress ends here, and is kept for good."""
        return self.name != "recent" and len(self.current(step)) == self.length


class SigmaEstimate:
    """Completed blocks are uncorrelated, so all that is kept of them is their evidence."""

    def __init__(self, survey: Survey, schedule: Schedule, solver: Solver) -> None:
        self._survey = survey
        self._schedule = schedule
        self._solver = solver
        size = len(survey.model.trend) + 1
        self._nothing = Evidence(np.zeros((size, size)), 0)
        self.completed = self._nothing
        self.current = self._nothing  # of the block in progress, which has the `open_steps`
        self.open_steps = range(0)

    def update(self, situation: Situation, collective: NodeCollective) -> Coroutine[None]:
        """Leaves the sigma mean in the situation's notes."""
        steps = self._schedule.current(situation.step)
        if steps:
            chosen = situation.sample_steps >= steps.start
            information = Information(self._survey, situation, collective, self._solver, chosen)
            samples = situation.samples[chosen]
            columns = self._survey.model.columns(samples.sites, samples.values)
            # After a solve that did not converge, the last estimate stands.
            self.current = (yield from information.of_past(columns)) or self.current
        self.open_steps = steps
        if self._schedule.completes_block(situation.step):
            self.completed += self.current
            self.current = self._nothing
            self.open_steps = range(0)
        prior = self._survey.model.prior
        if prior is not None:
            situation.notes.sigma_mean = prior.sigma_mean(self.completed + self.current)
