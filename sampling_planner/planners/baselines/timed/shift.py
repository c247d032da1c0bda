"""A robot's time on one battery, and the route that fills it with a given line of work."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.geometry.paths import Router
from sampling_planner.geometry.polyline import Polyline
from sampling_planner.geometry.turns import ARC_SLACK, ARC_STEP, rounded, turn_angles
from sampling_planner.problem.route import Departure, Halt, Route
from sampling_planner.problem.survey import Survey
from sampling_planner.problem.timed import TURN_SECONDS, Timed

# A robot is planned home this early, in seconds and as a share of its shift. It may be held up,
# and turns home by itself once it has less than a few seconds in hand.
RESERVE_SECONDS = 3.0
RESERVE_SHARE = 0.01
# A route is cut to within this many seconds of its time, in at most so many tries.
CUT_SECONDS = 0.5
CUT_TRIES = 20
LEAST_PROGRESS_SHARE = 0.01  # of a battery's length; work that gets less is out of reach
LONGEST_TURN_STOPS = 6  # no lanes are skipped for a turn that takes as long as so many stops
LEAD_IN_RADII = 1.1  # straight ahead from a departure, which leaves room to turn by a right angle


@dataclass(frozen=True, eq=False)
class Shift:
    """From a departure to the next battery change, or to the end of the mission."""

    survey: Survey
    router: Router
    departure: Departure
    sample_gap: float = math.inf  # the length between two stops, in a mission without `sensing`

    @property
    def timed(self) -> Timed:
        """The mission's terms."""
        assert self.survey.timed is not None
        return self.survey.timed

    @property
    def home(self) -> Floats:
        """Its start (2,)."""
        return self.survey.starts[self.departure.robot - 1]

    @property
    def radius(self) -> float:
        """Of its turns."""
        return self.survey.limits.of(self.departure.robot).turn_radius

    @property
    def pace(self) -> float:
        """Its length per second, with the stops to sample."""
        return 1 / (1 / self.departure.speed + self.timed.measurement_time / self.stop_gap)

    @property
    def ends_at_home(self) -> bool:
        """Whether the battery or `return_home` asks for that."""
        return self.timed.return_home or self.departure.battery_ends < self.timed.duration

    @property
    def seconds(self) -> float:
        """Those that it may use."""
        seconds = min(self.departure.battery_ends, self._last_moment) - self.departure.time
        if self.ends_at_home:
            seconds -= RESERVE_SECONDS + RESERVE_SHARE * seconds
        return max(seconds, 0.0)

    @property
    def _last_moment(self) -> float:
        return self.survey.last_moment(self.departure.robot)

    @property
    def budget(self) -> float:
        """The length that it can drive."""
        return self.seconds * self.pace

    @property
    def following(self) -> "Shift | None":
        """The one on the next battery, if there is one with which it is worth setting out."""
        time = self.departure.time + self.seconds + self.timed.battery_change
        least = RESERVE_SECONDS + self.timed.measurement_time + 2 * TURN_SECONDS
        if self.departure.battery_ends >= self._last_moment or time + least > self._last_moment:
            return None
        endurance = self.survey.limits.of(self.departure.robot).endurance or math.inf
        departure = replace(
            self.departure, place=self.home, heading=None, time=time, battery_ends=time + endurance
        )
        return replace(self, departure=departure)

    def with_following(self) -> list["Shift"]:
        """This one, and all that follow."""
        shifts = [self]
        while following := shifts[-1].following:
            shifts.append(following)
        return shifts

    def rough_timing(self, points: Floats) -> tuple[float, int]:
        """The seconds and the sharp turns of a line (n, 2), far more quickly than by a schedule."""
        line = Polyline(points)
        if not self.radius or len(line.points) < 3:
            return line.length / self.pace, 0
        angles = np.abs(turn_angles(line.points))
        radius = ARC_SLACK * self.radius
        tangents = radius * np.tan(angles / 2) * (angles > ARC_STEP)
        legs = np.diff(line.lengths)
        fits = np.append(True, tangents[1:] <= legs) & np.append(tangents[:-1] <= legs, True)
        crowded = fits[1:] & fits[:-1] & (tangents[1:] + tangents[:-1] > legs)
        fits[1:] &= ~crowded
        saved = np.maximum(2 * tangents - radius * angles, 0.0)[fits].sum()
        sharp_turns = int((~fits).sum())
        return (line.length - saved) / self.pace + TURN_SECONDS * sharp_turns, sharp_turns

    def line_for(self, work: Floats) -> Floats:
        """The corners (m, 2) of a route that does all the work (n, 2)."""
        return self._with_way_home(self._with_approach(work).points)

    def route(self, work: Floats, is_exact: bool = True) -> tuple[Route, float]:
        """As much of the work (n, 2) as there is time for, and the seconds that are left over."""
        route, spare, _ = self._fitted(self._with_approach(work), is_exact)
        return route, spare

    def sorties(self, work: Floats) -> tuple[list[Route], bool]:
        """Those on this battery and later ones that do the work (n, 2), and whether they finish."""
        routes = []
        rest = Polyline(work)
        shift: Shift | None = self
        while shift:
            line = shift._with_approach(rest.points)
            route, _, length = shift._fitted(line, is_exact=True)
            routes.append(route)
            done = rest.length - (line.length - length)
            if length == line.length:
                return routes, True
            if done <= LEAST_PROGRESS_SHARE * shift.budget and shift is not self:
                break
            rest = Polyline(rest.between(max(done, 0.0), rest.length))
            shift = shift.following
        return routes, False

    def _fitted(self, line: Polyline, is_exact: bool) -> tuple[Route, float, float]:
        """As `route`, with the length of the line that it drives."""
        low = 0.0
        # Arcs are shorter than corners, so a line may be longer than what is driven of it.
        high = length = min(line.length, 2 * self.budget)
        best = None
        for tried in range(CUT_TRIES):
            route, seconds = self._timed_route(line.between(0.0, length), is_exact)
            spare = self.seconds - seconds
            if spare >= 0:
                best = route, spare if length == line.length else 0.0
                low = length
                if spare < CUT_SECONDS or length == high:
                    break
            else:
                high = length
            length += (spare - CUT_SECONDS / 2) * self.pace
            # Away from home each length counts twice, and such steps alone would swing for ever.
            if not low < length < high or tried % 3 == 2:
                length = (low + high) / 2
        route, spare = best or (Route.through(self._with_way_home(line.points[:1])), 0.0)
        return route, spare, low

    def _timed_route(self, points: Floats, is_exact: bool) -> tuple[Route, float]:
        points = self._with_way_home(points)
        if not is_exact:
            return Route.through(points), self.rough_timing(points)[0]
        route = self._with_stops(points)
        return route, route.schedule(self.survey, self.departure).times[-1] - self.departure.time

    def _with_approach(self, work: Floats) -> Polyline:
        approach = self.router.way_through(np.vstack([self._head(work[0]), work[:1]]))
        return Polyline(np.vstack([approach, work]))

    def _with_way_home(self, points: Floats) -> Floats:
        if self.ends_at_home:
            points = np.vstack([points, self.router.way(points[-1], self.home)])
        return Polyline(points).points

    def _head(self, goal: Floats) -> Floats:
        """Its place, and then a point ahead if it has a heading and needs room to turn."""
        place = self.departure.place
        heading = self.departure.heading
        if heading is None or not self.radius:
            return place[None]
        ahead = place + LEAD_IN_RADII * self.radius * heading
        if (goal - ahead) @ heading > 0 and self.router.region.contains_leg(place, ahead):
            return np.array([place, ahead])
        return place[None]

    @property
    def stop_gap(self) -> float:
        """The length between two of its stops to sample; infinite with `sensing`."""
        if self.timed.rate:
            return math.inf
        return min(self.sample_gap, self.survey.limits.of(self.departure.robot).max_step)

    def _with_stops(self, points: Floats) -> Route:
        """Stops lie on the arcs, and not on the corners, so that they make no turn sharp."""
        if self.timed.rate:
            return Route.through(points)
        line = Polyline(rounded(points, self.radius, self.survey.drivable))
        stops = np.linspace(0.0, line.length, math.ceil(line.length / self.stop_gap) + 1)[1:]
        if self.ends_at_home and len(stops) > 1:
            stops = stops[:-1]
        lengths = np.union1d(line.lengths, stops)
        return Route(line.at(lengths), np.isin(lengths, stops) * int(Halt.SAMPLE))


def turn_width(shifts: list[Shift]) -> float:
    """Of the widest turn from lane to lane that a robot would sooner drive than stop for."""
    widths = [(2 * ARC_SLACK * own.radius, own.departure.speed) for own in shifts]
    seconds = LONGEST_TURN_STOPS * TURN_SECONDS
    return max((width for width, speed in widths if width < seconds * speed), default=0.0)


def joined(sorties: Iterable[tuple[int, Route]]) -> dict[int, Route]:
    """By robot, the routes that come with its number, with a battery change between them."""
    whole: dict[int, Route] = {}
    for robot, route in sorties:
        before = whole.setdefault(robot, route)
        if before is not route and len(route.points) > 1:
            points = np.vstack([before.points, route.points[1:]])
            halts = np.concatenate([before.halts[:-1], [int(Halt.BATTERY)], route.halts[1:]])
            whole[robot] = Route(points, halts)
    return whole


def sorties_in(route: Route) -> list[Route]:
    """Its parts between the battery changes."""
    cuts = [0, *np.flatnonzero(route.halts[:-1] == Halt.BATTERY), len(route.points) - 1]
    return [
        Route(route.points[start : end + 1], route.halts[start : end + 1])
        for start, end in pairwise(cuts)
    ]
