"""Sets planners side by side at equal time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.io.runs.logs import by_robot, points_of
from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.mission.georeferencing import georeference_of
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.reporting.comparison import QUALITY, figure_table, mean_figures
from sampling_planner.reporting.figures import chart_axes, draw_by_minutes, length_unit, map_axes
from sampling_planner.reporting.page import Page, Panel, Table
from sampling_planner.reporting.paths import draw_tracks
from sampling_planner.reporting.timed.remarks import clock

REFERENCE = "lawnmower"
# The columns of the tables, by the figures' keys.
DRIVING = {
    "distance": "Distance",
    "standing_share": "Standing share",
    "first_move_seconds": "First move [s]",
    "plans": "Plans",
    "rounds": "Rounds",
    "messages": "Messages per node",
    "bytes": "Bytes per node",
}
SAME_MAP = {
    "minutes_for_same_variance": "By the variance",
    "minutes_for_same_rmse": "By the RMSE",
}
_CURVES = {"minutes_for_same_variance": "variance_share", "minutes_for_same_rmse": "rmse"}


def minutes_to_reach(
    minutes: Sequence[float] | Floats, values: Sequence[float] | Floats, target: float
) -> float | None:
    """When a curve first falls to the target. None if it ends above it, as a dip is only luck."""
    if values[-1] > target:
        return None
    first = int(np.argmax(np.asarray(values) <= target))
    if not first:
        return float(minutes[0])
    share = (target - values[first]) / (values[first - 1] - values[first])
    return float(minutes[first] - share * (minutes[first] - minutes[first - 1]))


class TimedRun:
    """One finished run of a comparison."""

    def __init__(self, folder: RunFolder) -> None:
        self.folder = folder
        self.file = MissionFile(folder.mission)
        self.summary = folder.read_summary()

    @property
    def figures(self) -> dict[str, float]:
        """Those of `QUALITY` and of `DRIVING` that it has."""
        summary = self.summary
        nodes = len(self.file.mission.nodes)
        rounds = summary.get("rounds", [])
        return {key: summary[key] for key in QUALITY | DRIVING if key in summary} | {
            "plans": len(rounds),
            "rounds": sum(rounds),
            "messages": summary.get("messages", 0) / nodes,
            "bytes": summary.get("bytes", 0) / nodes,
        }

    def curve_at(self, name: str, minutes: Floats) -> Floats:
        """A column of its summary's curve, at the `minutes` of another seed's run."""
        curve = self.summary["curve"]
        return np.interp(minutes, curve["minutes"], curve[name])

    def tracks_panel(self, title: str) -> Panel:
        """Where its robots drove."""
        axes = map_axes(self.file.mission.survey.region, length_unit(georeference_of(self.file)))
        fixes = by_robot(self.folder.read_logs().fixes)
        draw_tracks(axes, self.file, {robot: points_of(own) for robot, own in fixes.items()})
        return Panel(title, "Tracks of the first seed.", axes)


@dataclass(frozen=True)
class TimedComparison:
    """As `Comparison`, for a timed mission."""

    runs: dict[str, list[TimedRun]]

    @cached_property
    def results(self) -> dict[str, dict[str, float]]:
        """As `Comparison.results`. Those of `SAME_MAP` are of the mean curves over the seeds."""
        return {
            name: mean_figures([run.figures for run in runs]) | self._same_map(name)
            for name, runs in self.runs.items()
        }

    @property
    def tables(self) -> list[Table]:
        """That of the quality, that of the minutes for the same map, and that of the driving."""
        quality = "Lower is better. Share: of the field's variance."
        if self._is_learned:
            quality += " Each run has fitted its own model, so judge by the RMSE."
        if self._seeds > 1:
            quality += " Mean ± standard deviation over the seeds."
        tables = [figure_table("Quality", quality, QUALITY, self.results)]
        if REFERENCE in self.runs:
            tables.append(self._same_map_table())
        driving = "Of the whole mission. The distance is that of all robots together."
        return [*tables, figure_table("Driving and planning", driving, DRIVING, self.results)]

    def page(self, title: str) -> Page:
        """The report, with the curves of all planners and the tracks of each."""
        file = self._file
        assert file.mission.survey.timed is not None
        duration = clock(file.mission.survey.timed.duration)
        return Page(
            title=f"Comparison: {title}",
            subtitle=(
                f"Planners: {', '.join(self.runs)}. Duration: {duration} minutes. "
                f"Seeds: {self._seeds}."
            ),
            leading_tables=self.tables,
            panels=[
                self._curves("Variance", "variance_share", "mean variance / field variance"),
                self._curves("Error", "rmse", f"RMSE [{file.field_unit}]"),
                *(runs[0].tracks_panel(name) for name, runs in self.runs.items()),
            ],
            appendix=file.as_yaml(),
        )

    @property
    def _file(self) -> MissionFile:
        return next(iter(self.runs.values()))[0].file

    @property
    def _seeds(self) -> int:
        return len(next(iter(self.runs.values())))

    @property
    def _is_learned(self) -> bool:
        return bool(self._file.document.model.learn)

    @cached_property
    def _minutes(self) -> Mapping[str, Floats]:
        """Those of each planner's longest run."""
        return {
            name: np.array(max((run.summary["curve"]["minutes"] for run in runs), key=max))
            for name, runs in self.runs.items()
        }

    def _bundle(self, name: str, curve: str) -> Floats:
        """A planner's curves (seeds, moments)."""
        return np.array([run.curve_at(curve, self._minutes[name]) for run in self.runs[name]])

    @property
    def _same_map_keys(self) -> list[str]:
        """Variances under different models cannot be compared."""
        return [key for key, curve in _CURVES.items() if curve == "rmse" or not self._is_learned]

    def _target(self, curve: str) -> float:
        return float(self._bundle(REFERENCE, curve).mean(axis=0)[-1])

    def _same_map(self, name: str) -> dict[str, float]:
        if REFERENCE not in self.runs:
            return {}
        figures = {}
        for key in self._same_map_keys:
            values = self._bundle(name, _CURVES[key]).mean(axis=0)
            minutes = minutes_to_reach(self._minutes[name], values, self._target(_CURVES[key]))
            if minutes is not None:
                figures[key] = minutes
        return figures

    def _same_map_table(self) -> Table:
        keys = self._same_map_keys
        rows = [
            [name, *(f"{figures[key]:.1f}" if key in figures else "never" for key in keys)]
            for name, figures in self.results.items()
        ]
        caption = f"When each planner's map is first as good as the {REFERENCE}'s last one."
        header = ["Planner", *(SAME_MAP[key] for key in keys)]
        return Table("Minutes for the same map", caption, header, rows)

    def _curves(self, heading: str, curve: str, label: str) -> Panel:
        axes = chart_axes()
        bundles = {name: self._bundle(name, curve) for name in self.runs}
        draw_by_minutes(axes, bundles, label, self._minutes)
        caption = "Given the readings so far."
        if REFERENCE in self.runs:
            axes.axhline(self._target(curve), color="0.4", linewidth=0.8, linestyle="--")
            caption += f" The dashed line is where the {REFERENCE} ends."
        if self._seeds > 1:
            caption += " Bands span the seeds."
        return Panel(f"{heading} over time", caption, axes)
