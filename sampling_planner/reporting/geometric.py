"""The figures and panels of the geometric planners."""

from collections.abc import Mapping, Sequence

import numpy as np
import shapely
from matplotlib.figure import Figure
from matplotlib.patches import Circle, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from sampling_planner.arrays import Floats
from sampling_planner.geometry.circumcenters import covering_radius
from sampling_planner.geometry.incenters import packing_radius
from sampling_planner.planners.multicircumcenter.covering_function import CoveringFunction
from sampling_planner.planners.multicircumcenter.partition import correlation_cells
from sampling_planner.planners.multicircumcenter.placement import (
    Placement,
    extended_prediction_variance,
)
from sampling_planner.planners.multicircumcenter.planner import Multicircumcenter
from sampling_planner.reporting.assessment import Assessment
from sampling_planner.reporting.figures import map_axes, new_axes, robot_colour
from sampling_planner.reporting.page import Panel


def _table(assessment: Assessment) -> Floats:
    """Rows of x, y, step and robot."""
    return np.array([(s.x, s.y, s.step, s.robot) for s in assessment.samples])


def _snapshot(assessment: Assessment) -> Floats:
    table = _table(assessment)
    return table[table[:, 2] == assessment.last_step]


def geometric_figures(method: object, assessment: Assessment) -> dict[str, float]:
    survey = assessment.survey
    if assessment.samples and isinstance(method, Multicircumcenter):
        coverage = CoveringFunction(survey, assessment.last_step)
        samples = np.vstack([_table(assessment)[:, :3], coverage.earlier])
        return {"covering_function": coverage.covering(samples)}
    if assessment.samples and isinstance(method, Placement):
        points, region = _snapshot(assessment)[:, :2], survey.region
        return {
            "covering_radius": covering_radius(region, points),
            "packing_radius": packing_radius(region, points),
            "extended_prediction_variance": extended_prediction_variance(
                survey.model, region, points
            ),
        }
    return {}


def geometric_panels(
    figures: Mapping[str, float],
    assessment: Assessment,
    unit: str,
    histories: Mapping[int, Sequence[float]],
) -> list[Panel]:
    """For the `geometric_figures`, if there are any."""
    if not figures:
        return []
    coverage = CoveringFunction(assessment.survey, assessment.last_step)
    if "covering_radius" in figures:
        table = _snapshot(assessment)
        figure = _partition(coverage, table, unit)
        for x, y, *_ in table:
            for name, style in (("covering_radius", "--"), ("packing_radius", "-")):
                figure.axes[0].add_patch(
                    Circle((x, y), figures[name], fill=False, ls=style, lw=0.7)
                )
        caption = "Voronoi cells, with the covering circles dashed and the packing circles solid."
        return [Panel("Placement", caption, figure)]
    caption = (
        "Each place goes to the sample most correlated with it at the last step. "
        "A colour for each robot, stronger for later steps. A hollow sample has no cell."
    )
    panels = [Panel("Partition", caption, _partition(coverage, _table(assessment), unit))]
    if histories:
        caption = "The covering function while the robots centre their samples in their cells."
        panels.append(Panel("H per iteration", caption, _iterations(histories)))
    return panels


def _partition(coverage: CoveringFunction, table: Floats, unit: str) -> Figure:
    figure, axes = map_axes(coverage.region, unit)
    for cell, (x, y, step, robot) in zip(correlation_cells(coverage, table), table, strict=True):
        fill = (*robot_colour(int(robot))[:3], 0.1 + 0.65 * step / table[:, 2].max())
        for piece in shapely.get_parts(cell):
            if piece.area > 0:
                rings = shapely.get_rings(shapely.geometry.polygon.orient(piece))
                path = Path.make_compound_path(*(Path(ring.coords) for ring in rings))
                axes.add_patch(PathPatch(path, facecolor=fill, edgecolor="white", linewidth=0.6))
        axes.plot(x, y, "ko", markersize=3, markerfacecolor="k" if cell.area else "w", zorder=3)
    for robot in np.unique(table[:, 3]):
        axes.plot(*table[table[:, 3] == robot, :2].T, color="0.2", linewidth=0.6)
    return figure


def _iterations(histories: Mapping[int, Sequence[float]]) -> Figure:
    figure, axes = new_axes(3.8)
    for step, history in list(histories.items())[:10]:
        axes.plot(history, ".-", label=f"planned after step {step}" if step else "planned")
    axes.set(xlabel="iteration", ylabel="H [-log correlation]")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.3)
    axes.legend()
    return figure
