"""The fewest samples that keep a bound, judged by the full posterior; or the best for a count."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats
from sampling_planner.geometry.placement import spread_evenly
from sampling_planner.planners.tours.feasibility import sized_lattices
from sampling_planner.planners.tours.lattice import ASPECTS, Lattice, stops_by_zone
from sampling_planner.planners.tours.probes import Probes, excess, find_peaks
from sampling_planner.planners.tours.proof import Proof
from sampling_planner.planners.tours.relaxation import relax
from sampling_planner.planners.tours.repair import pruned, repaired
from sampling_planner.planners.tours.tuning import RELAXING, SIZING, TILES
from sampling_planner.problem.tour_task import Design, TourTask

MAX_STOPS = 20_000  # more would take hours to plan


class _Sharpened(NamedTuple):
    design: Design
    peak: float  # its highest excess
    prospect: float  # how low that could get


def within_bound(task: TourTask) -> tuple[Design, Proof]:
    """Relaxes lattices of a few sizes, and keeps the smallest that gets below the bound."""
    lattices = sized_lattices(task, MAX_STOPS, ASPECTS)
    counts = stops_by_zone(task, lattices)
    grid = probes_for(task, counts)
    eased = _without_specks(task, counts)
    if eased is None:
        design = _smallest(task, lattices, counts, grid)
    else:
        design, _ = within_bound(eased)
        design, _ = repaired(task, design, grid)
    peaks, _ = find_peaks(task, design, grid)
    return repaired(task, pruned(task, design, grid + peaks), grid)


def with_count(task: TourTask, count: int, repeats: int, objective: str) -> Design:
    """The best design of that many stops, for the `max` or the `mean` of the variance."""
    lattice = Lattice(1.0, 1.0, repeats)
    counts = np.array([float(count)])
    grid = probes_for(task, counts)
    starts = [_with_exactly(task, laid, count, grid) for laid in _layouts(task, [lattice], counts)]
    are_few = count <= RELAXING.few_stops
    if objective == "mean":
        grid = grid[np.flatnonzero(grid.weights)]
        if are_few:
            starts.append(Design.even(spread_evenly(task.survey.inner_region, count), repeats))
        designs = [relax(task, own, grid, 1, RELAXING.mean_iterations, np.inf) for own in starts]
        return min(designs, key=lambda design: excess(task, design, grid) @ grid.weights)
    tries = [[start] for start in starts] if are_few else [starts]
    results = [_sharpened(task, _settled(task, own, grid, lattice), grid) for own in tries]
    return min(results, key=lambda result: result.peak).design


def probes_for(task: TourTask, counts: Floats) -> Probes:
    """Fine enough for a design with so many stops in each zone."""
    for_kernel = task.survey.model.space.half_distance / RELAXING.probes_per_half_distance
    spacings = []
    for zone, count in zip(task.zones, counts, strict=True):
        lattice = Lattice(1.0).with_count(zone.shape, max(count, 12))
        for_stops = lattice.spacing / RELAXING.probes_per_spacing
        spacings.append(float(np.clip(for_kernel, for_stops / 1.5, for_stops)))
    return Probes.over(task, spacings)


def _smallest(task: TourTask, lattices: list[Lattice], counts: Floats, grid: Probes) -> Design:
    """The one with the fewest stops that meets the target, or else the last that was tried."""
    total = counts.sum()
    steepness = _steepness(task, lattices[0])
    is_large = total > TILES.samples
    scale = SIZING.large_start if is_large else 1.0
    failed_at = 0.0
    met_at = np.inf
    best = None
    for trial in range(SIZING.max_trials):
        starts = [_thinned(task, laid, grid) for laid in _layouts(task, lattices, scale * counts)]
        result = _sharpened(task, _settled(task, starts, grid, lattices[0]), grid, RELAXING.target)
        if result.peak <= RELAXING.target:
            met_at = scale
            best = result.design
        else:
            failed_at = scale
        change = (result.prospect / (RELAXING.target - SIZING.headroom)) ** (1 / steepness)
        scale *= float(np.clip(change, *SIZING.max_change))
        scale = max(scale, failed_at * (1 + SIZING.headroom), failed_at + 1 / total)
        min_saving = SIZING.min_saving * (1 + trial * total / SIZING.stops_per_saving)
        if is_large:
            min_saving = SIZING.large_min_saving
        if scale > met_at * (1 - min_saving) or met_at * total < 1:
            break
    return result.design if best is None else best


def _steepness(task: TourTask, lattice: Lattice) -> float:
    """The power of the number of samples with which the variance falls."""
    denser = replace(lattice, spacing=lattice.spacing / 1.1)
    steepness = np.log(lattice.variance(task) / denser.variance(task)) / np.log(1.1**2)
    return max(steepness, SIZING.min_steepness)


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


def _layouts(task: TourTask, lattices: list[Lattice], counts: Floats) -> list[Design]:
    """A lattice over each zone, laid in more ways the fewer stops there are."""
    ways = 1
    if counts.sum() <= TILES.samples:
        ways = 4 if counts.sum() <= RELAXING.few_stops else 2
    designs = []
    for layout in range(ways):
        parts = [
            lattice.with_count(zone.shape, count).lay(zone.shape, layout)
            for lattice, zone, count in zip(lattices, task.zones, counts, strict=True)
        ]
        designs.append(sum(parts[1:], parts[0]).inside(task.survey.inner_region))
    return designs


def _thinned(task: TourTask, design: Design, grid: Probes) -> Design:
    """Less the stops that the prior samples make needless."""
    if not len(task.earlier):
        return design
    is_open = excess(task, Design.even(np.empty(0)), grid) > RELAXING.target
    _, needed = KDTree(design.points).query(grid.points[is_open])
    return design[np.unique(needed).astype(int)]


def _with_exactly(task: TourTask, design: Design, count: int, grid: Probes) -> Design:
    """With prior samples, the stops that add least are moved to where most is unknown."""
    kept = count
    if len(task.earlier):
        gaps, _ = KDTree(task.earlier.points).query(design.points)
        design = design[np.argsort(-gaps, kind="stable")]
        kept = min(count, int(np.sum(gaps > 1.5 * grid.spacings.min())))
    repeats = design.repeats[0]
    design = design[np.arange(min(kept, len(design)))]
    while len(design) < count:
        worst = grid.points[[np.argmax(excess(task, design, grid))]]
        design += Design.even(worst, repeats).inside(task.survey.inner_region)
    return design


def _settled(task: TourTask, starts: list[Design], grid: Probes, lattice: Lattice) -> Design:
    """The most promising of the starts, with its stops spread out."""
    reach = np.inf if lattice.aspect == 1 else RELAXING.reach_in_lanes
    power = RELAXING.settling_power

    def promise(start: Design) -> float:
        tried = relax(task, start, grid, power, RELAXING.scouting_iterations, reach)
        return float(np.mean(excess(task, tried, grid) ** power))

    start = min(starts, key=promise) if len(starts) > 1 else starts[0]
    return relax(task, start, grid, power, RELAXING.settling_iterations, reach)


def _sharpened(
    task: TourTask, design: Design, grid: Probes, enough: float | None = None
) -> _Sharpened:
    """Levels the peaks. It stops once the highest is down to `enough`, or clearly won't be."""
    best = _Sharpened(design, np.inf, np.inf)
    last_peaks = None
    for sharpening in RELAXING.sharpening:
        peaks, heights = find_peaks(task, design, grid)
        peak = float(heights.max())
        if peak < best.peak:
            best = _Sharpened(design, peak, peak * sharpening.remaining)
        at_best = peak * sharpening.remaining**RELAXING.caution
        is_decided = enough is not None and (peak <= enough or at_best > enough)
        if is_decided or sharpening is RELAXING.sharpening[-1]:
            break
        watched = peaks + last_peaks if last_peaks else peaks
        iterations = RELAXING.sharpening_iterations
        design = relax(task, design, watched, sharpening.power, iterations, sharpening.reach)
        last_peaks = peaks
    return best
