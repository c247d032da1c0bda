"""The panels of the geometric planners."""

from collections.abc import Mapping, Sequence
from itertools import islice

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.patches import Circle, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from sampling_planner.arrays import Floats
from sampling_planner.planners.multicircumcenter.covering_function import CoveringFunction
from sampling_planner.planners.multicircumcenter.partition import correlation_cells
from sampling_planner.reporting.figures import chart_axes, robot_colour
from sampling_planner.reporting.page import Panel
from sampling_planner.reporting.run_figures import RunFigures
from sampling_planner.reporting.summary import last_samples, sample_rows

MAX_SEARCHES = 10  # in one chart, which has no more colours


def geometric_panels(
    geometric: Mapping[str, float], figures: RunFigures, histories: Mapping[int, Sequence[float]]
) -> list[Panel]:
    """Shows what `geometric_figures` has found, if anything."""
    if not geometric:
        return []
    if "covering_radius" in geometric:
        return [_placement_panel(geometric, figures)]
    caption = (
        "Each place goes to the sample most correlated with it at the last step. "
        "A colour for each robot, stronger for later steps. A hollow sample has no cell."
    )
    partition = _partition(figures, sample_rows(figures.assessment.samples))
    panels = [Panel("Partition", caption, partition)]
    if histories:
        caption = "The covering function while the robots centre their samples in their cells."
        panels.append(Panel("H per iteration", caption, _iterations(histories)))
    return panels


def _placement_panel(geometric: Mapping[str, float], figures: RunFigures) -> Panel:
    samples = last_samples(figures.assessment)
    axes = _partition(figures, sample_rows(samples))
    for sample in samples:
        for radius, style in (("covering_radius", "--"), ("packing_radius", "-")):
            circle = Circle((sample.x, sample.y), geometric[radius], fill=False, ls=style, lw=0.7)
            axes.add_patch(circle)
    caption = "Voronoi cells, with the covering circles dashed and the packing circles solid."
    return Panel("Placement", caption, axes)


def _partition(figures: RunFigures, rows: Floats) -> Axes:
    """The cell of each of the `sample_rows`, and each robot's path."""
    axes = figures.new_map()
    covering = CoveringFunction(figures.assessment.survey, figures.assessment.last_step)
    _, _, steps, robots = rows.T
    for cell, (x, y, step, robot) in zip(correlation_cells(covering, rows), rows, strict=True):
        opacity = 0.1 + 0.65 * step / steps.max()
        _fill(axes, cell, (*robot_colour(int(robot))[:3], opacity))
        axes.plot(x, y, "ko", markersize=3, markerfacecolor="k" if cell.area else "w", zorder=3)
    for robot in np.unique(robots):
        axes.plot(*rows[robots == robot, :2].T, color="0.2", linewidth=0.6)
    return axes


def _fill(axes: Axes, shape: shapely.Geometry, colour: tuple[float, ...]) -> None:
    for piece in shapely.get_parts(shape):
        if piece.area > 0:
            rings = shapely.get_rings(shapely.geometry.polygon.orient(piece))
            path = Path.make_compound_path(*(Path(ring.coords) for ring in rings))
            axes.add_patch(PathPatch(path, facecolor=colour, edgecolor="white", linewidth=0.6))


def _iterations(histories: Mapping[int, Sequence[float]]) -> Axes:
    axes = chart_axes()
    for step, history in islice(histories.items(), MAX_SEARCHES):
        axes.plot(history, ".-", label=f"planned after step {step}" if step else "planned")
    axes.set(xlabel="iteration", ylabel="H [-log correlation]")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.3)
    axes.legend()
    return axes
