"""A search in which the nodes divide the ground: overlapping block descent.

In a stage, each node moves the samples in and around its cell for many trials, keeps its own, and
swaps them with its neighbours once. All plans that are still in the running travel together.
"""

from collections.abc import Sequence

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.planners.variance.horizon.mending import Mended, lagging, mend
from sampling_planner.planners.variance.horizon.refinement import Refinement, Scales
from sampling_planner.planners.variance.horizon.search import Search
from sampling_planner.planners.variance.tuning import (
    CELLS,
    CHANGING_CELLS,
    Effort,
    EliminationRound,
    Stage,
)


class CellWiseSearch(Search):
    """See `Search`. A node sees only what is in its range, but for the lanes of a small fleet."""

    @property
    def effort(self) -> Effort:
        return CELLS if self._survey.model.time is None else CHANGING_CELLS

    @property
    def _refinement(self) -> Refinement:
        collective = self._collective
        return Refinement(self._ground, self._task, collective.breathe, collective.owns)

    def _mend(self) -> Coroutine[Mended]:
        return mend(self._survey, self._task.step, self._task.held, self._collective)

    def _search_anew(self, mended: Mended) -> Coroutine[Itinerary]:
        collective = self._collective
        greedy = self.effort.greedy_plans
        old = [mended.plan] if self._task.step > 1 else []
        rolled_out = yield from self._roll_out([self._here(mended)] * greedy + old, collective)
        starts = rolled_out[:greedy]
        driven = rolled_out[greedy:]
        if self._has_lanes:
            own_lanes = yield from self._own_lanes()
            news = yield from collective.flood(np.empty((0, 1)), own_lanes)
            starts += [plan[collective.in_range(plan.points)] for _, own in news for plan in own]
        scales = yield from self._scales(starts[0])
        plans = yield from self._eliminate(starts + driven, self.effort.soft_rounds, scales)
        (plan,) = yield from self._eliminate(plans + driven, self.effort.stiff_rounds, scales)
        return plan

    def _refit(self, mended: Mended, rounds: Sequence[EliminationRound]) -> Coroutine[Itinerary]:
        task = self._task
        plan = yield from self._completed(mended, self._collective)
        scales = yield from self._scales(plan)
        # In a large fleet some robot always lags, which must not cost every node a descent.
        is_at_rest = not task.is_new and mended.first_gap > task.last
        is_at_rest &= not np.any(
            self._ground.moves(plan.points) & lagging(self._survey, plan, task.step)
        )
        (plan,) = yield from self._eliminate([plan], rounds, scales, is_at_rest)
        return plan

    def _scales(self, plan: Itinerary) -> Coroutine[Scales]:
        sums = yield from self._collective.total(self._refinement.sums(plan))
        return Scales.of(self._survey, sums)

    def _eliminate(
        self,
        plans: list[Itinerary],
        rounds: Sequence[EliminationRound],
        scales: Scales,
        is_at_rest: bool = False,
    ) -> Coroutine[list[Itinerary]]:
        """The plans that outlast the rounds."""
        for stages, survivors in rounds:
            for stage in stages[:-1]:
                plans, _ = yield from self._stage(plans, stage, scales, is_at_rest, False)
            is_judged = len(plans) > survivors
            plans, scores = yield from self._stage(plans, stages[-1], scales, is_at_rest, is_judged)
            if is_judged:
                plans = [plans[place] for place in np.argsort(scores, kind="stable")[:survivors]]
        return plans

    def _stage(
        self,
        plans: list[Itinerary],
        stage: Stage,
        scales: Scales,
        is_at_rest: bool,
        is_judged: bool,
    ) -> Coroutine[tuple[list[Itinerary], Floats]]:
        """The plans after one descent and one swap, and their scores if they are judged."""
        collective = self._collective
        refinement = self._refinement
        informations: Sequence[Floats | None] = [None] * len(plans)
        if scales.exposure is not None:
            parts = np.array([refinement.information(plan) for plan in plans])
            informations = list((yield from collective.total(parts)))
        held = []
        scores = []
        for plan, information in zip(plans, informations, strict=True):
            moved = plan
            if not is_at_rest:
                moved, _ = yield from refinement.descend(plan, stage, scales, information)
            owned = collective.owns(plan.points)
            held.append(moved[owned])
            if is_judged:
                score = refinement.share_of_score(moved, owned, stage, scales)
                scores.append(score + scales.trend_error(information) / collective.size)
        return (yield from collective.swap_plans(held, np.array(scores) if is_judged else None))
