"""Proves a bound on the variance at every point of a region, by branch and bound.

The kriging weights of a cell's centre also give a predictor anywhere in the cell, whose squared
error is at least the kriging variance there. Taylor's theorem bounds it: the variance at the
centre, plus its slope times the cell's radius, plus the most that the kernels can bend. The slope
vanishes at a peak, so the bound closes in with the square of the radius.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.geometry.distances import distances
from sampling_planner.planners.tours.posterior import TILE_SAMPLES, Posterior, tiles
from sampling_planner.problem.tour_task import Design, TourTask, Zone

# A zone's proven value is at most this share above its true one, or of its bound if that is more.
SLACK = 5e-3
# That is waived below this share of the bound, where a closer value would decide nothing.
AMPLE = 0.25
ROUNDING = 1e-9
DEEPEST = 22
CHUNK = 1024
_QUARTERS = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) / 2


@dataclass(frozen=True)
class Proof:
    """By zone, as shares of the field's variance."""

    proven: Floats
    holds: bool
    witnesses: Floats  # (n, 2), places found above their bound, the worst first


def prove(task: TourTask, design: Design) -> Proof:
    design = design + task.earlier
    searches = [_Search(task, zone) for zone in task.zones]
    gap = np.sqrt(task.survey.region.area / max(len(design), 100))
    for search in searches:
        centres = search.first_cells(half := gap / 3)
        parts = [
            (centres[group], near)
            for group, near in tiles(centres, design.points, TILE_SAMPLES + TILE_SAMPLES // 2)
        ]
        for cells, near in parts:
            search.refine(Posterior(task.survey.model, design[near]), cells, half)
    proven = np.array([search.proven for search in searches])
    witnesses = np.vstack([rows for search in searches for rows in search.witnesses])
    holds = bool(np.all(proven <= [zone.bound for zone in task.zones]))
    return Proof(proven, holds, witnesses[np.argsort(-witnesses[:, 2]), :2])


class _Search:
    def __init__(self, task: TourTask, zone: Zone) -> None:
        self._shape, self._bound = zone.shape, zone.bound if task.has_bound else 0.0
        shapely.prepare(self._shape)
        self.proven = self._seen = 0.0
        self.witnesses = [np.empty((0, 3))]

    def first_cells(self, half: float) -> Floats:
        low, high = np.reshape(self._shape.bounds, (2, 2))
        size = half * 2 ** np.ceil(np.log2(max((high - low).max() / half / 2, 1)))
        centres = (low + high)[None] / 2
        while size > 1.5 * half:
            centres, size = self._split(centres, size), size / 2
        return centres

    def refine(self, posterior: Posterior, centres: Floats, half: float) -> None:
        for depth in range(DEEPEST + 1):
            variances, ceilings = np.hstack(
                [
                    ceiling(posterior, chunk, half * np.sqrt(2))
                    for chunk in np.array_split(centres, len(centres) // CHUNK + 1)
                ]
            )
            inside = shapely.intersects_xy(self._shape, *centres.T)
            self._seen = max(self._seen, variances[inside].max(initial=0))
            if self._bound and (broken := inside & (variances > self._bound)).any():
                self.witnesses.append(np.column_stack([centres, variances / self._bound])[broken])
            settled = (ceilings <= self._enough()) | (depth == DEEPEST)
            self.proven = max(self.proven, ceilings[settled].max(initial=0))
            if settled.all():
                return
            centres, half = self._split(centres[~settled], half), half / 2

    def _enough(self) -> float:
        """Close to the true value, and below the bound unless that is broken or all but reached."""
        close = self._seen + SLACK * max(self._seen, self._bound) + 2 * ROUNDING
        close = max(close, AMPLE * self._bound)
        undecided = self._seen < (1 - 1e-5) * self._bound
        return min(close, self._bound) if undecided else close

    def _split(self, centres: Floats, half: float) -> Floats:
        quarters = (centres[:, None] + half * _QUARTERS).reshape(-1, 2)
        kept = shapely.intersects_xy(self._shape, *quarters.T)
        corners = np.hstack([quarters[~kept] - half / 2, quarters[~kept] + half / 2])
        kept[~kept] = shapely.intersects(self._shape, shapely.box(*corners.T))
        return quarters[kept]


def ceiling(posterior: Posterior, centres: Floats, radius: float) -> tuple[Floats, Floats]:
    """The variance at each centre, and a bound on it within the radius."""
    model, samples = posterior.model, posterior.design.points
    kernel, count = model.space, len(samples)
    variances, weights = posterior.at(centres)
    of_samples, of_trend = weights[:, :count], weights[:, count:]
    apart = distances(centres, samples)
    nearest = np.maximum(apart - radius, 0)
    bends = (
        np.abs(of_samples) * kernel.curvature_bound(np.maximum(nearest, 1e-9 * radius)) * radius**2
    )

    # At a kernel's cusp nothing bounds the bend, but the kernel still only falls with distance.
    rows, columns = np.nonzero(apart < 3 * radius)
    weight, distance = of_samples[rows, columns], apart[rows, columns]
    worst = np.where(weight > 0, distance + radius, nearest[rows, columns])
    bends[rows, columns] = 2 * weight * (kernel(distance) - kernel(worst))
    pulls = of_samples * kernel.slope(apart) / np.maximum(apart, radius)
    pulls[rows, columns] = 0
    origin = centres[:1].sum(axis=0)
    slope = pulls.sum(axis=1)[:, None] * (centres - origin) - pulls @ (samples - origin)
    slope += model.trend.weighted_gradient(centres, of_trend)
    rise = 2 * radius * np.hypot(*slope.T) + bends.sum(axis=1)

    # Away from the centre, the weights must be shifted to stay unbiased under the trend.
    rates = np.array([(term.shape != "constant") / term.scale for term in model.trend.terms])
    if rates.any():
        is_wave = [term.shape in ("sin", "cos") for term in model.trend.terms]
        shift = radius * rates @ np.sqrt(np.abs(posterior.inverse.diagonal()[count:]))
        change = np.sqrt(2 - 2 * kernel(np.array(radius)))
        rise += shift * (shift + 2 * change) + np.abs(of_trend) @ (is_wave * (radius * rates) ** 2)
    return variances, variances + rise + ROUNDING
