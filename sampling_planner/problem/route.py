"""Where one robot of a timed mission is to drive, and how long that takes it."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.polyline import Polyline
from sampling_planner.geometry.turns import rounded, sharp_corners
from sampling_planner.problem.survey import Survey
from sampling_planner.problem.timed import TURN_SECONDS, Timed


class Halt(IntEnum):
    """What a robot does at a point of its route."""

    NONE = 0  # it drives on
    SAMPLE = 1  # in a mission without `sensing`
    BATTERY = 2  # at its home


def stays(timed: Timed) -> dict[Halt, float]:
    """The seconds that each kind of halt takes."""
    return {Halt.NONE: 0.0, Halt.SAMPLE: timed.measurement_time, Halt.BATTERY: timed.battery_change}


@dataclass(frozen=True, eq=False)
class Departure:
    """From where and when on a robot can follow a new route. Times count from the start."""

    robot: int
    place: Floats  # (2,)
    heading: Floats | None  # (2,), a unit vector; None if it can set off in any direction
    time: float
    speed: float  # that it really makes
    battery_ends: float = math.inf  # when it must be home, if it has an endurance

    @classmethod
    def at_start(cls, survey: Survey, robot: int) -> "Departure":
        """That of the opening plan."""
        limits = survey.limits.of(robot)
        return cls(
            robot=robot,
            place=survey.starts[robot - 1],
            heading=None,
            time=0.0,
            speed=limits.travel_speed,
            battery_ends=limits.endurance or math.inf,
        )


class Section(NamedTuple):
    """A part of a route as it is driven, and the halt at its end."""

    line: Polyline
    halt: Halt


class Schedule(NamedTuple):
    """A robot is at `points` (m, 2) at the `times` (m,), and moves evenly in between."""

    points: Floats
    times: Floats
    halts: Ints  # (m,), the `Halt` that has just ended at each
    sharp_turns: int

    def at(self, times: Floats) -> Floats:
        """Where (..., 2) it is at the times (...)."""
        return np.stack([np.interp(times, self.times, axis) for axis in self.points.T], axis=-1)


@dataclass(frozen=True, eq=False)
class Route:
    """The corners of a path, from the robot's departure on. The robot rounds them as it can."""

    points: Floats  # (n, 2)
    halts: Ints  # (n,), a `Halt` for each

    @classmethod
    def through(cls, points: Floats) -> "Route":
        """One without halts."""
        return cls(points, np.full(len(points), int(Halt.NONE)))

    def sections(self, survey: Survey, robot: int) -> list[Section]:
        """As that robot drives it: from halt to halt, with arcs of its turning radius."""
        radius = survey.limits.of(robot).turn_radius
        ends = sorted({*np.flatnonzero(self.halts).tolist(), len(self.points) - 1})
        return [
            Section(
                line=Polyline(rounded(self.points[start : end + 1], radius, survey.drivable)),
                halt=Halt(self.halts[end]),
            )
            for start, end in zip([0, *ends], ends, strict=False)
        ]

    def schedule(self, survey: Survey, departure: Departure) -> Schedule:
        """As it goes if the robot never has to wait for another."""
        return schedule_of(self.sections(survey, departure.robot), survey, departure)


def schedule_of(sections: list[Section], survey: Survey, departure: Departure) -> Schedule:
    """The time that a robot stands at a halt counts towards the turn that follows."""
    assert survey.timed is not None
    radius = survey.limits.of(departure.robot).turn_radius
    heading = departure.heading
    stood = 0.0
    sharp_turns = 0
    points, seconds, halts = [], [], []
    for line, halt in sections:
        is_sharp = sharp_corners(line.points, radius, heading)
        sharp_turns += int(is_sharp.sum())
        waits = TURN_SECONDS * is_sharp
        waits[0] = max(waits[0] - stood, 0.0)
        stood = stays(survey.timed)[halt]
        waits[-1] = stood
        # Each point comes twice: when the robot arrives, and when it leaves.
        legs = np.diff(line.lengths, prepend=0.0) / departure.speed
        points.append(np.repeat(line.points, 2, axis=0))
        seconds.append(np.column_stack([legs, waits]).ravel())
        halts.append(np.append(np.zeros(2 * len(legs) - 1, dtype=int), int(halt)))
        if line.length:
            heading = line.heading_at(line.length)
    times = departure.time + np.cumsum(np.concatenate(seconds))
    return Schedule(np.vstack(points), times, np.concatenate(halts), sharp_turns)
