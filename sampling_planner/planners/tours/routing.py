"""Shares a design's stops out among the robots, so that the last is back soonest."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.errors import InputError
from sampling_planner.planners.tours.giant_tour import GiantTour
from sampling_planner.planners.tours.route_search import RoutingProblem, short_tour, way_lengths
from sampling_planner.planners.tours.tours import HOME, Tours
from sampling_planner.planners.tours.tuning import ROUTING
from sampling_planner.problem.tour_task import Design, TourTask


class _Split(NamedTuple):
    owners: list[int]  # the robot of each sortie, from 0
    sorties: list[list[int]]


def share_out(task: TourTask, design: Design, order: Ints | None = None) -> Tours:
    """A given order of the stops is only cut, as the paper does."""
    robots = len(task.survey.starts)
    if not len(design):
        return Tours(design, [[] for _ in range(robots)])
    keeps_order = order is not None
    if order is None:
        order = short_tour(task.survey, design.points)
    giant = GiantTour(task, design, order)
    if keeps_order and not task.has_endurance:
        return Tours(design, giant.published_split(robots))
    splits = []
    for split in _first_splits(task, design, giant):
        splits.append(split)
        if not keeps_order:
            splits += _balanced(task, design, split)
    plans = [_joined(design, split, robots) for split in splits]
    plans = [tours for tours in plans if tours.overlong_sortie(task) is None]
    if not plans:
        raise InputError(
            f"that takes more than {ROUTING.max_sorties:,} sorties. Raise robots.endurance."
        )
    return min(plans, key=lambda tours: max(tours.seconds(task)))


def _first_splits(task: TourTask, design: Design, giant: GiantTour) -> Iterator[_Split]:
    """Ways to cut the tour. Some may exceed an endurance until they are balanced."""
    robots = list(range(len(task.survey.starts)))
    if not task.has_endurance:
        yield _Split(robots, giant.even_split(robots))
        return
    alone = 2 * giant.away + giant.stays  # for a sortie to one stop
    endurances = task.survey.limits.endurances[:, None]
    if np.any(np.all(alone > endurances, axis=0)):
        raise InputError(
            f"the farthest stop alone takes {alone.min(axis=0).max():.4g} s, there and back. "
            "Raise robots.endurance well above that, or move the depot."
        )
    rounds = _fewest_rounds(giant, robots)
    if rounds is not None:
        for count in range(rounds, max(rounds - 2, 0), -1):
            owners = sorted(robots * count)
            yield _Split(owners, giant.even_split(owners))
    if len(robots) > 1:
        # From homes far apart, a robot's piece of the one tour may be out of its range.
        split = _each_its_own(task, design, giant, (alone / endurances).argmin(axis=0))
        if split is not None:
            yield split


def _each_its_own(task: TourTask, design: Design, giant: GiantTour, fittest: Ints) -> _Split | None:
    """Each stop goes to the robot that is fittest for it."""
    split = _Split([], [])
    for robot in np.unique(fittest).tolist():
        is_own = fittest == robot
        nearest = int(giant.away[robot, is_own].argmin())
        own = GiantTour(task, design, np.roll(giant.order[is_own], -nearest))
        rounds = _fewest_rounds(own, [robot])
        if rounds is None:
            return None
        split.owners.extend([robot] * rounds)
        split.sorties.extend(own.even_split([robot] * rounds))
    return split


def _fewest_rounds(giant: GiantTour, robots: list[int]) -> int | None:
    """In a round, each robot flies one sortie."""
    rounds = 1
    while rounds * len(robots) <= ROUTING.max_sorties:
        if giant.fits(sorted(robots * rounds)):
            return rounds
        if rounds >= len(giant.order):
            break
        rounds += 1 + rounds // 20
    return None


def _balanced(task: TourTask, design: Design, split: _Split) -> Iterator[_Split]:
    """The sorties as the solver evens them out, round by round."""
    if len(design) > ROUTING.max_at_once or len(split.owners) == 1:
        return
    survey = task.survey
    problem = RoutingProblem(
        lengths=way_lengths(survey, np.vstack([survey.starts, design.points])),
        stays=task.measurement_time * design.repeats.astype(float),
        speeds=[limits.travel_speed for limits in survey.limits.robots],
    )
    endurances = survey.limits.endurances[split.owners]
    for _ in range(ROUTING.balancing_rounds):
        taken = sum(problem.seconds_of(*sortie) for sortie in zip(*split, strict=True))
        shifts = ROUTING.shift_share * _even_shares(taken, endurances)
        split = _Split(split.owners, problem.solve(split.owners, split.sorties, shifts))
        yield split


def _even_shares(total: float, caps: Floats) -> Floats:
    """As equal as the caps allow. If those do not suffice, all are exceeded by the same factor."""
    if caps.sum() <= total:
        return caps * (total / caps.sum())
    # The level that the others need if the k smallest are at their caps. The highest holds.
    below = np.append(0, np.cumsum(np.sort(caps))[:-1])
    return np.minimum(caps, np.max((total - below) / np.arange(len(caps), 0, -1)))


def _joined(design: Design, split: _Split, robots: int) -> Tours:
    routes: list[list[int]] = [[] for _ in range(robots)]
    for robot, sortie in zip(*split, strict=True):
        if routes[robot] and sortie:
            routes[robot].append(HOME)
        routes[robot] += sortie
    return Tours(design, routes)
