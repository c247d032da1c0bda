"""What a run's samples say about the field, worked out centrally."""

import logging
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from sampling_planner.arrays import Floats, Ints
from sampling_planner.errors import InputError
from sampling_planner.geometry.grid import Grid
from sampling_planner.model.field import FieldModel
from sampling_planner.model.fitting.estimator import Estimator
from sampling_planner.model.fitting.selection import check_can_fit
from sampling_planner.model.kriging.exact import Kriging
from sampling_planner.model.kriging.many_samples import ManySamples
from sampling_planner.model.readings import Readings
from sampling_planner.model.sampled_area import SampledArea
from sampling_planner.model.sites import Sites
from sampling_planner.planners.entropy.series import taylor_log_determinants
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.messages import Sample
from sampling_planner.simulation.world import TrueField

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Detail:
    """How finely a run is assessed. It keeps a usual report within a few seconds."""

    map_cells: int = 30_000  # about as many as a figure can show
    quadrature_points: int = 15_000  # over which a variance is averaged
    exact_samples: int = 4_000  # more are kriged in local neighbourhoods
    # The curve of the error needs a map for each of its points, so those are few and coarse.
    curve_cells: int = 2_500
    exact_curve_steps: int = 30
    local_curve_steps: int = 8


DETAIL = Detail()
INTERVAL_PROBABILITY = 0.95
UNDETERMINED_MEAN = (
    "The samples cannot tell all terms of model.mean apart, as when they are few or lie in a line. "
    "Away from them, the map and its variance rest on a wide guess."
)


def readings_of(samples: list[Sample]) -> Readings:
    """In the same order."""
    rows = [(sample.x, sample.y, sample.time, sample.value) for sample in samples]
    table = np.reshape(rows, (-1, 4))
    return Readings.of(points=table[:, :2], times=table[:, 2], values=table[:, 3])


def all_readings(survey: Survey, samples: list[Sample]) -> Readings:
    """The prior samples, and then the mission's."""
    return Readings.joined(survey.earlier, readings_of(samples))


def krige(survey: Survey, samples: list[Sample], measured: bool = True) -> Kriging | ManySamples:
    """The field given `all_readings`. Samples that are only planned are not `measured`."""
    readings = all_readings(survey, samples)
    if len(readings) > DETAIL.exact_samples:
        return ManySamples(survey.model, readings, measured)
    return Kriging(survey.model, readings.sites, readings.values if measured else None)


def refitted(model: FieldModel, readings: Readings) -> FieldModel:
    """The model with the parameters that fit the readings. Raises InputError if they tell none."""
    check_can_fit(readings)
    if model.time and not np.ptp(readings.times):
        raise InputError("all samples were taken at one time.")
    return Estimator(readings, model).fit(model)


@dataclass(frozen=True)
class Maps:
    """Values (rows, columns) for the cells of a grid, with NaN outside the region."""

    grid: Grid
    mean: Floats
    variance: Floats
    truth: Floats | None  # only in a simulation


class Assessment:
    """The maps for the last step reached, and curves (steps,) of how they came about.

    The samples must be in the order of their steps. Each figure is computed on first use.
    """

    def __init__(
        self,
        survey: Survey,
        samples: list[Sample],
        truth: TrueField | None,
        measured: bool = True,
        last_step: int | None = None,
    ) -> None:
        self.survey = survey
        self.samples = samples
        self.last_step = last_step or max((sample.step for sample in samples), default=1)
        self.steps: Ints = np.arange(1, self.last_step + 1)
        taken = np.searchsorted([sample.step for sample in samples], self.steps, side="right")
        self._counts = len(survey.earlier) + taken  # of all samples, up to each step
        self._truth = truth
        self._kriging = krige(survey, samples, measured)

    @property
    def is_exact(self) -> bool:
        """Whether the samples are few enough to be kriged all at once."""
        return isinstance(self._kriging, Kriging)

    @property
    def points(self) -> Floats:
        """The positions (n, 2) of all samples, the prior ones included."""
        return self._kriging.sites.points

    @cached_property
    def sampled_area(self) -> SampledArea:
        """Beyond it, the maps only extrapolate."""
        return SampledArea(all_readings(self.survey, self.samples))

    @cached_property
    def variance_per_step(self) -> Floats:
        """The mean variance over the region and the whole mission, from the samples so far."""
        return self._mean_variances(self.survey.unweighted, self._counts)

    @cached_property
    def weighted_variance(self) -> float | None:
        """The mean by the region's weights, from all samples. None if it has no weights."""
        if not self.survey.patches:
            return None
        return float(self._mean_variances(self.survey, self._counts[-1:])[0])

    @cached_property
    def field_variance_per_step(self) -> Floats:
        """The model's own variance, or the one that a Bayesian model has learned so far."""
        return np.array([self._kriging.field_variance(count) for count in self._counts])

    @property
    def variance_share_per_step(self) -> Floats:
        """The mean variance over the field's. It depends on the positions alone."""
        return self.variance_per_step / self.field_variance_per_step

    @cached_property
    def entropy_per_step(self) -> Floats:
        """That of the samples so far, as a log determinant. It needs `is_exact`."""
        return self._log_determinants.sum(axis=1)

    def approximate_entropy_per_step(self, order: int) -> Floats:
        """The Taylor series of that order which stands for `entropy_per_step` in planning."""
        series = taylor_log_determinants(self.survey.model, self._kriging.sites, order)
        return self._log_determinants[:, 0] + series[self._counts]

    @cached_property
    def rmse_per_step(self) -> Floats:
        """The error of the map at each step, on a coarse grid. A long mission is interpolated."""
        assert self._truth is not None
        grid = Grid.with_cells(self.survey.region, DETAIL.curve_cells)
        most = DETAIL.exact_curve_steps if self.is_exact else DETAIL.local_curve_steps
        steps = np.unique(np.linspace(1, self.last_step, most).round().astype(int))
        errors = []
        for step in steps:
            time = self.survey.time_of(step)
            mean, _ = self._kriging.predict(Sites.at(grid.points, time), self._counts[step - 1])
            truth = self._truth.on_grid(grid.xs, grid.ys, time)[grid.inside]
            errors.append(np.sqrt(np.mean((mean - truth) ** 2)))
        return np.interp(self.steps, steps, errors)

    def warn_of_gaps(self) -> list[str]:
        """Logs what makes the map a guess, and returns it for the report."""
        prior = self.survey.model.prior
        count = len(self.points)
        if not count:
            notice = "No sample was taken."
        elif (not prior or prior.is_flat) and not self._kriging.determines_trend(count):
            notice = UNDETERMINED_MEAN
        else:
            return []
        logger.warning("%s", notice)
        return [notice]

    @property
    def margin(self) -> float:
        """The half-width of the 95% interval, in standard deviations."""
        return self._kriging.margin(INTERVAL_PROBABILITY)

    @cached_property
    def maps(self) -> Maps:
        """At the time of the last step."""
        grid = Grid.with_cells(self.survey.region, DETAIL.map_cells)
        time = self.survey.time_of(self.last_step)
        mean, variance = self._kriging.predict(Sites.at(grid.points, time))
        truth = None
        if self._truth is not None:
            truth = np.where(grid.inside, self._truth.on_grid(grid.xs, grid.ys, time), np.nan)
        return Maps(grid, grid.spread(mean), grid.spread(variance), truth)

    @cached_property
    def max_variance(self) -> float:
        """Over the map's cells and along the boundary, where the largest value often lies."""
        outline = shapely.segmentize(self.survey.region.polygon.boundary, self.maps.grid.cell)
        sites = Sites.at(shapely.get_coordinates(outline), self.survey.time_of(self.last_step))
        _, on_the_boundary = self._kriging.predict(sites)
        return float(max(np.nanmax(self.maps.variance), on_the_boundary.max()))

    @property
    def rmse(self) -> float | None:
        """The map's error against the truth, if that is known."""
        if self.maps.truth is None:
            return None
        return float(np.sqrt(np.nanmean((self.maps.mean - self.maps.truth) ** 2)))

    @property
    def coverage(self) -> float | None:
        """The share of the map where the 95% interval holds the truth, if that is known."""
        maps = self.maps
        if maps.truth is None:
            return None
        held = np.abs(maps.mean - maps.truth) <= self.margin * np.sqrt(maps.variance)
        return float(held[maps.grid.inside].mean())

    def _mean_variances(self, survey: Survey, counts: Ints) -> Floats:
        averaging = survey.averaging(survey.region.polygon, DETAIL.quadrature_points)
        return self._kriging.mean_variances(averaging, counts)

    @cached_property
    def _log_determinants(self) -> Floats:
        assert isinstance(self._kriging, Kriging)
        return np.array([self._kriging.log_determinants(count) for count in self._counts])
