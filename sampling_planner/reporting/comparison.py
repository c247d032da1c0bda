"""The table and the report that set several planners side by side."""

import statistics
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.mission.georeferencing import georeference_of
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.mission import NodeMission, TourMission
from sampling_planner.protocol.nodes.broadcast import broadcast_cost
from sampling_planner.reporting.assessment import Assessment, refitted
from sampling_planner.reporting.figures import length_unit, paths_map, step_chart
from sampling_planner.reporting.page import Page, Panel, Table
from sampling_planner.reporting.timeline import in_stages, step_ends
from sampling_planner.simulation.loading import load_world

QUALITY = {
    "samples": "Samples",
    "mean_variance": "Mean variance",
    "variance_share": "Share",
    "weighted_variance": "Weighted",
    "max_variance": "Largest variance",
    "variance_bound": "Proven bound",
    "makespan": "Time [s]",
    "entropy": "Entropy",
    "rmse": "RMSE",
}
COST = {
    "rounds": "Rounds",
    "messages": "Messages per node",
    "bytes": "Bytes per node",
    "samples_held": "Most samples held",
}


class Run:
    def __init__(self, folder: RunFolder) -> None:
        self.file = MissionFile(folder.mission)
        self.summary, self.statuses = folder.read_summary(), folder.read_statuses()
        self.is_tour = isinstance(self.file.mission, TourMission)
        truth = load_world(self.file).field
        survey, samples = folder.read_survey(self.file), folder.read_samples()
        if folder.model.exists():
            survey = replace(survey, model=refitted(survey, samples))
        if self.is_tour:
            survey, samples, self.times = in_stages(survey, samples)
        else:
            self.times = step_ends(samples, self.file.document.robots)
        self.assessment = Assessment(survey, samples, truth)

    @cached_property
    def figures(self) -> dict[str, float]:
        cost = sum(self.summary["rounds"]), self.summary["messages"], self.summary["bytes"]
        held = max(status.samples_held for status in self.statuses)
        return {key: self.summary[key] for key in QUALITY if key in self.summary} | self._per_step(
            *cost, held
        )

    def curve_at(self, name: str, times: Floats) -> Floats:
        curve = getattr(self.assessment, name)
        return curve if len(curve) == len(times) else np.interp(times, self.times, curve)

    def broadcast_figures(self) -> dict[str, float]:
        """Empty for a planner whose nodes need no samples, or that has no nodes."""
        mission, samples = self.file.mission, self.assessment.samples
        if not isinstance(mission, NodeMission) or not mission.method.scope.steps:
            return {}
        cost, last = broadcast_cost(mission, samples), mission.survey.steps
        steps = np.array([sample.step for sample in samples])
        window = mission.method.scope.steps
        held = max((np.sum((steps <= k) & (steps > k - window)) for k in range(1, last)), default=0)
        return self._per_step(cost.rounds, cost.messages, cost.bytes, int(held))

    def _per_step(self, rounds: int, messages: int, size: int, held: int) -> dict[str, float]:
        mission = self.file.mission
        steps, nodes = max(mission.survey.steps - 1, 1), len(mission.planners)
        values = rounds / steps, messages / steps / nodes, size / steps / nodes, held
        return dict(zip(COST, values, strict=True))


@dataclass(frozen=True)
class Comparison:
    """Each planner's runs, one for each seed."""

    runs: dict[str, list[Run]]

    @cached_property
    def results(self) -> dict[str, dict[str, float]]:
        """The mean of each figure; with several seeds also its standard deviation, as NAME_sd."""
        results = {
            name: _statistics([run.figures for run in runs]) for name, runs in self.runs.items()
        }
        for name, runs in self.runs.items():
            if runs[0].broadcast_figures():
                results[f"broadcast ({name})"] = _statistics(
                    [run.broadcast_figures() for run in runs]
                )
        return results

    @property
    def tables(self) -> list[Table]:
        spread = " Mean ± standard deviation over the seeds." if self._seeds > 1 else ""
        return [
            self._table(
                "Quality",
                f"Lower is better, except for the entropy. Share: of the field's variance.{spread}",
                QUALITY,
            ),
            self._table(
                "Cost of a step",
                "Broadcast: what flooding that planner's samples to all nodes would cost, each "
                "node then planning for the whole region alone.",
                COST,
            ),
        ]

    def page(self, title: str) -> Page:
        first = next(iter(self.runs.values()))[0].file
        unit, field_unit = (
            length_unit(georeference_of(first)),
            first.field_unit,
        )
        panels = [
            Panel(
                name,
                "Paths of the first seed.",
                paths_map(
                    run.file.mission, run.assessment.survey.region, unit, run.assessment.samples
                ),
            )
            for name, (run, *_) in self.runs.items()
        ]
        band = " Bands span the seeds." if self._seeds > 1 else ""
        firsts = {name: runs[0] for name, runs in self.runs.items()}
        by_time = any("makespan" in run.summary for run in firsts.values())
        times = {name: run.times for name, run in firsts.items()} if by_time else None
        for heading, curve, label in (
            ("Variance", "variance_share_per_step", "mean variance / field variance"),
            ("Entropy", "entropy_per_step", "exact entropy [log det]"),
            ("RMSE", "rmse_per_step", f"RMSE [{field_unit}]"),
        ):
            if heading == "Entropy" and not all(run.assessment.is_exact for run in firsts.values()):
                continue
            curves = {
                name: np.array([run.curve_at(curve, firsts[name].times) for run in runs])
                for name, runs in self.runs.items()
            }
            name = f"{heading} over time" if by_time else f"{heading} per step"
            panels.append(
                Panel(name, f"Given the samples so far.{band}", step_chart(curves, label, times))
            )
        subtitle = f"Planners: {', '.join(self.runs)}. Seeds: {self._seeds}."
        return Page(
            f"Comparison: {title}", subtitle, [], {}, self.tables, panels, [], first.as_yaml()
        )

    @property
    def _seeds(self) -> int:
        return len(next(iter(self.runs.values())))

    def _table(self, title: str, caption: str, columns: dict[str, str]) -> Table:
        results = {name: row for name, row in self.results.items() if row.keys() & columns.keys()}
        columns = {k: v for k, v in columns.items() if any(k in row for row in results.values())}
        rows = [
            [
                name,
                *(_cell(row[key], row.get(f"{key}_sd")) if key in row else "" for key in columns),
            ]
            for name, row in results.items()
        ]
        return Table(title, caption, ["Planner", *columns.values()], rows)


def _statistics(runs: list[dict[str, Any]]) -> dict[str, float]:
    figures = {}
    for key in runs[0]:
        values = [float(run[key]) for run in runs]
        figures[key] = statistics.fmean(values)
        if len(runs) > 1:
            figures[f"{key}_sd"] = statistics.stdev(values)
    return figures


def _cell(mean: float, deviation: float | None) -> str:
    text = f"{mean:,.0f}" if abs(mean) >= 1000 else f"{mean:.4g}"
    return f"{text} ± {deviation:.2g}" if deviation and deviation > 1e-5 * abs(mean) else text
