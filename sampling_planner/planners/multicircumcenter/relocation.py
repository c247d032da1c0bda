"""A new trajectory for one robot, given everyone else's samples, found by beam search."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from sampling_planner.arrays import Floats, Ints
from sampling_planner.planners.multicircumcenter.trajectory_problem import TrajectoryProblem


@dataclass(frozen=True)
class BeamTuning:
    """The size of the search. A step costs width * headings * probes look-ups."""

    width: int = 50  # paths that are kept after each step
    headings: int = 24  # legs that are tried from the end of each path
    # In strides. The headings take them in turn, so that a path can also fill a small gap.
    leg_lengths: tuple[float, ...] = (1.0, 0.65)
    max_probes: int = 600  # enough to rank paths, which are relaxed afterwards
    table_size: int = 512  # distances at which the cost is tabulated, since powers are slow
    # In strides. Only one path may end in each patch, or the beam fills with near copies.
    patch_size: float = 0.5


BEAM = BeamTuning()
# Makes one number of a patch's column and row. No path is that many patches long.
_PATCHES_PER_ROW = 10_000


def relocate(
    problem: TrajectoryProblem,
    *,
    start: Floats,
    steps: Floats,
    max_step: float,
    probes: Floats,
    others: Floats,
    level: float,
    power: float,
    rng: np.random.Generator,
) -> Floats:
    """Points (k, 2) for the steps (k,) that lower the sum of distance ** power over the probes.

    The robot sets out from `start` (2,). `others` (n, 3) are the samples that stay as they are.
    """
    survey = problem.survey
    coverage = problem.coverage
    if not len(probes):
        return np.tile(start, (len(steps), 1))
    if len(probes) > BEAM.max_probes:
        probes = rng.choice(probes, BEAM.max_probes, replace=False)
    # Capped, or the search would rush for the middle of the hole that this robot leaves.
    uncovered = np.full(len(probes), level)
    if len(others):
        to_others, _ = coverage.best_samples(probes, others, level)
        uncovered = np.minimum(uncovered, to_others)
    worst = uncovered.max()
    stride = min(max_step, 2 * coverage.radius(level))
    resolution = coverage.radius(worst) / (BEAM.table_size - 1)
    phi_table = coverage.phi(resolution * np.arange(BEAM.table_size, dtype=np.float64))

    paths = start[None, None]  # (beam, points so far, 2)
    costs = (uncovered[None] / worst) ** power  # (beam, probes)
    for weight in coverage.step_weights[steps.astype(int)]:
        legs = _fan_of_legs(stride, rng)
        ends = survey.inner_region.pull_inside((paths[:, -1, None] + legs).reshape(-1, 2))
        parents = np.repeat(np.arange(len(paths)), len(legs))
        cost_table = ((phi_table + weight) / worst) ** power
        bins = (cdist(ends, probes) / resolution + 0.5).astype(np.intp)
        costs = np.minimum(costs[parents], cost_table.take(bins, mode="clip"))
        totals = costs.sum(axis=1)
        if not survey.drivable.is_convex:
            # No probe costs more than 1, so this puts a leg that leaves the region last.
            totals[~survey.drivable.contains_legs(paths[parents, -1], ends)] += len(probes)
        kept = _best_of_each_patch(totals, (ends - start) / (BEAM.patch_size * stride))
        paths = np.concatenate([paths[parents[kept]], ends[kept, None]], axis=1)
        costs = costs[kept]
    return paths[0, 1:]


def _fan_of_legs(stride: float, rng: np.random.Generator) -> Floats:
    """Moves (headings, 2) in evenly spread directions, with the whole fan turned at random."""
    headings = 2 * np.pi * (np.arange(BEAM.headings) + rng.random()) / BEAM.headings
    lengths = stride * np.resize(BEAM.leg_lengths, BEAM.headings)
    return lengths[:, None] * np.column_stack([np.cos(headings), np.sin(headings)])


def _best_of_each_patch(totals: Floats, ends_in_patches: Floats) -> Ints:
    """The paths that stay in the beam, the cheapest first."""
    order = np.argsort(totals, kind="stable")
    patches = np.round(ends_in_patches[order]) @ [1, _PATCHES_PER_ROW]
    _, first_in_patch = np.unique(patches, return_index=True)
    return order[np.sort(first_in_patch)[: BEAM.width]]
