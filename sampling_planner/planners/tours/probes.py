"""Places at which a design's variance is watched, and its peaks."""

from dataclasses import dataclass

import numpy as np
import shapely

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.region import quadrature
from sampling_planner.model.kriging.conditioning import Conditioning
from sampling_planner.model.readings import cell_numbers
from sampling_planner.model.sites import Sites
from sampling_planner.planners.tours.design_variance import (
    given_design,
    tiles,
    variance_slopes,
    variances_at,
)
from sampling_planner.planners.tours.tuning import CLIMBING
from sampling_planner.problem.tour_task import Design, TourTask


@dataclass(frozen=True)
class Probes:
    """m places, each in one of the task's zones."""

    points: Floats  # (m, 2)
    zones: Ints  # the index of its zone
    bounds: Floats  # that zone's
    weights: Floats  # areas; 0 on a boundary
    spacings: Floats

    @classmethod
    def over(cls, task: TourTask, spacings: list[float]) -> "Probes":
        """A grid in each zone, and points along its boundary, where the variance is often worst."""
        parts = []
        for number, (zone, spacing) in enumerate(zip(task.zones, spacings, strict=True)):
            points, areas = quadrature(zone.shape, spacing)
            outline = shapely.segmentize(zone.shape.simplify(spacing / 50).boundary, 0.7 * spacing)
            points = np.vstack([points, np.unique(shapely.get_coordinates(outline), axis=0)])
            part = cls(
                points=points,
                zones=np.full(len(points), number),
                bounds=np.full(len(points), zone.bound),
                weights=np.pad(areas, (0, len(points) - len(areas))),
                spacings=np.full(len(points), spacing),
            )
            parts.append(part)
        return sum(parts[1:], parts[0])

    def __getitem__(self, chosen: Ints) -> "Probes":
        return Probes(*(column[chosen] for column in vars(self).values()))

    def __add__(self, other: "Probes") -> "Probes":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Probes(*(np.concatenate(pair) for pair in pairs))


def excess(task: TourTask, design: Design, probes: Probes) -> Floats:
    """Each probe's variance (m,), as a multiple of its bound. The prior samples count too."""
    design += task.earlier
    variances = np.empty(len(probes.points))
    for group, near in tiles(probes.points, design.points):
        variances[group] = variances_at(task.survey.model, design[near], probes.points[group])
    return variances / probes.bounds


def find_peaks(
    task: TourTask, design: Design, grid: Probes, values: Floats | None = None
) -> tuple[Probes, Floats]:
    """The peaks and ridges of the `excess`, with their heights: where its high probes climb to.

    `values` are the excess on the grid, if it is known already.
    """
    if values is None:
        values = excess(task, design, grid)
    high = np.quantile(values, CLIMBING.high_quantile)
    peaks = grid[np.flatnonzero(values >= CLIMBING.start_share * high)]
    design += task.earlier
    heights = np.zeros(len(peaks.points))
    for group, near in tiles(peaks.points, design.points):
        given = given_design(task.survey.model, design[near])
        peaks.points[group], heights[group] = _climb(task, given, peaks[group])
    heights /= peaks.bounds
    order = np.argsort(-heights)
    cells = cell_numbers(peaks.points[order], CLIMBING.same_peak * grid.spacings.min())
    kept = order[np.unique(cells, return_index=True)[1]]
    return peaks[kept], heights[kept]


def _climb(task: TourTask, given: Conditioning, probes: Probes) -> tuple[Floats, Floats]:
    """Where the probes end up, and the variance there."""
    points = probes.points.copy()
    posterior = given.at(Sites.at(points))
    heights = posterior.variances.copy()
    slopes = variance_slopes(posterior)
    strides = CLIMBING.first_stride * probes.spacings
    for _ in range(CLIMBING.strides):
        trials = points + (strides / (np.hypot(*slopes.T) + 1e-300))[:, None] * slopes
        trials = _into_zones(task, probes.zones, trials)
        posterior = given.at(Sites.at(trials))
        rises = posterior.variances > heights
        points[rises] = trials[rises]
        heights[rises] = posterior.variances[rises]
        slopes[rises] = variance_slopes(posterior[rises])
        strides *= np.where(rises, CLIMBING.after_a_rise, CLIMBING.after_a_fall)
    return points, heights


def _into_zones(task: TourTask, zones: Ints, points: Floats) -> Floats:
    for number, zone in enumerate(task.zones):
        has_left = (zones == number) & ~shapely.intersects_xy(zone.shape, *points.T)
        ways_in = shapely.shortest_line(zone.shape, shapely.points(points[has_left]))
        points[has_left] = shapely.get_coordinates(ways_in)[::2]
    return points
