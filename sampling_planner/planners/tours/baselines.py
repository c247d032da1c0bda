"""The designs that others would use: greedy choices (Krause and others, 2008), and lanes."""

import numpy as np
from scipy.linalg.blas import dger

from sampling_planner.arrays import Floats
from sampling_planner.model.field import FieldModel
from sampling_planner.model.kriging.conditioning import Conditioning, GrowingPosterior
from sampling_planner.model.kriging.sample_matrix import SampleMatrix
from sampling_planner.model.readings import spread_subset
from sampling_planner.model.sites import Sites
from sampling_planner.planners.tours.lattice import Lattice
from sampling_planner.planners.tours.probes import Probes, excess, find_peaks
from sampling_planner.planners.tours.tuning import RELAXING
from sampling_planner.problem.tour_task import Design, TourTask

# Memory grows with the stops times the probes, and with the square of the candidates.
MAX_GREEDY_STOPS = 1_000
MAX_CANDIDATES = 3_000
MAX_PROBES = 12_000
# Lanes are tried at these multiples of the count that an endless lattice would need. They do once
# they miss the bound at so few probes, and at so few peaks for each stop, that repairs are cheap.
LANE_COUNTS = 1.03 ** np.arange(-8.0, 20)
MAX_MISSED_PROBES = 0.002
MAX_MISSED_PEAKS = 0.05


def greedy(task: TourTask, grid: Probes, count: int | None, mutual_information: bool) -> Design:
    """Each sample goes where the variance is largest, or where it tells most about the rest.

    Without a count, it goes on until all probes are below their bound.
    """
    model = task.survey.model
    probes = grid[spread_subset(grid.points, MAX_PROBES)]
    chosen = spread_subset(probes.points, MAX_CANDIDATES)
    candidates = task.survey.inner_region.pull_inside(probes.points[chosen])
    max_samples = count or 2 * MAX_GREEDY_STOPS
    targets = Sites.at(np.vstack([candidates, probes.points]))
    posterior = GrowingPosterior(_given(model, task.earlier.points).at(targets), max_samples)
    unsampled = _Unsampled(model, candidates) if mutual_information else None

    repeats = np.zeros(len(candidates), dtype=int)
    for _ in range(max_samples):
        at_candidates, at_probes = np.split(posterior.variances, [len(candidates)])
        if count is None and np.all(at_probes <= RELAXING.target * probes.bounds):
            break
        scores = (at_candidates + model.planning_noise) / probes.bounds[chosen]
        if unsampled and not repeats.all():
            scores = np.where(repeats == 0, scores * unsampled.precisions, 0.0)
        best = int(np.argmax(scores))
        if unsampled and not repeats[best]:
            unsampled.remove(best)
        repeats[best] += 1
        posterior.add_sample(best, model.planning_noise)
    return Design(candidates, repeats)[repeats > 0]


def _given(model: FieldModel, points: Floats) -> Conditioning:
    return Conditioning.on(
        model, Sites.at(points), model.planning_noise, model.coefficient_precision
    )


class _Unsampled:
    """How well each candidate could be told from all the others that are not sampled."""

    def __init__(self, model: FieldModel, candidates: Floats) -> None:
        prior = _given(model, candidates[:0]).at(Sites.at(candidates))
        matrix = SampleMatrix.factored(prior.covariance(prior), model.planning_noise)
        self._inverse = np.asfortranarray(matrix.inverse)

    @property
    def precisions(self) -> Floats:
        return self._inverse.diagonal()

    def remove(self, candidate: int) -> None:
        column = self._inverse[:, candidate].copy()
        scale = -1 / column[candidate]
        self._inverse = dger(scale, column, column, a=self._inverse, overwrite_a=True)


def lanes(task: TourTask, lattice: Lattice, count: float) -> Design:
    """Straight lanes over the whole region, which reach out towards its boundary."""
    region = task.survey.region.polygon
    lattice = lattice.with_count(region, count)
    wider = region.buffer(lattice.along / 4, join_style="mitre", mitre_limit=1.5)
    return lattice.lay(wider).inside(task.survey.inner_region)


def widest_lanes(task: TourTask, lattice: Lattice, grid: Probes) -> Design:
    """The sparsest that keep the bound, or nearly so where the boundary is awkward."""
    for count in lattice.count(task.survey.region.polygon) * LANE_COUNTS:
        design = lanes(task, lattice, count)
        values = excess(task, design, grid)
        if np.mean(values > RELAXING.target) > MAX_MISSED_PROBES:
            continue
        _, heights = find_peaks(task, design, grid, values)
        if np.count_nonzero(heights > RELAXING.target) <= MAX_MISSED_PEAKS * count:
            break
    return design
