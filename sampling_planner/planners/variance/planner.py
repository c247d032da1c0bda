"""The mean kriging variance. One step ahead, it is Graham and Cortes's method (2008, 2010)."""

from dataclasses import dataclass

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.planners.distributed.descent import Descent, Objective
from sampling_planner.planners.distributed.information import Information, Solver, solve_reach
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.planners.on_nodes import NodePlanner, Scope, Situation
from sampling_planner.planners.variance.cell_variance import CellVariance
from sampling_planner.planners.variance.horizon.planner import HorizonPlanner
from sampling_planner.planners.variance.objectives import ForecastObjective, VarianceObjective
from sampling_planner.planners.variance.sigma_mean import Schedule, SigmaEstimate
from sampling_planner.planners.variance.tuning import SEARCH
from sampling_planner.problem.survey import Survey


@dataclass(frozen=True)
class AverageVariance:
    """A `NodeMethod`. The options but `horizon` matter only under the Bayesian model."""

    survey: Survey
    horizon: int
    solver: str
    solver_iterations: int
    sigma_schedule: str
    sigma_forecast: str

    @property
    def schedule(self) -> Schedule:
        """Which samples the variance is learned from."""
        return Schedule.for_survey(self.sigma_schedule, self.survey)

    @property
    def scope(self) -> Scope:
        """Wider under the Bayesian model, for which the nodes solve one system together."""
        if self.survey.model.prior is None:
            return Scope(self.survey.model.space.reach, self.survey.remembered_steps)
        return Scope(solve_reach(self.survey), self.schedule.length)

    def new_solver(self) -> Solver:
        """Each remembers its last solution, so each system needs its own."""
        return Solver(self.solver, self.solver_iterations)

    def for_cell(self, cell: shapely.Geometry) -> NodePlanner:
        """The planner of the node that has this cell."""
        if self.horizon == 1:
            return OneStepPlanner(self, cell)
        planner = HorizonPlanner(self.survey, self.horizon, cell)
        return planner if self.survey.model.prior is None else _WithSigma(self, planner)


def default_horizon(survey: Survey) -> int:
    """In steps: to the end, unless the field forgets a sample long before that."""
    useful = max(2 * survey.remembered_steps, SEARCH.min_horizon)
    return max(min(survey.steps - 1, useful), 1)


class _WithSigma:
    """The expected sigma mean scales every plan's variance alike, so it is only reported."""

    def __init__(self, method: AverageVariance, planner: NodePlanner) -> None:
        self._planner = planner
        self._sigma = SigmaEstimate(method.survey, method.schedule, method.new_solver())

    def next_points(self, situation: Situation, collective: NodeCollective) -> Coroutine[Floats]:
        yield from self._sigma.update(situation, collective)
        return (yield from self._planner.next_points(situation, collective))


class OneStepPlanner:
    """A `NodePlanner` that descends the variance which the next samples leave."""

    def __init__(self, method: AverageVariance, cell: shapely.Geometry) -> None:
        self._method = method
        self._survey = method.survey
        self._averaging = method.survey.averaging(cell)
        self._sigma = SigmaEstimate(method.survey, method.schedule, method.new_solver())
        self._forecast_solver = method.new_solver()

    def objective(self, situation: Situation, collective: NodeCollective) -> Coroutine[Objective]:
        """This step's. Under the Bayesian model, the nodes first update the sigma mean."""
        survey = self._survey
        next_step = situation.step + 1
        recent = situation.sample_steps > situation.step - survey.remembered_steps
        past = situation.samples.sites[recent]
        cell = CellVariance(survey.model, self._averaging, past, survey.time_of(next_step))
        prior = survey.model.prior
        if prior is None:
            return VarianceObjective(cell, collective, survey.model.variance)

        yield from self._sigma.update(situation, collective)
        if self._method.sigma_forecast == "expected" or not self._method.schedule.current(
            next_step
        ):
            field_variance = prior.field_share * situation.notes.sigma_mean
            return VarianceObjective(cell, collective, field_variance)
        chosen = np.isin(situation.sample_steps, self._sigma.open_steps)
        return ForecastObjective(
            per_sigma=VarianceObjective(cell, collective, prior.field_share),
            prior=prior,
            sigma=self._sigma,
            information=Information(survey, situation, collective, self._forecast_solver, chosen),
            own_robots=int(situation.owned.sum()),
        )

    def next_points(self, situation: Situation, collective: NodeCollective) -> Coroutine[Floats]:
        """See `NodePlanner`."""
        objective = yield from self.objective(situation, collective)
        descent = Descent(objective, situation, collective)
        return (yield from descent.run(self._survey.limits.longest_step))
