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
from sampling_planner.model.sites import Sites
from sampling_planner.planners.entropy.series import taylor_log_determinants
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.messages import Sample
from sampling_planner.simulation.world import TrueField

logger = logging.getLogger(__name__)

MAP_CELLS = 30_000
QUADRATURE_POINTS = 15_000
CURVE_CELLS = 2_500
MAX_CURVE_STEPS = 30
MAX_EXACT_SAMPLES = 4_000


def _readings(survey: Survey, samples: list[Sample]) -> Readings:
    """The prior samples, and then the mission's."""
    table = np.reshape([(s.x, s.y, s.time, s.value) for s in samples], (-1, 4))
    return Readings.joined(survey.earlier, Readings.of(table[:, :2], table[:, 2], table[:, 3]))


def krige(survey: Survey, samples: list[Sample], measured: bool = True) -> Kriging | ManySamples:
    readings = _readings(survey, samples)
    if len(readings) > MAX_EXACT_SAMPLES:
        return ManySamples(survey.model, readings, measured)
    return Kriging(survey.model, readings.sites, readings.values if measured else None)


def refitted(survey: Survey, samples: list[Sample]) -> FieldModel:
    """The mission's model with the parameters that fit the samples. May raise InputError."""
    check_can_fit(readings := _readings(survey, samples))
    if survey.model.time and not np.ptp(readings.times):
        raise InputError("all samples were taken at one time.")
    return Estimator(readings, survey.model).fit(survey.model)


@dataclass(frozen=True)
class Maps:
    grid: Grid
    mean: Floats
    variance: Floats
    truth: Floats | None


class Assessment:
    """The samples must be in the order of their steps. Maps are for the last step reached."""

    def __init__(
        self, survey: Survey, samples: list[Sample], truth: TrueField | None, measured: bool = True
    ) -> None:
        self.survey, self.samples = survey, samples
        self.last_step = max((sample.step for sample in samples), default=1)
        self.steps: Ints = np.arange(1, self.last_step + 1)
        self._counts = np.searchsorted([s.step for s in samples], self.steps, side="right")
        self._counts += len(survey.earlier)
        self._truth = truth
        self._kriging = krige(survey, samples, measured)

    @property
    def is_exact(self) -> bool:
        return isinstance(self._kriging, Kriging)

    @property
    def points(self) -> Floats:
        """Of all samples, the prior ones included."""
        return self._kriging.sites.points

    @cached_property
    def variance_per_step(self) -> Floats:
        """The mean variance over the region and the whole mission, from the samples so far."""
        averaging = self.survey.unweighted.averaging(self.survey.region.polygon, QUADRATURE_POINTS)
        return self._kriging.mean_variances(averaging, self._counts)

    @cached_property
    def weighted_variance(self) -> float | None:
        if not self.survey.patches:
            return None
        averaging = self.survey.averaging(self.survey.region.polygon, QUADRATURE_POINTS)
        return float(self._kriging.mean_variances(averaging, self._counts[-1:])[0])

    @cached_property
    def field_variance_per_step(self) -> Floats:
        return np.array([self._kriging.field_variance(count) for count in self._counts])

    @property
    def variance_share_per_step(self) -> Floats:
        """It depends on the positions alone, even where the field's variance is learned."""
        return self.variance_per_step / self.field_variance_per_step

    @cached_property
    def entropy_per_step(self) -> Floats:
        """Only if `is_exact`."""
        return self._log_determinants.sum(axis=1)

    def approximate_entropy_per_step(self, order: int) -> Floats:
        series = taylor_log_determinants(self.survey.model, self._kriging.sites, order)
        return self._log_determinants[:, 0] + series[self._counts]

    @cached_property
    def _log_determinants(self) -> Floats:
        assert isinstance(self._kriging, Kriging)
        return np.array([self._kriging.log_determinants(count) for count in self._counts])

    @cached_property
    def rmse_per_step(self) -> Floats:
        """Of the map at each step, on a coarse grid. A long mission is interpolated."""
        assert self._truth is not None
        grid = Grid.with_cells(self.survey.region, CURVE_CELLS)
        steps = np.unique(
            np.linspace(1, self.last_step, MAX_CURVE_STEPS if self.is_exact else 8)
            .round()
            .astype(int)
        )
        errors = []
        for step in steps:
            time = self.survey.time_of(step)
            mean, _ = self._kriging.predict(Sites.at(grid.points, time), self._counts[step - 1])
            truth = self._truth.on_grid(grid.xs, grid.ys, time)[grid.inside]
            errors.append(np.sqrt(np.mean((mean - truth) ** 2)))
        return np.interp(self.steps, steps, errors)

    def warn_of_gaps(self) -> list[str]:
        """Logs what makes the map a guess, and returns it for the report."""
        prior, count = self.survey.model.prior, len(self._kriging.sites)
        if not count:
            notice = "No sample was taken."
        elif (not prior or prior.is_flat) and not self._kriging.determines_trend(count):
            notice = (
                "The samples cannot tell all terms of model.mean apart, as when they are few or "
                "lie in a line. Away from them, the map and its variance rest on a wide guess."
            )
        else:
            return []
        logger.warning("%s", notice)
        return [notice]

    @property
    def margin(self) -> float:
        """The half-width of the 95% interval, in standard deviations."""
        return self._kriging.margin(0.95)

    @property
    def coverage(self) -> float | None:
        """The share of the map where the 95% interval holds the truth."""
        if self.maps.truth is None:
            return None
        held = np.abs(self.maps.mean - self.maps.truth) <= self.margin * np.sqrt(self.maps.variance)
        return float(held[self.maps.grid.inside].mean())

    @cached_property
    def maps(self) -> Maps:
        grid, time = (
            Grid.with_cells(self.survey.region, MAP_CELLS),
            self.survey.time_of(self.last_step),
        )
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
        return float(max(np.nanmax(self.maps.variance), self._kriging.predict(sites)[1].max()))

    @property
    def rmse(self) -> float | None:
        if self.maps.truth is None:
            return None
        return float(np.sqrt(np.nanmean((self.maps.mean - self.maps.truth) ** 2)))
