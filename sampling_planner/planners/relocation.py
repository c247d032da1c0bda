"""A new trajectory for one robot, given everyone else's samples, found by beam search."""

import numpy as np
from scipy.spatial.distance import cdist

from sampling_planner.arrays import Floats
from sampling_planner.planners.coverage import Coverage
from sampling_planner.planners.survey import Survey

BEAM_WIDTH = 50
HEADINGS = 12
TABLE_SIZE = 512


def relocate(
    survey: Survey,
    coverage: Coverage,
    start: Floats,
    weights: Floats,
    probes: Floats,
    uncovered: Floats,
    stride: float,
    power: float,
    rng: np.random.Generator,
) -> Floats:
    """Points (k, 2), with the given age weights, that lower the sum of distance ** power.

    `uncovered` is each probe's correlation distance without this robot's future samples. Legs are
    `stride` long at most.
    """
    top = uncovered.max()
    resolution = coverage.radius(top) / (TABLE_SIZE - 1)
    by_distance = coverage.phi(resolution * np.arange(TABLE_SIZE, dtype=np.float64))
    paths, costs = start[None, None], (uncovered[None] / top) ** power
    for weight in weights:
        turns = 2 * np.pi * (np.arange(2 * HEADINGS) + rng.random()) / (2 * HEADINGS)
        lengths = stride * np.resize([1.0, 0.65], len(turns))
        legs = lengths[:, None] * np.column_stack([np.cos(turns), np.sin(turns)])
        ends = survey.inner_region.pull_inside((paths[:, -1, None] + legs).reshape(-1, 2))
        parents = np.repeat(np.arange(len(paths)), len(legs))
        table = ((by_distance + weight) / top) ** power
        bins = (cdist(ends, probes) / resolution + 0.5).astype(np.intp)
        costs = np.minimum(costs[parents], table.take(bins, mode="clip"))
        totals = costs.sum(axis=1)
        if not survey.region.is_convex:
            totals[~survey.region.contains_legs(paths[parents, -1], ends)] += len(probes)
        # One path to each patch of ground, or the beam fills with near copies.
        order = np.argsort(totals, kind="stable")
        patches = np.round((ends[order] - start) / (0.5 * stride)) @ [1, 10_000]
        kept = order[np.sort(np.unique(patches, return_index=True)[1])[:BEAM_WIDTH]]
        paths, costs = np.concatenate([paths[parents[kept]], ends[kept, None]], axis=1), costs[kept]
    return paths[0, 1:]
