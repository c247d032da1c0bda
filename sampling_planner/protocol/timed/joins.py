"""Smooth ways from where a robot is to a point of its path, round whatever is in between."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.geometry.paths import Router, length_of
from sampling_planner.geometry.turns import rounded, sharp_corners
from sampling_planner.problem.limits import RobotLimits
from sampling_planner.problem.timed import TURN_SECONDS

# In turning radii: the straight runs that are tried at both ends, for turns of up to 90° and 130°.
RUN_RADII = (0.0, 1.1, 2.3)
# In turning radii: how far ahead a robot must see a place to swing in or out for it.
JOIN_RADII = 3.0


class Pose(NamedTuple):
    """A place (2,), and a unit vector (2,) there unless any direction will do."""

    place: Floats
    heading: Floats | None


def join(start: Pose, end: Pose, router: Router, limits: RobotLimits) -> Floats:
    """The quickest line (n, 2) of a few that it tries in the router's region, with its arcs."""
    radius = limits.turn_radius
    region = router.region
    lines: list[Floats] = []
    for leaving, arriving in product(_runs(start, radius), _runs(end, -radius)):
        is_inside = region.contains_legs(
            np.array([start.place, arriving]), np.array([leaving, end.place])
        )
        if is_inside.all() or not lines:
            corners = np.vstack([start.place, router.way(leaving, arriving), end.place])
            lines.append(rounded(corners, radius, region))

    def seconds(line: Floats) -> float:
        onward = [] if end.heading is None else [end.place + radius * end.heading]
        stops = sharp_corners(np.vstack([line, *onward]), radius, start.heading).sum()
        return length_of(line) / limits.travel_speed + TURN_SECONDS * float(stops)

    return min(lines, key=seconds)


def _runs(pose: Pose, radius: float) -> list[Floats]:
    """Points straight ahead of the pose, or behind it for a negative radius. The first is on it."""
    if pose.heading is None or math.isclose(radius, 0):
        return [pose.place]
    return [pose.place + radii * radius * pose.heading for radii in RUN_RADII]
