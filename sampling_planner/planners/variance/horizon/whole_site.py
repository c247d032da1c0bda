"""A search in which a few neighbours divide the starts, and each works on the whole site.

A plan stays with the node that started it. Only scores travel, and at last the winner.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sampling_planner.coroutines import Coroutine
from sampling_planner.planners.distributed.alone import Alone
from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.planners.variance.horizon.mending import Mended, mend
from sampling_planner.planners.variance.horizon.refinement import Refinement, Scales
from sampling_planner.planners.variance.horizon.reordering import reordered
from sampling_planner.planners.variance.horizon.scattering import scattered
from sampling_planner.planners.variance.horizon.search import Search, best_places
from sampling_planner.planners.variance.tuning import (
    WHOLE_CHANGING_SITE,
    WHOLE_SITE,
    Effort,
    EliminationRound,
    Stage,
)


class WholeSiteSearch(Search):
    """See `Search`."""

    @property
    def effort(self) -> Effort:
        return WHOLE_SITE if self._survey.model.time is None else WHOLE_CHANGING_SITE

    @property
    def _alone(self) -> Alone:
        return Alone(robot_count=0, pause=self._collective.breathe)

    @property
    def _refinement(self) -> Refinement:
        return Refinement(self._ground, self._task, self._collective.breathe)

    def _mend(self) -> Coroutine[Mended]:
        """It also gathers where the samples of all cells were taken."""
        task = self._task
        own_past = task.past[self._collective.owns(task.past.points)]
        news = yield from self._collective.flood(own_past.as_table(), [task.held])
        past = task.past.like_table(np.vstack([rows for rows, _ in news]))
        self._task = replace(task, past=past)
        held = Itinerary.joined(*(plan for _, plans in news for plan in plans))
        return (yield from mend(self._survey, task.step, held, self._alone))

    def _search_anew(self, mended: Mended) -> Coroutine[Itinerary]:
        collective = self._collective
        starts = (yield from self._own_lanes()) if self._has_lanes else []
        task = self._task
        here = self._here(mended)
        count = self.effort.greedy_plans + self.effort.scattered_plans
        for variant in range(count)[collective.index :: collective.size]:
            if variant < self.effort.greedy_plans:
                starts += yield from self._roll_out([here], self._alone, variant)
            elif len(here):
                ground = self._ground.own(1.0)
                past = np.vstack([task.past.points, here.points])
                starts.append(scattered(self._survey, ground, past, here, task.last, variant))
        driven = []
        if self._task.step > 1 and collective.index == collective.size - 1:
            driven.append((yield from self._completed(mended, self._alone)))
        starts += driven

        own_sums = self._refinement.sums(starts[-1]) if starts else Scales.no_sums(self._survey)
        sums = yield from collective.total(np.append(own_sums, float(bool(starts))))
        scales = Scales.of(self._survey, sums[:-1] / sums[-1])
        plans = yield from self._eliminate(starts, self.effort.soft_rounds, scales)
        return (yield from self._finish(plans + driven, self.effort.stiff_rounds, scales))

    def _refit(self, mended: Mended, rounds: Sequence[EliminationRound]) -> Coroutine[Itinerary]:
        """One node does it all. The nodes take turns, step by step."""
        collective = self._collective
        plans = []
        if collective.index == self._task.step % collective.size:
            plan = yield from self._completed(mended, self._alone)
            scales = Scales.of(self._survey, self._refinement.sums(plan))
            for stage in (stage for stages, _ in rounds for stage in stages):
                plan, _ = yield from self._refinement.descend(plan, stage, scales)
            plans.append(plan)
        return (yield from self._announce(plans, [0.0] * len(plans)))

    def _eliminate(
        self, plans: list[Itinerary], rounds: Sequence[EliminationRound], scales: Scales
    ) -> Coroutine[list[Itinerary]]:
        """Those of its own plans that outlast the rounds."""
        for stages, survivors in rounds:
            plans, scores = yield from self._refine(plans, stages, scales)
            news = yield from self._collective.flood(np.reshape(scores, (-1, 1)))
            best = best_places([rows[:, 0].tolist() for rows, _ in news], survivors)
            plans = [plans[place] for place in best[self._collective.index]]
        return plans

    def _finish(
        self, plans: list[Itinerary], rounds: Sequence[EliminationRound], scales: Scales
    ) -> Coroutine[Itinerary]:
        """The finalists travel with their scores, which saves a round."""
        plans = yield from self._eliminate(plans, rounds[:-1], scales)
        plans, scores = yield from self._refine(plans, rounds[-1].stages, scales)
        return (yield from self._announce(plans, scores))

    def _refine(
        self, plans: list[Itinerary], stages: Sequence[Stage], scales: Scales
    ) -> Coroutine[tuple[list[Itinerary], list[float]]]:
        refinement = self._refinement
        refined = []
        scores = []
        for plan in plans:
            for stage in stages:
                if stage.reorders:
                    plan = reordered(self._survey, plan)
                plan, score = yield from refinement.descend(plan, stage, scales)
            refined.append(plan)
            scores.append(score)
        return refined, scores

    def _announce(self, plans: list[Itinerary], scores: list[float]) -> Coroutine[Itinerary]:
        """The best of all nodes' plans."""
        news = yield from self._collective.flood(np.reshape(scores, (-1, 1)), plans)
        entrants = [plan for _, theirs in news for plan in theirs]
        return entrants[np.argmin(np.vstack([rows for rows, _ in news]))]
