"""The files of a plan."""

import logging
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.io.writers.autopilot_limits import ExportSettings
from sampling_planner.io.writers.exports import write_exports, write_waypoints
from sampling_planner.mission.georeferencing import georeference_of
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.planners.tours.methods import Plan
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.messages import Sample
from sampling_planner.reporting.assessment import Assessment
from sampling_planner.reporting.export_notices import export_makespan, export_notices
from sampling_planner.reporting.geometric_panels import geometric_panels
from sampling_planner.reporting.page import Page
from sampling_planner.reporting.run_figures import RunFigures
from sampling_planner.reporting.run_page import headlines, zone_tables
from sampling_planner.reporting.summary import geometric_figures, map_figures, proof_figures
from sampling_planner.reporting.timeline import has_speeds, in_stages, planned_samples, step_ends

logger = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class _Planned:
    survey: Survey
    samples: list[Sample]
    sorties: dict[int, list[Floats]]  # by robot: rows of x, y and the measurements there
    figures: dict[str, Any]  # those of the summary that only this kind of plan has
    histories: dict[int, list[float]] = field(default_factory=dict)


def write_tours(folder: RunFolder, file: MissionFile, plan: Plan) -> None:
    """Writes the waypoints, exports, summary and report of tours."""
    mission = file.tour_mission
    task = mission.method.task
    figures = proof_figures(task, plan.proof)
    figures["stops"] = len(plan.tours.design)
    figures["makespan"] = max(plan.tours.seconds(task))
    survey, samples, _ = in_stages(mission.survey, planned_samples(task, plan.tours))
    planned = _Planned(survey=survey, samples=samples, sorties=mission.sorties, figures=figures)
    _write(folder, file, planned)


def write_steps(
    folder: RunFolder,
    file: MissionFile,
    survey: Survey,
    samples: list[Sample],
    histories: dict[int, list[float]],
) -> None:
    """As `write_tours`, for a plan in steps. `histories` has each search's objective, by step."""
    sorties = {
        robot: [np.array([(sample.x, sample.y, 1) for sample in samples if sample.robot == robot])]
        for robot in file.mission.robots
    }
    figures: dict[str, Any] = {}
    if histories:
        figures["covering_function_per_iteration"] = next(iter(histories.values()))
    if has_speeds(survey) and survey.steps > 1:
        figures["makespan"] = float(step_ends(file, samples)[-1])
    planned = _Planned(
        survey=survey, samples=samples, sorties=sorties, figures=figures, histories=histories
    )
    _write(folder, file, planned)


def _write(folder: RunFolder, file: MissionFile, planned: _Planned) -> None:
    has_paths = not file.planner.only_places
    write_waypoints(folder.waypoints, planned.sorties, georeference_of(file))
    export_figures, notices = _export(folder, file, planned) if has_paths else ({}, [])

    assessment = Assessment(planned.survey, planned.samples, truth=None, measured=False)
    notices += assessment.warn_of_gaps()
    geometric = geometric_figures(file, assessment)
    summary = {"status": "complete", "planner": file.planner.name, "samples": len(planned.samples)}
    summary |= map_figures(assessment) | geometric | planned.figures | export_figures
    folder.write_summary(summary)

    figures = RunFigures(file, assessment)
    panels = geometric_panels(geometric, figures, planned.histories)
    panels.append(figures.uncertainty_panel())
    if has_paths:
        panels.append(figures.paths_panel("Paths", "A colour for each robot."))
    Page(
        title=f"Plan: {folder.path.name}",
        subtitle=f"Planner: {file.planner.name}. Robots: {len(planned.survey.starts)}.",
        notices=notices,
        headlines=headlines(len(planned.samples), summary),
        leading_tables=zone_tables(summary),
        panels=panels,
        appendix=file.as_yaml(),
    ).write(folder.report)


def _export(
    folder: RunFolder, file: MissionFile, planned: _Planned
) -> tuple[dict[str, float], list[str]]:
    """Writes the files for ground stations. Returns figures for the summary, and notices."""
    survey = planned.survey
    robots = file.document.robots
    georeference = georeference_of(file)
    settings = {
        robot: ExportSettings(
            speed=survey.limits.of(robot).speed,
            height=robots.height or 0.0,
            measurement_seconds=robots.measurement_time or 0.0,
        )
        for robot in planned.sorties
    }
    exports = write_exports(
        folder.exports, planned.sorties, settings, survey.region.polygon, georeference
    )
    figures = {"export_makespan": export_makespan(exports)} if exports else {}
    notices = export_notices(exports, file.document, survey.limits) if exports else []
    for notice in notices:
        logger.warning("%s", notice)
    if georeference is None:
        notices.append("The region has no crs, so there are no files for ground stations.")
    elif robots.min_separation and len(planned.sorties) > 1:
        notices.append("Autopilots that fly the exported files do not keep the separation.")
    return figures, notices
