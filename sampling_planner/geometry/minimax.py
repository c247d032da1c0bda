"""Moves points in a region so that the largest of many smooth terms is least."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.placement import spread_evenly
from sampling_planner.geometry.region import Region

SCOUTING_ITERATIONS = 8
POLISHING_ITERATIONS = 60
POLISHED_STARTS = 5


class Linearised(NamedTuple):
    """Term `terms[k]` changes by `slopes[k] @ move` when point `points[k]` moves."""

    values: Floats
    terms: Ints
    points: Ints
    slopes: Floats


Cost = Callable[[Floats], float]
Lineariser = Callable[[Floats, float], Linearised]


def best_of_starts(region: Region, count: int, cost: Cost, linearise: Lineariser) -> Floats:
    """Scouts from many seeded starts, fewer for large counts, and polishes the best few."""
    starts = int(np.clip(400 / count, 1, min(30, 6 * count)))
    scouted = [
        minimise(region, spread_evenly(region, count, seed), cost, linearise, SCOUTING_ITERATIONS)
        for seed in range(starts)
    ]
    best = sorted(scouted, key=cost)[: min(POLISHED_STARTS, starts // 3 + 1)]
    iterations = int(np.clip(6000 / count, 5, POLISHING_ITERATIONS))
    return min((minimise(region, start, cost, linearise, iterations) for start in best), key=cost)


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
    from scipy.optimize import linprog

    terms, top = len(model.values), model.values.max()
    rows = np.append(np.repeat(model.terms, 2), np.arange(terms))
    columns = np.append(2 * model.points[:, None] + [0, 1], np.full(terms, 2 * count))
    entries = np.append(model.slopes, -np.ones(terms))
    result = linprog(
        np.append(np.zeros(2 * count), 1),
        sparse.coo_array((entries, (rows, columns)), (terms, 2 * count + 1)),
        (top - model.values) / trust,
        bounds=[(-1, 1)] * (2 * count) + [(None, None)],
    )
    if not result.success:
        return np.zeros((count, 2)), top
    return trust * result.x[:-1].reshape(-1, 2), top + trust * result.x[-1]
