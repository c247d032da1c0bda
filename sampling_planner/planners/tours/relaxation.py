"""Moves a design's samples to lower a high power of the variance, over many probes."""

from dataclasses import dataclass

import numpy as np
import shapely

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.region import quadrature
from sampling_planner.model.readings import cell_numbers
from sampling_planner.planners.tours.posterior import Posterior, tiles
from sampling_planner.problem.tour_task import Design, TourTask

CLIMBS = 4


@dataclass(frozen=True)
class Probes:
    points: Floats
    zones: Ints
    bounds: Floats
    weights: Floats  # areas; 0 on a boundary
    spacings: Floats

    @classmethod
    def over(cls, task: TourTask, spacings: list[float]) -> "Probes":
        """A grid in each zone, and points along its boundary, where the variance is often worst."""
        rows = []
        for number, (zone, spacing) in enumerate(zip(task.zones, spacings, strict=True)):
            points, areas = quadrature(zone.shape, spacing)
            outline = shapely.segmentize(zone.shape.simplify(spacing / 50).boundary, 0.7 * spacing)
            points = np.vstack([points, np.unique(shapely.get_coordinates(outline), axis=0)])
            areas = np.pad(areas, (0, len(points) - len(areas)))
            rows.append(
                np.column_stack([points, areas, [[number, zone.bound, spacing]] * len(points)])
            )
        table = np.vstack(rows)
        return cls(table[:, :2], table[:, 3].astype(int), table[:, 4], table[:, 2], table[:, 5])

    def __getitem__(self, chosen: Ints) -> "Probes":
        return Probes(*(column[chosen] for column in vars(self).values()))

    def __add__(self, other: "Probes") -> "Probes":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Probes(*(np.concatenate(pair) for pair in pairs))


def excess(task: TourTask, design: Design, probes: Probes) -> Floats:
    """Each probe's variance, as a multiple of its bound."""
    design, variances = design + task.earlier, np.empty(len(probes.points))
    for group, near in tiles(probes.points, design.points):
        variances[group] = Posterior(task.survey.model, design[near]).at(probes.points[group])[0]
    return variances / probes.bounds


def find_peaks(
    task: TourTask, design: Design, grid: Probes, values: Floats
) -> tuple[Probes, Floats]:
    """The peaks and ridges of the `excess`, with their heights: where its high probes climb to."""
    peaks = grid[np.flatnonzero(values >= 0.55 * min(values.max(), np.quantile(values, 0.98)))]
    design, heights = design + task.earlier, np.zeros(len(peaks.points))
    for group, near in tiles(peaks.points, design.points):
        posterior, own = Posterior(task.survey.model, design[near]), peaks[group]
        heights[group], weights = posterior.at(own.points)
        slopes, strides = posterior.slopes(own.points, weights), 0.35 * own.spacings
        for _ in range(CLIMBS):
            trials = own.points + (strides / (np.hypot(*slopes.T) + 1e-300))[:, None] * slopes
            found, weights = posterior.at(trials := _into_zones(task, own.zones, trials))
            up = found > heights[group]
            own.points[up], heights[group[up]] = trials[up], found[up]
            slopes[up] = posterior.slopes(trials[up], weights[up])
            strides *= np.where(up, 0.8, 0.35)
        peaks.points[group] = own.points
    heights /= peaks.bounds
    order = np.argsort(-heights)
    cells = cell_numbers(peaks.points[order], 0.3 * grid.spacings.min())
    kept = order[np.unique(cells, return_index=True)[1]]
    return peaks[kept], heights[kept]


def _into_zones(task: TourTask, zones: Ints, points: Floats) -> Floats:
    for number, zone in enumerate(task.zones):
        out = (zones == number) & ~shapely.intersects_xy(zone.shape, *points.T)
        ways_in = shapely.shortest_line(zone.shape, shapely.points(points[out]))
        points[out] = shapely.get_coordinates(ways_in)[::2]
    return points


def relax(
    task: TourTask, design: Design, probes: Probes, power: float, iterations: int, reach: float
) -> Design:
    """Descends the norm of the `excess`; for the power 1, its mean over the area.

    A point moves at most `reach` probe spacings, since the peaks move with it and the probes don't.
    """
    from scipy.optimize import Bounds, minimize

    if not len(design) or not len(probes.points):
        return design
    region, unit = task.survey.inner_region, float(np.median(probes.spacings))
    norm = Norm(task, design, probes, power)

    def objective(steps: Floats) -> tuple[float, Floats]:
        wanted = design.points + unit * steps.reshape(-1, 2)
        outside = wanted - (points := region.pull_inside(wanted))
        value, gradient = norm(points)
        # Beyond the boundary only moves along it matter, and a spring pulls the point back.
        normals = outside / np.maximum(np.hypot(*outside.T), 1e-300)[:, None]
        gradient -= normals * (gradient * normals).sum(axis=1)[:, None]
        spring = outside / unit
        return len(design) * value + (spring**2).sum(), (
            len(design) * unit * gradient + 2 * spring
        ).ravel()

    options = {"maxiter": iterations, "maxfun": iterations + 10, "maxcor": 20, "ftol": 1e-7}
    best = minimize(
        objective,
        np.zeros(2 * len(design)),
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(-reach, reach),
        options=options,
    )
    return Design(region.pull_inside(design.points + unit * best.x.reshape(-1, 2)), design.repeats)


class Norm:
    """The logarithm of the norm, and its gradient by the design's points."""

    def __init__(self, task: TourTask, design: Design, probes: Probes, power: float) -> None:
        self._task, self._repeats, self._probes, self._power = task, design.repeats, probes, power
        self._tiles = list(tiles(probes.points, (design + task.earlier).points))
        self._weights = probes.weights if power == 1 else np.ones(len(probes.points))

    def __call__(self, points: Floats) -> tuple[float, Floats]:
        model, probes, power = self._task.survey.model, self._probes, self._power
        design = Design(points, self._repeats) + self._task.earlier
        logs, gradients = [], np.zeros((len(self._tiles), *design.points.shape))
        for (group, near), gradient in zip(self._tiles, gradients, strict=True):
            own, targets = design[near], probes.points[group]
            variances, weights = Posterior(model, own).at(targets)
            ratios = np.maximum(variances, 1e-12) / probes.bounds[group]
            terms = self._weights[group] * (ratios / ratios.max()) ** power + 1e-300
            logs.append(np.log(terms.sum()) + power * np.log(ratios.max()))
            shares = terms / terms.sum()
            used = shares > 1e-6 / len(shares)
            weights, targets = weights[used], targets[used]
            scaled = weights[:, : len(own)].T * (shares / ratios / probes.bounds[group])[used]
            coupling = scaled @ weights
            gradient[near] = 2 * (
                model.space.weighted_gradient(own.points, own.points, coupling[:, : len(own)])
                - model.space.weighted_gradient(own.points, targets, scaled)
                + model.trend.weighted_gradient(own.points, coupling[:, len(own) :])
            )
        total = np.logaddexp.reduce(logs)
        gradient = np.tensordot(np.exp(np.array(logs) - total), gradients, axes=1)
        return float(total / power), gradient[: len(points)]
