"""Trajectories from greedy steps, with a pull towards distant ground that is worth more."""

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.geometry.moves import allowed_moves
from sampling_planner.model.field import sites_at
from sampling_planner.planners.distributed.descent import ring_around
from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.planners.variance.prospects import Surroundings, choose_landmarks, sets_out

EXHAUSTED = 0.6  # as a share of a landmark's gain


def roll_out(
    around: Surroundings, past: Floats, own: Itinerary, steps: range, collective: NodeCollective
) -> Coroutine[Itinerary]:
    """Extends every trajectory that ends before one of the steps. Returns this cell's samples."""
    survey, no_obstacles = around.survey, np.empty((0, 2, 2))
    plan, _ = yield from collective.share_plan(own)
    for step in steps:
        time, owned = survey.time_of(step), collective.owns(plan.points)
        planned = np.column_stack([plan.points, plan.steps * survey.step_duration])
        sites = np.vstack([past, planned])
        far = yield from around.at_landmarks(sites, time, collective)
        last = plan.steps == step - 1
        heads = np.flatnonzero(last & (plan.find(plan.steps + 1, plan.robots) < 0))
        goals = choose_landmarks(survey, plan.points[heads], far, survey.steps - step + 2)
        points = []
        for head, goal in zip(heads[owned[heads]], goals[owned[heads]], strict=True):
            others = plan.points[last & (np.arange(len(plan)) != head)]
            position = plan.points[head]
            moves = allowed_moves(
                position, survey.drivable, survey.limits.of(plan.robots[head]), others, no_obstacles
            )
            candidates = moves.project(ring_around(moves, plan.robots[head], step))
            gains = around.gains(sites_at(candidates, time), sites)
            if sets_out(moves, goal, gains.max(), EXHAUSTED):
                points.append(survey.router.steer(moves, goal[:2]))
            else:
                points.append(candidates[np.argmax(gains)])
            sites = np.vstack([sites, [*points[-1], time]])
        robots = plan.robots[heads[owned[heads]]]
        new = Itinerary(np.reshape(points, (-1, 2)), np.full(len(robots), step), robots)
        new, _ = yield from collective.share_plan(new)
        plan = Itinerary.joined(plan, new)
    return plan[collective.owns(plan.points)]
