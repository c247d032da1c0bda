"""Moves points in a region so that the largest of many smooth terms is least."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.placement import spread_evenly
from sampling_planner.geometry.region import Region

# The effort for starts and nodes, which need not be the very best that `plan` would find.
PLACING_EFFORT = 0.1


@dataclass(frozen=True)
class MultistartTuning:
    """How much is searched at an effort of 1."""

    max_starts: int = 80
    # A few points have few local optima: the starts are this many, and more with count².
    base_starts: int = 4
    starts_per_squared_count: float = 0.7
    # Many points take long, so these bound the starts and the polishing, times the count.
    start_budget: int = 1500
    polishing_budget: int = 10_000
    scouting_iterations: int = 8  # enough to tell a good start from a poor one
    min_polishing_iterations: int = 5
    max_polishing_iterations: int = 60
    # The best of every few starts are shaken and polished.
    starts_per_elite: int = 3
    max_elite: int = 6
    # In spacings between points: enough to change a few neighbours, and not the whole layout.
    least_shake: float = 0.1
    most_shake: float = 0.35


@dataclass(frozen=True)
class TrustTuning:
    """How far the linear model is trusted. Lengths are in spacings between points."""

    first_radius: float = 0.15
    max_radius: float = 0.3  # farther moves change which cells are neighbours
    least_promise: float = 1e-7  # a smaller gain is not worth another iteration
    # The radius grows or shrinks with the share of the promised gain that came true.
    good_share: float = 0.6
    poor_share: float = 0.2
    growth: float = 1.5
    shrinkage: float = 0.4


MULTISTART = MultistartTuning()
TRUST = TrustTuning()


class Linearised(NamedTuple):
    """The terms near a layout. Term `terms[k]` changes by `slopes[k] @ move` of `points[k]`."""

    values: Floats  # (terms,)
    terms: Ints  # (k,)
    points: Ints  # (k,)
    slopes: Floats  # (k, 2)


class _Layout(NamedTuple):
    cost: float
    points: Floats


# The largest term, for points (n, 2).
Cost = Callable[[Floats], float]
# The terms that could become the largest, for points (n, 2) that move up to a trust radius.
Lineariser = Callable[[Floats, float], Linearised]


def best_of_starts(
    region: Region, count: int, cost: Cost, linearise: Lineariser, effort: float
) -> Floats:
    """Points (count, 2) of low cost. `effort` scales the number of starts and of iterations.

    It scouts from seeded starts, then from shaken copies of the best, and polishes the winners.
    """

    def descend(points: Floats, iterations: int) -> _Layout:
        points = minimise(region, points, cost, linearise, iterations)
        return _Layout(cost(points), points)

    tuning = MULTISTART
    by_cost = attrgetter("cost")
    starts = _start_count(count, effort)
    scouted = [
        descend(spread_evenly(region, count, seed), tuning.scouting_iterations)
        for seed in range(starts)
    ]
    elite_count = min(tuning.max_elite, starts // tuning.starts_per_elite + 1)
    elite = sorted(scouted, key=by_cost)[:elite_count]

    rng = np.random.default_rng(0)
    for attempt in range(starts - 1):
        index = attempt % len(elite)
        shaken = descend(_shake(region, elite[index].points, rng), tuning.scouting_iterations)
        elite[index] = min(elite[index], shaken, key=by_cost)

    affordable = effort * tuning.polishing_budget / count
    iterations = int(
        np.clip(affordable, tuning.min_polishing_iterations, tuning.max_polishing_iterations)
    )
    polished = [descend(layout.points, iterations) for layout in elite]
    return min(polished, key=by_cost).points


def minimise(
    region: Region, points: Floats, cost: Cost, linearise: Lineariser, iterations: int
) -> Floats:
    """Improves the points (n, 2) by linear programs in a trust region. The cost never rises."""
    spacing = np.sqrt(region.area / len(points))
    trust = TRUST.first_radius * spacing
    value = cost(points)
    for _ in range(iterations):
        moves, promised_value = _best_moves(linearise(points, trust), len(points), trust)
        promised_gain = value - promised_value
        if promised_gain < TRUST.least_promise * spacing:
            break
        trial = region.pull_inside(points + moves)
        trial_value = cost(trial)
        share = (value - trial_value) / promised_gain
        if share > 0:
            points = trial
            value = trial_value
        if share > TRUST.good_share:
            trust = min(TRUST.max_radius * spacing, trust * TRUST.growth)
        elif not share > TRUST.poor_share:
            trust *= TRUST.shrinkage
    return points


def _start_count(count: int, effort: float) -> int:
    needed = MULTISTART.starts_per_squared_count * count**2 + MULTISTART.base_starts
    affordable = MULTISTART.start_budget / count
    return max(1, round(effort * min(affordable, MULTISTART.max_starts, needed)))


def _shake(region: Region, points: Floats, rng: np.random.Generator) -> Floats:
    """Moves each point at random, unless that takes it out of the region."""
    spacing = np.sqrt(region.area / len(points))
    size = rng.uniform(MULTISTART.least_shake, MULTISTART.most_shake) * spacing
    shaken = points + rng.normal(0, size, points.shape)
    return np.where(region.contains(shaken)[:, None], shaken, points)


def _best_moves(model: Linearised, count: int, trust: float) -> tuple[Floats, float]:
    """The moves (count, 2) within the trust radius that minimise the largest term, and that term.

    The unknowns are the moves and then the rise of the largest term, all in trust radii.
    """
    # Slow to load, and nodes do not need them.
    from scipy import sparse
    from scipy.optimize import milp

    term_count = len(model.values)
    rise_column = 2 * count
    largest = model.values.max()
    # Each row says that a term's change, less the rise, is at most that term's lag behind.
    rows = np.append(np.repeat(model.terms, 2), np.arange(term_count))
    columns = np.append(2 * model.points[:, None] + [0, 1], np.full(term_count, rise_column))
    entries = np.append(model.slopes, -np.ones(term_count))
    matrix = sparse.csc_array(
        (entries, (rows.astype("i4"), columns.astype("i4"))), shape=(term_count, rise_column + 1)
    )
    lags = (largest - model.values) / trust
    limits = np.append(np.ones(2 * count), np.inf)
    # With no integers this is linprog, without its slow checks of the input.
    result = milp(
        np.append(np.zeros(2 * count), 1),
        constraints=(matrix, -np.inf, lags),
        bounds=(-limits, limits),
        options={"presolve": False},
    )
    if not result.success:
        return np.zeros((count, 2)), largest
    moves = trust * result.x[:rise_column].reshape(-1, 2)
    return moves, largest + trust * result.x[rise_column]
