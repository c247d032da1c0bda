"""The content of one run's report."""

from functools import partial
from typing import Any

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.messages import Status
from sampling_planner.reporting.assessment import Assessment
from sampling_planner.reporting.figures import field_map, paths_map, step_chart
from sampling_planner.reporting.page import Page, Panel, Table


def run_page(
    name: str,
    file: MissionFile,
    unit: str,
    assessment: Assessment,
    statuses: list[Status],
    summary: dict[str, Any],
    notices: list[str],
    stage_ends: Floats | None,
) -> Page:
    mission, survey = file.mission, assessment.survey
    field_unit = file.field_unit
    cells = ", over the cells of the static nodes" if mission.nodes else ""
    span = " and the whole mission's time" if survey.model.time else ""
    panels = [
        *_map_panels(assessment, unit, field_unit),
        Panel(
            "Paths",
            f"A colour for each robot{cells}.",
            paths_map(mission, survey.region, unit, assessment.samples),
        ),
        Panel(
            "Variance per step" if stage_ends is None else "Variance over time",
            f"Averaged over the region{span}, given the samples so far.",
            step_chart(
                {"variance": assessment.variance_per_step},
                f"mean variance [({field_unit})²]",
                None if stage_ends is None else {"variance": stage_ends},
            ),
        ),
    ]
    if survey.model.prior:
        panels.append(_learning_panel(assessment, statuses, field_unit))
    if scales := [s.length_scale for s in statuses if s.node == 1 and s.length_scale]:
        caption = "The length scale that all nodes agreed on, and planned with, in each step."
        figure = step_chart({"agreed": np.array(scales)}, f"length scale [{unit}]")
        panels.append(Panel("Learned model", caption, figure))
    if (order := file.document.planner.order) and assessment.is_exact:
        curves = {
            "exact": assessment.entropy_per_step,
            f"Taylor series of order {order}": assessment.approximate_entropy_per_step(order),
        }
        caption = "Of the samples up to each step. The planner raises the series."
        panels.append(Panel("Entropy", caption, step_chart(curves, "entropy [log det]")))
    subtitle = (
        f"Planner: {summary['planner']}. Transport: {summary.get('transport', 'unknown')}. "
        f"Static nodes: {len(mission.nodes)}. Robots: {len(mission.robots)}. "
        + f"Steps: {survey.steps}. " * (stage_ends is None)
        + f"Coordinates: {file.document.region.crs or 'local'}."
    )
    tables = [_network_table(statuses, "Node" if mission.nodes else "Robot")] if statuses else []
    return Page(
        f"Survey: {name}",
        subtitle,
        notices,
        headlines(mission.planned_samples, summary),
        zone_tables(summary),
        panels,
        tables,
        file.as_yaml(),
    )


def zone_tables(summary: dict[str, Any]) -> list[Table]:
    rows = [
        [f"{z['max_variance']:.4g}", f"{z['variance_bound']:.4g}"] for z in summary.get("zones", ())
    ]
    return [Table("Zones", "The variance, the strictest first.", ["Asked", "Proven"], rows)] * bool(
        rows
    )


def headlines(planned: int, summary: dict[str, Any]) -> dict[str, str]:
    shown = {
        "Status": summary["status"],
        "Samples": f"{summary['samples']} of {planned}",
        "Mean variance": f"{summary['mean_variance']:.4g}",
        "Share of the field's": f"{summary['variance_share']:.1%}",
    }
    for key, name, style in (
        ("weighted_variance", "Weighted mean variance", ".4g"),
        ("max_variance", "Largest variance", ".4g"),
        ("variance_bound", "Proven bound", ".4g"),
        ("makespan", "Time [s]", ",.0f"),
        ("export_makespan", "On an autopilot [s]", ",.0f"),
        ("learned_variance", "Learned variance", ".4g"),
        ("covering_function", "Covering function H", ".4g"),
        ("covering_radius", "Covering radius", ".6g"),
        ("packing_radius", "Packing radius", ".6g"),
        ("extended_prediction_variance", "Extended prediction variance", ".4g"),
        ("rmse", "RMSE", ".4g"),
        ("coverage", "Truth in the 95% interval", ".1%"),
    ):
        if key in summary:
            shown[name] = format(summary[key], style)
    if "bound_met" in summary:
        shown["Bound met"] = "yes" if summary["bound_met"] else "NO"
    return shown


def _learning_panel(assessment: Assessment, statuses: list[Status], field_unit: str) -> Panel:
    curves = {"from all samples": assessment.field_variance_per_step}
    if agreed := [s.sigma_mean for s in statuses if s.node == 1 and s.sigma_mean]:
        curves["the nodes' estimate"] = assessment.survey.model.field_share * np.array(agreed)
    return Panel(
        "Learned variance",
        "The posterior mean of the field's variance, given the samples up to each step.",
        step_chart(curves, f"field variance [({field_unit})²]"),
    )


def _when(assessment: Assessment) -> str:
    return f" at step {assessment.last_step}" if assessment.survey.model.time else ""


def uncertainty_panel(assessment: Assessment, unit: str, field_unit: str) -> Panel:
    deviation = np.sqrt(assessment.maps.variance)
    figure = field_map(
        assessment.survey.region,
        unit,
        assessment.maps.grid,
        deviation,
        f"standard deviation [{field_unit}]",
        "magma",
        (0, np.nanmax(deviation)),
        assessment.points,
    )
    caption = (
        f"The standard deviation{_when(assessment)}. "
        f"The 95% interval is ±{assessment.margin:.3g} times this. Dots are samples."
    )
    return Panel("Uncertainty", caption, figure)


def _map_panels(assessment: Assessment, unit: str, field_unit: str) -> list[Panel]:
    maps = assessment.maps
    draw = partial(field_map, assessment.survey.region, unit, maps.grid)
    when = _when(assessment)
    values = [maps.mean] if maps.truth is None else [maps.mean, maps.truth]
    limits = np.nanmin(values), np.nanmax(values)
    panels = [
        Panel(
            "Estimate",
            f"The kriging mean{when}.",
            draw(maps.mean, f"value [{field_unit}]", "viridis", limits),
        ),
        uncertainty_panel(assessment, unit, field_unit),
    ]
    if maps.truth is not None:
        error = maps.mean - maps.truth
        worst = np.nanmax(np.abs(error))
        panels += [
            Panel(
                "Truth",
                f"The simulated field{when}, on the estimate's colour scale.",
                draw(maps.truth, f"value [{field_unit}]", "viridis", limits),
            ),
            Panel(
                "Error",
                "The estimate less the truth.",
                draw(error, f"error [{field_unit}]", "RdBu_r", (-worst, worst)),
            ),
        ]
    return panels


def _network_table(statuses: list[Status], sender: str) -> Table:
    rows = []
    for node in sorted({status.node for status in statuses}):
        own = [status for status in statuses if status.node == node]
        counts = (
            node,
            max(status.samples_collected for status in own),
            max(status.samples_held for status in own),
            sum(status.rounds for status in own),
            sum(status.messages for status in own),
            sum(status.bytes for status in own),
        )
        rows.append([f"{count:,}" for count in counts])
    header = [sender, "Samples collected", "Most samples held", "Rounds", "Messages", "Bytes"]
    return Table(
        "Network", f"What each {sender.lower()} held and sent in the mission.", header, rows
    )
