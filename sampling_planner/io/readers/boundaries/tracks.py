"""Outlines from GPX: a track that was walked or driven round the site, a route, or waypoints."""

import logging
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
from shapely.ops import substring

from sampling_planner.errors import InputError
from sampling_planner.io.readers.boundaries.mending import pieces_of
from sampling_planner.io.readers.boundaries.outlines import (
    Drawing,
    Outline,
    check_corner_count,
    ring,
)
from sampling_planner.io.readers.coordinates import DEGREES
from sampling_planner.io.readers.formats.gpx import KINDS, read_gpx_points

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class WalkTuning:
    """How a recorded track is closed."""

    # It has come back if it is as near as a handheld receiver errs, and near for its own length.
    near_metres: float = 15
    near_share: float = 0.05
    # It may come back to this first share of its length, with as much of its end.
    end_share: float = 1 / 3
    # [m] A link sticks out this far, so that it surely crosses the track.
    overshoot: float = 0.01
    # A second loop of this share of the first is no slip of the receiver.
    second_loop: float = 0.1
    # Finding the loops takes seconds for this many. They are counted for so many legs at a time.
    max_crossings: int = 50_000
    legs_at_a_time: int = 200


WALKS = WalkTuning()
_ONE_ROUND = "Cut the track down to one round of the site."


def read_gpx(path: Path) -> Drawing:
    """Each track and each route, or the waypoints in their order if there is nothing else."""
    lines: dict[tuple[str, int, str], list[tuple[float, float]]] = defaultdict(list)
    waypoints = []
    for count, point in enumerate(read_gpx_points(path), start=1):
        check_corner_count(count)
        if point.element == "wpt":
            waypoints.append(point.place)
        elif point.place != (0, 0):  # a receiver without a fix
            lines[point.element, point.line, point.line_name].append(point.place)
    drawing = Drawing(DEGREES)
    for (element, _, own_name), places in lines.items():
        name = " ".join(own_name.split()) or KINDS[element][0]
        if len(set(places)) >= 3:
            walked = element == "trkpt"
            corners = [*places, places[0]] if walked else places
            drawing.areas.append(Outline(name, ring(corners, f"'{name}'"), walked=walked))
    if waypoints and not drawing.areas:
        drawing.areas.append(Outline("waypoints", ring(waypoints, "the outline")))
    return drawing


def loop_of(walk: Outline, path: Path) -> shapely.Polygon:
    """What a track in metres goes round. Where it overlaps itself, the inner pass counts."""
    track = _track(walk.polygon)
    link = _link(track)
    loops = _loops(track, link)
    if not loops:
        raise InputError(f"'{walk.name}' has no area: its corners lie in a line.")
    if len(loops) > 1 and loops[1].area > WALKS.second_loop * loops[0].area:
        raise InputError(f"'{walk.name}' crosses itself, and makes several loops. {_ONE_ROUND}")
    if link.length > WALKS.near_metres + 2 * WALKS.overshoot:
        logger.warning(
            "%s: '%s' ends %.0f m from its start, and is closed by a straight line.",
            path,
            walk.name,
            link.length,
        )
    return shapely.Polygon(loops[0].exterior)


def enclosed_by(walked: shapely.Polygon) -> shapely.Geometry:
    """All that a track in metres goes round, in any of its passes."""
    track = _track(walked)
    return shapely.union_all(_loops(track, _link(track)))


def _track(walked: shapely.Polygon) -> shapely.LineString:
    """The line without its repeated points, unless it is a tangle."""
    points = shapely.get_coordinates(walked)[:-1]
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    legs = shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1))
    tree = shapely.STRtree(legs)
    crossings = 0
    for first in range(0, len(legs), WALKS.legs_at_a_time):
        own, others = tree.query(legs[first : first + WALKS.legs_at_a_time], "intersects")
        crossings += int(np.sum(others > first + own + 1))
        if crossings > WALKS.max_crossings:
            raise InputError(f"its track crosses itself over and over. {_ONE_ROUND}")
    return shapely.LineString(points)


def _link(track: shapely.LineString) -> shapely.LineString:
    """What closes the track. A line from end to start could cut across one that overlaps."""
    near = min(WALKS.near_metres, WALKS.near_share * track.length)
    direct = shapely.LineString([track.coords[-1], track.coords[0]])
    if direct.length <= near:
        return direct
    beginning = substring(track, 0, WALKS.end_share, normalized=True)
    ending = substring(track, 1 - WALKS.end_share, 1, normalized=True)
    shapely.prepare(beginning)
    shortest = shapely.shortest_line(beginning, ending)
    if shortest.length > near:
        return direct
    start, end = shapely.get_coordinates(shortest)
    step = WALKS.overshoot * (end - start) / max(shortest.length, np.finfo(float).tiny)
    return shapely.LineString([start - step, end + step])


def _loops(track: shapely.LineString, link: shapely.LineString) -> list[shapely.Polygon]:
    """The areas that the lines enclose, the largest first."""
    noded = shapely.union_all([track, link] if link.length else [track])
    return pieces_of(shapely.polygonize([noded]))
