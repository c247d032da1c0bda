"""Where lanes are still worth driving, and the gaps that spare time is spent on."""

import math

import numpy as np
import shapely
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats
from sampling_planner.geometry.obstacles import clear_pieces
from sampling_planner.geometry.paths import Router
from sampling_planner.model.readings import cell_numbers
from sampling_planner.planners.baselines.timed.judge import Judge, sites_along
from sampling_planner.planners.baselines.timed.shift import Shift
from sampling_planner.planners.on_paths import PathSituation
from sampling_planner.problem.survey import Survey

REACH_SHARE = 0.9  # of the farthest that a robot could get
SLIVER_SHARE = 0.3  # of half a lane's width; ground that is thinner than twice this is left
# A cross-line is chosen among so many, each looked at in so many places.
CROSS_LINES = 150
CROSS_LINE_LOOKS = 8
MOST_CROSS_LINES = 30  # for one robot


def router_for(survey: Survey, situation: PathSituation) -> Router:
    """One that keeps clear of the obstacles, unless they cut a robot off."""
    separation = survey.limits.min_separation
    if not len(situation.obstacles) or not separation:
        return survey.router
    needed = np.vstack([[own.place, survey.starts[own.robot - 1]] for own in situation.departures])
    for piece in clear_pieces(survey.drivable, situation.obstacles, separation, needed):
        if piece.contains(needed).all():
            return Router(piece, separation / 2)
    return survey.router


def within_reach(ground: shapely.Geometry, shifts: list[Shift]) -> shapely.Geometry:
    """The part that some robot gets to with time left for lanes."""
    discs = []
    for shift in shifts:
        place = shift.departure.place
        if shift.ends_at_home:
            discs.append(
                shapely.Point((place + shift.home) / 2).buffer(REACH_SHARE * shift.budget / 2)
            )
        else:
            discs.append(shapely.Point(place).buffer(REACH_SHARE * shift.budget))
    return ground & shapely.union_all(discs)


def undriven(
    ground: shapely.Geometry, tracks: Floats, judge: Judge, length: float
) -> shapely.Geometry:
    """What lies half a lane from the points (n, 2), where lanes of that total length cover it."""
    probes = judge.probes.points
    clearances = KDTree(tracks).query(probes[shapely.intersects_xy(ground, *probes.T)])[0]
    if not len(clearances):
        return ground
    clearances = np.sort(clearances)
    areas = ground.area * np.linspace(1.0, 0.0, len(clearances))
    half_width = float(clearances[np.argmax(areas <= 2 * clearances * length)])
    if not half_width:
        return ground
    few = tracks[np.unique(cell_numbers(tracks, half_width / 2), return_index=True)[1]]
    sliver = SLIVER_SHARE * half_width
    driven = shapely.union_all(
        shapely.buffer(shapely.points(few), half_width + sliver, quad_segs=2)
    )
    return ground & (ground.envelope.buffer(half_width) - driven).buffer(sliver, join_style="bevel")


def with_cross_lines(
    work: Floats, shift: Shift, length: float, tracks: Floats, judge: Judge, width: float
) -> Floats:
    """The work (n, 2), and then that length of straight lines through the widest gaps.

    The gaps are those between the points (m, 2) of all tracks. `width` is that of a lane.
    """
    region = shift.router.region
    probes = judge.probes.points
    ends = probes[region.contains(probes) & (judge.weights > 0)][:CROSS_LINES]
    shortest = max(2 * shift.radius, length / MOST_CROSS_LINES, min(width, region.size / 4))
    looks = (np.arange(CROSS_LINE_LOOKS)[:, None, None] + 0.5) / CROSS_LINE_LOOKS
    while length > 0 and len(ends):
        here = work[-1]
        spans = ends - here
        distances = np.maximum(np.hypot(*spans.T), region.tolerance)
        driven = spans * np.minimum(length / distances, 1.0)[:, None]
        gains = (KDTree(tracks).query(here + looks * driven)[0] ** 2).mean(axis=0)
        # Each of these rules gives way only if no line keeps it.
        rules = [
            distances >= shortest,
            region.contains_legs(np.broadcast_to(here, ends.shape), ends),
        ]
        if shift.radius and len(work) > 1:
            rules.append(spans @ (here - work[-2]) > -0.5 * distances * math.dist(here, work[-2]))
        line = shift.router.way(here, ends[np.lexsort([gains, *rules[::-1]])[-1]])
        work = np.vstack([work, line[1:]])
        tracks = np.vstack([tracks, sites_along(line, 0.0, 0.0, width / 4).points])
        length -= max(math.dist(here, work[-1]), shortest)
    return work
