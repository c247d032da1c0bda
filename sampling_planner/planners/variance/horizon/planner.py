"""Keeps a plan for the coming steps, and mends or replaces it as the mission goes."""

from collections.abc import Callable
from dataclasses import replace
from operator import attrgetter

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.planners.on_nodes import Situation
from sampling_planner.planners.variance.horizon.refinement import Refined, Refinement, Stage
from sampling_planner.planners.variance.horizon.rollout import roll_out
from sampling_planner.planners.variance.prospects import Surroundings
from sampling_planner.problem.survey import Survey

# Soft rules let samples flow to where they are needed, and stiff ones make the plan drivable.
# Each heat is a few stages, and how many plans go on after them.
ELIMINATION_ROUNDS = (
    ((Stage(0.5, 12),), 5),
    ((Stage(1, 12), Stage(4, 14)), 2),
    ((Stage(4, 25), Stage(12, 25)), 1),
    ((Stage(30, 25), Stage(80, 30)), 1),
)
REFIT = (Stage(4, 20), Stage(20, 20), Stage(80, 20))
POLISH = (Stage(80, 12),)
# In step limits: how far off its plan a robot may be unheeded, and the leg at which a plan is void.
DRIFT, BREAK = 0.03, 1.9

_value = attrgetter("value")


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
        self._survey, self._horizon, self._openings = survey, horizon, openings
        self._averaging, self._around = survey.averaging(cell), Surroundings(survey, cell)
        self._is_new = True

    def next_points(self, situation: Situation, collective: NodeCollective) -> Coroutine[Floats]:
        survey, step, memory = self._survey, situation.step, situation.memory
        last, robots = min(step + self._horizon, survey.steps), situation.robots[situation.owned]
        positions = np.reshape([moves.position for moves in situation.moves], (-1, 2))
        here = Itinerary(positions, np.full(len(robots), step), robots)
        # What it has seen of a dead neighbour's samples is now its own.
        held = memory.plan[memory.owned | collective.owns(memory.plan.points)]
        own, first, is_new, has_drifted = yield from self._mend(held, here, step, collective)
        around, past = self._around, situation.samples.sites
        if first <= last:
            own = yield from roll_out(around, past, own, range(first, last + 1), collective)
        refinement = self._refinement(situation, last, collective)
        if first < last or first == step + 1 == last:
            starts = [own, *self._lanes(step, last, collective)]
            if step > 1:
                starts += [
                    (yield from roll_out(around, past, here, range(step + 1, last + 1), collective))
                ]
            best = yield from self._best_of(starts, refinement)
            if step > 1:  # the soft stages may undo a plan that was good as it stood
                best = min(best, (yield from refinement.run(own, REFIT)), key=_value)
            own = best.own
        elif is_new or has_drifted or first == last:
            _, own = yield from refinement.run(own, REFIT if is_new else POLISH)

        plan, holders = yield from collective.share_plan(own)
        memory.plan, memory.owned, self._is_new = plan, holders.owned, False
        goals = [
            moves.position if row < 0 else survey.router.steer(moves, plan.points[row])
            for moves, row in zip(situation.moves, plan.find(here.steps + 1, robots), strict=True)
        ]
        return (yield from collective.share_points(np.reshape(goals, (1, -1, 2))))[0]

    def _mend(
        self, held: Itinerary, here: Itinerary, step: int, collective: NodeCollective
    ) -> Coroutine[tuple[Itinerary, int, bool, bool]]:
        """Joins the plan to where the robots are, and cuts each trajectory where it breaks.

        Returns this cell's samples, the first step that some robot lacks, whether a node's cell or
        the model is new, and whether a robot is off its plan.
        """
        survey, limit = self._survey, self._survey.limits.longest_step
        plan, holders = yield from collective.share_plan(
            Itinerary.joined(held[held.steps > step], here)
        )
        owned, before = holders.owned, plan.find(plan.steps - 1, plan.robots)
        legs = np.hypot(*(plan.points - plan.points[before]).T) / limit
        is_double = plan.find(plan.steps, plan.robots) != np.arange(len(plan))
        broken = owned & (plan.steps > step) & ((before < 0) | (legs > BREAK) | is_double)
        ends = plan.steps[owned & (plan.find(plan.steps + 1, plan.robots) < 0)]
        strained = legs[owned & (plan.steps == step + 1)].max(initial=0) > 1 + DRIFT
        flags = [broken.any(), self._is_new, strained, -ends.min(initial=survey.steps) - 1]
        is_broken, is_new, has_drifted, first = yield from collective.largest(
            np.array(flags, float)
        )
        own = plan[owned]
        if is_broken:
            cuts = np.full(len(survey.starts) + 1, survey.steps + 1.0)
            np.minimum.at(cuts, plan.robots[broken], plan.steps[broken])
            cuts = -(yield from collective.largest(-cuts))
            own, first = own[own.steps < cuts[own.robots]], max(first, -cuts.min())
        return own, int(-first), bool(is_new), bool(has_drifted)

    def _lanes(self, step: int, last: int, collective: NodeCollective) -> list[Itinerary]:
        """Those of a robot that is missing are cut in the next step."""
        lanes = []
        for positions in self._openings() if step == 1 else ():
            steps, robots = np.indices(positions[:last].shape[:2]).reshape(2, -1) + 1
            whole = Itinerary(positions[:last].reshape(-1, 2), steps, robots)
            lanes.append(whole[collective.owns(whole.points)])
        return lanes

    def _refinement(
        self, situation: Situation, last: int, collective: NodeCollective
    ) -> Refinement:
        """In a changing field, only the times that the planned samples can tell about."""
        survey, averaging, time = self._survey, self._averaging, self._survey.model.time
        if time is not None:
            earliest = survey.time_of(situation.step + 1) - max(
                time.reach / 2, survey.step_duration
            )
            near = (averaging.times > earliest) & (averaging.times <= survey.time_of(last))
            averaging = replace(
                averaging, times=averaging.times[near], time_weights=averaging.time_weights[near]
            )
        return Refinement(survey, averaging, situation.samples.sites, situation.step, collective)

    @staticmethod
    def _best_of(starts: list[Itinerary], refinement: Refinement) -> Coroutine[Refined]:
        results = [Refined(0.0, start) for start in starts]
        for stages, places in ELIMINATION_ROUNDS:
            entrants, results = results, []
            for entrant in entrants:
                results.append((yield from refinement.run(entrant.own, stages)))
            results = sorted(results, key=_value)[:places]
        return results[0]
