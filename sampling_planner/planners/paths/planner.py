"""The `PathMethod` of `average_variance`."""

import math
from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import shapely

from sampling_planner.coroutines import Coroutine
from sampling_planner.geometry.lanes import narrowest_direction
from sampling_planner.model.field import FieldModel
from sampling_planner.model.readings import Readings, spread_subset
from sampling_planner.planners.baselines.timed.methods import TimedLawnmower
from sampling_planner.planners.baselines.timed.search import Given
from sampling_planner.planners.on_nodes import Notes
from sampling_planner.planners.on_paths import NodeGroup, PathPlan, PathSituation
from sampling_planner.planners.paths.scales import Scales
from sampling_planner.planners.paths.search import PathSearch
from sampling_planner.planners.paths.tuning import SEARCH, Effort
from sampling_planner.planners.variance.model_trials import ModelTrials, note_model
from sampling_planner.problem.survey import Survey


@dataclass(frozen=True)
class PathPlanner:
    """Minimises the mean variance that the readings along the routes will leave."""

    survey: Survey
    learns_model: bool  # the survey's model is only a first guess
    effort: Effort

    def plan(self, situation: PathSituation, group: NodeGroup) -> Coroutine[PathPlan]:
        """See `PathMethod`."""
        if not situation.departures:
            return PathPlan({})
        survey = self.survey
        notes = Notes()
        if self.learns_model:
            survey = replace(survey, model=(yield from self._learned(situation, group)))
            note_model(survey.model, notes)
        given = Given()
        if not self.effort.races_lanes:
            given = Given(direction=narrowest_direction(survey.region), bands=1)
        lanes = yield from TimedLawnmower(self.survey, given).plan(situation, group)
        search = PathSearch(Scales.of(survey), situation, group, self.effort)
        routes = yield from search.run(lanes.routes)
        return PathPlan(routes, self._next_review(situation), notes)

    def _learned(self, situation: PathSituation, group: NodeGroup) -> Coroutine[FieldModel]:
        guess = self.survey.model
        if situation.is_opening and not len(self.survey.earlier):
            return guess
        samples = Readings.joined(self.survey.earlier, situation.seen)
        own = samples[shapely.intersects_xy(group.cells[group.index], *samples.points.T)]
        own = own[spread_subset(guess.as_lengths(own.sites), SEARCH.learning_samples)]
        trials = ModelTrials(guess)
        terms = trials.terms(own)
        totals = reduce(add, (yield from group.share(terms.ravel())))
        return trials.best(totals.reshape(terms.shape)) or guess

    def _next_review(self, situation: PathSituation) -> float:
        assert self.survey.timed is not None
        now = max(departure.time for departure in situation.departures)
        reviews = [share * self.survey.timed.duration for share in SEARCH.reviews]
        return min((time for time in reviews if time > now and self.learns_model), default=math.inf)
