"""One step ahead on the mean kriging variance (Graham and Cortes, 2008)."""

from dataclasses import dataclass

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.planners.cell_variance import CellVariance
from sampling_planner.planners.descent import Descent
from sampling_planner.planners.survey import Situation, Survey
from sampling_planner.planners.team import Talk, Team, at_once


@dataclass(frozen=True)
class AverageVariance:
    def sample_reach(self, survey: Survey) -> float:
        return survey.model.space.reach

    def for_cell(self, survey: Survey, cell: shapely.Geometry) -> "VariancePlanner":
        return VariancePlanner(survey, cell)


class VariancePlanner:
    def __init__(self, survey: Survey, cell: shapely.Geometry) -> None:
        self._survey = survey
        self._averaging = survey.averaging(cell)

    def next_points(self, situation: Situation, team: Team) -> Talk[Floats]:
        survey = self._survey
        time = survey.time_of(situation.step + 1)
        cell = CellVariance(survey.model, self._averaging, situation.sites, time)
        return Descent(VarianceObjective(cell), situation, team).run(survey.limits.max_step)


class VarianceObjective:
    """The change in the sum of the cells' variances, which bounds the mean variance above."""

    def __init__(self, cell: CellVariance) -> None:
        self._cell = cell
        self._trials = np.empty((0, 0, 2))

    def scores(self, candidates: Floats) -> Floats:
        return self._cell.single_reductions(candidates)

    def parts(self, trials: Floats) -> Talk[Floats]:
        self._trials = trials
        return at_once(-self._cell.reductions(trials)[:, None])

    def value(self, totals: Floats) -> float:
        return float(totals[0])

    def gradient(self, trial: int, totals: Floats) -> Floats:
        return -self._cell.reduction_gradient(self._trials[trial])
