"""Writes a run's summary, map and report into its folder."""

import numpy as np

from sampling_planner.errors import InputError
from sampling_planner.io.runs.logs import Logs
from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.io.writers.estimate_raster import estimate_raster
from sampling_planner.mission.georeferencing import georeference_of
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.mission.model_file import with_parameters, write_model
from sampling_planner.protocol.core.messages import Sample
from sampling_planner.reporting.evaluation import evaluate
from sampling_planner.reporting.findings import Findings, RunRecord
from sampling_planner.reporting.run_page import run_page


def write_outputs(folder: RunFolder, file: MissionFile | None = None) -> None:
    """Builds them anew from what the folder holds. Its mission is read, unless that is given."""
    write_findings(folder, evaluate(_read_record(folder, file)))


def write_findings(folder: RunFolder, findings: Findings) -> None:
    """Writes summary.json, estimate.tif, report.html and, if one was fitted, model.yaml."""
    file = findings.record.file
    if findings.fitted_model:
        section = with_parameters(file.document.model, findings.fitted_model)
        write_model(folder.model, section, "Fitted to all samples of the run.")
    folder.write_summary(findings.summary)
    maps = findings.assessment.maps
    with estimate_raster(folder.estimate, maps.grid, georeference_of(file)) as write:
        write(0, 0, np.array([maps.mean, maps.variance]))
    run_page(folder.path.resolve().name, findings).write(folder.report)


def robots_have_finished(folder: RunFolder, file: MissionFile) -> bool:
    """Whether the folder holds a journal of every robot that says so."""
    return folder.count_finished_robots() == len(file.mission.robots)


def _read_record(folder: RunFolder, given: MissionFile | None) -> RunRecord:
    summary = folder.read_summary()
    if folder.waypoints.exists() and not folder.samples.exists():
        raise InputError(f"{folder.path}: holds a plan, not a run. Use `plan` to make it anew.")
    file = given or MissionFile(folder.mission)
    survey = folder.read_survey(file)
    logs = _checked_logs(folder, file) if survey.timed else None
    samples = [] if logs else folder.gather_samples(file)
    for sample in samples:
        if not _belongs_to(file, sample):
            problem = f"the mission has no step {sample.step} of robot {sample.robot}."
            raise InputError(f"{folder.samples}: {problem} Correct or delete that line.")
    return RunRecord(
        file=file,
        survey=survey,
        was_changed=folder.update.exists(),
        summary=summary,
        samples=samples,
        logs=logs,
        statuses=folder.read_statuses(),
        histories=folder.read_histories(),
        robots_have_finished=robots_have_finished(folder, file),
    )


def _checked_logs(folder: RunFolder, file: MissionFile) -> Logs:
    logs = folder.gather_logs(file)
    for path, rows in (folder.samples, logs.readings), (folder.tracks, logs.fixes):
        strangers = np.setdiff1d(rows["robot"], file.mission.robots)
        if len(strangers):
            problem = f"the mission has no robot {strangers[0]}. Correct or delete its lines."
            raise InputError(f"{path}: {problem}")
    return logs


def _belongs_to(file: MissionFile, sample: Sample) -> bool:
    mission = file.mission
    source, sequence = sample.id
    has_source = 1 <= source <= len(mission.robots) + len(mission.nodes)
    return has_source and (file.plans_tours or 1 <= sequence <= mission.survey.steps)
