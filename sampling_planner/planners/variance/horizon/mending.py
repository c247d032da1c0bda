"""Whether the robots keep to the plan, and what is left of it if they do not."""

from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.coroutines import Coroutine
from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.planners.on_nodes import Situation
from sampling_planner.planners.variance.tuning import SEARCH
from sampling_planner.problem.survey import Survey


class Mended(NamedTuple):
    """A plan that starts where the robots are. All but `plan` is the same on every node."""

    plan: Itinerary  # as far as it is in range
    first_gap: int  # the first step for which some robot has no sample
    has_other_robots: bool  # whether one has left the plan, or is not in it


def is_off_plan(survey: Survey, situation: Situation) -> bool:
    """Whether one of its robots cannot reach its next sample, or one that it expects is gone."""
    plan = situation.memory.plan
    robots = situation.own_robots
    expected = plan.robots[situation.memory.owned & (plan.steps == situation.step + 1)]
    rows = plan.find(np.full(len(robots), situation.step + 1), robots)
    if np.any(rows < 0) or not np.isin(expected, situation.robots).all():
        return True
    legs = plan.points[rows] - situation.own_positions
    return bool(_are_longer(survey, legs, robots, 1 + SEARCH.unheeded_drift).any())


def lagging(survey: Survey, plan: Itinerary, step: int) -> Mask:
    """Which samples (n,) of the step after `step` their robots cannot reach."""
    legs = plan.points - plan.points[plan.find(plan.steps - 1, plan.robots)]
    are_far = _are_longer(survey, legs, plan.robots, 1 + SEARCH.unheeded_drift / 2)
    return are_far & (plan.steps == step + 1)


def mend(
    survey: Survey, step: int, held: Itinerary, collective: NodeCollective
) -> Coroutine[Mended]:
    """Joins the nodes' parts of a plan, and cuts each trajectory where it breaks."""
    plan = yield from collective.share_plan(held)
    owned = collective.owns(plan.points)
    before = plan.find(plan.steps - 1, plan.robots)
    is_far = _are_longer(survey, plan.points - plan.points[before], plan.robots, SEARCH.broken_leg)
    is_double = plan.find(plan.steps, plan.robots) != np.arange(len(plan))
    broken = owned & (plan.steps > step) & ((before < 0) | is_far | is_double)
    ends = plan.steps[owned & (plan.find(plan.steps + 1, plan.robots) < 0)]

    # One maximum answers all, the least gap by its negative.
    questions = [broken.any(), -ends.min(initial=survey.steps), ends.max(initial=0)]
    is_broken, first_end, last_end = yield from collective.largest(np.array(questions, float))
    first_gap = 1 - int(first_end)
    if is_broken:
        own_cuts = np.full(len(survey.starts) + 1, survey.steps + 1.0)
        np.minimum.at(own_cuts, plan.robots[broken], plan.steps[broken])
        cuts = -(yield from collective.largest(-own_cuts))
        plan = plan[plan.steps < cuts[plan.robots]]
        first_gap = min(first_gap, int(cuts.min()))
    return Mended(plan, first_gap, bool(is_broken or first_gap <= max(last_end, step + 1)))


def _are_longer(survey: Survey, legs: Floats, robots: Ints, step_limits: float) -> Mask:
    """By products and one sum, which all processors round alike."""
    limits = step_limits * survey.limits.max_steps[robots - 1]
    x, y = legs.T
    return x * x + y * y > limits * limits
