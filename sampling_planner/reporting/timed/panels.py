"""The parts of a report that only a timed run has."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from sampling_planner.protocol.core.messages import Status
from sampling_planner.reporting.figures import chart_axes, draw_by_minutes
from sampling_planner.reporting.findings import Findings, TimedFindings
from sampling_planner.reporting.page import Panel, Table
from sampling_planner.reporting.paths import draw_tracks
from sampling_planner.reporting.run_figures import RunFigures
from sampling_planner.reporting.timed.assessment import SECONDS_PER_MINUTE
from sampling_planner.reporting.timed.journeys import Journey
from sampling_planner.reporting.timed.remarks import clock


@dataclass(frozen=True, kw_only=True)
class TimedFigures(RunFigures):
    """Draws tracks for paths, and minutes for steps."""

    timed: TimedFindings

    paths_title = "Tracks"

    @property
    def variance_title(self) -> str:
        return "Variance over time"

    def draw_variance(self, axes: Axes) -> None:
        self._draw_curve(axes, "mean_variance", f"mean variance [({self.file.field_unit})²]")

    def panels(self, statuses: list[Status]) -> list[Panel]:
        """All of a run's report."""
        caption = "A colour for each robot, over the cells of the static nodes."
        panels = [*self.map_panels(), self.paths_panel(self.paths_title, caption)]
        changes = self.assessment.survey.model.time is not None
        axes = chart_axes()
        self.draw_variance(axes)
        span = " and the whole mission's time" if changes else ""
        caption = f"Averaged over the region{span}, given the readings so far."
        panels.append(Panel(self.variance_title, caption, axes))
        if "rmse" in self.timed.curve:
            axes = chart_axes()
            self._draw_curve(axes, "rmse", f"RMSE [{self.file.field_unit}]")
            truth = "the truth at that time" if changes else "the truth"
            caption = f"The map from the readings so far, against {truth}."
            panels.append(Panel("Error over time", caption, axes))
        return panels + self._learning_panels(statuses)

    @property
    def _when(self) -> str:
        survey = self.assessment.survey
        end = survey.time_of(self.assessment.last_step)
        return f" at {clock(end)}" if survey.model.time else ""

    @property
    def _dots(self) -> str:
        return "Dots stand for stretches of track." if self.timed.extent else super()._dots

    def _draw_paths(self, axes: Axes) -> None:
        tracks = {robot: own.points for robot, own in self.timed.journeys.items()}
        draw_tracks(axes, self.file, tracks, [] if self.timed.extent else self.assessment.samples)

    def _draw_curve(self, axes: Axes, name: str, label: str) -> None:
        curve = self.timed.curve
        draw_by_minutes(
            axes, {name: np.array(curve[name])}, label, {name: np.array(curve["minutes"])}
        )

    def _learning_panels(self, statuses: list[Status]) -> list[Panel]:
        """All nodes of a plan agree on what they learn, so any one speaks for them."""
        panels = []
        if self.assessment.survey.model.prior:
            steps = self.assessment.steps
            seconds = [self.assessment.survey.time_of(step) for step in steps]
            label = f"field variance [({self.file.field_unit})²]"
            axes = _chart(
                dict(zip(seconds, self.assessment.field_variance_per_step, strict=True)), label
            )
            caption = "The posterior mean of the field's variance, given the readings so far."
            panels.append(Panel("Learned variance", caption, axes))
        scales = {status.step: status for status in statuses if status.length_scale}.values()
        if scales:
            by_time = {status.elapsed: status.length_scale for status in scales}
            caption = "The length scale with which the nodes made each plan."
            axes = _chart(by_time, f"length scale [{self.unit}]")
            panels.append(Panel("Learned model", caption, axes))
        return panels


def _chart(by_seconds: Mapping[float, float], label: str) -> Axes:
    seconds, values = np.array(sorted(by_seconds.items())).T
    axes = chart_axes()
    draw_by_minutes(axes, {label: values}, label, {label: seconds / SECONDS_PER_MINUTE})
    return axes


def figures_of(findings: Findings) -> RunFigures:
    """Those that suit the run, timed or not."""
    file = findings.record.file
    if findings.timed:
        return TimedFigures(file, findings.assessment, timed=findings.timed)
    return RunFigures(file, findings.assessment, findings.stage_ends)


def robot_table(timed: TimedFindings, unit: str) -> Table:
    """A row for each robot that has a track."""
    counts = Counter(timed.logs.readings["robot"].tolist())
    rows = [
        [str(robot), f"{counts[robot]:,}", *_cells(journey)]
        for robot, journey in timed.journeys.items()
    ]
    header = ["Robot", "Readings", f"Distance [{unit}]", "Standing", "Set out", "Stopped", "Home"]
    caption = "From the tracks. Times are minutes and seconds since the start."
    return Table("Robots", caption, header, rows)


def plan_table(statuses: list[Status]) -> Table:
    """A row for each plan that the nodes made."""
    rows = []
    for plan in sorted({status.step for status in statuses}):
        own = [status for status in statuses if status.step == plan]
        counts = (
            len(own),
            max(status.robots_silent for status in own),
            max(status.rounds for status in own),
            sum(status.messages for status in own),
            sum(status.bytes for status in own),
        )
        made_at = clock(max(status.elapsed for status in own))
        rows.append([made_at, *(f"{count:,}" for count in counts)])
    header = ["Made at", "Nodes", "Robots left out", "Rounds", "Messages", "Bytes"]
    return Table("Plans", "What the static nodes sent for each plan.", header, rows)


def _cells(journey: Journey) -> list[str]:
    has_moved = journey.first_move is not None
    return [
        f"{journey.distance:,.0f}" if journey.distance >= 100 else f"{journey.distance:.3g}",
        f"{journey.standing_seconds / journey.tracked_seconds:.1%}" if has_moved else "always",
        "never" if journey.first_move is None else clock(journey.first_move),
        clock(journey.last_move) if has_moved else "",
        "yes" if journey.is_home else "no",
    ]
