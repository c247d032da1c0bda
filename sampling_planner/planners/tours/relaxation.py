"""Moves a design's samples to lower a high power of the variance, over many probes."""

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.model.sites import Sites
from sampling_planner.planners.tours.design_variance import given_design, tiles
from sampling_planner.planners.tours.probes import Probes
from sampling_planner.problem.tour_task import Design, TourTask

# Under a high power most probes add less than this share of the mean, and are left out of the
# gradient.
NEGLIGIBLE_SHARE = 1e-6


def relax(
    task: TourTask, design: Design, probes: Probes, power: float, iterations: int, reach: float
) -> Design:
    """Descends the norm of the `excess`; for the power 1, its mean over the area.

    A point moves at most `reach` probe spacings, since the peaks move with it and the probes don't.
    """
    from scipy.optimize import Bounds, minimize

    if not len(design) or not len(probes.points):
        return design
    region = task.survey.inner_region
    unit = float(np.median(probes.spacings))
    norm = Norm(task, design, probes, power)

    def objective(steps: Floats) -> tuple[float, Floats]:
        wanted = design.points + unit * steps.reshape(-1, 2)
        points = region.pull_inside(wanted)
        value, gradient = norm(points)
        # Beyond the boundary only moves along it matter, and a spring pulls the point back.
        outside = wanted - points
        normals = outside / np.maximum(np.hypot(*outside.T), 1e-300)[:, None]
        gradient -= normals * (gradient * normals).sum(axis=1)[:, None]
        spring = outside / unit
        by_steps = len(design) * unit * gradient + 2 * spring
        return len(design) * value + (spring**2).sum(), by_steps.ravel()

    best = minimize(
        objective,
        np.zeros(2 * len(design)),
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(-reach, reach),
        options={"maxiter": iterations, "maxfun": iterations + 10, "maxcor": 20, "ftol": 1e-7},
    )
    return Design(region.pull_inside(design.points + unit * best.x.reshape(-1, 2)), design.repeats)


class Norm:
    """A norm of the `excess` over the probes, as a function of the design's points."""

    def __init__(self, task: TourTask, design: Design, probes: Probes, power: float) -> None:
        self._task = task
        self._repeats = design.repeats
        self._probes = probes
        self._power = power
        self._tiles = list(tiles(probes.points, (design + task.earlier).points))
        self._weights = probes.weights if power == 1 else np.ones(len(probes.points))

    def __call__(self, points: Floats) -> tuple[float, Floats]:
        """Its logarithm, and the gradient (n, 2) of that."""
        design = Design(points, self._repeats) + self._task.earlier
        logs = np.empty(len(self._tiles))
        gradients = np.zeros((len(self._tiles), *design.points.shape))
        for tile, (group, near) in enumerate(self._tiles):
            logs[tile], gradients[tile, near] = self._of_tile(design[near], group)
        total = np.logaddexp.reduce(logs)
        gradient = np.tensordot(np.exp(logs - total), gradients, axes=1)
        return float(total / self._power), gradient[: len(points)]

    def _of_tile(self, design: Design, group: Ints) -> tuple[float, Floats]:
        """The logarithm of its sum of powers, and the gradient of that, divided by the power."""
        model = self._task.survey.model
        bounds = self._probes.bounds[group]
        given = given_design(model, design)
        posterior = given.at(Sites.at(self._probes.points[group]))
        ratios = np.maximum(posterior.variances, 1e-12) / bounds
        terms = self._weights[group] * (ratios / ratios.max()) ** self._power + 1e-300
        shares = terms / terms.sum()

        is_used = shares > NEGLIGIBLE_SHARE / len(shares)
        used = posterior[is_used]
        by_probes = used.weights[:, : len(design)].T * (shares / ratios / bounds)[is_used]
        by_samples, by_trend = np.split(by_probes @ used.weights, [len(design)], axis=1)
        gradient = 2 * (
            model.space.gradient(given.sites, given.sites, by_samples)
            - model.space.gradient(given.sites, used.targets, by_probes)
            + model.trend.gradient(design.points, by_trend)
        )
        return np.log(terms.sum()) + self._power * np.log(ratios.max()), gradient
