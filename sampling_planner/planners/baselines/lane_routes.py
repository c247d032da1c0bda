"""Where robots sample that drive a pattern of lanes."""

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.geometry.distances import distances
from sampling_planner.geometry.lanes import LanePattern, share_lanes
from sampling_planner.geometry.moves import allowed_moves
from sampling_planner.geometry.polyline import Polyline
from sampling_planner.problem.survey import Survey

# A robot's progress in a step is told by the nearest of so many marks along its route. Some headway
# is always counted, or a spot that cannot be reached would hold it for good.
MARKS = 9
MIN_MARKS_PASSED = 2

# In steps along a route. Round a corner, a whole step passes more than its own length.
_STRIDES = np.linspace(1.0, 1.5, 26)
_ANGLES = np.radians(np.arange(0, 360, 15))
_HEADINGS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


class LaneRoutes:
    """Each robot's way to its lanes, then the lanes, in laps if the field changes."""

    def __init__(self, survey: Survey, pattern: LanePattern) -> None:
        self._survey = survey
        self._moves = max(survey.steps - 1, 1)
        budgets = self._moves * survey.limits.max_steps
        parts = share_lanes(survey.drivable, survey.router, pattern, survey.starts, budgets)
        self._routes = [self._route(robot, part) for robot, part in enumerate(parts, start=1)]
        self._lengths = shapely.length(self._routes)

    def unhindered(self) -> Floats:
        """Positions (steps, robots, 2) if no robot had to give way."""
        pace = np.minimum(self._lengths / self._moves, self._survey.limits.max_steps)
        return self._points_at(np.arange(self._survey.steps)[:, None] * pace)

    def driven(self) -> Floats:
        """Positions (steps, robots, 2) under the rules of motion, spread evenly over each route."""
        survey = self._survey
        positions = [survey.starts]
        done = np.zeros(len(self._routes))
        for steps_left in range(survey.steps - 1, 0, -1):
            pace = np.minimum((self._lengths - done) / steps_left, survey.limits.max_steps)
            marks = done + np.linspace(0, 1, MARKS)[:, None] * pace
            ahead = self._points_at(marks)
            reached = self._step_towards(positions[-1], ahead[-1])
            passed = np.argmin(np.linalg.norm(ahead - reached, axis=-1), axis=0)
            done = marks[np.maximum(passed, MIN_MARKS_PASSED), np.arange(len(done))]
            positions.append(reached)
        return np.array(positions)

    def at_full_pace(self) -> Floats:
        """As `driven`, but in whole steps. Those beyond a route's end go to the widest gaps."""
        survey = self._survey
        goals = [self._whole_steps(index) for index in range(len(self._routes))]
        positions = [survey.starts]
        for step in range(1, survey.steps):
            for own, place, reach in zip(
                goals, positions[-1], survey.limits.max_steps, strict=True
            ):
                if len(own) <= step:
                    around = survey.inner_region.pull_inside(place + reach * _HEADINGS)
                    gaps = distances(around, np.vstack([np.array(other) for other in goals]))
                    own.append(around[np.argmax(gaps.min(axis=1))])
            wanted = np.array([own[step] for own in goals])
            positions.append(self._step_towards(positions[-1], wanted))
        return np.array(positions)

    def _whole_steps(self, index: int) -> list[Floats]:
        """Points (2,) on a route, each a whole step from the last as the crow flies."""
        line = Polyline(shapely.get_coordinates(self._routes[index]))
        reach = self._survey.limits.max_steps[index]
        points = [line.at(0.0)]
        done = 0.0
        while done + reach / 2 < line.length and len(points) < self._survey.steps:
            marks = done + reach * _STRIDES
            is_near = np.linalg.norm(line.at(marks) - points[-1], axis=1) <= reach
            done = marks[max(int(np.cumprod(is_near).sum()) - 1, 0)]
            points.append(line.at(done))
        return points

    def _route(self, robot: int, part: shapely.Geometry) -> shapely.LineString:
        survey = self._survey
        lanes = shapely.get_coordinates(part)
        points = [survey.router.way(survey.starts[robot - 1], lanes[0]), lanes]
        if survey.model.time is not None and part.length > 0:
            budget = self._moves * survey.limits.of(robot).max_step
            laps = min(int(budget / part.length), survey.steps)
            points += [survey.router.way(lanes[-1], lanes[0]), lanes] * laps
        return shapely.LineString(np.vstack(points))

    def _step_towards(self, positions: Floats, goals: Floats) -> Floats:
        survey = self._survey
        reached = np.empty_like(positions)
        for index, limits in enumerate(survey.limits.robots):
            others = np.delete(positions, index, axis=0)
            moves = allowed_moves(positions[index], survey.drivable, limits, others)
            reached[index] = survey.router.steer(moves, goals[index])
        return reached

    def _points_at(self, lengths: Floats) -> Floats:
        """Along each robot's route, for lengths (..., robots)."""
        points = shapely.line_interpolate_point(self._routes, lengths)
        return shapely.get_coordinates(points).reshape(*points.shape, 2)
