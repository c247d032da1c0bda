"""The files of a plan."""

from sampling_planner.io.georeference import georeference_of
from sampling_planner.io.mission_file import MissionFile
from sampling_planner.io.run_folder import RunFolder
from sampling_planner.io.tables import format_row
from sampling_planner.io.text import write_text
from sampling_planner.planners.survey import Survey
from sampling_planner.protocol.messages import Sample
from sampling_planner.reporting.assessment import Assessment
from sampling_planner.reporting.figures import length_unit, paths_map
from sampling_planner.reporting.geometric import geometric_figures, geometric_panels
from sampling_planner.reporting.page import Page, Panel
from sampling_planner.reporting.run_page import headlines, uncertainty_panel
from sampling_planner.reporting.summary import map_figures


def write_plan(
    folder: RunFolder,
    file: MissionFile,
    survey: Survey,
    samples: list[Sample],
    histories: dict[int, list[float]],
) -> None:
    georeference, method = georeference_of(file), file.mission.method
    rows = [["robot", "order", "x", "y", "samples", *(["lon", "lat"] if georeference else [])]]
    for s in sorted(samples, key=lambda sample: (sample.robot, sample.step)):
        degrees = georeference.lon_lat(s.x, s.y) if georeference else ()
        rows.append([*map(str, (s.robot, s.step, s.x, s.y, 1, *degrees))])
    write_text(folder.waypoints, "".join(map(format_row, rows)))

    assessment = Assessment(survey, samples, truth=None, measured=False)
    summary = {"status": "complete", "planner": file.document.planner.name, "samples": len(samples)}
    geometric = geometric_figures(method, assessment)
    summary |= map_figures(assessment) | geometric
    if histories:
        summary["covering_function_per_iteration"] = next(iter(histories.values()))
    folder.write_summary(summary)

    unit = length_unit(georeference)
    panels = geometric_panels(geometric, assessment, unit, histories)
    panels.append(uncertainty_panel(assessment, unit, file.field_unit))
    if survey.steps > 1:
        paths = paths_map(file.mission, survey.region, unit, samples)
        panels.append(Panel("Paths", "A colour for each robot.", paths))
    subtitle = (
        f"Planner: {summary['planner']}. Robots: {len(survey.starts)}. Steps: {survey.steps}."
    )
    title = f"Plan: {folder.path.name}"
    Page(title, subtitle, [], headlines(survey, summary), [], panels, [], file.as_yaml()).write(
        folder.report
    )
