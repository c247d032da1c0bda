"""Keeps a plan for the coming steps, and mends or replaces it as the mission goes."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.planners.on_nodes import Situation
from sampling_planner.planners.variance.horizon.refinement import Refinement
from sampling_planner.planners.variance.horizon.rollout import roll_out
from sampling_planner.planners.variance.prospects import Surroundings
from sampling_planner.planners.variance.tuning import SEARCH
from sampling_planner.problem.survey import Survey


class _Mended(NamedTuple):
    """A plan that starts where the robots are. All but `own` is the same on every node."""

    own: Itinerary  # this cell's samples
    first_gap: int  # the first step for which some robot has no sample
    is_new: bool  # whether some node's cell or the model has changed
    has_drifted: bool  # whether some robot is off its plan


class HorizonPlanner:
    """A planned sample is held by the node in whose cell it lies, as a real one would be.

    `openings` gives whole trajectories (steps, robots, 2) to start from, besides the greedy ones.
    """

    def __init__(
        self,
        survey: Survey,
        horizon: int,
        openings: Callable[[], list[Floats]],
        cell: shapely.Geometry,
    ) -> None:
        self._survey = survey
        self._horizon = horizon
        self._openings = openings
        self._averaging = survey.averaging(cell)
        self._around = Surroundings(survey, cell)
        self._is_new = True

    def next_points(self, situation: Situation, collective: NodeCollective) -> Coroutine[Floats]:
        """See `NodePlanner`. The rest of the plan stays in the situation's memory."""
        robots = situation.own_robots
        here = Itinerary(situation.own_positions, np.full(len(robots), situation.step), robots)
        own = yield from self._improve(situation, here, collective)

        plan, holders = yield from collective.share_plan(own)
        situation.memory.plan = plan
        situation.memory.owned = holders.owned
        self._is_new = False
        goals = [
            moves.position if row < 0 else self._survey.router.steer(moves, plan.points[row])
            for moves, row in zip(situation.moves, plan.find(here.steps + 1, robots), strict=True)
        ]
        (in_range,) = yield from collective.share_points(np.reshape(goals, (1, -1, 2)))
        return in_range

    def _improve(
        self, situation: Situation, here: Itinerary, collective: NodeCollective
    ) -> Coroutine[Itinerary]:
        """This cell's part of the plan up to the horizon, with no more search than it needs."""
        step = situation.step
        last = min(step + self._horizon, self._survey.steps)
        past = situation.samples.sites
        own, first_gap, is_new, has_drifted = yield from self._mend(situation, here, collective)
        if first_gap <= last:
            missing = range(first_gap, last + 1)
            own = yield from roll_out(self._around, past, own, missing, collective)
        refinement = self._refinement(situation, last, collective)

        lacks_much = first_gap < last or first_gap == step + 1 == last
        if lacks_much and step == 1:
            return (yield from refinement.best_of([own, *self._lanes(last, collective)])).own
        if lacks_much:
            coming = range(step + 1, last + 1)
            afresh = yield from roll_out(self._around, past, here, coming, collective)
            searched = yield from refinement.best_of([own, afresh])
            # The soft stages may undo a plan that was good as it stood.
            refitted = yield from refinement.run(own, SEARCH.refit)
            return searched.own if searched.value <= refitted.value else refitted.own
        if is_new or has_drifted or first_gap == last:
            return (yield from refinement.run(own, SEARCH.refit if is_new else SEARCH.polish)).own
        return own

    def _mend(
        self, situation: Situation, here: Itinerary, collective: NodeCollective
    ) -> Coroutine[_Mended]:
        """Joins the plan to where the robots are, and cuts each trajectory where it breaks."""
        survey = self._survey
        step = situation.step
        memory = situation.memory
        # What it has seen of a dead neighbour's samples is now its own.
        held = memory.plan[memory.owned | collective.owns(memory.plan.points)]
        joined = Itinerary.joined(held[held.steps > step], here)
        plan, holders = yield from collective.share_plan(joined)
        owned = holders.owned

        before = plan.find(plan.steps - 1, plan.robots)
        lengths = np.hypot(*(plan.points - plan.points[before]).T)
        legs = lengths / survey.limits.max_steps[plan.robots - 1]
        is_double = plan.find(plan.steps, plan.robots) != np.arange(len(plan))
        is_loose = (before < 0) | (legs > SEARCH.broken_leg) | is_double
        broken = owned & (plan.steps > step) & is_loose
        ends = plan.steps[owned & (plan.find(plan.steps + 1, plan.robots) < 0)]
        own_gap = ends.min(initial=survey.steps) + 1
        next_leg = legs[owned & (plan.steps == step + 1)].max(initial=0)

        # One maximum answers all, the least gap by its negative.
        questions = [broken.any(), self._is_new, next_leg > 1 + SEARCH.unheeded_drift, -own_gap]
        answers = yield from collective.largest(np.array(questions, float))
        is_broken, is_new, has_drifted = map(bool, answers[:3])
        first_gap = int(-answers[3])
        own = plan[owned]
        if is_broken:
            own_cuts = np.full(len(survey.starts) + 1, survey.steps + 1.0)
            np.minimum.at(own_cuts, plan.robots[broken], plan.steps[broken])
            cuts = -(yield from collective.largest(-own_cuts))
            own = own[own.steps < cuts[own.robots]]
            first_gap = min(first_gap, int(cuts.min()))
        return _Mended(own, first_gap, is_new, has_drifted)

    def _lanes(self, last: int, collective: NodeCollective) -> list[Itinerary]:
        """Those of a robot that is missing are cut in the next step."""
        lanes = []
        for positions in self._openings():
            steps, robots = np.indices(positions[:last].shape[:2]).reshape(2, -1) + 1
            whole = Itinerary(positions[:last].reshape(-1, 2), steps, robots)
            lanes.append(whole[collective.owns(whole.points)])
        return lanes

    def _refinement(
        self, situation: Situation, last: int, collective: NodeCollective
    ) -> Refinement:
        """In a changing field, only for the times that the planned samples can tell about."""
        survey = self._survey
        averaging = self._averaging
        if survey.model.time is not None:
            hindsight = max(survey.model.time.reach / 2, survey.step_duration)
            earliest = survey.time_of(situation.step + 1) - hindsight
            near = (averaging.times > earliest) & (averaging.times <= survey.time_of(last))
            averaging = replace(
                averaging, times=averaging.times[near], time_weights=averaging.time_weights[near]
            )
        return Refinement(survey, averaging, situation.samples.sites, situation.step, collective)
