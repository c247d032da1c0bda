"""The map of where the robots went."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sampling_planner.arrays import Floats
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.messages import Sample
from sampling_planner.protocol.core.network import Network
from sampling_planner.reporting.figures import draw_outline, robot_colour

MAX_NUMBERED_NODES = 30  # more numbers would hide the map


def draw_paths(axes: Axes, file: MissionFile, samples: list[Sample]) -> None:
    """Draws each robot's samples and path, with the nodes' cells or the zones, and a legend."""
    survey = file.mission.survey
    markers = _draw_site(axes, file) | {"start": "o", "sample": "."}
    _draw_robots(axes, survey, samples, file.plans_tours)
    if file.plans_tours:
        for zone in file.tour_mission.method.task.zones[:-1]:
            draw_outline(axes, zone.shape, color="0.5", linewidth=0.8, linestyle="--")
    else:
        markers["went silent"] = "x"
    _draw_legend(axes, markers)


def draw_tracks(
    axes: Axes, file: MissionFile, tracks: Mapping[int, Floats], stops: Sequence[Sample] = ()
) -> None:
    """As `draw_paths`, for each robot's track (n, 2) and the samples that it stopped for."""
    markers = _draw_site(axes, file) | {"start": "o", "end": "x"}
    width = float(np.clip(80 / np.sqrt(sum(map(len, tracks.values())) + 1), 0.4, 1.3))
    for robot, points in tracks.items():
        colour = robot_colour(robot)
        axes.plot(*points.T, color=colour, linewidth=width)
        own = np.reshape([(stop.x, stop.y) for stop in stops if stop.robot == robot], (-1, 2))
        axes.plot(*own.T, ".", color=colour, markersize=4)
        axes.plot(*points[0], "o", color=colour, markerfacecolor="white", markersize=6, zorder=3)
        axes.plot(*points[-1], "x", color=colour, markersize=7, markeredgewidth=2, zorder=3)
    _draw_legend(axes, markers | ({"sample": "."} if stops else {}))


def _draw_site(axes: Axes, file: MissionFile) -> dict[str, str]:
    """Draws the margin, the prior samples and the nodes. Returns the markers for the legend."""
    survey = file.mission.survey
    if survey.margin:
        draw_outline(axes, survey.drivable.polygon, color="0.4", linewidth=0.7, linestyle=":")
    axes.plot(*survey.earlier.points.T, ".", color="0.75", markersize=2)
    network = file.mission.network
    if network is None:
        return {}
    _draw_nodes(axes, network)
    return {"node": "s"}


def _draw_nodes(axes: Axes, network: Network) -> None:
    positions = network.positions
    for node, cell in network.cells.items():
        draw_outline(axes, cell, color="0.6", linewidth=0.8, zorder=1)
        if len(positions) <= MAX_NUMBERED_NODES:
            place = positions[node - 1]
            axes.annotate(str(node), place, (5, 5), textcoords="offset points", weight="bold")
    axes.plot(*positions.T, "ks", markersize=6, zorder=4, clip_on=False)


def _draw_robots(axes: Axes, survey: Survey, samples: list[Sample], are_tours: bool) -> None:
    last_step = max((sample.step for sample in samples), default=0)
    by_robot = defaultdict(list)
    for sample in samples:
        by_robot[sample.robot].append(sample)
    for robot, own in by_robot.items():
        colour = robot_colour(robot)
        size = float(np.clip(80 / np.sqrt(len(samples)), 0.5, 4))
        points = np.array([(sample.x, sample.y) for sample in own])
        path = _from_home_to_home(survey, robot, points) if are_tours else points
        axes.plot(*path.T, color=colour, linewidth=size / 4)
        axes.plot(*points.T, ".", color=colour, markersize=size)
        axes.plot(*path[0], "o", color=colour, markerfacecolor="white", markersize=6)
        if own[-1].step < last_step and not are_tours:
            axes.plot(*points[-1], "x", color=colour, markersize=9, markeredgewidth=2)


def _from_home_to_home(survey: Survey, robot: int, stops: Floats) -> Floats:
    home = survey.starts[robot - 1]
    return np.vstack([survey.router.way(*leg) for leg in pairwise([home, *stops, home])])


def _draw_legend(axes: Axes, markers: dict[str, str]) -> None:
    handles = []
    for name, marker in markers.items():
        face = "white" if marker == "o" else "k"
        handles.append(Line2D([], [], color="k", ls="", marker=marker, mfc=face, label=name))
    axes.legend(
        handles=handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False
    )
