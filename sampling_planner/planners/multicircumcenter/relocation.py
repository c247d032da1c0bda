"""A new trajectory for one robot, given everyone else's samples, found by beam search."""

import numpy as np
from scipy.spatial.distance import cdist

from sampling_planner.arrays import Floats
from sampling_planner.planners.multicircumcenter.neighbourhood import TrajectoryProblem

BEAM_WIDTH = 50
HEADINGS = 12
TABLE_SIZE = 512
MAX_PROBES = 600


def relocate(
    task: TrajectoryProblem,
    start: Floats,
    steps: Floats,
    probes: Floats,
    others: Floats,
    level: float,
    power: float,
    rng: np.random.Generator,
) -> Floats:
    """Points (k, 2) for the steps that lower the sum over the probes of distance ** power."""
    survey, coverage = task.survey, task.coverage
    if not len(probes):
        return np.tile(start, (len(steps), 1))
    if len(probes) > MAX_PROBES:
        probes = rng.choice(probes, MAX_PROBES, replace=False)
    # Capped, or the search would rush for the middle of the hole that this robot leaves.
    uncovered = np.full(len(probes), level)
    if len(others):
        uncovered = np.minimum(uncovered, coverage.best_samples(probes, others, level)[0])
    stride = min(survey.limits.longest_step, 2 * coverage.radius(level))
    top = uncovered.max()
    resolution = coverage.radius(top) / (TABLE_SIZE - 1)
    by_distance = coverage.phi(resolution * np.arange(TABLE_SIZE, dtype=np.float64))
    paths, costs = start[None, None], (uncovered[None] / top) ** power
    for weight in coverage.step_weights[steps.astype(int)]:
        turns = 2 * np.pi * (np.arange(2 * HEADINGS) + rng.random()) / (2 * HEADINGS)
        lengths = stride * np.resize([1.0, 0.65], len(turns))
        legs = lengths[:, None] * np.column_stack([np.cos(turns), np.sin(turns)])
        ends = survey.inner_region.pull_inside((paths[:, -1, None] + legs).reshape(-1, 2))
        parents = np.repeat(np.arange(len(paths)), len(legs))
        table = ((by_distance + weight) / top) ** power
        bins = (cdist(ends, probes) / resolution + 0.5).astype(np.intp)
        costs = np.minimum(costs[parents], table.take(bins, mode="clip"))
        totals = costs.sum(axis=1)
        if not survey.drivable.is_convex:
            totals[~survey.drivable.contains_legs(paths[parents, -1], ends)] += len(probes)
        # One path to each patch of ground, or the beam fills with near copies.
        order = np.argsort(totals, kind="stable")
        patches = np.round((ends[order] - start) / (0.5 * stride)) @ [1, 10_000]
        kept = order[np.sort(np.unique(patches, return_index=True)[1])[:BEAM_WIDTH]]
        paths, costs = np.concatenate([paths[parents[kept]], ends[kept, None]], axis=1), costs[kept]
    return paths[0, 1:]
