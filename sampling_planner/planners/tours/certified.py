"""The fewest samples that keep a bound, judged by the full posterior; or the best for a count."""

from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats
from sampling_planner.geometry.placement import spread_evenly
from sampling_planner.planners.tours.feasibility import sized_lattices
from sampling_planner.planners.tours.lattice import ASPECTS, Lattice
from sampling_planner.planners.tours.posterior import TILE_SAMPLES
from sampling_planner.planners.tours.proof import Proof
from sampling_planner.planners.tours.relaxation import Probes, excess, find_peaks, relax
from sampling_planner.planners.tours.repair import TARGET, pruned, repaired
from sampling_planner.problem.tour_task import Design, TourTask

MAX_STOPS = 20_000
PROBES_PER_SPACING = 3.5
SETTLING_POWER, SETTLING_ITERATIONS = 8, 40
# Each round: the power, how far points may move, and the share of the peak that tends to remain.
ROUNDS = (
    (15, 0.1, 0.87),
    (20, 0.06, 0.92),
    (30, 0.04, 0.95),
    (40, 0.03, 0.96),
    (60, 0.02, 0.975),
    (80, 0.015, 0.985),
    (100, 0.01, 0.995),
    (150, 0.007, 1.0),
)
MAX_TRIALS = 6


def within_bound(task: TourTask) -> tuple[Design, Proof]:
    """Relaxes lattices of a few sizes, and keeps the smallest that gets below the bound."""
    lattices = sized_lattices(task, MAX_STOPS, ASPECTS)
    counts = np.array(
        [lat.count(zone.shape) for lat, zone in zip(lattices, task.zones, strict=True)]
    )
    grid = probes_for(task, counts)
    if (eased := _without_specks(task, counts)) is not None:
        return _trimmed(task, repaired(task, within_bound(eased)[0], grid)[0], grid)
    # How steeply the variance falls with the number of samples.
    denser = replace(lattices[0], spacing=lattices[0].spacing / 1.1)
    steepness = max(np.log(lattices[0].variance(task) / denser.variance(task)) / np.log(1.21), 0.3)
    is_large = counts.sum() > TILE_SAMPLES
    scale, failed, met, best = 1.0 + 0.02 * is_large, 0.0, np.inf, None
    for trial in range(MAX_TRIALS):
        design = _settled(task, _starts(task, lattices, scale * counts, grid), grid, lattices[0])
        design, peak, prospect = _sharpened(task, design, grid, TARGET)
        if peak <= TARGET:
            met, best = scale, design
        else:
            failed = scale
        wanted = scale * np.clip((prospect / (TARGET - 0.015)) ** (1 / steepness), 0.6, 1.5)
        wanted = max(wanted, failed * 1.015, failed + 1 / counts.sum())
        worth_it = 0.06 if is_large else 0.02 * (1 + trial * counts.sum() / 200)
        if wanted > met * (1 - worth_it) or met * counts.sum() < 1:
            break
        scale = float(wanted)
    return _trimmed(task, design if best is None else best, grid)


def _without_specks(task: TourTask, counts: Floats) -> TourTask | None:
    """A strict zone with room for less than one stop is no reason to crowd all the others."""
    loosest = task.zones[-1].bound
    zones = [
        zone._replace(bound=loosest) if count < 1 else zone
        for zone, count in zip(task.zones, counts, strict=True)
    ]
    if zones == task.zones:
        return None
    return replace(task, zones=sorted(zones, key=lambda zone: zone.bound))


def _trimmed(task: TourTask, design: Design, grid: Probes) -> tuple[Design, Proof]:
    peaks, _ = find_peaks(task, design, grid, excess(task, design, grid))
    return repaired(task, pruned(task, design, grid + peaks), grid)


def with_count(task: TourTask, count: int, repeats: int, objective: str) -> Design:
    """The best design of that many stops, for the `max` or the `mean` of the variance."""
    lattices, counts = [Lattice(1.0, 1.0, repeats)], np.array([float(count)])
    grid = probes_for(task, counts)
    starts = [
        _with_exactly(task, start, count, grid)
        for start in _starts(task, lattices, counts, grid, False)
    ]
    if objective == "mean":
        grid = grid[np.flatnonzero(grid.weights)]
        if count <= 150:  # a lattice may fit so few badly
            starts.append(Design.even(spread_evenly(task.survey.inner_region, count), repeats))
        designs = [relax(task, start, grid, 1, 150, np.inf) for start in starts]
        return min(designs, key=lambda design: excess(task, design, grid) @ grid.weights)
    tries = [[start] for start in starts] if count <= 150 else [starts]
    results = [_sharpened(task, _settled(task, own, grid, lattices[0]), grid) for own in tries]
    return min(results, key=lambda result: result[1])[0]


def probes_for(task: TourTask, counts: Floats) -> Probes:
    finest = task.survey.model.space.half_distance / 2.5
    spacings = []
    for zone, count in zip(task.zones, counts, strict=True):
        spacing = Lattice(1.0).with_count(zone.shape, max(count, 12)).spacing / PROBES_PER_SPACING
        spacings.append(float(np.clip(finest, spacing / 1.5, spacing)))
    return Probes.over(task, spacings)


def _starts(
    task: TourTask, lattices: list[Lattice], counts: Floats, grid: Probes, thin: bool = True
) -> list[Design]:
    """A lattice over each zone, in several layouts, less what the prior samples make needless."""
    starts = []
    for layout in range(4 if counts.sum() <= 150 else 2 if counts.sum() <= TILE_SAMPLES else 1):
        parts = [
            lattice.with_count(zone.shape, count).lay(zone.shape, layout)
            for lattice, zone, count in zip(lattices, task.zones, counts, strict=True)
        ]
        design = reduce(add, parts)
        design = replace(design, points=task.survey.inner_region.pull_inside(design.points))
        if thin and len(task.earlier):
            open_probes = grid.points[excess(task, Design.even(np.empty(0)), grid) > TARGET]
            design = design[np.unique(KDTree(design.points).query(open_probes)[1]).astype(int)]
        starts.append(design)
    return starts


def _with_exactly(task: TourTask, design: Design, count: int, grid: Probes) -> Design:
    """With prior samples, the stops that add least are moved to where most is unknown."""
    keep = count
    if len(task.earlier):
        known = KDTree(task.earlier.points).query(design.points)[0]
        design = design[np.argsort(-known, kind="stable")]
        keep = min(count, int(np.sum(known > 1.5 * grid.spacings.min())))
    design, repeats = design[np.arange(min(keep, len(design)))], design.repeats[0]
    while len(design) < count:
        worst = grid.points[[np.argmax(excess(task, design, grid))]]
        design += Design.even(task.survey.inner_region.pull_inside(worst), repeats)
    return design


def _settled(task: TourTask, starts: list[Design], grid: Probes, lattice: Lattice) -> Design:
    # Samples in lanes stay in them, or the travel that they save would come back.
    reach = np.inf if lattice.aspect == 1 else 0.6
    if len(starts) > 1:
        tried = [relax(task, start, grid, SETTLING_POWER, 8, reach) for start in starts]
        scores = [np.mean(excess(task, design, grid) ** SETTLING_POWER) for design in tried]
        starts = [starts[int(np.argmin(scores))]]
    return relax(task, starts[0], grid, SETTLING_POWER, SETTLING_ITERATIONS, reach)


def _sharpened(
    task: TourTask, design: Design, grid: Probes, enough: float | None = None
) -> tuple[Design, float, float]:
    """Levels the peaks. Returns the design, its highest peak, and how low that could get.

    It stops once the peak is down to `enough`, or clearly won't get there.
    """
    best, earlier = (design, np.inf, np.inf), None
    for number, (power, reach, remaining) in enumerate(ROUNDS, start=1):
        peaks, heights = find_peaks(task, design, grid, excess(task, design, grid))
        if (peak := float(heights.max())) < best[1]:
            best = design, peak, peak * remaining
        hopeless = enough is not None and peak * remaining**2.2 > enough
        if hopeless or peak <= (enough or 0) or number == len(ROUNDS):
            break
        design = relax(task, design, peaks + earlier if earlier else peaks, power, 10, reach)
        earlier = peaks
    return best
