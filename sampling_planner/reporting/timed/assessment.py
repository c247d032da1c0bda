"""From the readings of a timed run to its map, and to how that came about minute by minute."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.grid import Grid
from sampling_planner.io.runs.logs import Rows, by_robot, points_of
from sampling_planner.model.kriging.exact import Kriging
from sampling_planner.model.kriging.track_averages import Extent, track_averages
from sampling_planner.model.readings import Readings
from sampling_planner.model.sites import Sites
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.messages import Sample
from sampling_planner.reporting.assessment import DETAIL, Assessment
from sampling_planner.simulation.world import TrueField

# Where each point of a curve takes long, it has only these moments. The map changes most at first.
FEW_MOMENTS = (2, 3, 5, 9, 13, 19, 25)
SECONDS_PER_MINUTE = 60


def extent_of(survey: Survey, readings: Rows, is_guess: bool) -> Extent | None:
    """That of each average. None if there is nothing to average, as when robots stop to sample."""
    assert survey.timed is not None
    if not survey.timed.rate or not len(readings):
        return None
    speed = survey.limits.mean_speed
    # By the time spent reading, which a sensor that is slower than the rate does not shorten.
    seconds = sum(np.ptp(own["time"]) for own in by_robot(readings).values())
    distance = speed * max(float(seconds), 1 / survey.timed.rate)
    return Extent.suiting(
        survey.model, area=survey.region.area, distance=distance, speed=speed, is_guess=is_guess
    )


def averages_of(readings: Rows, extent: Extent | None) -> list[Sample]:
    """What the map takes for its samples, from readings in the order of time. Their step is 1."""
    samples = []
    for robot, own in by_robot(readings).items():
        track = Readings.of(points_of(own), own["time"], own["value"])
        if extent:
            track = track_averages(track, extent)
        rows = np.column_stack([track.times, track.points, track.values])
        samples += [Sample(robot, 1, *row) for row in rows.tolist()]
    return sorted(samples, key=lambda sample: (sample.time, sample.robot))


class TimedAssessment(Assessment):
    """Its steps are the survey's moments, and its samples are `averages_of` the readings.

    The map of a field that does not change is done with the last reading, at `end` seconds.
    """

    def __init__(
        self,
        survey: Survey,
        averages: list[Sample],
        truth: TrueField | None,
        end: float,
        measured: bool = True,
    ) -> None:
        if survey.model.time is None and end > 0:
            survey = replace(survey, step_times=np.linspace(0.0, end, survey.steps))
        assert survey.step_times is not None
        times = [sample.time for sample in averages]
        steps = np.searchsorted(survey.step_times, [*times, end]) + 1
        *own_steps, last_step = np.clip(steps, 2, survey.steps).tolist()
        staged = [
            replace(sample, step=step) for sample, step in zip(averages, own_steps, strict=True)
        ]
        super().__init__(survey, staged, truth, measured=measured, last_step=last_step)

    def work_out(self) -> None:
        """The map and the variances take about equally long, so each gets a core."""
        if self.is_exact:
            with ThreadPoolExecutor(max_workers=1) as other_core:
                maps = other_core.submit(lambda: self.max_variance)
                _ = self.variance_per_step
                maps.result()

    @cached_property
    def curve(self) -> dict[str, list[float]]:
        """As in summary.json: `minutes`, and the map's figures from the readings up to each."""
        minutes = [self.survey.time_of(step) / SECONDS_PER_MINUTE for step in self._moments]
        columns = {
            "minutes": np.array(minutes),
            "mean_variance": self.variance_per_step[self._moments - 1],
            "variance_share": self.variance_share_per_step[self._moments - 1],
        }
        if self.rmse is not None:
            columns["rmse"] = self._errors
        return {name: column.tolist() for name, column in columns.items()}

    @cached_property
    def variance_per_step(self) -> Floats:
        if self.is_exact:
            return self._mean_variances(self.survey.unweighted, self._counts)
        if self.survey.model.time:
            counts = self._counts[self._moments - 1]
            variances = [self._mean_variances(self.survey.unweighted, n[None])[0] for n in counts]
        else:
            variances = [variance.mean() for _, variance in self._earlier_maps]
            variances.append(np.nanmean(self.maps.variance))
        return np.interp(self.steps, self._moments, variances)

    @cached_property
    def _moments(self) -> Ints:
        """The steps of the curve. At the first step, nothing has been read yet."""
        if self.is_exact:
            return self.steps[1:]
        return np.unique(np.minimum(FEW_MOMENTS, self.last_step))

    @property
    def _errors(self) -> Floats:
        assert self._truth is not None
        grid = self._coarse_grid
        if isinstance(self._kriging, Kriging):
            means = [self._kriging.mean(*self._question(step)) for step in self._moments[:-1]]
        else:
            means = [mean for mean, _ in self._earlier_maps]
        errors = []
        for step, mean in zip(self._moments[:-1], means, strict=True):
            truth = self._truth.on_grid(grid.xs, grid.ys, self.survey.time_of(step))
            errors.append(np.sqrt(np.mean((mean - truth[grid.inside]) ** 2)))
        return np.array([*errors, self.rmse])

    @cached_property
    def _earlier_maps(self) -> list[tuple[Floats, Floats]]:
        """The mean and the variance on the coarse grid, at each moment before the last."""
        return [self._kriging.predict(*self._question(step)) for step in self._moments[:-1]]

    def _question(self, step: int) -> tuple[Sites, int]:
        """The coarse grid at a moment, and how many samples there are by then."""
        return Sites.at(self._coarse_grid.points, self.survey.time_of(step)), self._counts[step - 1]

    @cached_property
    def _coarse_grid(self) -> Grid:
        return Grid.with_cells(self.survey.region, DETAIL.curve_cells)
