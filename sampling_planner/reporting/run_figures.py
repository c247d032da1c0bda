"""The figures that a run's report, a plan's report and a simulation's plot have in common."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sampling_planner.arrays import Floats
from sampling_planner.mission.georeferencing import georeference_of
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.reporting.assessment import Assessment
from sampling_planner.reporting.figures import (
    LAYOUT,
    draw_curves,
    draw_deviation,
    draw_dots,
    draw_field,
    frame_map,
    hatch_extrapolation,
    length_unit,
    map_axes,
    map_height,
)
from sampling_planner.reporting.page import Panel
from sampling_planner.reporting.paths import draw_paths

TITLE_ABOVE_LEGEND = 28  # points


@dataclass(frozen=True)
class RunFigures:
    """Draws what the samples of a mission say."""

    file: MissionFile
    assessment: Assessment
    stage_ends: Floats | None = None  # for tours: when each of the assessment's steps ends

    paths_title = "Paths"

    @cached_property
    def unit(self) -> str:
        """Of lengths."""
        return length_unit(georeference_of(self.file))

    def new_map(self) -> Axes:
        """The axes of a new figure, framed as a map of the region."""
        return map_axes(self.assessment.survey.region, self.unit)

    def map_panels(self) -> list[Panel]:
        """The estimate and its uncertainty, and in a simulation the truth and the error."""
        maps = self.assessment.maps
        estimate = self.new_map()
        self._draw_values(estimate, maps.mean)
        hatching = hatch_extrapolation(estimate, maps.grid, self.assessment.sampled_area)
        panels = [
            Panel("Estimate", f"The kriging mean{self._when}.{hatching}", estimate),
            self.uncertainty_panel(),
        ]
        if maps.truth is None:
            return panels
        truth = self.new_map()
        self._draw_values(truth, maps.truth)
        caption = f"The simulated field{self._when}, on the estimate's colour scale."
        return [*panels, Panel("Truth", caption, truth), self._error_panel(maps.mean - maps.truth)]

    def uncertainty_panel(self) -> Panel:
        """The standard deviation, with a dot for each sample."""
        axes = self.new_map()
        self._draw_uncertainty(axes)
        caption = (
            f"The standard deviation{self._when}. "
            f"The 95% interval is ±{self.assessment.margin:.3g} times this. {self._dots}"
        )
        return Panel("Uncertainty", caption, axes)

    def paths_panel(self, title: str, caption: str) -> Panel:
        """Where the robots went."""
        axes = self.new_map()
        self._draw_paths(axes)
        return Panel(title, caption, axes)

    @property
    def variance_title(self) -> str:
        """The heading for `draw_variance`."""
        return "Variance per step" if self.stage_ends is None else "Variance over time"

    def draw_variance(self, axes: Axes) -> None:
        """Draws how the mean variance fell."""
        curves = {"variance": self.assessment.variance_per_step}
        times = None if self.stage_ends is None else {"variance": self.stage_ends}
        draw_curves(axes, curves, f"mean variance [({self.file.field_unit})²]", times)

    def draw_overview(self, figure: Figure) -> None:
        """Fills an empty figure with the estimate, its uncertainty, the paths and the variance."""
        region = self.assessment.survey.region
        figure.set_size_inches(2 * LAYOUT.width, 2 * map_height(region) + LAYOUT.label_height)
        figure.set_layout_engine("constrained")
        estimate, uncertainty, paths, variance = (figure.add_subplot(2, 2, n) for n in range(1, 5))
        for axes in estimate, uncertainty, paths:
            frame_map(axes, region, self.unit)
        self._draw_values(estimate, self.assessment.maps.mean)
        estimate.set_title(f"Estimate{self._when}")
        self._draw_uncertainty(uncertainty)
        uncertainty.set_title(f"Uncertainty{self._when}")
        self._draw_paths(paths)
        paths.set_title(self.paths_title, pad=TITLE_ABOVE_LEGEND)
        self.draw_variance(variance)
        variance.set_title(self.variance_title)

    @property
    def _when(self) -> str:
        return f" at step {self.assessment.last_step}" if self.assessment.survey.model.time else ""

    @property
    def _dots(self) -> str:
        return "Dots are samples."

    def _draw_paths(self, axes: Axes) -> None:
        draw_paths(axes, self.file, self.assessment.samples)

    def _draw_values(self, axes: Axes, image: Floats) -> None:
        """The estimate and the truth share one colour scale."""
        maps = self.assessment.maps
        both = [maps.mean] if maps.truth is None else [maps.mean, maps.truth]
        limits = np.nanmin(both), np.nanmax(both)
        label = f"value [{self.file.field_unit}]"
        draw_field(axes, maps.grid, image, label=label, colours="viridis", limits=limits)

    def _draw_uncertainty(self, axes: Axes) -> None:
        maps = self.assessment.maps
        label = f"standard deviation [{self.file.field_unit}]"
        draw_deviation(axes, maps.grid, maps.variance, label)
        draw_dots(axes, self.assessment.points)

    def _error_panel(self, error: Floats) -> Panel:
        axes = self.new_map()
        worst = np.nanmax(np.abs(error))
        label = f"error [{self.file.field_unit}]"
        grid = self.assessment.maps.grid
        draw_field(axes, grid, error, label=label, colours="RdBu_r", limits=(-worst, worst))
        return Panel("Error", "The estimate less the truth.", axes)
