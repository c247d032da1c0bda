"""The progress bar of a running mission."""

import math
import time
from dataclasses import replace
from functools import cached_property

import numpy as np

from sampling_planner.io.runs.logs import by_robot, points_of
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.model.kriging.averaging import Averaging
from sampling_planner.model.outliers.spikes import find_spikes
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.messages import Sample
from sampling_planner.reporting.assessment import krige
from sampling_planner.reporting.progress import progress_bar
from sampling_planner.reporting.real_samples import as_measured
from sampling_planner.reporting.run_log import RunLog
from sampling_planner.reporting.timed.assessment import averages_of, extent_of

# The variance on the bar may take this share of the time, so that it never holds up the nodes.
PROGRESS_LOAD = 0.15
GLANCE_AVERAGES = 600  # along the tracks; so many are kriged before any robot misses the base
TIMED_PAUSE_SECONDS = 2.0  # at least, since a simulated second passes in no time
# Without the rate, which would be in seconds per second.
TIMED_LAYOUT = "{l_bar}{bar}| {n_fmt}/{total_fmt} s of the mission [{elapsed}<{remaining}{postfix}]"


class RunProgress:
    """Shows the variance, and how far a log is: in steps, in seconds, or on tours in samples."""

    def __init__(self, file: MissionFile, log: RunLog, shown: bool) -> None:
        self._file = file
        self._log = log
        self._is_shown = shown
        timed = file.mission.survey.timed
        if timed:
            self._bar = progress_bar(math.ceil(timed.duration), "s", shown, TIMED_LAYOUT)
        elif file.plans_tours:
            self._bar = progress_bar(file.mission.planned_samples, "sample", shown)
        else:
            self._bar = progress_bar(file.mission.survey.steps, "step", shown)
        self._count = 0
        self._variance_is_due_at = 0.0

    def refresh(self) -> None:
        """Moves the bar on if the log has."""
        count = self._reached()
        if not self._is_shown or count <= self._count:
            return
        started = time.monotonic()
        if started >= self._variance_is_due_at and self._log.sample_count:
            self.show_variance(self._mean_variance())
            pause = (time.monotonic() - started) / PROGRESS_LOAD
            is_timed = self._file.mission.survey.timed is not None
            self._variance_is_due_at = started + max(pause, TIMED_PAUSE_SECONDS * is_timed)
        self._bar.update(count - self._count)
        self._count = count

    def show_variance(self, variance: float) -> None:
        """Puts a mean variance beside the bar."""
        label = f"variance {variance:.4g}, {self._log.sample_count} samples"
        self._bar.set_postfix_str(label, refresh=False)

    def close(self) -> None:
        """Ends the bar's line."""
        self._bar.close()

    def _reached(self) -> int:
        timed = self._file.mission.survey.timed
        if timed:
            return math.ceil(min(self._log.timed.seconds, timed.duration))
        return len(self._log.samples) if self._file.plans_tours else self._log.step

    def _mean_variance(self) -> float:
        survey, samples = samples_so_far(self._file.mission.survey, self._log)
        has_other_times = survey.model.time and survey is not self._file.mission.survey
        averaging = _over_the_region(survey) if has_other_times else self._planned_averaging
        kriging = krige(survey, samples)
        (variance,) = kriging.mean_variances(averaging, np.array([len(kriging.sites)]))
        return float(variance)

    @cached_property
    def _planned_averaging(self) -> Averaging:
        return _over_the_region(self._file.mission.survey)


def samples_so_far(survey: Survey, log: RunLog) -> tuple[Survey, list[Sample]]:
    """What a glance at the map rests on, as `as_measured` gives it."""
    if survey.timed is None:
        return as_measured(survey, list(log.samples.values()))
    readings = log.timed.logs.as_measured().readings
    extent = extent_of(survey, readings, is_guess=False)
    if extent and not survey.timed.keeps_spikes:
        tracks = by_robot(readings).values()
        readings = np.concatenate(
            [own[~find_spikes(points_of(own), own["value"])] for own in tracks]
        )
    averages = averages_of(readings, extent)
    if extent and len(averages) > GLANCE_AVERAGES:
        factor = len(averages) / GLANCE_AVERAGES
        longer = replace(extent, length=factor * extent.length, seconds=factor * extent.seconds)
        averages = averages_of(readings, longer)
    return survey, averages


def _over_the_region(survey: Survey) -> Averaging:
    return survey.unweighted.averaging(survey.region.polygon)
