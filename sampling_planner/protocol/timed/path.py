"""What is left of a robot's route, beyond the stretch that it has claimed."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.geometry.polyline import Polyline
from sampling_planner.geometry.turns import ARC_STEP, sharp_corners
from sampling_planner.problem.route import Halt, Route, stays
from sampling_planner.problem.survey import Survey
from sampling_planner.problem.timed import TURN_SECONDS
from sampling_planner.protocol.timed.joins import JOIN_RADII, Pose, join

# The departures that it remembers. A plan rests on a report of the last minutes.
MAX_OFFERS = 200
# In turning radii: a longer leg is a straight, and not a piece of an arc.
STRAIGHT_RADII = 1.5 * ARC_STEP
# In the region's tolerances: points this near are one.
SAME_PLACE_TOLERANCES = 1e3


@dataclass(eq=False)
class _Part:
    """From one halt to the next."""

    line: Polyline
    halt: Halt
    sharp: Floats  # the lengths at which the robot must stop to turn
    done: float = 0.0  # the length that it has claimed or skipped

    @property
    def left(self) -> float:
        return self.line.length - self.done


class Offer(NamedTuple):
    """A place on the path at which a new route may begin."""

    pose: Pose
    seconds: float  # from the start of the path
    length_left: float  # beyond it
    is_after_battery: bool
    part: _Part | None
    along: float | None  # on that part; None for after its halt


class Path:
    """Lengths count from its start, which moves on as stretches are claimed. A `speed` is real."""

    def __init__(self, survey: Survey, robot: int) -> None:
        assert survey.timed is not None
        self._survey = survey
        self._robot = robot
        self._limits = survey.limits.of(robot)
        self._close = SAME_PLACE_TOLERANCES * survey.region.tolerance
        self._stays = stays(survey.timed)
        self._parts: deque[_Part] = deque()
        self._offers: deque[Offer] = deque(maxlen=MAX_OFFERS)

    def __bool__(self) -> bool:
        return bool(self._parts)

    @property
    def to_halt(self) -> float:
        """The length up to its next halt, or its end."""
        left = self._parts[0].left if self._parts else 0.0
        return left if left > self._close else 0.0

    @property
    def length(self) -> float:
        """Up to its end."""
        return sum(part.left for part in self._parts)

    def pose_at(self, length: float) -> Pose:
        """At most at its next halt."""
        part = self._parts[0]
        return Pose(part.line.at(part.done + length), part.line.heading_at(part.done + length))

    def stretch(self, length: float) -> Floats:
        """The points (n, 2) of its first length, at most up to its next halt."""
        part = self._parts[0]
        return part.line.between(part.done, min(part.done + length, part.line.length))

    def advance(self, length: float) -> None:
        """Moves its start on, at most to its next halt."""
        part = self._parts[0]
        part.done = min(part.done + length, part.line.length)

    def end_part_at(self, length: float) -> None:
        """Brings its next halt forward."""
        self._parts[0] = self._part(self.stretch(length), self._parts[0].halt)

    def move_halt_to(self, place: Floats) -> None:
        """If it has come to its next halt, that is made at the place (2,) instead."""
        if self._parts and not self.to_halt:
            self._parts[0] = self._part(place[None], self._parts[0].halt)

    def pass_halt(self) -> Halt:
        """Moves its start beyond its next halt, and says what that is for."""
        return self._parts.popleft().halt

    def keep_last(self, length: float) -> None:
        """Drops all but so much, as after a restart."""
        excess = self.length - length
        while self._parts and excess > self._parts[0].left + self._close:
            excess -= self._parts.popleft().left
        if self._parts:
            self.advance(max(excess, 0.0))

    def seconds(self, speed: float) -> float:
        """Until its end."""
        return sum(self._seconds(part, speed) + self._stays[part.halt] for part in self._parts)

    def sortie(self, speed: float) -> tuple[float, Floats]:
        """The seconds until it next halts for a battery or ends, and where (2,) that is."""
        seconds = 0.0
        for part in self._parts:
            seconds += self._seconds(part, speed)
            if part.halt is Halt.BATTERY:
                break
            seconds += self._stays[part.halt]
        return seconds, part.line.points[-1]

    def _seconds(self, part: _Part, speed: float, end: float = math.inf) -> float:
        end = min(end, part.line.length)
        stops = np.searchsorted(part.sharp, end) - np.searchsorted(part.sharp, part.done)
        return (end - part.done) / speed + TURN_SECONDS * int(stops)

    def divert(self, line: Floats, length: float) -> None:
        """Puts a line (n, 2) in place of its first length. The line ends where that does."""
        self.advance(length)
        rest = self.stretch(math.inf)
        self._parts[0] = self._part(np.vstack([line, rest[1:]]), self._parts[0].halt)

    def cut_sortie(self, line: Floats, halt: Halt) -> None:
        """Puts a line (n, 2) in place of the sortie. Only after a battery does the rest stay."""
        while self._parts and self.pass_halt() is not Halt.BATTERY:
            pass
        if halt is not Halt.BATTERY:
            self._parts.clear()
        self._parts.appendleft(self._part(line, halt))

    def start_from(self, pose: Pose) -> None:
        """Makes it begin there, with a way to where it begins now if that is elsewhere."""
        if not self._parts or math.dist(pose.place, self.pose_at(0.0).place) <= self._close:
            return
        length = min(JOIN_RADII * self._limits.turn_radius, self.to_halt)
        end = self.pose_at(length)
        if length == self.to_halt:
            end = Pose(end.place, None)
        self.divert(join(pose, end, self._survey.router, self._limits), length)

    def offer(self, start: Pose, seconds: float, speed: float) -> Offer:
        """A departure that is at least so far ahead, unless it ends sooner. It is remembered."""
        passed = 0.0
        left = self.length
        found = Offer(start, 0.0, left, is_after_battery=False, part=None, along=None)
        for part in self._parts:
            along = self._next_straight(part, part.done + max(seconds - passed, 0.0) * speed)
            if along < part.line.length and part.halt is not Halt.SAMPLE:
                found = found._replace(
                    pose=Pose(part.line.at(along), part.line.heading_at(along)),
                    seconds=passed + self._seconds(part, speed, along),
                    length_left=left - (along - part.done),
                    part=part,
                    along=along,
                )
                break
            passed += self._seconds(part, speed) + self._stays[part.halt]
            left -= part.left
            is_battery = part.halt is Halt.BATTERY
            heading = None if is_battery else part.line.heading_at(part.line.length)
            pose = Pose(part.line.points[-1], heading)
            found = Offer(pose, passed, left, is_battery or found.is_after_battery, part, None)
            if passed >= seconds:
                break
        self._offers.append(found)
        return found

    def _next_straight(self, part: _Part, along: float) -> float:
        """A route that began within an arc would leave no room to finish it."""
        piece = STRAIGHT_RADII * self._limits.turn_radius
        lengths = part.line.lengths
        places = np.maximum(lengths[:-1] + piece / 2, along)
        places = places[places < lengths[1:] - piece / 2]
        farthest = along + 2 * math.pi * self._limits.turn_radius
        return float(places[0]) if len(places) and places[0] <= farthest else along

    def take(self, route: Route, start: Pose, reach: float) -> None:
        """Follows a new route from its departure on.

        If that is no longer ahead, it joins the route from `start`, within the first `reach` of it.
        """
        sections = self._within_region(route).sections(self._survey, self._robot)
        new = [self._part(line.points, halt) for line, halt in sections]
        offer = self._offer_at(route.points[0])
        if offer is None or offer.part is None:
            self._parts = deque(new)
            self.advance(new[0].line.nearest(start.place, 0.0, reach))
            self.start_from(start)
            return
        kept = list(self._parts)[: self._parts.index(offer.part) + 1]
        if offer.along is not None or offer.part.halt is Halt.NONE:
            old = kept.pop()
            end = old.line.length if offer.along is None else offer.along
            before = old.line.between(old.done, end)
            new[0] = self._part(np.vstack([before, new[0].line.points[1:]]), new[0].halt)
        self._parts = deque(kept + new)

    def _offer_at(self, place: Floats) -> Offer | None:
        for offer in reversed(self._offers):
            if math.dist(offer.pose.place, place) <= self._close:
                part = offer.part
                if part is None or part not in self._parts:
                    return None
                return offer if offer.along is None or offer.along >= part.done else None
        return None

    def _within_region(self, route: Route) -> Route:
        """The robot has the last word: a leg that would leave the region goes round instead."""
        corners = self._survey.drivable.pull_inside(route.points)
        points, indices = self._survey.router.indexed_way_through(corners)
        halts = np.full(len(points), int(Halt.NONE))
        halts[indices] = route.halts
        return Route(points, halts)

    def _part(self, points: Floats, halt: Halt) -> _Part:
        line = Polyline(points)
        return _Part(line, halt, line.lengths[sharp_corners(line.points, self._limits.turn_radius)])
