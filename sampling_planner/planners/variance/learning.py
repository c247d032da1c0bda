"""The nodes re-estimate the model while they plan with it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.model.readings import Readings
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.planners.on_nodes import NodeMethod, Scope, Situation
from sampling_planner.planners.variance.model_trials import (
    NOISE_RATIOS,
    SPACE_FACTORS,
    TIME_FACTORS,
    ModelTrials,
    note_model,
)
from sampling_planner.problem.survey import Survey

MAX_SAMPLES_PER_NODE = 250  # the latest, since their matrix is decomposed for every trial
GROWTH = 1.25  # the model is estimated again each time the mission has grown by this factor


@dataclass(frozen=True)
class Learning:
    """A `NodeMethod` that builds another for each new model."""

    survey: Survey
    build: Callable[[Survey], NodeMethod]

    @cached_property
    def scope(self) -> Scope:
        """That of the widest model on trial, since the neighbours cannot change."""
        widest = self.survey.model.rescaled(SPACE_FACTORS[-1], TIME_FACTORS[-1], NOISE_RATIOS[0])
        return self.build(replace(self.survey, model=widest)).scope

    @cached_property
    def with_the_guess(self) -> NodeMethod:
        """The method to start with, which all nodes of a process share."""
        return self.build(self.survey)

    def for_cell(self, cell: shapely.Geometry) -> "LearningPlanner":
        """The planner of the node that has this cell."""
        return LearningPlanner(self, cell)


class LearningPlanner:
    """A `NodePlanner` that holds the `ModelTrials` now and then, and plans by the winner."""

    def __init__(self, method: Learning, cell: shapely.Geometry) -> None:
        self._method = method
        self._cell = cell
        self._model = method.survey.model
        self._planner = method.with_the_guess.for_cell(cell)
        self._trials = ModelTrials(self._model)
        self._next_step = 1.0

    def next_points(self, situation: Situation, collective: NodeCollective) -> Coroutine[Floats]:
        """See `NodePlanner`. It leaves the model in the situation's notes."""
        if situation.step >= self._next_step:
            self._next_step = GROWTH * situation.step
            yield from self._estimate(situation.samples, collective)
        note_model(self._model, situation.notes)
        return (yield from self._planner.next_points(situation, collective))

    def _estimate(self, samples: Readings, collective: NodeCollective) -> Coroutine[None]:
        own = np.flatnonzero(collective.owns(samples.points))[-MAX_SAMPLES_PER_NODE:]
        totals = yield from collective.total(self._trials.terms(samples[own]))
        best = self._trials.best(totals) or self._model
        if best != self._model:
            self._model = best
            survey = replace(self._method.survey, model=best)
            self._planner = self._method.build(survey).for_cell(self._cell)
