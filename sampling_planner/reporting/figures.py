"""The frames of maps and charts, and what is drawn in any of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from sampling_planner.arrays import Floats
from sampling_planner.geometry.grid import Grid
from sampling_planner.geometry.region import Region
from sampling_planner.io.georeference import Georeference
from sampling_planner.model.sampled_area import SampledArea


@dataclass(frozen=True)
class Layout:
    """Sizes in inches, with which two figures fit side by side on a report's page."""

    width: float = 5.6
    chart_height: float = 3.8
    map_heights: tuple[float, float] = (2.2, 5.5)  # the least and the most
    map_share: float = 0.8  # of the width; the rest is for labels and the colour bar
    label_height: float = 0.7
    map_padding: float = 0.02  # around the region, as a share of its size
    ticks: int = 5  # along a map's longer side, where map coordinates still fit


LAYOUT = Layout()
MAX_LABEL_CHARACTERS = 80
# A chart's axis is logarithmic once its largest number is this many times its smallest.
LOG_VALUE_RATIO = 50
LOG_MINUTES_RATIO = 6  # for values against minutes
LOG_TIME_RATIO = 5


def length_unit(georeference: Georeference | None) -> str:
    """What a mission's lengths are in, for labels."""
    return "m" if georeference else "mission unit"


def literal(text: str) -> str:
    """A user's text as a label. Matplotlib would read text between dollar signs as a formula."""
    return text[:MAX_LABEL_CHARACTERS].replace("$", r"\$")


def robot_colour(robot: int) -> tuple[float, ...]:
    """Red, green, blue and opacity, for a robot by its number from 1."""
    palette = colormaps["tab10"]
    return palette((robot - 1) % palette.N)


def chart_axes() -> Axes:
    """The empty axes of a new figure."""
    return Figure(figsize=(LAYOUT.width, LAYOUT.chart_height)).add_subplot()


def map_height(region: Region) -> float:
    """The inches that a map of the region takes, with its labels."""
    width, height = region.high - region.low
    wanted = LAYOUT.map_share * LAYOUT.width * height / width + LAYOUT.label_height
    return float(np.clip(wanted, *LAYOUT.map_heights))


def map_axes(region: Region, unit: str) -> Axes:
    """The axes of a new figure, framed as a map of the region."""
    axes = Figure(figsize=(LAYOUT.width, map_height(region))).add_subplot()
    frame_map(axes, region, unit)
    return axes


def frame_map(axes: Axes, region: Region, unit: str) -> None:
    """Draws the region's outline to scale, with labelled axes."""
    draw_outline(axes, region.polygon, color="black", linewidth=1.2)
    padding = LAYOUT.map_padding * region.size
    axes.set_xlim(region.low[0] - padding, region.high[0] + padding)
    axes.set_ylim(region.low[1] - padding, region.high[1] + padding)
    axes.set(xlabel=f"x [{unit}]", ylabel=f"y [{unit}]", aspect="equal")
    axes.ticklabel_format(useOffset=False, style="plain")
    sides = region.high - region.low
    for axis, side in zip((axes.xaxis, axes.yaxis), sides, strict=True):
        axis.set_major_locator(MaxNLocator(max(1, round(LAYOUT.ticks * side / sides.max()))))


def draw_outline(axes: Axes, shape: shapely.Geometry, **style: Any) -> None:
    """Draws every ring of a polygon, or of several."""
    for ring in shapely.get_rings(shapely.get_parts(shape)):
        axes.plot(*shapely.get_coordinates(ring).T, **style)


def draw_field(
    axes: Axes, grid: Grid, image: Floats, *, label: str, colours: str, limits: tuple[float, float]
) -> None:
    """Draws the values (rows, columns) of a grid's cells, with a colour bar over the limits."""
    west, north = grid.corner
    rows, columns = image.shape
    extent = (west, west + columns * grid.cell, north - rows * grid.cell, north)
    shown = axes.imshow(image, colours, vmin=limits[0], vmax=limits[1], extent=extent)
    draw_colour_bar(axes, shown, label)


def draw_deviation(axes: Axes, grid: Grid, variance: Floats, label: str) -> None:
    """Draws the standard deviation, from the variances (rows, columns) of a grid's cells."""
    deviation = np.sqrt(variance)
    limits = 0.0, np.nanmax(deviation)
    draw_field(axes, grid, deviation, label=label, colours="magma", limits=limits)


def hatch_extrapolation(axes: Axes, grid: Grid, area: SampledArea) -> str:
    """Hatches the region's cells beyond the sampled area. Returns what a caption has to add."""
    outside = grid.inside & ~area.holds(grid.centres())
    if not outside.any() or min(outside.shape) < 2:
        return ""
    veil = [(1.0, 1.0, 1.0, 0.3)]
    axes.contourf(grid.xs, grid.ys, outside, [0.5, 1.5], colors=veil, hatches=["//"])
    return " Hatched: only extrapolation, with no samples around."


def draw_colour_bar(axes: Axes, shown: ScalarMappable, label: str) -> None:
    """Puts it beside the map, and makes it just as high."""
    axes.figure.colorbar(shown, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label=literal(label))


def draw_dots(axes: Axes, points: Floats) -> None:
    """Marks the points (n, 2), the smaller the more they are."""
    size = float(np.clip(50 / np.sqrt(len(points) + 1), 0.8, 3))
    axes.plot(*points.T, "wo", markersize=size, markeredgecolor="0.3", markeredgewidth=size / 8)


def draw_curves(
    axes: Axes, curves: Mapping[str, Floats], label: str, times: Mapping[str, Floats] | None = None
) -> None:
    """Draws curves (steps,), or bundles (runs, steps) as a mean and a band.

    They go by step, unless `times` gives the seconds (steps,) for each curve.
    """
    _draw_bundles(axes, curves, label, times)
    axes.set_xlabel("elapsed time [s]" if times else "step")
    ends = [own[-1] for own in times.values()] if times else []
    if ends and max(ends) > LOG_TIME_RATIO * min(ends) > 0:
        axes.set_xscale("log")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def draw_by_minutes(
    axes: Axes, curves: Mapping[str, Floats], label: str, minutes: Mapping[str, Floats]
) -> None:
    """As `draw_curves`, against the minutes (steps,) that are given for each curve."""
    _draw_bundles(axes, curves, label, minutes)
    axes.set_xlabel("minutes")
    axes.set_xlim(left=0)
    low, high = axes.dataLim.intervaly
    if 0 < LOG_MINUTES_RATIO * low < high:
        # The last minutes decide between two surveys, and gain little beside the first.
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(NullFormatter())


def _draw_bundles(
    axes: Axes, curves: Mapping[str, Floats], label: str, times: Mapping[str, Floats] | None
) -> None:
    for name, curve in curves.items():
        runs = np.atleast_2d(curve)
        steps = times[name] if times else np.arange(1, runs.shape[1] + 1)
        (line,) = axes.plot(steps, runs.mean(axis=0), ".-", label=name)
        if len(runs) > 1:
            axes.fill_between(
                steps, runs.min(axis=0), runs.max(axis=0), color=line.get_color(), alpha=0.2
            )
    low, high = axes.dataLim.intervaly
    axes.set(ylabel=literal(label), yscale="log" if 0 < LOG_VALUE_RATIO * low < high else "linear")
    axes.grid(alpha=0.3)
    if len(curves) > 1:
        axes.legend()


def chart(
    curves: Mapping[str, Floats], label: str, times: Mapping[str, Floats] | None = None
) -> Axes:
    """The axes of a new figure that shows the curves, as `draw_curves` does."""
    axes = chart_axes()
    draw_curves(axes, curves, label, times)
    return axes
