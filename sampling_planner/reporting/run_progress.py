"""The progress bar of a running mission."""

import time
from functools import cached_property

import numpy as np

from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.model.kriging.averaging import Averaging
from sampling_planner.problem.survey import Survey
from sampling_planner.reporting.assessment import krige
from sampling_planner.reporting.progress import progress_bar
from sampling_planner.reporting.real_samples import as_measured
from sampling_planner.reporting.run_log import RunLog

# The variance on the bar may take this share of the time, so that it never holds up the nodes.
PROGRESS_LOAD = 0.15


class RunProgress:
    """Shows how many steps a log has reached, or on tours how many samples, and the variance."""

    def __init__(self, file: MissionFile, log: RunLog, shown: bool) -> None:
        self._file = file
        self._log = log
        self._is_shown = shown
        if file.plans_tours:
            self._bar = progress_bar(file.mission.planned_samples, "sample", shown)
        else:
            self._bar = progress_bar(file.mission.survey.steps, "step", shown)
        self._count = 0
        self._variance_is_due_at = 0.0

    def refresh(self) -> None:
        """Moves the bar on if the log has."""
        count = len(self._log.samples) if self._file.plans_tours else self._log.step
        if not self._is_shown or count <= self._count:
            return
        started = time.monotonic()
        if started >= self._variance_is_due_at:
            self.show_variance(self._mean_variance())
            self._variance_is_due_at = started + (time.monotonic() - started) / PROGRESS_LOAD
        self._bar.update(count - self._count)
        self._count = count

    def show_variance(self, variance: float) -> None:
        """Puts a mean variance beside the bar."""
        label = f"variance {variance:.4g}, {len(self._log.samples)} samples"
        self._bar.set_postfix_str(label, refresh=False)

    def close(self) -> None:
        """Ends the bar's line."""
        self._bar.close()

    def _mean_variance(self) -> float:
        survey, samples = as_measured(self._file.mission.survey, list(self._log.samples.values()))
        has_other_times = survey.model.time and survey.step_times is not None
        averaging = _over_the_region(survey) if has_other_times else self._planned_averaging
        kriging = krige(survey, samples)
        (variance,) = kriging.mean_variances(averaging, np.array([len(kriging.sites)]))
        return float(variance)

    @cached_property
    def _planned_averaging(self) -> Averaging:
        return _over_the_region(self._file.mission.survey)


def _over_the_region(survey: Survey) -> Averaging:
    return survey.unweighted.averaging(survey.region.polygon)
