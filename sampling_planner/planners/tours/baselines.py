"""The designs that others would use: greedy choices (Krause and others, 2008), and lanes."""

from dataclasses import replace

import numpy as np
from scipy.linalg.blas import dger

from sampling_planner.arrays import Floats
from sampling_planner.model.field import sites_at
from sampling_planner.model.readings import spread_subset
from sampling_planner.planners.tours.lattice import Lattice
from sampling_planner.planners.tours.relaxation import Probes, excess, find_peaks
from sampling_planner.planners.tours.repair import TARGET
from sampling_planner.problem.tour_task import Design, TourTask

MAX_GREEDY_STOPS = 1_000
MAX_CANDIDATES = 3_000
# The variance of an unknown mean's coefficients, in units of the field's.
WIDE = 1e3


def greedy(task: TourTask, grid: Probes, count: int | None, mutual_information: bool) -> Design:
    """Each sample goes where the variance is largest, or where it tells most about the rest.

    Without a count, it goes on until all probes are below their bound.
    """
    model, noise = task.survey.model, task.survey.model.planning_noise
    probes = grid[spread_subset(grid.points, 4 * MAX_CANDIDATES)]
    chosen = spread_subset(probes.points, MAX_CANDIDATES)
    candidates = task.survey.inner_region.pull_inside(probes.points[chosen])
    sites = sites_at(np.vstack([candidates, task.earlier.points, probes.points]), 0.0)
    trend, size = np.sqrt(WIDE) * model.trend(sites), len(candidates)

    def covariance(rows: slice, columns: slice) -> Floats:
        return model.correlation(sites[rows], sites[columns]) + trend[rows] @ trend[columns].T

    variances = 1 + (trend**2).sum(axis=1)
    most = count or 2 * MAX_GREEDY_STOPS
    factors = np.empty((most + len(task.earlier), len(sites)))
    if mutual_information:
        among = covariance(slice(size), slice(size)) + noise * np.eye(size)
        precision = np.asfortranarray(np.linalg.inv(among))
    repeats = np.zeros(size, dtype=int)
    for row in range(len(factors)):
        best = size + row
        if row >= len(task.earlier):
            if count is None and np.all(variances[-len(probes.points) :] <= TARGET * probes.bounds):
                break
            scores = (variances[:size] + noise) / probes.bounds[chosen]
            if mutual_information and not repeats.all():
                scores = scores * precision.diagonal() * (repeats == 0)
            best = int(np.argmax(scores))
            if mutual_information and not repeats[best]:
                column = precision[:, best].copy()
                precision = dger(-1 / column[best], column, column, a=precision, overwrite_a=True)
            repeats[best] += 1
        shared = (
            covariance(slice(best, best + 1), slice(None))[0] - factors[:row, best] @ factors[:row]
        )
        factors[row] = shared / np.sqrt(max(variances[best], 0) + noise)
        variances -= factors[row] ** 2
    return Design(candidates, repeats)[repeats > 0]


def lanes(task: TourTask, lattice: Lattice, count: float) -> Design:
    """Straight lanes over the whole region, which reach out towards its boundary."""
    region = task.survey.region.polygon
    lattice = lattice.with_count(region, count)
    design = lattice.lay(region.buffer(lattice.along / 4, join_style="mitre", mitre_limit=1.5))
    return replace(design, points=task.survey.inner_region.pull_inside(design.points))


def widest_lanes(task: TourTask, lattice: Lattice, grid: Probes) -> Design:
    """The sparsest that keep the bound, or nearly so where the boundary is awkward."""
    for count in lattice.count(task.survey.region.polygon) * 1.03 ** np.arange(-8.0, 20):
        design = lanes(task, lattice, count)
        values = excess(task, design, grid)
        if np.mean(values > TARGET) > 0.002:
            continue
        if np.count_nonzero(find_peaks(task, design, grid, values)[1] > TARGET) <= count / 20:
            break
    return design
