"""The folder that holds a run."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import astuple, fields
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from sampling_planner.errors import InputError
from sampling_planner.io.journal import read_journal
from sampling_planner.io.readers.waypoints import sorties_along
from sampling_planner.io.runs.log_tables import LogWriter, read_fixes, read_readings
from sampling_planner.io.runs.logs import LogCollector, Logs
from sampling_planner.io.runs.sample_table import SampleWriter
from sampling_planner.io.tables import Iteration, format_row, read_rows
from sampling_planner.io.text import read_text, write_text
from sampling_planner.io.writers.exports import write_waypoints
from sampling_planner.mission.georeferencing import georeference_of
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.messages import MissionUpdate, PlanProgress, Sample, Status
from sampling_planner.protocol.core.store import Record, batches_in, samples_in
from sampling_planner.protocol.core.updates import updated

FORMAT_VERSION = 1
_OWN_LOGS = (
    "static_node_*.log",
    "robot_agent*.log",
    "recorder.log",
    "gazebo.*",
    "field_sensor.log",
    "bridge.*",
    "window.log",
    "live_view.rviz",
    "world.sdf",
    "fastdds.xml",
    "failure.txt",
)
# What a journal's text holds for a sample, and for a timed mission's readings.
_SAMPLE_MARK = re.compile(rb'"sample"|"readings":\[\[')
# The line in which a robot says that its part is over. Finding it spares reading the others.
_FINISHED_MARK = b' {"finished":true}\n'


def write_summary(path: Path, summary: dict[str, Any]) -> None:
    """Writes a summary.json, with the version of its format."""
    text = json.dumps({"format_version": FORMAT_VERSION} | summary, indent=2, allow_nan=False)
    write_text(path, text + "\n")


def opening_summary(file: MissionFile, transport: str) -> dict[str, Any]:
    """That of a run that has just begun, which stays true if the power is cut."""
    return {
        "format_version": FORMAT_VERSION,
        "status": "interrupted",
        "planner": file.planner.name,
        "transport": transport,
        "samples": 0,
    }


class RunFolder:
    """The paths of a run's files, and how to write and read them. A plan has the same folder."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.mission = path / "mission.yaml"
        self.samples = path / "samples.csv"
        self.tracks = path / "tracks.csv"
        self.nodes = path / "nodes.csv"
        self.summary = path / "summary.json"
        self.estimate = path / "estimate.tif"
        self.report = path / "report.html"
        self.waypoints = path / "waypoints.csv"
        self.iterations = path / "iterations.csv"
        self.update = path / "update.json"
        self.model = path / "model.yaml"
        self.journals = path / "journals"
        self.exports = path / "exports"
        self.replaced = path / "replaced_run"
        self.logs = path / "logs"
        self.rviz = self.logs / "live_view.rviz"
        self.failure = self.logs / "failure.txt"
        self.outputs = [
            self.mission,
            self.samples,
            self.tracks,
            self.nodes,
            self.summary,
            self.estimate,
            self.report,
            self.waypoints,
            self.iterations,
            self.update,
            self.model,
        ]

    @classmethod
    def at(cls, path: str | PathLike[str]) -> "RunFolder":
        """The folder that a user names. It stays the same if the working directory changes."""
        return cls(Path(path).expanduser().absolute())

    def create(self, file: MissionFile, transport: str, simulator: str) -> None:
        """Writes the first files."""
        summary = opening_summary(file, transport)
        if simulator != "ideal":
            summary["simulator"] = simulator
        self.path.mkdir(parents=True, exist_ok=True)
        self.write_mission(file)
        self.write_summary(summary)
        if file.mission.survey.timed:
            self.log_writer(file).rewrite(Logs.of([]))
        else:
            self.sample_writer(file).rewrite([])
        write_text(self.nodes, format_row(field.name for field in fields(Status)))

    def sample_writer(self, file: MissionFile, samples: Sequence[Sample] = ()) -> SampleWriter:
        """For samples.csv. The `samples` tell of vehicles if the folder has lost its summary."""
        for_vehicles = self.may_have_vehicles or any(sample.unix_time for sample in samples)
        return SampleWriter(self.samples, georeference_of(file), for_vehicles)

    def log_writer(self, file: MissionFile, has_real_readings: bool = False) -> LogWriter:
        """For the samples.csv and the tracks.csv of a timed mission."""
        for_vehicles = self.may_have_vehicles or has_real_readings
        return LogWriter(self.samples, self.tracks, georeference_of(file), for_vehicles)

    @property
    def may_have_vehicles(self) -> bool:
        """Whether it ran in the field or in a simulator, and not with ideal robots alone."""
        summary = self.read_summary()
        return summary.get("transport") == "field" or "simulator" in summary

    @property
    def is_complete(self) -> bool:
        """Whether the mission ran to its end."""
        return self.read_summary().get("status") == "complete"

    def why_incomplete(self) -> str | None:
        """What went wrong in a run that has ended, or None if nothing did."""
        summary = self.read_summary()
        if summary["status"] == "complete":
            return None
        reason = summary.get("error", "the mission was aborted, or all robots fell silent")
        kept = f" The samples are kept in {self.path}." if summary["samples"] else ""
        return f"{reason.rstrip('.')}.{kept}"

    def results(self) -> list[Path]:
        """The files of the run or the plan that it holds."""
        files = [*self.outputs, *self.exports.glob("robot_[0-9]*.*"), *self._journal_files]
        return [path for path in files if path.exists()]

    def own_logs(self) -> list[Path]:
        """The files in logs/ that a run writes. A user's own are not among them."""
        return [log for pattern in _OWN_LOGS for log in self.logs.glob(pattern)]

    def has_samples(self) -> bool:
        """Whether the table or a journal holds any."""
        in_table = self.samples.exists() and self.samples.read_bytes().count(b"\n") > 1
        return in_table or any(
            _SAMPLE_MARK.search(path.read_bytes()) for path in self._journal_files
        )

    def count_finished_robots(self) -> int:
        """Those whose journals say that their part of the mission is over."""
        journals = self._journal_files
        return len({path.name for path in journals if _FINISHED_MARK in path.read_bytes()})

    def reopen(self, given: MissionFile | None) -> MissionFile:
        """Readies a run to go on. Returns the mission as it began, which `given` must equal."""
        summary = self.read_summary()
        file = MissionFile(self.mission)
        if self.waypoints.exists() and not self.samples.exists():
            raise InputError(f"{self.path}: holds a plan, not a run. Leave out --resume.")
        if given and given.mission.needs_tours and given.plans_tours and file.tours:
            given.follow(file.tours)
        elif given and given.mission.needs_tours and given.bounded_paths and file.routes:
            given.follow_routes(file.routes)
        if given is not None and given.fingerprint != file.fingerprint:
            raise InputError(
                f"{given.path}: is not the mission that {self.path} began with. Use that folder's "
                "mission.yaml, or choose another folder."
            )
        self.failure.unlink(missing_ok=True)
        summary.pop("error", None)
        self.write_summary(summary | {"status": "interrupted"})
        return file

    @property
    def _journal_files(self) -> list[Path]:
        return sorted(self.journals.rglob("*.journal"))

    def read_journals(self, file: MissionFile) -> Iterator[tuple[Path, list[Record]]]:
        """Each with its records, one at a time. Raises InputError for one of another mission."""
        fingerprints = file.journal_fingerprints
        return ((path, read_journal(path, *fingerprints)) for path in self._journal_files)

    def gather_samples(self, file: MissionFile) -> list[Sample]:
        """Adds to samples.csv what only the journals hold, and mends a last line that is cut."""
        heard = self.read_samples() if self.samples.exists() or not self._journal_files else []
        records = [record for _, own in self.read_journals(file) for record in own]
        kept = samples_in(records)
        known = {sample.id for sample in heard}
        new = {sample.id: sample for sample in kept if sample.id not in known}
        samples = sorted([*heard, *new.values()], key=lambda sample: (sample.step, sample.robot))
        if new or not self.is_complete:
            self.sample_writer(file, samples).rewrite(samples)
        return samples

    def gather_logs(self, file: MissionFile) -> Logs:
        """As `gather_samples`, for the samples.csv and the tracks.csv of a timed mission."""
        collector = LogCollector()
        has_tables = self.samples.exists() and self.tracks.exists()
        if self.samples.exists() or not self._journal_files:
            collector.add(self.read_logs())
        has_news = False
        for _, records in self.read_journals(file):
            new = collector.add(Logs.of(batches_in(records)))
            has_news |= bool(len(new.readings) or len(new.fixes))
        logs = collector.logs
        if has_news or not has_tables or not self.is_complete:
            self.log_writer(file, logs.has_real_readings).rewrite(logs)
        return logs

    def read_logs(self) -> Logs:
        """The rows of samples.csv, and those of tracks.csv unless that is lost."""
        may_be_torn = not self.is_complete
        readings = read_readings(self.samples, may_be_torn)
        if not self.tracks.exists():
            return Logs(readings, Logs.of([]).fixes)
        return Logs(readings, read_fixes(self.tracks, may_be_torn))

    def mend_tables(self) -> None:
        """Drops a last row that is cut, before rows are appended again."""
        for path in filter(Path.exists, (self.nodes, self.iterations)):
            text = read_text(path)
            if not text.endswith("\n"):
                write_text(path, text[: text.rfind("\n") + 1])

    def write_mission(self, file: MissionFile) -> None:
        """Writes the mission as run, and the waypoints of its tours."""
        if file.plans_tours:
            write_waypoints(self.waypoints, file.tour_mission.sorties, georeference_of(file))
        elif file.routes:
            sorties = {robot: sorties_along(route) for robot, route in file.routes.items()}
            write_waypoints(self.waypoints, sorties, georeference_of(file))
        write_text(self.mission, file.as_yaml())

    def check_can_hold(self, file: MissionFile, force: bool) -> None:
        """Raises InputError unless a run of the mission can be written here with no loss."""
        if self.holds_comparison:
            raise InputError(f"{self.path}: holds a comparison. Choose another output folder.")
        kept = RunFolder(self.replaced).results()
        self.check_is_free(self.outputs + self._journal_files + kept, file, force)

    def check_is_free(self, outputs: list[Path], file: MissionFile, force: bool) -> None:
        """Raises InputError if an output is an input, or exists and there is no `force`."""
        present = [output for output in outputs if output.exists()]
        # An earlier run's own may serve as inputs, since they are written again as they were read.
        rewritten = (self.mission, self.waypoints) if self.summary.exists() else ()
        for output in present:
            if output.resolve() in file.inputs and output not in rewritten:
                raise InputError(
                    f"{output}: the run would overwrite its input. Choose another folder."
                )
        if present and not force:
            raise InputError(
                f"{self.path}: holds an earlier run ({present[0].name}). "
                "Choose another output folder, or add --resume to go on or --force to replace it."
            )

    @property
    def holds_comparison(self) -> bool:
        """Whether `compare` wrote it, with a run in each folder within."""
        return (
            self.summary.exists()
            and not self.mission.exists()
            and any(self.path.glob("*/samples.csv"))
        )

    def read_summary(self) -> dict[str, Any]:
        """Empty if the file is lost. Raises InputError if it is damaged, or this is no run."""
        if self.holds_comparison:
            raise InputError(f"{self.path}: holds a comparison. Name one of the runs in it.")
        if not self.mission.is_file():
            raise InputError(f"{self.path}: not a run folder, since it has no {self.mission.name}.")
        if not self.summary.exists():
            return {}
        remedy = "Delete the file, and the report will make it anew."
        try:
            summary = json.loads(read_text(self.summary))
        except json.JSONDecodeError as error:
            raise InputError(
                f"{self.summary}, line {error.lineno}: {error.msg}. {remedy}"
            ) from None
        if not isinstance(summary, dict):
            raise InputError(f"{self.summary}: not a summary. {remedy}")
        if summary.get("format_version") != FORMAT_VERSION:
            raise InputError(
                f"{self.summary}: format_version: is {summary.get('format_version')!r}, but this "
                f"release reads {FORMAT_VERSION}. Upgrade sampling_planner."
            )
        return summary

    def write_summary(self, summary: dict[str, Any]) -> None:
        """Replaces summary.json."""
        write_summary(self.summary, summary)

    def read_samples(self) -> list[Sample]:
        """Those of samples.csv, each once, in the order of steps and robots."""
        rows = read_rows(self.samples, Sample, may_be_torn=not self.is_complete)
        return sorted(set(rows), key=lambda sample: (sample.step, sample.robot, astuple(sample)))

    def read_statuses(self) -> list[Status]:
        """The latest that each node sent for each step."""
        if not self.nodes.exists():
            return []
        rows = read_rows(self.nodes, Status, may_be_torn=not self.is_complete)
        return list({(status.node, status.step): status for status in rows}.values())

    def append_status(self, status: Status) -> None:
        """Adds a row to nodes.csv."""
        with self.nodes.open("a", encoding="utf-8") as table:
            table.write(format_row(astuple(status)))

    def append_progress(self, progress: PlanProgress) -> None:
        """Adds a row to iterations.csv for each iteration of a search."""
        lines = []
        if not self.iterations.exists():
            lines.append(format_row(field.name for field in fields(Iteration)))
        for iteration, covering in enumerate(progress.covering.tolist()):
            lines.append(format_row([progress.step, iteration, covering]))
        with self.iterations.open("a", encoding="utf-8") as table:
            table.write("".join(lines))

    def read_histories(self) -> dict[int, list[float]]:
        """The covering function in each iteration, by the step after which the robots planned."""
        histories: dict[int, list[float]] = {}
        if self.iterations.exists():
            for row in read_rows(self.iterations, Iteration, may_be_torn=not self.is_complete):
                histories.setdefault(row.step, []).append(row.covering_function)
        return dict(sorted(histories.items()))

    def write_update(self, update: MissionUpdate) -> None:
        """Stores all that an operator has changed so far."""
        write_text(self.update, json.dumps(vars(update), default=np.ndarray.tolist) + "\n")

    def read_survey(self, file: MissionFile) -> Survey:
        """The mission's, with the changes that an operator made during the run."""
        if not self.update.exists():
            return file.mission.survey
        try:
            stored = json.loads(read_text(self.update))
            values: dict[str, Any] = {
                name: np.array(value) if isinstance(value, list) else value
                for name, value in stored.items()
            }
            return updated(file.mission.survey, MissionUpdate(**values))
        except (ValueError, TypeError, AttributeError) as error:
            problem = f"damaged ({error}). Delete it to report on the mission as it began."
            raise InputError(f"{self.update}: {problem}") from None

    def note_failure(self, reason: str) -> None:
        """Tells the recorder why it is about to be stopped. The first reason is kept."""
        if not self.failure.exists():
            self.logs.mkdir(exist_ok=True)
            write_text(self.failure, reason)

    def settle_failure(self) -> None:
        """Puts a noted failure into the summary."""
        if self.failure.exists():
            failed = {"status": "failed", "error": read_text(self.failure)}
            self.write_summary(self.read_summary() | failed)
