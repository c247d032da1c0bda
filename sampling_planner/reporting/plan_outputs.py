"""The files of a plan."""

import logging
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.geometry.paths import length_of
from sampling_planner.geometry.region import leg_shapes
from sampling_planner.io.readers.waypoints import sorties_along
from sampling_planner.io.runs.logs import Logs, Rows
from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.io.writers.autopilot_limits import ExportSettings
from sampling_planner.io.writers.exports import write_exports, write_waypoints
from sampling_planner.mission.georeferencing import georeference_of
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.planners.tours.methods import Plan
from sampling_planner.planners.tours.proof import Proof
from sampling_planner.problem.route import Departure, Halt, Route, Schedule
from sampling_planner.problem.survey import Survey
from sampling_planner.problem.timed import Timed
from sampling_planner.protocol.core.messages import Sample
from sampling_planner.reporting.assessment import Assessment
from sampling_planner.reporting.export_notices import export_makespan, export_notices
from sampling_planner.reporting.geometric_panels import geometric_panels
from sampling_planner.reporting.page import Page, Panel
from sampling_planner.reporting.paths import draw_tracks
from sampling_planner.reporting.run_figures import RunFigures
from sampling_planner.reporting.run_page import headlines, zone_tables
from sampling_planner.reporting.summary import geometric_figures, map_figures, proof_figures
from sampling_planner.reporting.timed.assessment import TimedAssessment, averages_of, extent_of
from sampling_planner.reporting.timed.remarks import clock
from sampling_planner.reporting.timeline import has_speeds, in_stages, planned_samples, step_ends

logger = logging.getLogger(__name__)

# An exported path strays from the planned one by no more than either of these.
EXPORT_METRES = 0.25
EXPORT_SHARE = 1e-3  # of the region's size


@dataclass(frozen=True, kw_only=True)
class _Planned:
    survey: Survey
    samples: list[Sample]
    sorties: dict[int, list[Floats]]  # by robot: rows of x, y and the measurements there
    figures: dict[str, Any]  # those of the summary that only this kind of plan has
    histories: dict[int, list[float]] = field(default_factory=dict)
    # Those of a timed mission: the sorties with fewer corners, and the lines (n, 2) as driven.
    exported: dict[int, list[Floats]] | None = None
    tracks: dict[int, Floats] | None = None
    notices: list[str] = field(default_factory=list)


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


def write_paths(
    folder: RunFolder, file: MissionFile, routes: dict[int, Route], proof: Proof | None
) -> None:
    """As `write_tours`, for the routes of a timed mission, with the proof of any bound."""
    survey = file.mission.survey
    assert survey.timed is not None
    schedules = {
        robot: route.schedule(survey, Departure.at_start(survey, robot))
        for robot, route in routes.items()
    }
    readings = _planned_readings(survey.timed, schedules)
    makespan = max(float(schedule.times[-1]) for schedule in schedules.values())
    extent = extent_of(survey, readings, is_guess=False)
    assessment = TimedAssessment(
        survey, averages_of(readings, extent), None, makespan, measured=False
    )
    tracks = {robot: schedule.points for robot, schedule in schedules.items()}
    figures: dict[str, Any] = {
        "samples": len(readings),
        "makespan": makespan,
        "distance": sum(map(length_of, tracks.values())),
        "sharp_turns": sum(schedule.sharp_turns for schedule in schedules.values()),
    }
    notices = []
    if file.bounded_paths and proof:
        figures |= proof_figures(file.bounded_paths.cover.task, proof)
        notices.append(
            f"The bound takes {clock(makespan)} minutes, which is within the duration of "
            f"{clock(survey.timed.duration)}. The robots stop once their paths end."
        )
    if file.document.model.learn:
        notices.append("The model has yet to be learned, so the variances rest on a guess.")
    # Stored routes are what their proof holds for, so they keep every corner.
    sorties = {robot: sorties_along(route) for robot, route in routes.items()}
    planned = _Planned(
        survey=survey,
        samples=assessment.samples,
        sorties=sorties,
        figures=figures,
        exported={
            robot: [_thinned(rows, survey) for rows in own] for robot, own in sorties.items()
        },
        tracks=tracks,
        notices=notices,
    )
    _write(folder, file, planned, assessment)


def _planned_readings(timed: Timed, schedules: dict[int, Schedule]) -> Rows:
    """As a run would log them, with 0 for each value."""
    parts = []
    for robot, schedule in schedules.items():
        times = schedule.times[schedule.halts == Halt.SAMPLE]
        if timed.rate:
            times = np.arange(0.0, min(schedule.times[-1], timed.duration), 1 / timed.rate)
        rows = np.zeros(len(times), dtype=Logs.of([]).readings.dtype)
        rows["robot"] = robot
        rows["step"] = np.arange(1, len(times) + 1)
        rows["time"] = times
        rows["x"], rows["y"] = schedule.at(times).T
        parts.append(rows)
    return np.concatenate(parts)


def _thinned(rows: Floats, survey: Survey) -> Floats:
    """A sortie (n, 3) with its stops, and with only those corners that an autopilot could tell."""
    tolerance = min(EXPORT_METRES, survey.region.size * EXPORT_SHARE)
    is_kept = rows[:, 2] > 0
    is_kept[[0, -1]] = True
    spans = list(pairwise(np.flatnonzero(is_kept)))
    while spans:
        first, last = spans.pop()
        if last - first < 2:
            continue
        ends = rows[[first, last], :2]
        gaps = shapely.distance(shapely.points(rows[first + 1 : last, :2]), leg_shapes(ends))
        if gaps.max() > tolerance or not survey.drivable.contains_leg(*ends):
            middle = first + 1 + int(np.argmax(gaps))
            is_kept[middle] = True
            spans += [(first, middle), (middle, last)]
    return rows[is_kept]


def _write(
    folder: RunFolder, file: MissionFile, planned: _Planned, assessment: Assessment | None = None
) -> None:
    has_paths = not file.planner.only_places
    write_waypoints(folder.waypoints, planned.sorties, georeference_of(file))
    export_figures, notices = _export(folder, file, planned) if has_paths else ({}, [])

    assessment = assessment or Assessment(
        planned.survey, planned.samples, truth=None, measured=False
    )
    notices += planned.notices + assessment.warn_of_gaps()
    geometric = geometric_figures(file, assessment)
    summary = {"status": "complete", "planner": file.planner.name, "samples": len(planned.samples)}
    summary |= map_figures(assessment) | geometric | planned.figures | export_figures
    if planned.tracks:
        summary.pop("entropy", None)  # it would only tell how many averages there are
    folder.write_summary(summary)

    figures = RunFigures(file, assessment)
    panels = geometric_panels(geometric, figures, planned.histories)
    panels.append(figures.uncertainty_panel())
    if planned.tracks:
        axes = figures.new_map()
        stops = [] if file.document.sensing else planned.samples
        draw_tracks(axes, file, planned.tracks, stops)
        panels.append(Panel("Paths", "A colour for each robot.", axes))
    elif has_paths:
        panels.append(figures.paths_panel("Paths", "A colour for each robot."))
    Page(
        title=f"Plan: {folder.path.name}",
        subtitle=f"Planner: {file.planner.name}. Robots: {len(planned.survey.starts)}.",
        notices=notices,
        headlines=headlines(0 if planned.tracks else len(planned.samples), summary),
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
            speed=survey.limits.of(robot).travel_speed
            if survey.timed
            else survey.limits.of(robot).speed,
            height=robots.height or 0.0,
            measurement_seconds=robots.measurement_time or 0.0,
            reads_under_way=file.document.sensing is not None,
        )
        for robot in planned.sorties
    }
    exports = write_exports(
        folder.exports,
        planned.exported or planned.sorties,
        settings,
        survey.region.polygon,
        georeference,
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
