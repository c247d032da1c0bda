"""Listens to a mission, and keeps what it hears in the run's folder."""

import math

from sampling_planner.io.runs.logs import Logs
from sampling_planner.io.runs.replaced_run import drop_replaced
from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.base_station import BaseStation
from sampling_planner.protocol.core.actor import Outgoing
from sampling_planner.protocol.core.messages import (
    CrewView,
    LogBatch,
    Message,
    PlanProgress,
    Sample,
    Status,
)
from sampling_planner.protocol.core.pace import QUICK, Pace
from sampling_planner.reporting.findings import ending_of
from sampling_planner.reporting.run_log import RunLog
from sampling_planner.reporting.run_outputs import robots_have_finished, write_outputs
from sampling_planner.reporting.run_progress import RunProgress


class Recorder:
    """An `Actor` round the base station. Every sample is in the folder before it is confirmed."""

    def __init__(
        self, folder: RunFolder, file: MissionFile, base: BaseStation, progress: bool
    ) -> None:
        self.base = base
        self._folder = folder
        self._file = file
        self._writer = folder.sample_writer(file)
        self._log_writer = folder.log_writer(file)
        self._is_timed = file.mission.survey.timed is not None
        self.log = RunLog()
        if self._is_timed:
            self.log.timed.add(folder.gather_logs(file))
        else:
            for sample in folder.gather_samples(file):
                self.log.note(sample)
        for sample in self.log.samples.values():
            base.receive(sample)
        self._earlier_readings = len(self.log.timed)
        folder.mend_tables()
        self.log.step = max((status.step for status in folder.read_statuses()), default=0)
        self._progress = RunProgress(file, self.log, progress)
        self._robots_have_finished = False
        self._read_journals_at = math.inf

    @property
    def finished(self) -> bool:
        """Whether there is nothing more to wait for."""
        return self.base.finished or self._robots_have_finished

    @property
    def deadline(self) -> float:
        """When `advance` is due, in seconds."""
        return self.base.deadline

    def receive(self, message: Message) -> None:
        """Stores a message, and then hands it to the base station."""
        self.note(message)
        self.base.receive(message)
        self._read_journals_at = math.inf

    def advance(self, now: float, pace: Pace = QUICK) -> list[Outgoing]:
        """What the base station has to send. After a silence it also looks at the journals."""
        # Robots on this computer may have finished while the recorder was down.
        silence_timeout = self._file.mission.silence_timeout
        self._read_journals_at = min(self._read_journals_at, now + silence_timeout)
        if now >= self._read_journals_at:
            self._read_journals_at = math.inf
            self._robots_have_finished = robots_have_finished(self._folder, self._file)
        return self.base.advance(now, pace)

    def note(self, message: Message) -> None:
        """Stores a message that the base station gets by another way."""
        if isinstance(message, LogBatch):
            self._log_writer.append(self.log.timed.add(Logs.of([message])))
        elif self.log.is_news(message):
            self._store(message)
            self.log.note(message)
        self._progress.refresh()

    def close(self) -> None:
        """Records how the run ended, then builds the maps and the report."""
        folder = self._folder
        summary = folder.read_summary() | {"samples": self.log.sample_count}
        folder.write_summary(summary | ending_of(self.base, self._earlier_readings))
        folder.settle_failure()
        if self._is_timed:
            self._log_writer.rewrite(self.log.timed.logs)
        else:
            self._writer.rewrite(folder.read_samples())
        try:
            write_outputs(folder, self._file)
            self._progress.show_variance(folder.read_summary()["mean_variance"])
            if folder.is_complete:
                drop_replaced(folder)
        finally:
            self._progress.close()

    def _store(self, message: Message) -> None:
        if isinstance(message, Sample):
            self._writer.append(message)
        elif isinstance(message, PlanProgress):
            self._folder.append_progress(message)
        elif isinstance(message, CrewView):
            self._folder.write_update(message.update)
        elif isinstance(message, Status):
            self._folder.append_status(message)
