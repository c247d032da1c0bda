"""The panels of a map that is kriged from a file."""

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.geometry.grid import Grid, box_around
from sampling_planner.model.readings import spread_subset
from sampling_planner.model.sampled_area import SampledArea
from sampling_planner.reporting.figures import (
    draw_colour_bar,
    draw_deviation,
    draw_dots,
    draw_field,
    hatch_extrapolation,
    map_axes,
)
from sampling_planner.reporting.page import Panel

MAX_DOTS = 5_000  # more would hide the map under them
MAX_COLOURED_DOTS = 20_000  # more would only cover each other


def grid_panels(
    grid: Grid, bands: Floats, samples: Floats, area: SampledArea, label: str, unit: str
) -> list[Panel]:
    """From the mean and the variance (2, rows, columns), and the samples' positions (n, 2)."""
    mean, variance = bands
    estimate = map_axes(grid.region, unit)
    limits = np.nanmin(mean), np.nanmax(mean)
    draw_field(estimate, grid, mean, label=label, colours="viridis", limits=limits)
    hatching = hatch_extrapolation(estimate, grid, area)
    uncertainty = map_axes(grid.region, unit)
    draw_deviation(uncertainty, grid, variance, "standard deviation")
    caption = "The standard deviation."
    if len(samples) <= MAX_DOTS:
        draw_dots(uncertainty, samples)
        caption += " Dots are samples."
    return [
        Panel("Estimate", f"The kriging mean.{hatching}", estimate),
        Panel("Uncertainty", caption, uncertainty),
    ]


def point_panel(title: str, points: Floats, values: Floats, label: str, unit: str) -> Panel:
    """The values (n,) as coloured dots at the points (n, 2)."""
    axes = map_axes(box_around(points), unit)
    shown = spread_subset(points, MAX_COLOURED_DOTS)
    x, y = points[shown].T
    dots = axes.scatter(x, y, s=np.clip(6000 / len(shown), 2, 30), c=values[shown])
    draw_colour_bar(axes, dots, label)
    return Panel(title, f"At {len(points):,} points.", axes)
