"""From courses to routes that fit their time by `Route.schedule`."""

from bisect import bisect_left
from itertools import pairwise

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.geometry.polyline import Polyline
from sampling_planner.planners.paths.draft import Course
from sampling_planner.planners.paths.scales import Scales
from sampling_planner.planners.paths.sorties import Sortie
from sampling_planner.problem.route import Halt, Route

# A closed course is drawn in or let out by up to this share of the way to its neighbours' middle.
MAX_SMOOTHING = 0.5
FITTING_TRIES = 5
# [s] It is good enough if it ends no more than this early.
SPARE_SECONDS = 0.5
# [rad] The turns by which an open course may go on where it ends too soon, the gentlest first.
ONWARD_TURNS = np.radians([0, 20, -20, 45, -45, 70, -70, 100, -100, 140, -140, 180])


def fitted(course: Course, sortie: Sortie, scales: Scales) -> Route:
    """The route that follows the course as far as the sortie's time allows, and uses all of it."""
    fitting = _Fitting(sortie, scales)
    return fitting.left_open(course) if sortie.home is None else fitting.brought_home(course)


class _Fitting:
    def __init__(self, sortie: Sortie, scales: Scales) -> None:
        self._sortie = sortie
        self._scales = scales

    def left_open(self, course: Course) -> Route:
        """Prolonged if it ends too soon, and cut where the time is over."""
        speed = self._sortie.departure.speed
        route = self._route(course)
        spare = self._spare(route)
        if spare < 0 and self._scales.stops and (drawn_in := self._smoothed(course)):
            return drawn_in
        if spare > SPARE_SECONDS:
            route = self._route(self._prolonged(course, spare * speed))
            spare = self._spare(route)
        if spare < 0 and not self._scales.stops:
            line = Polyline(route.points)
            length = max(line.length + (spare - SPARE_SECONDS / 2) * speed, 0.0)
            route = Route.through(Polyline(line.between(0.0, length)).points)
            spare = self._spare(route)
        # What is left of the last leg may have no room for its turn, or no time for its sample.
        while spare < 0 and len(route.points) > 1:
            route = Route(route.points[:-1], route.halts[:-1])
            spare = self._spare(route)
        return route

    def brought_home(self, course: Course) -> Route:
        """If smoothing does not make it fit, it turns home early."""
        sortie = self._sortie
        free = course.points[course.is_sample]
        if smoothed := self._smoothed(course):
            return smoothed

        def is_late(count: int) -> bool:
            return self._spare(self._through(free[:count])) < 0

        count = bisect_left(range(len(free) + 1), True, key=is_late) - 1
        if count < 0 or is_late(count):
            return Route.through(sortie.way_through(course.points[[0, -1]])[0])
        return self._through(free[:count])

    def _smoothed(self, course: Course) -> Route | None:
        """Made a little straighter or curvier to suit the time. None if it is still too long."""
        inwards = np.zeros_like(course.points)
        inwards[1:-1] = np.diff(course.points, 2, axis=0) / 2
        tries: list[tuple[float, float, Route]] = []
        smoothing = 0.0
        for _ in range(FITTING_TRIES):
            route = self._through((course.points + smoothing * inwards)[course.is_sample])
            spare = self._spare(route)
            tries.append((smoothing, spare, route))
            if 0 <= spare <= SPARE_SECONDS or (self._scales.stops and not smoothing and spare > 0):
                return route
            smoothing = _next_smoothing(tries)
        in_time = [(spare, route) for _, spare, route in tries if spare >= 0]
        return min(in_time, key=lambda pair: pair[0])[1] if in_time else None

    def _through(self, points: Floats) -> Route:
        return self._route(Course.through(self._sortie, points, self._scales))

    def _route(self, course: Course) -> Route:
        """Without `sensing`, it gets another sample wherever a step would be too long."""
        if not self._scales.stops:
            return Route.through(course.points)
        lengths = np.append(0.0, np.cumsum(np.hypot(*np.diff(course.points, axis=0).T)))
        limit = self._sortie.room.region.safe_reach(self._sortie.limits.max_step)
        added = [
            np.linspace(start, end, int(np.ceil((end - start) / limit)) + 1)[1:-1]
            for start, end in pairwise([0.0, *lengths[course.is_sample]])
        ]
        along = np.concatenate([np.empty(0), *added])
        places = np.searchsorted(lengths, along)
        points = np.insert(course.points, places, Polyline(course.points).at(along), axis=0)
        return Route(points, int(Halt.SAMPLE) * np.insert(course.is_sample, places, True))

    def _spare(self, route: Route) -> float:
        """The seconds that it leaves unused."""
        departure = self._sortie.departure
        schedule = route.schedule(self._scales.survey, departure)
        return float(departure.time + self._sortie.seconds - schedule.times[-1])

    def _prolonged(self, course: Course, length: float) -> Course:
        leg = self._scales.sample_spacing(self._sortie)
        room = self._sortie.room.drivable
        points = list(course.points)
        x, y = points[-1] - points[max(len(points) - 2, 0)]
        direction = np.arctan2(y, x)
        for _ in range(int(np.ceil(length / leg))):
            directions = direction + ONWARD_TURNS
            moves = leg * np.column_stack([np.cos(directions), np.sin(directions)])
            starts = np.broadcast_to(points[-1], moves.shape)
            # Room for two legs leaves room for the next turn.
            rating = sum(room.contains_legs(starts, starts + legs * moves) * 1 for legs in (1, 2))
            if not np.any(rating):
                break
            direction = directions[np.argmax(rating)]
            points.append(points[-1] + moves[np.argmax(rating)])
        more = np.full(len(points) - len(course.points), True)
        return Course(np.array(points), np.append(course.is_sample, more))


def _next_smoothing(tries: list[tuple[float, float, Route]]) -> float:
    """By the secant through the last two."""
    smoothing, spare, _ = tries[-1]
    if len(tries) == 1 or tries[-2][1] == spare:
        return float(smoothing - np.sign(spare) * MAX_SMOOTHING / 10)
    slope = (smoothing - tries[-2][0]) / (spare - tries[-2][1])
    wanted = smoothing + slope * (SPARE_SECONDS / 2 - spare)
    return float(np.clip(wanted, -MAX_SMOOTHING, MAX_SMOOTHING))
