"""What the two ways of dividing a search share: when to do how much, and from which starts."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sampling_planner.coroutines import Coroutine
from sampling_planner.model.sites import Sites
from sampling_planner.planners.baselines.lawnmower import varied_lanes
from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.planners.variance.horizon.ground import Ground
from sampling_planner.planners.variance.horizon.mending import Mended
from sampling_planner.planners.variance.horizon.rollout import roll_out
from sampling_planner.planners.variance.tuning import SEARCH, Effort, EliminationRound


@dataclass(frozen=True)
class Task:
    """A plan is wanted for the steps after `step`, up to `last`."""

    step: int
    last: int
    is_new: bool  # whether some node's cell or the model has changed
    past: Sites  # the samples in this node's range
    held: Itinerary  # where its robots stand, and its part of the old plan


class Search(ABC):
    """One node's part in a search. All make the same calls."""

    def __init__(self, ground: Ground, task: Task, collective: NodeCollective) -> None:
        self._ground = ground
        self._survey = ground.survey
        self._task = task
        self._collective = collective

    def run(self) -> Coroutine[Itinerary]:
        """The plan, at least as far as it is in range, with no more search than it needs."""
        mended = yield from self._mend()
        if mended.has_other_robots:
            return (yield from self._search_anew(mended))
        if self._task.is_new or mended.first_gap < self._task.last:
            return (yield from self._refit(mended, self.effort.stiff_rounds))
        return (yield from self._refit(mended, [EliminationRound(self.effort.polish, 1)]))

    @property
    @abstractmethod
    def effort(self) -> Effort:
        """Its starts and its stages."""

    @abstractmethod
    def _mend(self) -> Coroutine[Mended]:
        """What is left of the old plan."""

    @abstractmethod
    def _search_anew(self, mended: Mended) -> Coroutine[Itinerary]:
        """The best that comes of many starts."""

    @abstractmethod
    def _refit(self, mended: Mended, rounds: Sequence[EliminationRound]) -> Coroutine[Itinerary]:
        """What comes of the old plan alone."""

    def _completed(self, mended: Mended, among: NodeCollective) -> Coroutine[Itinerary]:
        """The old plan, with greedy steps where it lacks any."""
        missing = range(mended.first_gap, self._task.last + 1)
        (plan,) = yield from roll_out(self._ground, self._task.past, [mended.plan], missing, among)
        return plan

    def _here(self, mended: Mended) -> Itinerary:
        """Where the robots stand."""
        return mended.plan[mended.plan.steps == self._task.step]

    def _roll_out(
        self, plans: list[Itinerary], among: NodeCollective, first_variant: int = 0
    ) -> Coroutine[list[Itinerary]]:
        """The plans with greedy steps up to the last."""
        task = self._task
        coming = range(task.step + 1, task.last + 1)
        return roll_out(self._ground, task.past, plans, coming, among, first_variant)

    @property
    def _has_lanes(self) -> bool:
        return self._task.step == 1 and len(self._survey.starts) <= SEARCH.max_robots_on_lanes

    def _own_lanes(self) -> Coroutine[list[Itinerary]]:
        """Each node rates some lawnmower patterns. Returns its own among the best of all.

        The lanes of a robot that is missing are cut in the next step.
        """
        collective = self._collective
        rated = []
        share = slice(collective.index, None, collective.size)
        for variance, positions in varied_lanes(self._survey, share, self.effort.quick_lanes):
            rated.append((variance, positions[: self._task.last]))
        yield from collective.breathe()
        news = yield from collective.flood(np.reshape([own for own, _ in rated], (-1, 1)))
        best = best_places([rows[:, 0].tolist() for rows, _ in news], self.effort.lane_openings)
        lanes = []
        for place in best[collective.index]:
            _, positions = rated[place]
            steps, robots = np.indices(positions.shape[:2]).reshape(2, -1) + 1
            lanes.append(Itinerary(positions.reshape(-1, 2), steps, robots))
        return lanes


def best_places(scores: list[list[float]], count: int) -> list[list[int]]:
    """For each node's scores, the places of those that are among the `count` lowest of all."""
    ranked = sorted(
        (score, node, place) for node, own in enumerate(scores) for place, score in enumerate(own)
    )
    return [[place for _, n, place in ranked[:count] if n == node] for node in range(len(scores))]
