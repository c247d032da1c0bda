"""The baseline of lanes, laid out as well as the model allows."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np
import shapely
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats
from sampling_planner.geometry.lanes import LanePattern, narrowest_direction, share_lanes
from sampling_planner.geometry.moves import allowed_moves
from sampling_planner.geometry.region import quadrature
from sampling_planner.planners.baselines.timetable import Timetable
from sampling_planner.problem.survey import Patch, Survey

# As multiples of the spacing at which the robots' whole budget just covers the region.
SPACINGS = (0.9, 1.0, 1.1, 1.25, 1.45, 1.75, 2.2, 3.0)
FINALISTS = 5
PROBES = 3000
NEAREST_SAMPLES = 6


@dataclass(frozen=True)
class Lawnmower(Timetable):
    lane_direction: float
    bands: int
    lane_spacing: float

    def lay_out(self) -> Floats:
        pattern = LanePattern(self.lane_direction, self.bands, self.lane_spacing)
        return _drive(self.survey, _routes(self.survey, pattern))


def choose_pattern(
    survey: Survey, direction: float | None, bands: int | None, spacing: float | None
) -> LanePattern:
    """Of many patterns that have the given parts, the one that leaves the least variance."""
    search = _Search(survey)
    patterns = sorted(_patterns(survey, direction, bands, spacing), key=search.at_best)
    patterns = patterns[: 3 * FINALISTS]
    if direction is None:
        patterns += [replace(p, direction=p.direction + 180) for p in patterns]
    return min(
        search.distinct(patterns)[:FINALISTS],
        key=lambda pattern: search.judge(_drive(survey, search.routes(pattern))),
    )


def varied_lanes(survey: Survey, count: int) -> list[Floats]:
    """Positions (steps, robots, 2) of good patterns that differ, if no robot had to give way."""
    search, families = _Search(survey), defaultdict(list)
    for pattern in search.distinct(_patterns(survey, None, None, None)):
        families[pattern.direction, pattern.bands].append(pattern)
    patterns = [pattern for family in families.values() for pattern in family[:2]]
    patterns += [replace(p, direction=p.direction + 180) for p in patterns]
    return [_unhindered(survey, search.routes(p)) for p in search.distinct(patterns)[:count]]


class _Search:
    def __init__(self, survey: Survey) -> None:
        self.judge = _Judge(survey)
        self.routes = cache(lambda pattern: _routes(survey, pattern))
        self.at_best = cache(lambda pattern: self.judge(_unhindered(survey, self.routes(pattern))))

    def distinct(self, patterns: list[LanePattern]) -> list[LanePattern]:
        """The best first, and one of those that come to the same."""
        return sorted({self.at_best(p): p for p in patterns}.values(), key=self.at_best)


def _patterns(
    survey: Survey, direction: float | None, bands: int | None, spacing: float | None
) -> list[LanePattern]:
    robots, region = len(survey.starts), survey.region
    along = narrowest_direction(region)
    # A changing field is mown again and again, about as often as it changes.
    steps = min(survey.steps, 2 * survey.remembered_steps + 2)
    snug = region.area / (robots * steps * survey.limits.longest_step)
    snug = max(snug, 0.5 * np.sqrt(region.area / (robots * steps)))
    options = (
        [along, (along + 90) % 180] if direction is None else [direction],
        sorted({1, round(robots**0.5 * 0.7) or 1, round(robots**0.5), robots})
        if bands is None
        else [bands],
        [float(f"{snug * factor:.4g}") for factor in SPACINGS] if spacing is None else [spacing],
    )
    return [LanePattern(*parts) for parts in product(*options)]


def _routes(survey: Survey, pattern: LanePattern) -> list[shapely.LineString]:
    """Each robot's way to its lanes, then the lanes, in laps if the field changes."""
    budget = max(survey.steps - 1, 1) * survey.limits.longest_step
    parts = share_lanes(survey.drivable, survey.router, pattern, survey.starts, budget)
    routes = []
    for start, part in zip(survey.starts, parts, strict=True):
        lanes = shapely.get_coordinates(part)
        points = [survey.router.way(start, lanes[0]), lanes]
        if survey.model.time is not None and part.length > 0:
            laps = min(int(budget / part.length), survey.steps)
            points += [survey.router.way(lanes[-1], lanes[0]), lanes] * laps
        routes.append(shapely.LineString(np.vstack(points)))
    return routes


def _points_at(routes: list[shapely.LineString], lengths: Floats) -> Floats:
    points = shapely.line_interpolate_point(routes, lengths)
    return shapely.get_coordinates(points).reshape(*points.shape, 2)


def _unhindered(survey: Survey, routes: list[shapely.LineString]) -> Floats:
    """Positions (steps, robots, 2) if no robot had to give way."""
    pace = np.minimum(shapely.length(routes) / max(survey.steps - 1, 1), survey.limits.longest_step)
    return _points_at(routes, np.arange(survey.steps)[:, None] * pace)


def _drive(survey: Survey, routes: list[shapely.LineString]) -> Floats:
    """Positions (steps, robots, 2) under the motion rules, evenly spread over each route."""
    positions, lengths = [survey.starts], shapely.length(routes)
    done, no_obstacles = np.zeros(len(routes)), np.empty((0, 2, 2))
    for steps_left in range(survey.steps - 1, 0, -1):
        here = positions[-1]
        pace = np.minimum((lengths - done) / steps_left, survey.limits.longest_step)
        stretch = done + np.linspace(0, 1, 9)[:, None] * pace
        ahead = _points_at(routes, stretch)
        reached = np.empty_like(here)
        for robot, position in enumerate(here):
            others = np.delete(here, robot, axis=0)
            moves = allowed_moves(
                position, survey.drivable, survey.limits.of(robot + 1), others, no_obstacles
            )
            reached[robot] = survey.router.steer(moves, ahead[-1, robot])
        # Some headway is always counted, or a spot that cannot be reached would hold a robot.
        nearest = np.maximum(np.argmin(np.linalg.norm(ahead - reached, axis=-1), axis=0), 2)
        done = stretch[nearest, np.arange(len(routes))]
        positions.append(reached)
    return np.array(positions)


class _Judge:
    """The mean variance from each probe's nearest samples, which is quick for any size."""

    def __init__(self, survey: Survey) -> None:
        self._survey, model = survey, survey.model
        spacing = np.sqrt(survey.region.area / PROBES)
        patches = survey.patches or [Patch(survey.region.polygon, 1.0)]
        rules = [(*quadrature(shape, spacing), weight) for shape, weight in patches]
        points = np.vstack([centres for centres, _, _ in rules])
        self._weights = np.concatenate([areas * weight for _, areas, weight in rules])
        # Multiples of the golden ratio spread the probes evenly over the mission's time.
        steps = 1 + (survey.steps - 1) * (np.arange(len(points)) * (5**0.5 - 1) / 2 % 1)
        self._probes = np.column_stack([points, steps * survey.step_duration])
        self._scale = model.axis_scales

    def __call__(self, positions: Floats) -> float:
        survey, model = self._survey, self._survey.model
        times = np.repeat(np.arange(1, survey.steps + 1) * survey.step_duration, positions.shape[1])
        sites = np.column_stack([positions.reshape(-1, 2), times])
        ranks = range(1, min(NEAREST_SAMPLES, len(sites)) + 1)
        near = sites[KDTree(sites * self._scale).query(self._probes * self._scale, ranks)[1]]
        matrices = model.correlation(near, near) + model.planning_noise * np.eye(len(ranks))
        to_probe = model.correlation(near, self._probes[:, None])
        explained = (to_probe * np.linalg.solve(matrices, to_probe)).sum(axis=(1, 2))
        return float(1 - np.average(explained, weights=self._weights))
