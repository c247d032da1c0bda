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
from sampling_planner.model.kriging.conditioning import Conditioning, Posterior
from sampling_planner.model.sites import Sites
from sampling_planner.planners.tours.design_variance import given_design, tiles
from sampling_planner.planners.tours.tuning import TILES
from sampling_planner.problem.tour_task import Design, TourTask, Zone

# A zone's proven value is at most this share above its true one, or of its bound if that is more.
SLACK = 5e-3
# That is waived below this share of the bound, where a closer value would decide nothing.
AMPLE = 0.25
ROUNDING = 1e-9  # what is added to every ceiling for the arithmetic's own error
MAX_DEPTH = 22  # halvings of a cell, after which its ceiling is taken as it is
CHUNK = 1024  # cells at a time, which bounds the memory
_QUARTERS = np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]) / 2


@dataclass(frozen=True)
class Proof:
    """By zone, as shares of the field's variance."""

    proven: Floats
    holds: bool
    witnesses: Floats  # (n, 2), places found above their bound, the worst first


def prove(task: TourTask, design: Design) -> Proof:
    """Bounds the variance in each zone. The prior samples count too."""
    design += task.earlier
    searches = [_Search(task, zone) for zone in task.zones]
    # The first cells are small beside the gaps between the stops.
    half_side = np.sqrt(task.survey.region.area / max(len(design), 100)) / 3
    for search in searches:
        centres = search.first_cells(half_side)
        for group, near in tiles(centres, design.points, TILES.samples_in_a_proof):
            search.refine(given_design(task.survey.model, design[near]), centres[group], half_side)
    proven = np.array([search.proven for search in searches])
    witnesses = np.vstack([rows for search in searches for rows in search.witnesses])
    holds = bool(np.all(proven <= [zone.bound for zone in task.zones]))
    return Proof(proven, holds, witnesses[np.argsort(-witnesses[:, 2]), :2])


class _Search:
    def __init__(self, task: TourTask, zone: Zone) -> None:
        self._shape = zone.shape
        self._bound = zone.bound if task.has_bound else 0.0
        shapely.prepare(self._shape)
        self.proven = 0.0
        self._seen = 0.0  # the highest variance at any centre so far
        self.witnesses = [np.empty((0, 3))]

    def first_cells(self, half: float) -> Floats:
        low, high = np.reshape(self._shape.bounds, (2, 2))
        size = half * 2 ** np.ceil(np.log2(max((high - low).max() / half / 2, 1)))
        centres = (low + high)[None] / 2
        while size > 1.5 * half:
            centres = self._split(centres, size)
            size /= 2
        return centres

    def refine(self, given: Conditioning, centres: Floats, half: float) -> None:
        for depth in range(MAX_DEPTH + 1):
            variances, ceilings = np.hstack(
                [
                    ceiling(given, chunk, half * np.sqrt(2))
                    for chunk in np.array_split(centres, len(centres) // CHUNK + 1)
                ]
            )
            inside = shapely.intersects_xy(self._shape, *centres.T)
            self._seen = max(self._seen, variances[inside].max(initial=0))
            broken = inside & (variances > self._bound)
            if self._bound and broken.any():
                self.witnesses.append(np.column_stack([centres, variances / self._bound])[broken])
            settled = (ceilings <= self._enough()) | (depth == MAX_DEPTH)
            self.proven = max(self.proven, ceilings[settled].max(initial=0))
            if settled.all():
                return
            centres = self._split(centres[~settled], half)
            half /= 2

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


def ceiling(given: Conditioning, centres: Floats, radius: float) -> tuple[Floats, Floats]:
    """The variance (m,) at each of the centres (m, 2), and a bound on it within the radius."""
    posterior = given.at(Sites.at(centres))
    rise = _rise_with_fixed_weights(posterior, radius) + _rise_to_stay_unbiased(posterior, radius)
    return posterior.variances, posterior.variances + rise + ROUNDING


def _rise_with_fixed_weights(posterior: Posterior, radius: float) -> Floats:
    given = posterior.conditioning
    kernel = given.model.radial_kernel
    centres = posterior.targets.points
    of_samples, of_trend = np.split(posterior.weights, [len(given.sites)], axis=1)
    apart = distances(centres, given.sites.points)
    nearest = np.maximum(apart - radius, 0)
    curvatures = kernel.curvature_bound(np.maximum(nearest, 1e-9 * radius))
    bends = np.abs(of_samples) * curvatures * radius**2

    # At a kernel's cusp nothing bounds the bend, but the kernel still only falls with distance.
    is_close = apart < 3 * radius
    weight = of_samples[is_close]
    worst = np.where(weight > 0, apart[is_close] + radius, nearest[is_close])
    bends[is_close] = 2 * weight * (kernel(apart[is_close]) - kernel(worst))

    slope = kernel.gradient(posterior.targets, given.sites, np.where(is_close, 0.0, of_samples))
    slope += given.model.trend.gradient(centres, of_trend)
    return 2 * radius * np.hypot(*slope.T) + bends.sum(axis=1)


def _rise_to_stay_unbiased(posterior: Posterior, radius: float) -> Floats | float:
    """Away from the centre, the weights must be shifted to follow the trend."""
    given = posterior.conditioning
    terms = given.model.trend.terms
    rates = np.array([0.0 if term.shape == "constant" else 1 / term.scale for term in terms])
    if not rates.any():
        return 0.0
    is_wave = np.array([term.shape in ("sin", "cos") for term in terms])
    shift = radius * rates @ np.sqrt(np.abs(given.coefficient_covariance.diagonal()))
    change = np.sqrt(2 - 2 * given.model.radial_kernel(np.array([radius])))
    of_trend = posterior.weights[:, len(given.sites) :]
    return shift * (shift + 2 * change) + np.abs(of_trend) @ (is_wave * (radius * rates) ** 2)
