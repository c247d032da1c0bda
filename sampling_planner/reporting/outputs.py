"""Builds the summary, the map and the report from what a run folder holds."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np

from sampling_planner.errors import InputError
from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.io.writers.estimate_raster import estimate_raster
from sampling_planner.mission.georeferencing import georeference_of
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.mission.model_file import describe_model, with_parameters, write_model
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.messages import Sample, Status
from sampling_planner.protocol.core.mission import TourMission
from sampling_planner.reporting.assessment import Assessment, refitted
from sampling_planner.reporting.figures import length_unit
from sampling_planner.reporting.geometric import geometric_figures, geometric_panels
from sampling_planner.reporting.real_samples import as_measured, pace_notice
from sampling_planner.reporting.run_page import run_page
from sampling_planner.reporting.summary import map_figures, network_figures
from sampling_planner.reporting.timeline import in_stages, proof_figures, prove_samples, step_ends
from sampling_planner.simulation.loading import load_world

logger = logging.getLogger(__name__)


def write_outputs(folder: RunFolder) -> None:
    earlier = folder.read_summary()
    if folder.waypoints.exists() and not folder.samples.exists():
        raise InputError(f"{folder.path}: holds a plan, not a run. Use `plan` to make it anew.")
    file = MissionFile(folder.mission)
    survey, georeference = folder.read_survey(file), georeference_of(file)
    samples, statuses = folder.gather_samples(file), folder.read_statuses()
    for sample in samples:
        in_mission = 1 <= sample.step <= survey.steps or isinstance(file.mission, TourMission)
        if (
            not 1 <= sample.robot <= len(file.mission.robots) + len(file.mission.nodes)
            or not in_mission
        ):
            problem = f"the mission has no step {sample.step} of robot {sample.robot}."
            raise InputError(f"{folder.samples}: {problem} Correct or delete that line.")
    finished = {status.node for status in statuses if status.step == survey.steps}
    has_ended = robots_that_finished(folder, file) == len(file.mission.robots)
    all_finished = has_ended or len(finished) == len(file.mission.planners)
    summary: dict[str, Any] = {"status": "complete" if all_finished else "interrupted"} | earlier
    if has_ended and summary["status"] == "interrupted":
        summary["status"] = "complete"
    made_up = sum(sample.simulated for sample in samples) * _may_be_real(summary, samples)
    survey, samples = as_measured(survey, samples)
    summary |= {"planner": file.document.planner.name, "samples": len(samples)}
    if made_up:
        summary["simulated_samples"] = made_up
    if summary["status"] == "complete" and not samples:
        summary |= {"status": "failed", "error": "no sample was taken."}

    notices = _field_notices(summary, survey, samples)
    if summary["status"] != "complete":
        reason = f"\n{summary['error']}" if "error" in summary else ""
        notices.append(f"The mission did not finish. This shows the samples taken.{reason}")
    try:
        truth = load_world(file).field if _is_simulated(summary, file, samples) else None
    except InputError as error:
        truth = None
        notices.append(f"The true field is not shown. {error}")
        logger.warning("%s", notices[-1])
        if earlier.get("samples") != len(samples):
            summary = {key: summary[key] for key in summary if key not in ("rmse", "coverage")}

    if folder.update.exists():
        notices.append("An operator changed the mission. This is for its last region and model.")
    if file.document.model.learn:
        survey = _with_fitted_model(survey, samples, folder, file, notices)
    stage_ends = None
    if isinstance(file.mission, TourMission):
        summary |= _tour_figures(file.mission, samples, statuses, notices)
        survey, samples, stage_ends = in_stages(survey, samples)
    elif survey.step_times is not None:
        summary["makespan"] = max(sample.elapsed for sample in samples)
    elif file.document.robots.speed:
        summary["makespan"] = float(step_ends(samples, file.document.robots)[-1])
    assessment = Assessment(survey, samples, truth)
    geometric = geometric_figures(file.mission.method, assessment)
    summary |= map_figures(assessment) | geometric
    notices += assessment.warn_of_gaps()
    if statuses:
        summary |= network_figures(statuses, file.mission.survey.steps)
    if fallbacks := summary.get("fallbacks"):
        notices.append(
            f"{fallbacks} times a step could not be agreed, and robots fell back to safe moves."
        )
    if failures := summary.get("unconverged_solves"):
        notices.append(
            f"{failures} linear solves did not converge. The robots got safe but less useful "
            "moves; the maps are exact. Raise planner.solver_iterations, or use solver: cg."
        )
        logger.warning("%s", notices[-1])
    folder.write_summary(summary)
    maps = assessment.maps
    with estimate_raster(folder.estimate, maps.grid, georeference) as write:
        write(0, 0, np.array([maps.mean, maps.variance]))
    unit = length_unit(georeference)
    name = folder.path.resolve().name
    page = run_page(name, file, unit, assessment, statuses, summary, notices, stage_ends)
    page.panels.extend(geometric_panels(geometric, assessment, unit, folder.read_histories()))
    page.write(folder.report)


def robots_that_finished(folder: RunFolder, file: MissionFile) -> int:
    journals = folder.read_journals(file)
    return len({path.name for path, records in journals.items() if {"finished": True} in records})


def _may_be_real(summary: dict[str, Any], samples: list[Sample]) -> bool:
    """Whether a reader could take made-up values for measured ones."""
    return summary.get("transport") == "field" or any(sample.unix_time for sample in samples)


def _field_notices(summary: dict[str, Any], survey: Survey, samples: list[Sample]) -> list[str]:
    notices = []
    if made_up := summary.get("simulated_samples"):
        are_used = any(sample.simulated for sample in samples)
        effect = "This is no real survey" if are_used else "The maps leave them out"
        notices.append(f"{made_up} samples were made up by robots without a vehicle. {effect}.")
    if stranded := summary.get("stranded_robots"):
        numbers = ", ".join(map(str, stranded))
        notices.append(f"These robots did not get home, and their logs say why: {numbers}.")
    if notice := pace_notice(survey):
        notices.append(notice)
    for notice in notices:
        logger.warning("%s", notice)
    return notices


def _is_simulated(summary: dict[str, Any], file: MissionFile, samples: list[Sample]) -> bool:
    """Whether the samples came from the mission's own true field."""
    if "transport" not in summary or summary["transport"] == "field":
        return not file.devices.vehicles and not any(sample.unix_time for sample in samples)
    return summary.get("simulator") != "external"


def _tour_figures(
    mission: TourMission, samples: list[Sample], statuses: list[Status], notices: list[str]
) -> dict[str, Any]:
    figures = proof_figures(mission.method.task, prove_samples(mission.method.task, samples))
    ends = [status.elapsed for status in statuses] + [sample.time for sample in samples]
    if figures.get("bound_met") is False:
        notices.append(
            "The samples taken do NOT meet the bound: only a variance of "
            f"{figures['variance_bound']:.4g} is proven. A new mission with them as "
            "prior_samples fills the gaps."
        )
        logger.warning("%s", notices[-1])
    return figures | {"makespan": max(ends, default=0.0)}


def _with_fitted_model(
    survey: Survey, samples: list[Sample], folder: RunFolder, file: MissionFile, notices: list[str]
) -> Survey:
    try:
        model = refitted(survey, samples)
    except InputError as error:
        notices.append(f"The maps rest on the mission's guess of the model: {error}")
        logger.warning("%s", notices[-1])
        return survey
    section = with_parameters(file.document.model, model)
    write_model(folder.model, section, "Fitted to all samples of the run.")
    notices.append(f"The maps use the model fitted to all samples: {describe_model(model)}.")
    return replace(survey, model=model)
