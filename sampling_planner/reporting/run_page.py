"""The content of one run's report."""

from typing import Any

import numpy as np

from sampling_planner.planners.entropy.planner import Entropy
from sampling_planner.protocol.core.messages import Status
from sampling_planner.reporting.figures import chart, chart_axes
from sampling_planner.reporting.findings import Findings
from sampling_planner.reporting.geometric_panels import geometric_panels
from sampling_planner.reporting.outlier_panels import outlier_panels
from sampling_planner.reporting.page import Page, Panel, Table
from sampling_planner.reporting.run_figures import RunFigures
from sampling_planner.reporting.timed.panels import (
    TimedFigures,
    figures_of,
    plan_table,
    robot_table,
)
from sampling_planner.reporting.timed.remarks import clock

# The keys of a summary that a report shows if they are there, with their names and formats.
_OPTIONAL_HEADLINES = {
    "weighted_variance": ("Weighted mean variance", ".4g"),
    "max_variance": ("Largest variance", ".4g"),
    "variance_bound": ("Proven bound", ".4g"),
    "makespan": ("Time [s]", ",.0f"),
    "distance": ("Distance driven", ",.0f"),
    "standing_share": ("Standing still", ".1%"),
    "first_move_seconds": ("First move after [s]", ",.1f"),
    "export_makespan": ("On an autopilot [s]", ",.0f"),
    "learned_variance": ("Learned variance", ".4g"),
    "covering_function": ("Covering function H", ".4g"),
    "covering_radius": ("Covering radius", ".6g"),
    "packing_radius": ("Packing radius", ".6g"),
    "extended_prediction_variance": ("Extended prediction variance", ".4g"),
    "rmse": ("RMSE", ".4g"),
    "coverage": ("Truth in the 95% interval", ".1%"),
}


def run_page(name: str, findings: Findings) -> Page:
    """The report of the run that has this name."""
    record = findings.record
    mission = record.file.mission
    sender = "Node" if mission.nodes else "Robot"
    figures = figures_of(findings)
    tables = [robot_table(findings.timed, figures.unit)] if findings.timed else []
    statuses = record.statuses
    if statuses:
        tables.append(plan_table(statuses) if findings.timed else _network_table(statuses, sender))
    return Page(
        title=f"Survey: {name}",
        subtitle=_subtitle(findings),
        notices=findings.notices,
        headlines=headlines(mission.planned_samples, findings.summary),
        leading_tables=zone_tables(findings.summary),
        panels=_panels(findings, figures) + _outlier_panels(findings, figures),
        tables=tables,
        appendix=record.file.as_yaml(),
    )


def zone_tables(summary: dict[str, Any]) -> list[Table]:
    """One table of the bounds that were asked and proven, or none if there are no zones."""
    rows = [
        [f"{zone['max_variance']:.4g}", f"{zone['variance_bound']:.4g}"]
        for zone in summary.get("zones", ())
    ]
    if not rows:
        return []
    return [Table("Zones", "The variance, the strictest first.", ["Asked", "Proven"], rows)]


def headlines(planned_samples: int, summary: dict[str, Any]) -> dict[str, str]:
    """The summary's main figures as text, by their names. 0 planned samples are not shown."""
    planned = f" of {planned_samples}" if planned_samples else ""
    shown = {
        "Status": summary["status"],
        "Samples": f"{summary['samples']}{planned}",
        "Mean variance": f"{summary['mean_variance']:.4g}",
        "Share of the field's": f"{summary['variance_share']:.1%}",
    }
    for key, (name, style) in _OPTIONAL_HEADLINES.items():
        if key in summary:
            shown[name] = format(summary[key], style)
    if "bound_met" in summary:
        shown["Bound met"] = "yes" if summary["bound_met"] else "NO"
    return shown


def _subtitle(findings: Findings) -> str:
    file = findings.record.file
    sentences = [
        f"Planner: {findings.summary['planner']}.",
        f"Transport: {findings.summary.get('transport', 'unknown')}.",
        f"Static nodes: {len(file.mission.nodes)}.",
        f"Robots: {len(file.mission.robots)}.",
    ]
    timed = file.mission.survey.timed
    if timed:
        sentences.append(f"Duration: {clock(timed.duration)} minutes.")
    elif not file.plans_tours:
        sentences.append(f"Steps: {findings.assessment.survey.steps}.")
    sentences.append(f"Coordinates: {file.document.region.crs or 'local'}.")
    if findings.timed and findings.timed.extent:
        length = f"{findings.timed.extent.length:.3g}{' m' if file.document.region.crs else ''}"
        averages = "" if findings.timed.extent.keeps_one else "averages "
        sentences.append(
            f"The maps rest on {len(findings.assessment.samples):,} {averages}of the readings, one "
            f"for every {length} of track. Each counts as one sample."
        )
    return " ".join(sentences)


def _panels(findings: Findings, figures: RunFigures) -> list[Panel]:
    record = findings.record
    if isinstance(figures, TimedFigures):
        return figures.panels(record.statuses)
    cells = ", over the cells of the static nodes" if record.file.mission.nodes else ""
    return [
        *figures.map_panels(),
        figures.paths_panel("Paths", f"A colour for each robot{cells}."),
        _variance_panel(figures),
        *_learning_panels(figures, record.statuses),
        *_entropy_panels(figures),
        *geometric_panels(findings.geometric, figures, record.histories),
    ]


def _outlier_panels(findings: Findings, figures: RunFigures) -> list[Panel]:
    screened = findings.screened
    label = f"value [{figures.file.field_unit}]"
    return outlier_panels(screened.used, screened.outliers, label, figures.unit)


def _variance_panel(figures: RunFigures) -> Panel:
    axes = chart_axes()
    figures.draw_variance(axes)
    span = " and the whole mission's time" if figures.assessment.survey.model.time else ""
    caption = f"Averaged over the region{span}, given the samples so far."
    return Panel(figures.variance_title, caption, axes)


def _learning_panels(figures: RunFigures, statuses: list[Status]) -> list[Panel]:
    """All nodes agree on what they learn, so the first one speaks for them."""
    model = figures.assessment.survey.model
    of_first_node = [status for status in statuses if status.node == 1]
    panels = []
    if model.prior:
        curves = {"from all samples": figures.assessment.field_variance_per_step}
        agreed = [status.sigma_mean for status in of_first_node if status.sigma_mean]
        if agreed:
            curves["the nodes' estimate"] = model.field_share * np.array(agreed)
        caption = "The posterior mean of the field's variance, given the samples up to each step."
        axes = chart(curves, f"field variance [({figures.file.field_unit})²]")
        panels.append(Panel("Learned variance", caption, axes))
    scales = [status.length_scale for status in of_first_node if status.length_scale]
    if scales:
        caption = "The length scale that all nodes agreed on, and planned with, in each step."
        axes = chart({"agreed": np.array(scales)}, f"length scale [{figures.unit}]")
        panels.append(Panel("Learned model", caption, axes))
    return panels


def _entropy_panels(figures: RunFigures) -> list[Panel]:
    assessment = figures.assessment
    method = figures.file.mission.method
    if not isinstance(method, Entropy) or not assessment.is_exact:
        return []
    order = method.order
    curves = {
        "exact": assessment.entropy_per_step,
        f"Taylor series of order {order}": assessment.approximate_entropy_per_step(order),
    }
    caption = "Of the samples up to each step. The planner raises the series."
    return [Panel("Entropy", caption, chart(curves, "entropy [log det]"))]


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
    caption = f"What each {sender.lower()} held and sent in the mission."
    return Table("Network", caption, header, rows)
