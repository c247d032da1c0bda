"""The table and the report that set several planners side by side."""

import statistics
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.planners.variance.broadcast import Broadcast
from sampling_planner.protocol.core.mission import NodeMission
from sampling_planner.protocol.nodes.broadcast import broadcast_cost
from sampling_planner.reporting.assessment import Assessment, all_readings, refitted
from sampling_planner.reporting.figures import chart
from sampling_planner.reporting.page import Page, Panel, Table
from sampling_planner.reporting.run_figures import RunFigures
from sampling_planner.reporting.timeline import in_stages, step_ends
from sampling_planner.simulation.loading import load_world

# The columns of the two tables, by the figures' keys.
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
LEAST_SHOWN_SPREAD = 1e-5  # as a share of the mean; a smaller one is beyond the digits shown


class Run:
    """One finished run of a comparison. `times` (steps,) has the seconds at each step's end."""

    def __init__(self, folder: RunFolder) -> None:
        self.file = MissionFile(folder.mission)
        self.summary = folder.read_summary()
        self._statuses = folder.read_statuses()
        survey = folder.read_survey(self.file)
        samples = folder.read_samples()
        if folder.model.exists():
            survey = replace(survey, model=refitted(survey.model, all_readings(survey, samples)))
        if self.file.plans_tours:
            survey, samples, self.times = in_stages(survey, samples)
        else:
            self.times = step_ends(self.file, samples)
        self.assessment = Assessment(survey, samples, load_world(self.file).field)

    @cached_property
    def figures(self) -> dict[str, float]:
        """Those of `QUALITY` that it has, and those of `COST`."""
        quality = {key: self.summary[key] for key in QUALITY if key in self.summary}
        return quality | self._cost_of_a_step(
            rounds=sum(self.summary["rounds"]),
            messages=self.summary["messages"],
            payload=self.summary["bytes"],
            held=max(status.samples_held for status in self._statuses),
        )

    @cached_property
    def broadcast_figures(self) -> dict[str, float]:
        """The `COST` of flooding its samples. Empty if its nodes need none, or do flood them."""
        mission = self.file.mission
        if not isinstance(mission, NodeMission) or not mission.method.scope.steps:
            return {}
        if isinstance(mission.method, Broadcast):
            return {}
        samples = self.assessment.samples
        cost = broadcast_cost(mission, samples)
        steps = np.array([sample.step for sample in samples])
        window = mission.method.scope.steps
        held = [
            int(np.sum((step - window < steps) & (steps <= step)))
            for step in range(1, mission.survey.steps)
        ]
        return self._cost_of_a_step(
            rounds=cost.rounds,
            messages=cost.messages,
            payload=cost.bytes,
            held=max(held, default=0),
        )

    def curve_at(self, name: str, times: Floats) -> Floats:
        """The assessment's curve of that name, at the `times` of another seed's run."""
        curve = getattr(self.assessment, name)
        return curve if len(curve) == len(times) else np.interp(times, self.times, curve)

    def _cost_of_a_step(
        self, *, rounds: int, messages: int, payload: int, held: int
    ) -> dict[str, float]:
        mission = self.file.mission
        steps = max(mission.survey.steps - 1, 1)
        nodes = len(mission.planners)
        return {
            "rounds": rounds / steps,
            "messages": messages / steps / nodes,
            "bytes": payload / steps / nodes,
            "samples_held": held,
        }


@dataclass(frozen=True)
class Comparison:
    """Each planner's runs, one for each seed."""

    runs: dict[str, list[Run]]

    @cached_property
    def results(self) -> dict[str, dict[str, float]]:
        """The mean of each figure; with several seeds also its standard deviation, as NAME_sd."""
        results = {
            name: mean_figures([run.figures for run in runs]) for name, runs in self.runs.items()
        }
        for name, runs in self.runs.items():
            if runs[0].broadcast_figures:
                figures = [run.broadcast_figures for run in runs]
                results[f"broadcast ({name})"] = mean_figures(figures)
        return results

    @property
    def tables(self) -> list[Table]:
        """That of the quality, and that of the cost."""
        spread = " Mean ± standard deviation over the seeds." if self._seeds > 1 else ""
        quality = (
            f"Lower is better, except for the entropy. Share: of the field's variance.{spread}"
        )
        cost = (
            "Broadcast (NAME): what flooding that planner's samples to all nodes would cost. The "
            "planner broadcast does so, and also pays for the checks that keep robots apart."
        )
        return [
            figure_table("Quality", quality, QUALITY, self.results),
            figure_table("Cost of a step", cost, COST, self.results),
        ]

    def page(self, title: str) -> Page:
        """The report, with each planner's paths and the curves of all."""
        firsts = self._first_runs
        file = next(iter(firsts.values())).file
        panels = [
            RunFigures(run.file, run.assessment).paths_panel(name, "Paths of the first seed.")
            for name, run in firsts.items()
        ]
        panels.append(
            self._curves("Variance", "variance_share_per_step", "mean variance / field variance")
        )
        if all(run.assessment.is_exact for run in firsts.values()):
            panels.append(self._curves("Entropy", "entropy_per_step", "exact entropy [log det]"))
        panels.append(self._curves("RMSE", "rmse_per_step", f"RMSE [{file.field_unit}]"))
        return Page(
            title=f"Comparison: {title}",
            subtitle=f"Planners: {', '.join(self.runs)}. Seeds: {self._seeds}.",
            leading_tables=self.tables,
            panels=panels,
            appendix=file.as_yaml(),
        )

    @property
    def _first_runs(self) -> dict[str, Run]:
        return {name: runs[0] for name, runs in self.runs.items()}

    @property
    def _seeds(self) -> int:
        return len(next(iter(self.runs.values())))

    def _curves(self, heading: str, curve: str, label: str) -> Panel:
        times = {name: run.times for name, run in self._first_runs.items()}
        bundles = {
            name: np.array([run.curve_at(curve, times[name]) for run in runs])
            for name, runs in self.runs.items()
        }
        band = " Bands span the seeds." if self._seeds > 1 else ""
        caption = f"Given the samples so far.{band}"
        if any("makespan" in run.summary for run in self._first_runs.values()):
            return Panel(f"{heading} over time", caption, chart(bundles, label, times))
        return Panel(f"{heading} per step", caption, chart(bundles, label))


def figure_table(
    title: str, caption: str, columns: dict[str, str], results: dict[str, dict[str, float]]
) -> Table:
    """A row for each planner, without the rows and the columns that would be empty."""
    results = {name: row for name, row in results.items() if row.keys() & columns.keys()}
    keys = [key for key in columns if any(key in row for row in results.values())]
    rows = [[name, *(_cell(row, key) for key in keys)] for name, row in results.items()]
    return Table(title, caption, ["Planner", *(columns[key] for key in keys)], rows)


def mean_figures(runs: list[dict[str, float]]) -> dict[str, float]:
    """The mean of each that all runs have, and with several its standard deviation, as NAME_sd."""
    figures = {}
    for key in runs[0]:
        if any(key not in run for run in runs):
            continue
        values = [float(run[key]) for run in runs]
        figures[key] = statistics.fmean(values)
        if len(runs) > 1:
            figures[f"{key}_sd"] = statistics.stdev(values)
    return figures


def _cell(figures: dict[str, float], key: str) -> str:
    if key not in figures:
        return ""
    mean = figures[key]
    deviation = figures.get(f"{key}_sd", 0.0)
    text = f"{mean:,.0f}" if abs(mean) >= 1000 else f"{mean:.4g}"
    return f"{text} ± {deviation:.2g}" if deviation > LEAST_SHOWN_SPREAD * abs(mean) else text
