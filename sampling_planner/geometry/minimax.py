"""Moves points in a region so that the largest of many smooth terms is least."""

from collections.abc import Callable
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.placement import spread_evenly
from sampling_planner.geometry.region import Region

SCOUTING_ITERATIONS = 8
POLISHING_ITERATIONS = 60
ELITE = 6
# For starts and nodes, which need not be the very best that `plan` would find.
PLACING_EFFORT = 0.1


class Linearised(NamedTuple):
    """Term `terms[k]` changes by `slopes[k] @ move` when point `points[k]` moves."""

    values: Floats
    terms: Ints
    points: Ints
    slopes: Floats


Cost = Callable[[Floats], float]
Lineariser = Callable[[Floats, float], Linearised]


def best_of_starts(
    region: Region, count: int, cost: Cost, linearise: Lineariser, effort: float
) -> Floats:
    """Scouts from seeded starts, then from shaken copies of the best, and polishes the winners.

    `effort` scales the number of starts, which also falls for large counts.
    """
    rng, spacing = np.random.default_rng(0), np.sqrt(region.area / count)
    starts = max(1, round(effort * min(1500 / count, 80, 0.7 * count**2 + 4)))

    def scout(points: Floats) -> tuple[float, Floats]:
        points = minimise(region, points, cost, linearise, SCOUTING_ITERATIONS)
        return cost(points), points

    found = sorted(
        (scout(spread_evenly(region, count, s)) for s in range(starts)), key=itemgetter(0)
    )
    elite = found[: min(ELITE, starts // 3 + 1)]
    for attempt in range(starts - 1):
        points = elite[index := attempt % len(elite)][1]
        shaken = points + rng.normal(0, rng.uniform(0.1, 0.35) * spacing, points.shape)
        shaken = np.where(region.contains(shaken)[:, None], shaken, points)
        elite[index] = min(elite[index], scout(shaken), key=itemgetter(0))
    iterations = int(np.clip(effort * 10_000 / count, 5, POLISHING_ITERATIONS))
    return min((minimise(region, p, cost, linearise, iterations) for _, p in elite), key=cost)


def minimise(
    region: Region, points: Floats, cost: Cost, linearise: Lineariser, iterations: int
) -> Floats:
    """Linear programs in a trust region. The cost never rises."""
    spacing = np.sqrt(region.area / len(points))
    trust, value = 0.15 * spacing, cost(points)
    for _ in range(iterations):
        moves, promised = _best_moves(linearise(points, trust), len(points), trust)
        if value - promised < 1e-7 * spacing:
            break
        trial = region.pull_inside(points + moves)
        gain = (value - (trial_value := cost(trial))) / (value - promised)
        if gain > 0:
            points, value = trial, trial_value
        trust = min(0.3 * spacing, trust * (1.5 if gain > 0.6 else 1.0 if gain > 0.2 else 0.4))
    return points


def _best_moves(model: Linearised, count: int, trust: float) -> tuple[Floats, float]:
    from scipy import sparse
    from scipy.optimize import milp

    terms, top = len(model.values), model.values.max()
    rows = np.append(np.repeat(model.terms, 2), np.arange(terms))
    columns = np.append(2 * model.points[:, None] + [0, 1], np.full(terms, 2 * count))
    entries = np.append(model.slopes, -np.ones(terms))
    limits = np.append(np.ones(2 * count), np.inf)
    matrix = sparse.csc_array(
        (entries, (rows.astype("i4"), columns.astype("i4"))), (terms, len(limits))
    )
    # With no integers this is linprog, without its slow checks of the input.
    result = milp(
        np.append(np.zeros(2 * count), 1),
        constraints=(matrix, -np.inf, (top - model.values) / trust),
        bounds=(-limits, limits),
        options={"presolve": False},
    )
    if not result.success:
        return np.zeros((count, 2)), top
    return trust * result.x[:-1].reshape(-1, 2), top + trust * result.x[-1]
