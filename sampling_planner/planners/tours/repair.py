"""Adds samples until a design's bound is proven, and removes those that it can do without."""

from dataclasses import replace

import numpy as np

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.errors import InputError
from sampling_planner.geometry.distances import distances
from sampling_planner.model.field import FieldModel
from sampling_planner.model.sites import Sites
from sampling_planner.planners.tours.design_variance import given_design, tiles
from sampling_planner.planners.tours.probes import Probes, excess, find_peaks
from sampling_planner.planners.tours.proof import Proof, prove
from sampling_planner.planners.tours.tuning import RELAXING
from sampling_planner.problem.tour_task import MAX_MEASUREMENTS, Design, TourTask

MAX_ROUNDS = 60  # of repairs, before the bound counts as out of reach
TOO_HIGH = 0.9995  # a share of the bound; above it, a proof is not worth trying
# In probe spacings: how far a new sample is taken to mend the peaks, how near a stop it becomes a
# repeat there, and how far around a tile the removal of a stop is felt.
MENDING_REACH = 4
SAME_STOP = 0.2
WATCHED_RIM = 8


def repaired(task: TourTask, design: Design, grid: Probes) -> tuple[Design, Proof]:
    """Raises InputError rather than return a design that misses its bound."""
    spacing = float(grid.spacings.min())
    for _ in range(MAX_ROUNDS):
        peaks, heights = find_peaks(task, design, grid)
        places = peaks.points[np.argsort(-heights)[: np.count_nonzero(heights > TOO_HIGH)]]
        if not len(places):
            proof = prove(task, design)
            if proof.holds:
                return design, proof
            places = proof.witnesses if len(proof.witnesses) else peaks.points[[np.argmax(heights)]]
        while len(places):
            design = _with_sample(task, design, places[:1], SAME_STOP * spacing)
            places = places[np.hypot(*(places - places[0]).T) > MENDING_REACH * spacing]
        if design.repeats.sum() > MAX_MEASUREMENTS:
            break
    worst = float(excess(task, design, grid).max())
    raise InputError(
        f"no design was found that meets the bound: the best stays {max(worst, 1.01):.3g} times "
        "above it. Raise the bound by more than that, or lower region.margin."
    )


def _with_sample(task: TourTask, design: Design, place: Floats, same_stop: float) -> Design:
    point = task.survey.inner_region.pull_inside(place)
    gaps = distances(point, design.points)[0]
    if not len(gaps) or gaps.min() > same_stop:
        usual = int(np.median(design.repeats)) if len(design) else 1
        return design + Design.even(point, usual)
    nearest = np.argmin(gaps)
    repeats = design.repeats.copy()
    repeats[nearest] += 1 + repeats[nearest] // 3
    return replace(design, repeats=repeats)


def pruned(task: TourTask, design: Design, probes: Probes) -> Design:
    """Without the stops and the repeats that keep no probe below its bound."""
    points = (design + task.earlier).points
    repeats = np.append(design.repeats, task.earlier.repeats)
    rim = WATCHED_RIM * probes.spacings.max()
    groups = list(tiles(probes.points, points))
    for group, near in groups:
        near = near[repeats[near] > 0]
        # A tile also watches the probes around it, and changes only its own samples.
        low = probes.points[group].min(axis=0)
        high = probes.points[group].max(axis=0)
        watched = probes[np.flatnonzero(_within(probes.points, low - rim, high + rim))]
        is_own = (_within(points[near], low, high) | (len(groups) == 1)) & (near < len(design))
        own_design = Design(points[near], repeats[near])
        repeats[near] = _fewer_repeats(task.survey.model, own_design, is_own, watched)
    repeats = repeats[: len(design)]
    return Design(design.points, repeats)[repeats > 0]


def _within(points: Floats, low: Floats, high: Floats) -> Mask:
    return np.all((points >= low) & (points <= high), axis=1)


def _fewer_repeats(model: FieldModel, design: Design, may_change: Mask, probes: Probes) -> Ints:
    """More noise on one sample changes M^-1 by rank one, so a trial is one pass over the probes."""
    given = given_design(model, design)
    posterior = given.at(Sites.at(probes.points))
    variances = posterior.variances
    weights = posterior.weights.copy()
    inverse = given.inverse.copy()
    limits = np.maximum(RELAXING.target * probes.bounds, variances)
    repeats = design.repeats.copy()
    for stop in np.flatnonzero(may_change):
        had = repeats[stop]
        for fewer in sorted({0, had // 2, had * 3 // 4, had * 9 // 10, had - 1}):
            added_noise = model.planning_noise * (1 / fewer - 1 / had) if fewer else np.inf
            gain = 1 / max(inverse[stop, stop] + 1 / added_noise, 1e-300)
            raised = variances + gain * weights[:, stop] ** 2
            if np.all(raised <= limits):
                variances = raised
                repeats[stop] = fewer
                weights -= gain * np.outer(weights[:, stop], inverse[stop])
                inverse -= gain * np.outer(inverse[stop], inverse[stop])
                break
    return repeats
