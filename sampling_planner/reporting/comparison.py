"""The table and the report that set several planners side by side."""

import statistics
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sampling_planner.io.georeference import georeference_of
from sampling_planner.io.mission_file import MissionFile
from sampling_planner.io.run_folder import RunFolder
from sampling_planner.io.world import load_world
from sampling_planner.protocol.broadcast import broadcast_cost
from sampling_planner.protocol.mission import NodeMission
from sampling_planner.reporting.assessment import Assessment, refitted
from sampling_planner.reporting.figures import length_unit, paths_map, step_chart
from sampling_planner.reporting.page import Page, Panel, Table

QUALITY = {
    "samples": "Samples",
    "mean_variance": "Mean variance",
    "variance_share": "Share",
    "max_variance": "Largest variance",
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
        truth = load_world(self.file).field
        survey, samples = folder.read_survey(self.file), folder.read_samples()
        if folder.model.exists():
            survey = replace(survey, model=refitted(survey, samples))
        self.assessment = Assessment(survey, samples, truth)

    @cached_property
    def figures(self) -> dict[str, float]:
        cost = sum(self.summary["rounds"]), self.summary["messages"], self.summary["bytes"]
        held = max(status.samples_held for status in self.statuses)
        return {key: self.summary[key] for key in QUALITY} | self._per_step(*cost, held)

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
        for heading, curve, label in (
            ("Variance", "variance_share_per_step", "mean variance / field variance"),
            ("Entropy", "entropy_per_step", "exact entropy [log det]"),
            ("RMSE", "rmse_per_step", f"RMSE [{field_unit}]"),
        ):
            curves = {
                name: np.array([getattr(run.assessment, curve) for run in runs])
                for name, runs in self.runs.items()
            }
            caption = f"Given the samples up to each step.{band}"
            panels.append(Panel(f"{heading} per step", caption, step_chart(curves, label)))
        subtitle = f"Planners: {', '.join(self.runs)}. Seeds: {self._seeds}."
        return Page(
            f"Comparison: {title}", subtitle, [], {}, self.tables, panels, [], first.as_yaml()
        )

    @property
    def _seeds(self) -> int:
        return len(next(iter(self.runs.values())))

    def _table(self, title: str, caption: str, columns: dict[str, str]) -> Table:
        rows = [
            [name, *(_cell(figures[key], figures.get(f"{key}_sd")) for key in columns)]
            for name, figures in self.results.items()
            if columns.keys() <= figures.keys()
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
