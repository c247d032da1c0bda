"""Trajectories from greedy steps, with a pull towards distant ground that is worth more."""

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.geometry.moves import allowed_moves
from sampling_planner.model.sites import Sites
from sampling_planner.planners.distributed.descent import ring_around
from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.planners.variance.prospects import Surroundings, choose_landmarks
from sampling_planner.planners.variance.tuning import PROSPECTING


def roll_out(
    around: Surroundings, past: Sites, own: Itinerary, steps: range, collective: NodeCollective
) -> Coroutine[Itinerary]:
    """Extends every trajectory that ends before one of the steps. Returns this cell's samples."""
    survey = around.survey
    plan, _ = yield from collective.share_plan(own)
    for step in steps:
        sites = Sites.joined(past, plan.sites(survey.step_duration))
        far_gains = yield from around.at_landmarks(sites, survey.time_of(step), collective)
        own_new = _next_samples(around, plan, sites, step, far_gains, collective)
        new, _ = yield from collective.share_plan(own_new)
        plan = Itinerary.joined(plan, new)
    return plan[collective.owns(plan.points)]


def _next_samples(
    around: Surroundings,
    plan: Itinerary,
    sites: Sites,
    step: int,
    far_gains: Floats,
    collective: NodeCollective,
) -> Itinerary:
    """For the trajectories that end in this cell, one after the other."""
    survey = around.survey
    time = survey.time_of(step)
    is_latest = plan.steps == step - 1
    heads = np.flatnonzero(is_latest & (plan.find(plan.steps + 1, plan.robots) < 0))
    landmarks = choose_landmarks(
        survey, plan.robots[heads], plan.points[heads], far_gains, survey.steps - step + 2
    )
    is_own = collective.owns(plan.points[heads])
    points = []
    for index in np.flatnonzero(is_own):
        head = heads[index]
        robot = plan.robots[head]
        others = plan.points[is_latest & (np.arange(len(plan)) != head)]
        limits = survey.limits.of(robot)
        moves = allowed_moves(plan.points[head], survey.drivable, limits, others)
        candidates = moves.project(ring_around(moves, robot, step))
        gains = around.gains(Sites.at(candidates, time), sites)
        landmark = landmarks[index]
        if landmark.is_worth_leaving_for(moves, gains.max(), PROSPECTING.leave_in_a_rollout):
            point = survey.router.steer(moves, landmark.point)
        else:
            point = candidates[np.argmax(gains)]
        points.append(point)
        sites = Sites.joined(sites, Sites.at(point[None], time))
    robots = plan.robots[heads[is_own]]
    return Itinerary(np.reshape(points, (-1, 2)), np.full(len(robots), step), robots)
