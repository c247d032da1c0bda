"""Adds samples until a design's bound is proven, and removes those that it can do without."""

from dataclasses import replace

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.geometry.distances import distances
from sampling_planner.planners.tours.posterior import Posterior, tiles
from sampling_planner.planners.tours.proof import Proof, prove
from sampling_planner.planners.tours.relaxation import Probes, excess, find_peaks
from sampling_planner.problem.tour_task import MAX_MEASUREMENTS, Design, TourTask

# Designs aim this far below the bound, which leaves the proof some room.
TARGET = 0.995
MAX_ROUNDS = 60


def repaired(task: TourTask, design: Design, grid: Probes) -> tuple[Design, Proof]:
    """Raises InputError rather than return a design that misses its bound."""
    for _ in range(MAX_ROUNDS):
        peaks, heights = find_peaks(task, design, grid, excess(task, design, grid))
        places = peaks.points[np.argsort(-heights)[: np.count_nonzero(heights > 0.9995)]]
        if not len(places):
            if (proof := prove(task, design)).holds:
                return design, proof
            places = proof.witnesses if len(proof.witnesses) else peaks.points[[np.argmax(heights)]]
        reach = 4 * float(grid.spacings.min())
        while len(places):
            design = _with_sample(task, design, places[:1], reach / 20)
            places = places[np.hypot(*(places - places[0]).T) > reach]
        if design.repeats.sum() > MAX_MEASUREMENTS:
            break
    worst = float(excess(task, design, grid).max())
    raise InputError(
        f"no design was found that meets the bound: the best stays {max(worst, 1.01):.3g} times "
        "above it. Raise the bound by more than that, or lower region.margin."
    )


def _with_sample(task: TourTask, design: Design, place: Floats, same: float) -> Design:
    point = task.survey.inner_region.pull_inside(place)
    gaps = distances(point, design.points)[0]
    if not len(gaps) or gaps.min() > same:
        return design + Design.even(point, int(np.median(design.repeats)) if len(design) else 1)
    repeats = design.repeats.copy()
    repeats[np.argmin(gaps)] += 1 + repeats[np.argmin(gaps)] // 3
    return replace(design, repeats=repeats)


def pruned(task: TourTask, design: Design, probes: Probes) -> Design:
    """Without the stops and the repeats that keep no probe below its bound.

    More noise on one sample changes the inverse of the kriging matrix by rank one, so each trial
    costs one pass over the probes.
    """
    model, repeats = task.survey.model, design.repeats.copy()
    everything = design + task.earlier
    groups = list(tiles(probes.points, everything.points))
    for group, near in groups:
        counts = np.append(repeats, task.earlier.repeats)
        near = near[counts[near] > 0]
        posterior = Posterior(model, Design(everything.points[near], counts[near]))
        # A tile also watches the probes around it, and changes only its own samples.
        low, high = probes.points[group].min(axis=0), probes.points[group].max(axis=0)
        rim = 8 * probes.spacings.max()
        watched = np.all((probes.points >= low - rim) & (probes.points <= high + rim), axis=1)
        variances, weights = posterior.at(probes.points[watched])
        limits = np.maximum(TARGET * probes.bounds[watched], variances)
        inverse = posterior.inverse.copy()
        inside = np.all(
            (posterior.design.points >= low) & (posterior.design.points <= high), axis=1
        )
        for column in np.flatnonzero((inside | (len(groups) == 1)) & (near < len(design))):
            had = repeats[near[column]]
            for fewer in sorted({0, had // 2, had * 3 // 4, had * 9 // 10, had - 1}):
                precision = 0.0 if not fewer else 1 / (model.planning_noise * (1 / fewer - 1 / had))
                gain = 1 / max(inverse[column, column] + precision, 1e-300)
                if np.all((raised := variances + gain * weights[:, column] ** 2) <= limits):
                    variances, repeats[near[column]] = raised, fewer
                    weights -= gain * np.outer(weights[:, column], inverse[column])
                    inverse -= gain * np.outer(inverse[column], inverse[column])
                    break
    return Design(design.points, repeats)[repeats > 0]
