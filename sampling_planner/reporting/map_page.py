"""The panels of a map that is kriged from a file."""

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.geometry.grid import Grid
from sampling_planner.geometry.region import Region
from sampling_planner.model.readings import spread_subset
from sampling_planner.reporting.figures import field_map, literal, map_axes
from sampling_planner.reporting.page import Panel

MAX_DOTS = 5_000


def box_around(points: Floats) -> Region:
    low, high = points.min(axis=0), points.max(axis=0)
    pad = 0.02 * float(np.linalg.norm(high - low)) or 1.0
    return Region(shapely.box(*(low - pad), *(high + pad)))


def grid_panels(grid: Grid, bands: Floats, samples: Floats, label: str, unit: str) -> list[Panel]:
    mean, deviation = bands[0], np.sqrt(bands[1])
    dots = samples if len(samples) <= MAX_DOTS else None
    limits = np.nanmin(mean), np.nanmax(mean)
    estimate = field_map(grid.region, unit, grid, mean, label, "viridis", limits)
    limits = 0, np.nanmax(deviation)
    spread = field_map(
        grid.region, unit, grid, deviation, "standard deviation", "magma", limits, dots
    )
    caption = "The standard deviation." + " Dots are samples." * (dots is not None)
    return [Panel("Estimate", "The kriging mean.", estimate), Panel("Uncertainty", caption, spread)]


def point_panel(title: str, points: Floats, values: Floats, label: str, unit: str) -> Panel:
    figure, axes = map_axes(box_around(points), unit)
    shown = spread_subset(points, 4 * MAX_DOTS)
    x, y = points[shown].T
    dots = axes.scatter(x, y, np.clip(6000 / len(shown), 2, 30), values[shown])
    figure.colorbar(dots, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label=literal(label))
    return Panel(title, f"At {len(points):,} points.", figure)
