"""Runs a mission in this process, and keeps its result in memory."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from copy import deepcopy
from os import PathLike
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from sampling_planner.api.report import RunResult
from sampling_planner.api.run import load
from sampling_planner.api.tours import plan_beforehand
from sampling_planner.errors import RunError
from sampling_planner.io.runs.log_tables import sample_columns, track_columns
from sampling_planner.io.runs.logs import READING, Logs, Rows, rows_of
from sampling_planner.io.runs.replaced_run import begin_run, drop_replaced, restoring
from sampling_planner.io.runs.run_folder import RunFolder, opening_summary
from sampling_planner.io.runs.sample_table import SAMPLE_COLUMNS
from sampling_planner.mission.georeferencing import georeference_of
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.mission.radio import Station
from sampling_planner.mission.source import MissionLike
from sampling_planner.protocol.core.messages import Sample
from sampling_planner.protocol.core.store import Record, batches_in, samples_in
from sampling_planner.protocol.core.updates import updated
from sampling_planner.reporting.evaluation import evaluate
from sampling_planner.reporting.findings import Findings, RunRecord, ending_of, has_finished
from sampling_planner.reporting.run_log import RunLog
from sampling_planner.reporting.run_progress import RunProgress
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.local import LocalTransport

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Journals = Mapping[Station, list[Record]]


class SimulationResult:
    """What `simulate` returns: a run that is held in memory.

    Attributes
    ----------
    samples
        The columns (n,) of samples.csv by name, in the order of steps and robots: ``step``,
        ``time`` in seconds, ``robot``, ``x``, ``y`` and ``value``, then ``lon`` and ``lat`` if the
        region has a ``crs``. A timed mission has a row for every reading, in the order of time.
    tracks
        The columns (m,) of tracks.csv by name: ``time``, ``robot``, ``x`` and ``y``. They are
        empty unless the mission is timed.
    summary
        The content of summary.json.
    """

    def __init__(self, findings: Findings, log: RunLog, journals: Journals) -> None:
        record = findings.record
        logs = record.logs or Logs(_as_rows(record.samples), Logs.of([]).fixes)
        georeference = georeference_of(record.file)
        self.samples: dict[str, NDArray[Any]] = sample_columns(logs.readings, georeference)
        self.tracks: dict[str, NDArray[Any]] = track_columns(logs.fixes)
        self.summary: dict[str, Any] = deepcopy(findings.summary)
        self._findings = findings
        self._log = log
        self._journals = journals

    def __repr__(self) -> str:
        summary = self._findings.summary
        return (
            f"<SimulationResult: {summary['samples']} samples by {summary['planner']}, "
            f"mean variance {summary['mean_variance']:.4g}>"
        )

    def plot(self) -> "Figure":
        """A new figure of the estimate, its uncertainty, the paths, and how the variance fell.

        It is one of pyplot's figures, so a notebook shows it, and so does ``plt.show()``.
        """
        from matplotlib import pyplot

        from sampling_planner.reporting.timed.panels import figures_of

        figure = pyplot.figure()
        figures_of(self._findings).draw_overview(figure)
        return figure

    def save(self, folder: str | PathLike[str], *, force: bool = False) -> RunResult:
        """Writes the folder that `run` would have written, with the map and the report.

        Raises InputError if the folder holds an earlier run, unless `force` lets it replace that.
        """
        from sampling_planner.reporting.run_outputs import write_findings

        run_folder = RunFolder.at(folder)
        begin_run(run_folder, self._findings.record.file, "local", force)
        with restoring(run_folder):
            self._write_record(run_folder)
            write_findings(run_folder, self._findings)
        drop_replaced(run_folder)
        return RunResult(run_folder.path, run_folder.read_summary())

    def _write_record(self, folder: RunFolder) -> None:
        record = self._findings.record
        if record.logs:
            folder.log_writer(record.file).rewrite(record.logs)
        else:
            folder.sample_writer(record.file).rewrite(record.samples)
        for status in record.statuses:
            folder.append_status(status)
        for search in self._log.searches:
            folder.append_progress(search)
        if self._log.update is not None:
            folder.write_update(self._log.update)
        for (kind, number), entries in self._journals.items():
            with closing(record.file.open_journal(folder.journals, kind, number)) as journal:
                for entry in entries[:-1]:
                    journal.jot(entry)
                for entry in entries[-1:]:
                    journal.append(entry)


def simulate(
    mission: MissionLike | None = None, *, overrides: Iterable[str] = (), progress: bool = False
) -> SimulationResult:
    """Runs a mission with ideal robots in this process, and writes no file.

    The samples and the summary are those of `run` with the transport ``"local"``.

    Parameters
    ----------
    mission
        A dict of a mission's keys, or the path of its file. The default is the packaged example.
    overrides
        Changes to the mission's keys, each as ``"key.path=VALUE"``.
    progress
        Whether to show a progress bar on standard error.

    Raises
    ------
    InputError
        If the mission is wrong.
    RunError
        If the mission failed. Use `run` to keep the samples of such a mission.
    """
    file = load(mission, overrides)
    plan_beforehand(file, progress)
    transport = LocalTransport(file.mission, load_world(file))
    log = RunLog()
    with closing(RunProgress(file, log, progress)) as bar:
        for message, addressee in transport.run():
            if addressee is None:
                log.note(message)
                bar.refresh()
        journals = {station: store.records for station, store in transport.stores.items()}
        findings = evaluate(_record(file, log, journals, transport))
        bar.show_variance(findings.summary["mean_variance"])
    if findings.summary["status"] != "complete":
        raise RunError(findings.summary.get("error", "all robots fell silent before the end."))
    return SimulationResult(findings, log, journals)


def _record(
    file: MissionFile, log: RunLog, journals: Journals, transport: LocalTransport
) -> RunRecord:
    # A sample that was taken and never sent is in its robot's journal.
    for entries in journals.values():
        for sample in samples_in(entries):
            log.note(sample)
        log.timed.add(Logs.of(batches_in(entries)))
    survey = file.mission.survey
    beginning = opening_summary(file, "local") | {"samples": log.sample_count}
    return RunRecord(
        file=file,
        survey=survey if log.update is None else updated(survey, log.update),
        was_changed=log.update is not None,
        summary=beginning | transport.figures | ending_of(transport.base),
        samples=sorted(log.samples.values(), key=lambda sample: (sample.step, sample.robot)),
        logs=log.timed.logs if survey.timed else None,
        statuses=list(log.statuses.values()),
        histories=log.histories,
        robots_have_finished=sum(map(has_finished, journals.values())) == len(file.mission.robots),
    )


def _as_rows(samples: list[Sample]) -> Rows:
    columns = {name: [getattr(sample, name) for sample in samples] for name in SAMPLE_COLUMNS}
    return rows_of(READING, len(samples), **columns)
