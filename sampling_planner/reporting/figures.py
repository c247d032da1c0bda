"""The report's figures."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from sampling_planner.arrays import Floats
from sampling_planner.geometry.grid import Grid
from sampling_planner.geometry.region import Region
from sampling_planner.io.georeference import Georeference
from sampling_planner.protocol.core.messages import Sample
from sampling_planner.protocol.core.mission import Mission, NodeMission, TourMission

WIDTH = 5.6  # inches


def length_unit(georeference: Georeference | None) -> str:
    return "m" if georeference else "mission unit"


def literal(text: str) -> str:
    """Matplotlib would read what stands between dollar signs as a formula."""
    return text[:80].replace("$", r"\$")


def new_axes(height: float) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(WIDTH, height))
    return figure, figure.add_subplot()


def map_axes(region: Region, unit: str) -> tuple[Figure, Axes]:
    width, height = region.high - region.low
    figure, axes = new_axes(float(np.clip(0.8 * WIDTH * height / width + 0.7, 2.2, 5.5)))
    _outline(axes, region.polygon, color="black", linewidth=1.2)
    pad = 0.02 * region.size
    axes.set_xlim(region.low[0] - pad, region.high[0] + pad)
    axes.set_ylim(region.low[1] - pad, region.high[1] + pad)
    axes.set(xlabel=f"x [{unit}]", ylabel=f"y [{unit}]", aspect="equal")
    axes.ticklabel_format(useOffset=False, style="plain")
    for axis, length in ((axes.xaxis, width), (axes.yaxis, height)):
        axis.set_major_locator(MaxNLocator(max(1, round(5 * length / max(width, height)))))
    return figure, axes


def _outline(axes: Axes, shape: shapely.Geometry, **style: Any) -> None:
    for ring in shapely.get_rings(shapely.get_parts(shape)):
        axes.plot(*shapely.get_coordinates(ring).T, **style)


def field_map(
    region: Region,
    unit: str,
    grid: Grid,
    image: Floats,
    label: str,
    colours: str,
    limits: tuple[float, float],
    dots: Floats | None = None,
) -> Figure:
    figure, axes = map_axes(region, unit)
    (west, north), (rows, columns) = grid.corner, image.shape
    extent = (west, west + columns * grid.cell, north - rows * grid.cell, north)
    shown = axes.imshow(image, colours, vmin=limits[0], vmax=limits[1], extent=extent)
    figure.colorbar(shown, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label=literal(label))
    if dots is not None:
        size = float(np.clip(50 / np.sqrt(len(dots) + 1), 0.8, 3))
        axes.plot(*dots.T, "wo", markersize=size, markeredgecolor="0.3", markeredgewidth=size / 8)
    return figure


def robot_colour(robot: int) -> tuple[float, ...]:
    return colormaps["tab10"]((robot - 1) % 10)


def paths_map(mission: Mission, region: Region, unit: str, samples: list[Sample]) -> Figure:
    figure, axes = map_axes(region, unit)
    if mission.survey.margin:
        _outline(axes, mission.survey.drivable.polygon, color="0.4", linewidth=0.7, linestyle=":")
    axes.plot(*mission.survey.earlier.points.T, ".", color="0.75", markersize=2)
    key = {"start": "o", "sample": ".", "went silent": "x"}
    if isinstance(mission, NodeMission):
        key = {"node": "s"} | key
        for node, cell in mission.network.cells.items():
            _outline(axes, cell, color="0.6", linewidth=0.8, zorder=1)
            if len(mission.nodes) <= 30:
                place = mission.node_positions[node - 1]
                axes.annotate(str(node), place, (5, 5), textcoords="offset points", weight="bold")
        axes.plot(*mission.node_positions.T, "ks", markersize=6, zorder=4, clip_on=False)
    last_step = max((sample.step for sample in samples), default=0)
    paths = defaultdict(list)
    for sample in samples:
        paths[sample.robot].append(sample)
    for robot, own in paths.items():
        colour = robot_colour(robot)
        xs, ys = [s.x for s in own], [s.y for s in own]
        path = points = np.column_stack([xs, ys])
        if is_tour := isinstance(mission, TourMission):
            home = mission.survey.starts[robot - 1]
            path = np.vstack(
                [mission.survey.router.way(*leg) for leg in pairwise([home, *points, home])]
            )
        size = float(np.clip(80 / np.sqrt(len(samples)), 0.5, 4))
        axes.plot(*path.T, color=colour, linewidth=size / 4)
        axes.plot(xs, ys, ".", color=colour, markersize=size)
        axes.plot(*path[0], "o", color=colour, markerfacecolor="white", markersize=6)
        if own[-1].step < last_step and not is_tour:
            axes.plot(xs[-1], ys[-1], "x", color=colour, markersize=9, markeredgewidth=2)
    if isinstance(mission, TourMission):
        del key["went silent"]
        for zone in mission.method.task.zones[:-1]:
            _outline(axes, zone.shape, color="0.5", linewidth=0.8, linestyle="--")
    handles = [
        Line2D(
            [], [], color="k", ls="", marker=mark, mfc="white" if mark == "o" else "k", label=name
        )
        for name, mark in key.items()
    ]
    axes.legend(
        handles=handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False
    )
    return figure


def step_chart(
    curves: Mapping[str, Floats], label: str, times: Mapping[str, Floats] | None = None
) -> Figure:
    """Curves (steps,), or bundles (runs, steps) as a mean and a band; by step or by time."""
    figure, axes = new_axes(3.8)
    for name, curve in curves.items():
        runs = np.atleast_2d(curve)
        steps = times[name] if times else np.arange(1, runs.shape[1] + 1)
        (line,) = axes.plot(steps, runs.mean(axis=0), ".-", label=name)
        if len(runs) > 1:
            axes.fill_between(
                steps, runs.min(axis=0), runs.max(axis=0), color=line.get_color(), alpha=0.2
            )
    low, high = axes.dataLim.intervaly
    axes.set(
        xlabel="elapsed time [s]" if times else "step",
        ylabel=literal(label),
        yscale="log" if 0 < 50 * low < high else "linear",
    )
    if times and max(ends := [own[-1] for own in times.values()]) > 5 * min(ends) > 0:
        axes.set_xscale("log")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.3)
    if len(curves) > 1:
        axes.legend()
    return figure
