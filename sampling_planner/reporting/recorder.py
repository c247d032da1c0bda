"""Listens to a mission, keeps its samples, and shows the progress."""

import logging
import math
import time

import numpy as np

from sampling_planner.io.runs.replaced_run import drop_replaced
from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.base_station import BaseStation
from sampling_planner.protocol.core.actor import Outgoing
from sampling_planner.protocol.core.messages import CrewView, Message, PlanProgress, Sample, Status
from sampling_planner.protocol.core.mission import TourMission
from sampling_planner.reporting.assessment import krige
from sampling_planner.reporting.outputs import robots_that_finished, write_outputs
from sampling_planner.reporting.progress import progress_bar
from sampling_planner.reporting.real_samples import as_measured

logger = logging.getLogger(__name__)

# The variance on the bar may take this share of the time, so that it never holds up the nodes.
PROGRESS_LOAD = 0.15


class Recorder:
    """An `Actor` round the base. Every sample is in the folder before it is confirmed."""

    def __init__(
        self, folder: RunFolder, file: MissionFile, base: BaseStation, progress: bool
    ) -> None:
        self._folder, self._file, self._mission, self.base = folder, file, file.mission, base
        self._writer = folder.sample_writer(file)
        self._samples = {(s.step, s.robot): s for s in folder.gather_samples(file)}
        for sample in self._samples.values():
            base.receive(sample)
        folder.mend_tables()
        self._statuses = {status.node: status for status in folder.read_statuses()}
        self._has_ended, self._next_look = False, math.inf
        survey = self._mission.survey
        self._averaging = survey.unweighted.averaging(survey.region.polygon)
        self._is_tour = isinstance(self._mission, TourMission)
        total = self._mission.planned_samples if self._is_tour else survey.steps
        self._bar = progress_bar(total, "sample" if self._is_tour else "step", progress)
        self._shown_step = self._revision = 0
        self._next_variance = 0.0

    @property
    def finished(self) -> bool:
        return self.base.finished or self._has_ended

    @property
    def deadline(self) -> float:
        return self.base.deadline

    def receive(self, message: Message) -> None:
        self.note(message)
        self.base.receive(message)
        self._next_look = math.inf

    def advance(self, now: float) -> list[Outgoing]:
        # Robots on this computer may have finished while the recorder was down.
        self._next_look = min(self._next_look, now + self._mission.silence_timeout)
        if now >= self._next_look:
            self._next_look = math.inf
            self._has_ended = robots_that_finished(self._folder, self._file) == len(
                self._mission.robots
            )
        return self.base.advance(now)

    def note(self, message: Message) -> None:
        if isinstance(message, Sample) and (message.step, message.robot) not in self._samples:
            self._writer.append(message)
            self._samples[message.step, message.robot] = message
        elif isinstance(message, PlanProgress):
            self._folder.append_progress(message)
        elif isinstance(message, CrewView) and message.revision > self._revision:
            self._revision = message.revision
            self._folder.write_update(message.update)
        elif isinstance(message, Status):
            self._folder.append_status(message)
            self._statuses[message.node] = message
            if message.fallbacks:
                logger.warning(
                    "step %d could not be agreed, so robots fall back to safe moves.", message.step
                )
            if message.unconverged_solves and message.node == 1:
                logger.warning("step %d: a linear solve did not converge.", message.step)
        self._show_progress()

    def _show_progress(self) -> None:
        step = len(self._samples) if self._is_tour else self._step
        if not self._bar.disable and step > self._shown_step:
            self._show_variance()
            self._bar.update(step - self._shown_step)
            self._shown_step = step

    def close(self) -> None:
        """Records how the run ended, then builds the maps and the report."""
        summary = self._folder.read_summary() | {"samples": len(self._samples)}
        if self.base.is_complete:
            summary["status"] = "complete"
        if faults := self.base.faults:
            reasons = (f"robot {robot} gave up the survey: {why}" for robot, why in faults.items())
            summary |= {"status": "failed", "error": "; ".join(reasons)}
        if stranded := self.base.stranded:
            summary["stranded_robots"] = stranded
        self._folder.write_summary(summary)
        self._folder.settle_failure()
        self._writer.rewrite(self._folder.read_samples())
        try:
            write_outputs(self._folder)
            self._label(self._folder.read_summary()["mean_variance"])
            if self._folder.is_complete:
                drop_replaced(self._folder)
        finally:
            self._bar.close()

    @property
    def _step(self) -> int:
        """The last step that a node has been through."""
        return max((status.step for status in self._statuses.values()), default=0)

    def _show_variance(self) -> None:
        if (started := time.monotonic()) < self._next_variance:
            return
        survey, samples = as_measured(self._mission.survey, list(self._samples.values()))
        averaging = self._averaging
        if survey.model.time and survey.step_times is not None:
            averaging = survey.unweighted.averaging(survey.region.polygon)
        kriging = krige(survey, samples)
        (variance,) = kriging.mean_variances(averaging, np.array([len(kriging.sites)]))
        self._label(variance)
        self._next_variance = started + (time.monotonic() - started) / PROGRESS_LOAD

    def _label(self, variance: float) -> None:
        label = f"variance {variance:.4g}, {len(self._samples)} samples"
        self._bar.set_postfix_str(label, refresh=False)
