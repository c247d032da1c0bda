"""The stretches of time that are to be filled with paths, and the room that each has."""

from dataclasses import dataclass, replace

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.obstacles import clear_pieces
from sampling_planner.geometry.paths import length_of
from sampling_planner.geometry.region import Region
from sampling_planner.planners.baselines.timed.shift import Shift
from sampling_planner.planners.on_paths import PathSituation
from sampling_planner.problem.limits import RobotLimits
from sampling_planner.problem.route import Departure
from sampling_planner.problem.survey import Survey
from sampling_planner.problem.timed import TURN_SECONDS

# In turning radii: the straight run before a robot's first turn, with room for a right angle.
LEAD_IN = (1.3, 0.6)


@dataclass(frozen=True, eq=False)
class Sortie:
    """A robot's time on one battery, with the part of its path that is settled."""

    shift: Shift
    head: Floats  # (1 or 2, 2): where it begins, and then where its heading takes it
    room: Survey  # the survey of the ground that it can reach, without the obstacles

    @property
    def departure(self) -> Departure:
        """From where and when."""
        return self.shift.departure

    @property
    def seconds(self) -> float:
        """Those that it may use."""
        return self.shift.seconds

    @property
    def home(self) -> Floats | None:
        """Where (2,) it must end; None if anywhere."""
        return self.shift.home if self.shift.ends_at_home else None

    @property
    def limits(self) -> RobotLimits:
        """Its robot's."""
        return self.room.limits.of(self.departure.robot)

    @property
    def budget(self) -> float:
        """The length that it could drive without a stop."""
        return self.seconds * self.departure.speed

    def way_through(self, points: Floats) -> tuple[Floats, Ints]:
        """A line (m, 2) in the room by the points (n, 2), and the index (n,) of each in it."""
        return self.room.router.indexed_way_through(self.room.drivable.pull_inside(points))


def sorties_of(survey: Survey, situation: PathSituation) -> list[Sortie]:
    """By robot, and then in the order in which they are driven."""
    rooms = _rooms(survey, situation)
    sorties = []
    for departure in situation.departures:
        home = survey.starts[departure.robot - 1]
        ends = [departure.place, home] if _may_go_home(survey, departure) else [departure.place]
        # If obstacles bar its way, it can only set out and hope that they go.
        room = next((own for own in rooms if own.drivable.contains(np.array(ends)).all()), survey)
        shifts = Shift(survey, room.router, departure).with_following()
        sorties += [_sortie(shift, room) for shift in shifts]
    return sorties


def _may_go_home(survey: Survey, departure: Departure) -> bool:
    assert survey.timed is not None
    return survey.timed.return_home or departure.battery_ends < survey.timed.duration


def _sortie(shift: Shift, room: Survey) -> Sortie:
    departure = shift.departure
    head = _head(departure, shift.radius, room.drivable, shift.seconds)
    sortie = Sortie(shift, head, room)
    if shift.ends_at_home:
        shortest = length_of(sortie.way_through(np.vstack([head, shift.home]))[0])
        if shortest / departure.speed + TURN_SECONDS > shift.seconds:
            return replace(sortie, head=head[:1])
    return sortie


def _head(departure: Departure, radius: float, room: Region, seconds: float) -> Floats:
    if departure.heading is not None and radius:
        for radii in LEAD_IN:
            run = radii * radius * departure.heading
            has_time = radii * radius < seconds * departure.speed
            if has_time and room.contains_leg(departure.place, departure.place + 2 * run):
                return np.array([departure.place, departure.place + run])
    return departure.place[None]


def _rooms(survey: Survey, situation: PathSituation) -> list[Survey]:
    """One for each piece of the ground that the obstacles leave."""
    separation = survey.limits.min_separation
    if not len(situation.obstacles) or not separation:
        return [survey]
    needed = [departure.place for departure in situation.departures]
    needed += [
        survey.starts[departure.robot - 1]
        for departure in situation.departures
        if _may_go_home(survey, departure)
    ]
    pieces = clear_pieces(survey.drivable, situation.obstacles, separation, np.array(needed))
    return [replace(survey, region=piece, margin=0.0) for piece in pieces]
