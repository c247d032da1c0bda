"""A start that fills the gaps first and asks for the way second, so that no ground is forgotten."""

import numpy as np
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats
from sampling_planner.geometry.distances import distances
from sampling_planner.model.kriging.averaging import Averaging
from sampling_planner.planners.distributed.itinerary import Itinerary
from sampling_planner.planners.variance.horizon.reordering import reordered
from sampling_planner.problem.survey import Survey


def scattered(
    survey: Survey, ground: Averaging, past: Floats, here: Itinerary, last: int, variant: int
) -> Itinerary:
    """A whole plan from `here` up to the `last` step, whose legs may be far too long.

    Its points lie in the widest gaps between the `past` ones (m, 2). Each variant has others.
    """
    first = int(here.steps[0])
    places = _in_the_gaps(ground, past, len(here) * (last - first), variant)
    places = survey.planning_region.pull_inside(places)
    # Each robot in turn takes the nearest that is left.
    points = [*here.points]
    is_left = np.full(len(places), True)
    for row in range(len(places)):
        gaps = distances(points[row][None], places)[0]
        nearest = np.argmin(np.where(is_left, gaps, np.inf))
        is_left[nearest] = False
        points.append(places[nearest])
    steps = np.repeat(np.arange(first, last + 1), len(here))
    plan = Itinerary(np.array(points), steps, np.resize(here.robots, len(steps)))
    return reordered(survey, plan)


def _in_the_gaps(ground: Averaging, past: Floats, count: int, variant: int) -> Floats:
    """Points (count, 2) of the ground, each where about the most weight is far from all before."""
    # Fixed dice, so that a mission always gives the same samples.
    worth = ground.point_weights**0.5 * np.random.default_rng(variant).uniform(
        0.8, 1, len(ground.points)
    )
    gaps = KDTree(past).query(ground.points)[0]
    chosen = np.empty((count, 2))
    for row in range(count):
        chosen[row] = ground.points[np.argmax(worth * gaps)]
        gaps = np.minimum(gaps, distances(chosen[[row]], ground.points)[0])
    return chosen
