"""Visits the same points in an order with shorter legs, which no descent could find.

In a field that does not change, that leaves the variance as it is, and gives the robots slack.
"""

from itertools import combinations

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.distances import distances
from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.problem.survey import Survey

# A leg costs its length to this power, so that one long leg is worse than several short ones.
POWER = 3
MAX_LEG = 3.0  # in step limits; longer ones are not tested against the shore
ALONG_THE_LEG = (0.25, 0.5, 0.75)
ASHORE = 100.0  # the cost of a leg that leaves the region
LEAST_SAVING = 1e-3
MAX_PASSES = 12


def reordered(survey: Survey, plan: Itinerary) -> Itinerary:
    """For a joined plan, if all its robots have the same steps. First points stay first."""
    robots = np.unique(plan.robots)
    if not len(plan) or len(plan) != len(robots) * len(np.unique(plan.steps)):
        return plan
    routes = np.arange(len(plan)).reshape(-1, len(robots)).T.copy()
    costs = _leg_costs(survey, plan.points)
    limits = survey.limits.max_steps[robots - 1]
    alike = [[a, b] for a, b in combinations(range(len(robots)), 2) if limits[a] == limits[b]]
    for _ in range(MAX_PASSES):
        before = routes.copy()
        for route in routes:
            _untangle(route, costs)
        for pair in alike:
            routes[pair] = _exchanged(routes[pair], costs)
        if np.array_equal(routes, before):
            break
    return plan.at(plan.points[routes.T.ravel()])


def _leg_costs(survey: Survey, points: Floats) -> Floats:
    """Between all points (n, 2), as (n + 1, n + 1). The last stands for a route's free end."""
    lengths = distances(points, points) / survey.limits.longest_step
    costs = lengths**POWER
    if not survey.drivable.is_convex:
        starts, ends = np.nonzero(lengths < MAX_LEG)
        shares = np.array(ALONG_THE_LEG)[:, None, None]
        tested = shares * points[starts] + (1 - shares) * points[ends]
        is_afloat = np.full(costs.shape, False)
        is_afloat[starts, ends] = survey.drivable.contains(tested).all(axis=0)
        costs += ASHORE * ~(is_afloat & is_afloat.T)
    return np.pad(costs, (0, 1))


def _untangle(route: Ints, costs: Floats) -> None:
    """Reverses a part or moves a point, whichever saves the most, until neither saves anything."""
    for _ in range(len(route)):
        following = np.append(route[1:], -1)
        legs = costs[route, following]
        # Legs i and j give way to ones from start to start, and from end to end.
        by_reversing = legs[:, None] + legs - costs[np.ix_(route, route)]
        by_reversing = np.triu(by_reversing - costs[np.ix_(following, following)], 2)
        # The end of leg i moves into leg j.
        moved = route[1:]
        freed = legs[:-1] + legs[1:] - costs[route[:-1], following[1:]]
        by_moving = freed[:, None] + legs - costs[np.ix_(moved, route)]
        by_moving -= costs[np.ix_(moved, following)]
        by_moving = np.triu(by_moving, 2) + np.tril(by_moving, -1)
        if max(by_reversing.max(), by_moving.max()) < LEAST_SAVING:
            return
        if by_reversing.max() >= by_moving.max():
            i, j = np.unravel_index(by_reversing.argmax(), by_reversing.shape)
            route[i + 1 : j + 1] = route[j:i:-1].copy()
        else:
            i, j = np.unravel_index(by_moving.argmax(), by_moving.shape)
            route[:] = np.delete(np.insert(route, j + 1, route[i + 1]), i + 1 + (j < i))


def _exchanged(pair: Ints, costs: Floats) -> Ints:
    """Two routes (2, steps) after the best exchange of their ends or of two points, if any."""
    options = np.vstack([[pair, _with_one_swap(pair, costs)], _with_other_ends(pair)])
    totals = costs[options[..., :-1], options[..., 1:]].sum(axis=(1, 2))
    totals[0] -= LEAST_SAVING
    return options[totals.argmin()]


def _with_other_ends(pair: Ints) -> Ints:
    """From each step on, each route has the other's points, forwards or backwards."""
    steps = np.arange(pair.shape[1])
    cuts = steps[1:, None]
    is_kept = (steps < cuts)[:, None]
    backwards = pair[::-1, np.minimum(steps[-1] + cuts - steps, steps[-1])].swapaxes(0, 1)
    return np.vstack([np.where(is_kept, pair, pair[::-1]), np.where(is_kept, pair, backwards)])


def _with_one_swap(pair: Ints, costs: Floats) -> Ints:
    following = np.column_stack([pair[:, 2:], [-1, -1]])

    def added(own: int) -> Floats:
        """The cost of having each of the other route's points in each of this one's places."""
        before, points, others = pair[own, :-1], pair[own, 1:], pair[1 - own, 1:]
        now = costs[before, points] + costs[points, following[own]]
        return costs[np.ix_(before, others)] + costs[np.ix_(following[own], others)] - now[:, None]

    totals = added(0) + added(1).T
    first, second = np.add(np.unravel_index(totals.argmin(), totals.shape), 1)
    swapped = pair.copy()
    swapped[0, first] = pair[1, second]
    swapped[1, second] = pair[0, first]
    return swapped
