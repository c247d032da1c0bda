"""Trajectories from greedy steps, with a pull towards distant ground that is worth more."""

import math

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.coroutines import Coroutine
from sampling_planner.geometry.moves import allowed_moves
from sampling_planner.model.sites import Sites
from sampling_planner.planners.distributed.descent import ring_around
from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.planners.variance.horizon.ground import Ground
from sampling_planner.planners.variance.prospects import Surroundings, choose_landmarks
from sampling_planner.planners.variance.tuning import PROSPECTING, SEARCH


def roll_out(
    ground: Ground,
    past: Sites,
    plans: list[Itinerary],
    steps: range,
    collective: NodeCollective,
    first_variant: int = 0,
) -> Coroutine[list[Itinerary]]:
    """Extends every trajectory that ends before one of the steps. Plans are those in range.

    A node takes the trajectories that end in its cell some steps further, and then hands them on.
    The plans travel together, and each is extended by another variant of the rule.
    """
    if not steps:
        return plans
    survey = ground.survey
    around = ground.surroundings
    length = max(SEARCH.min_rollout_steps, math.ceil(len(steps) / SEARCH.max_rollout_sums))
    are_own = collective.owns(survey.landmarks)

    def sites_of(plan: Itinerary) -> Sites:
        return Sites.joined(past, plan.sites(survey.step_duration))

    held = [plan[collective.owns(plan.points)] for plan in plans]
    for first in steps[::length]:
        landmarks = Sites.at(survey.landmarks[are_own], survey.time_of(first))
        own_gains = np.zeros((len(plans), len(are_own)))
        own_gains[:, are_own] = [around.each_alone(landmarks, sites_of(plan)) for plan in plans]
        plans, far_gains = yield from collective.swap_plans(held, own_gains)
        for index, plan in enumerate(plans):
            own = plan[collective.owns(plan.points)]
            for step in range(first, min(first + length, steps.stop)):
                yield from collective.breathe()
                new = _next_samples(
                    around,
                    plan,
                    sites_of(plan),
                    step=step,
                    far_gains=far_gains[index],
                    led=own.robots[own.steps == step - 1],
                    collective=collective,
                    variant=first_variant + index,
                )
                plan = Itinerary.joined(plan, new)
                own = Itinerary.joined(own, new)
            plans[index] = plan
            held[index] = own
    plans, _ = yield from collective.swap_plans(held)
    return plans


def _next_samples(
    around: Surroundings,
    plan: Itinerary,
    sites: Sites,
    *,
    step: int,
    far_gains: Floats,
    led: Ints,
    collective: NodeCollective,
    variant: int,
) -> Itinerary:
    """For the trajectories of the `led` robots that end before the step, one after the other."""
    survey = around.survey
    time = survey.time_of(step)
    is_latest = plan.steps == step - 1
    heads = np.flatnonzero(is_latest & (plan.find(plan.steps + 1, plan.robots) < 0))
    is_own = np.isin(plan.robots[heads], led)
    if not is_own.any():
        return Itinerary()
    landmarks = choose_landmarks(
        survey, plan.robots[heads], plan.points[heads], far_gains, survey.steps - step + 2
    )
    points = []
    for index in np.flatnonzero(is_own):
        head = heads[index]
        robot = plan.robots[head]
        others = plan.points[is_latest & (np.arange(len(plan)) != head)]
        limits = survey.limits.of(robot)
        moves = allowed_moves(plan.points[head], survey.drivable, limits, others)
        candidates = moves.project(ring_around(moves, robot + variant, step))
        gains = around.gains(Sites.at(candidates, time), sites)
        landmark = landmarks[index]
        share = PROSPECTING.leave_in_a_rollout[variant]
        if landmark.is_worth_leaving_for(moves, gains.max(), share):
            point = survey.router.steer(moves, landmark.point)
        else:
            point = candidates[np.argmax(gains)]
        if not collective.in_range(point[None])[0]:
            point = moves.position  # no neighbour could take it over there
        points.append(point)
        sites = Sites.joined(sites, Sites.at(point[None], time))
    robots = plan.robots[heads[is_own]]
    return Itinerary(np.reshape(points, (-1, 2)), np.full(len(robots), step), robots)
