"""The variance that a design leaves, in units of the field's, one tile of the region at a time."""

from collections.abc import Iterator

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.model.field import FieldModel
from sampling_planner.model.kriging.conditioning import Conditioning, Posterior
from sampling_planner.model.kriging.tiling import Tile, Tiler
from sampling_planner.model.regularisation import COEFFICIENT_PRECISION, NOISE_FLOOR
from sampling_planner.model.sites import Sites
from sampling_planner.planners.tours.tuning import TILES
from sampling_planner.problem.tour_task import Design


def given_design(model: FieldModel, design: Design) -> Conditioning:
    """The field once the design is measured, with nothing assumed of an unknown mean."""
    noise = np.maximum(model.planning_noise / design.repeats, NOISE_FLOOR.repeated)
    precision = COEFFICIENT_PRECISION.flat * np.eye(len(model.trend))
    return Conditioning.on(model, Sites.at(design.points), noise, precision)


def variances_at(model: FieldModel, design: Design, points: Floats) -> Floats:
    """At the points (m, 2), from the whole design at once."""
    return given_design(model, design).at(Sites.at(points)).variances


def variance_slopes(posterior: Posterior) -> Floats:
    """The gradient (m, 2) of a stationary field's variance, by the targets' own positions."""
    given = posterior.conditioning
    of_samples, of_trend = np.split(posterior.weights, [len(given.sites)], axis=1)
    by_samples = given.model.space.gradient(posterior.targets, given.sites, of_samples)
    return -2 * (by_samples + given.model.trend.gradient(posterior.targets.points, of_trend))


def tiles(targets: Floats, samples: Floats, size: int | None = None) -> Iterator[tuple[Ints, Ints]]:
    """Groups of the targets (m, 2), each with the `size` samples (n, 2) in and around it."""
    size = size or TILES.samples
    if len(samples) <= size:
        if len(targets):
            yield np.arange(len(targets)), np.arange(len(samples))
        return
    for tile in _DesignTiler([targets], samples):
        outside = np.maximum(np.maximum(tile.low - samples, samples - tile.high), 0)
        nearest = np.argpartition(np.linalg.norm(outside, axis=1), size)[:size]
        yield tile.members[0], np.sort(nearest)


class _DesignTiler(Tiler):
    def axis_to_cut(self, tile: Tile) -> int | None:
        is_fine = len(tile.samples) <= TILES.core or len(tile.members[0]) == 1
        return None if is_fine else int(np.argmax(tile.sides))
