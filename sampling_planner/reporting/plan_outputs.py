"""The files of a plan."""

import logging
from typing import Any

import numpy as np

from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.io.writers.autopilot_limits import ExportSettings
from sampling_planner.io.writers.exports import write_exports, write_waypoints
from sampling_planner.mission.georeferencing import georeference_of
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.planners.multicircumcenter.placement import Placement
from sampling_planner.planners.tours.methods import Plan
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.messages import Sample
from sampling_planner.protocol.core.mission import TourMission
from sampling_planner.reporting.assessment import Assessment
from sampling_planner.reporting.export_notices import export_makespan, export_notices
from sampling_planner.reporting.figures import length_unit, paths_map
from sampling_planner.reporting.geometric import geometric_figures, geometric_panels
from sampling_planner.reporting.page import Page, Panel
from sampling_planner.reporting.run_page import headlines, uncertainty_panel, zone_tables
from sampling_planner.reporting.summary import map_figures
from sampling_planner.reporting.timeline import in_stages, planned_samples, proof_figures, step_ends

logger = logging.getLogger(__name__)


def write_tours(folder: RunFolder, file: MissionFile, plan: Plan) -> None:
    mission, tours = file.mission, plan.tours
    assert isinstance(mission, TourMission)
    task = mission.method.task
    figures = proof_figures(task, plan.proof) | {
        "stops": len(tours.design),
        "makespan": max(tours.seconds(task)),
    }
    survey, samples, _ = in_stages(mission.survey, planned_samples(task, tours))
    _write(folder, file, survey, samples, mission.sorties, figures, {})


def write_steps(
    folder: RunFolder,
    file: MissionFile,
    survey: Survey,
    samples: list[Sample],
    histories: dict[int, list[float]],
) -> None:
    sorties = {
        robot: [np.array([(s.x, s.y, 1) for s in samples if s.robot == robot])]
        for robot in file.mission.robots
    }
    figures: dict[str, Any] = {}
    if histories:
        figures["covering_function_per_iteration"] = next(iter(histories.values()))
    if file.document.robots.speed and survey.steps > 1:
        figures["makespan"] = float(step_ends(samples, file.document.robots)[-1])
    _write(folder, file, survey, samples, sorties, figures, histories)


def _write(
    folder: RunFolder,
    file: MissionFile,
    survey: Survey,
    samples: list[Sample],
    sorties: dict[int, list[Any]],
    figures: dict[str, Any],
    histories: dict[int, list[float]],
) -> None:
    georeference, mission, notices = georeference_of(file), file.mission, []
    write_waypoints(folder.waypoints, sorties, georeference)
    if has_paths := not isinstance(mission.method, Placement):
        robots = file.document.robots
        settings = {
            robot: ExportSettings(
                speed=survey.limits.of(robot).speed,
                height=robots.height or 0.0,
                measurement_seconds=robots.measurement_time or 0.0,
            )
            for robot in sorties
        }
        exports = write_exports(
            folder.exports, sorties, settings, survey.region.polygon, georeference
        )
        if exports:
            figures = figures | {"export_makespan": export_makespan(exports)}
            notices += export_notices(exports, file.document, survey.limits)
        for notice in notices:
            logger.warning("%s", notice)
        if georeference is None:
            notices.append("The region has no crs, so there are no files for ground stations.")
        elif robots.min_separation and len(sorties) > 1:
            notices.append("Autopilots that fly the exported files do not keep the separation.")

    assessment = Assessment(survey, samples, truth=None, measured=False)
    notices += assessment.warn_of_gaps()
    geometric = geometric_figures(mission.method, assessment)
    summary = {"status": "complete", "planner": file.document.planner.name, "samples": len(samples)}
    summary |= map_figures(assessment) | geometric | figures
    folder.write_summary(summary)

    unit = length_unit(georeference)
    panels = geometric_panels(geometric, assessment, unit, histories)
    panels.append(uncertainty_panel(assessment, unit, file.field_unit))
    if has_paths:
        paths = paths_map(mission, survey.region, unit, samples)
        panels.append(Panel("Paths", "A colour for each robot.", paths))
    subtitle = f"Planner: {summary['planner']}. Robots: {len(survey.starts)}."
    shown, tables = headlines(len(samples), summary), zone_tables(summary)
    page = Page(
        f"Plan: {folder.path.name}", subtitle, notices, shown, tables, panels, [], file.as_yaml()
    )
    page.write(folder.report)
