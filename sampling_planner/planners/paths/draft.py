"""A plan in the making: the control points of each sortie, and how nodes pass them on."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.geometry.polyline import Polyline
from sampling_planner.geometry.region import Region
from sampling_planner.geometry.turns import ARC_STEP, turn_angles
from sampling_planner.planners.paths.scales import Scales
from sampling_planner.planners.paths.sorties import Sortie
from sampling_planner.planners.paths.tuning import FINENESS, GUESSING, SEARCH
from sampling_planner.problem.timed import TURN_SECONDS

# A point travels as one whole number of 53 bits, which a float holds exactly.
COORDINATE_STEPS = 2**19
ORDER_STEPS = 2**14


class Course(NamedTuple):
    """A sortie's control points (n, 2), from its head to its home, and those (n,) that it samples.

    Under `sensing` that is all that can move. Otherwise the rest are corners of the way.
    """

    points: Floats
    is_sample: Mask

    @classmethod
    def through(cls, sortie: Sortie, points: Floats, scales: Scales) -> "Course":
        """By the points (n, 2) between its head and its home, and round what lies between them."""
        tail = np.empty((0, 2)) if sortie.home is None else sortie.home
        line, places = sortie.way_through(np.vstack([sortie.head, points, tail]))
        is_sample = np.full(len(line), False)
        if scales.stops:
            is_sample[places[len(sortie.head) :][: len(points)]] = True
        else:
            is_sample[len(sortie.head) : len(line) - (sortie.home is not None)] = True
        return cls(line, is_sample)

    @classmethod
    def along(cls, sortie: Sortie, corners: Floats, scales: Scales) -> "Course":
        """With evenly spaced points on the way by the corners (n, 2)."""
        line = Polyline(cls.through(sortie, corners, scales).points[len(sortie.head) - 1 :])
        count = line.length / scales.leg
        if not scales.stops and 0 < line.length < GUESSING.short_share * sortie.budget:
            return cls.through(sortie, _meander(line, sortie.budget, scales.leg), scales)
        if scales.stops:
            count = scales.path_length(sortie) / scales.sample_spacing(sortie)
        along = np.linspace(0, line.length, round(count) + 1)[1:]
        return cls.through(sortie, line.at(along if sortie.home is None else along[:-1]), scales)

    @classmethod
    def tidied(cls, sortie: Sortie, points: Floats, scales: Scales) -> "Course":
        """`through`, less or plus a point where one is needed."""
        course = cls.through(sortie, points, scales)
        legs = np.hypot(*np.diff(course.points, axis=0).T)
        is_kept = course.is_sample.copy()
        if scales.stops:
            assert scales.survey.timed is not None
            spare = sortie.seconds - course.times(sortie, scales)[-1]
            stay = max(scales.survey.timed.measurement_time, scales.leg / sortie.departure.speed)
            halved = np.argsort(-legs, kind="stable")[: max(int(spare / stay), 0)]
        else:
            is_short = legs < SEARCH.short_leg * scales.leg
            is_short[1::2] &= ~is_short[:-1:2]
            is_kept[1:] &= ~is_short
            halved = np.flatnonzero(legs > SEARCH.long_leg * scales.leg)
        halved = halved[halved >= len(sortie.head) - 1]
        if not len(halved) and np.array_equal(is_kept, course.is_sample):
            return course
        middles = (course.points[halved] + course.points[halved + 1]) / 2
        points = np.insert(course.points, halved + 1, middles, axis=0)
        return cls.through(sortie, points[np.insert(is_kept, halved + 1, True)], scales)

    def times(self, sortie: Sortie, scales: Scales) -> Floats:
        """About when (n,) it leaves each point, from its departure on, with no stop to turn."""
        assert scales.survey.timed is not None
        radius = sortie.limits.turn_radius
        legs = np.append(0.0, np.hypot(*np.diff(self.points, axis=0).T))
        angles = np.abs(turn_angles(self.points))
        if scales.stops:
            turns = TURN_SECONDS * (angles > ARC_STEP) * bool(radius)
            stays = np.maximum(scales.survey.timed.measurement_time, turns) * self.is_sample
            return np.cumsum(legs / sortie.departure.speed + stays)
        tangents = radius * np.tan(angles / 2)
        is_rounded = tangents < np.minimum(legs, np.roll(legs, -1))
        saved = np.where(is_rounded, 2 * tangents - radius * angles, 0.0)
        return np.cumsum(legs - saved) / sortie.departure.speed

    def sharp_turns(self, sortie: Sortie) -> int:
        """About how many of its legs have no room for the arcs at their ends."""
        tangents = sortie.limits.turn_radius * np.tan(np.abs(turn_angles(self.points)) / 2)
        return int(np.sum(tangents[:-1] + tangents[1:] > np.hypot(*np.diff(self.points, axis=0).T)))


def _meander(line: Polyline, length: float, leg: float) -> Floats:
    """Points (n, 2) that zigzag along the line, without its ends, to make it about that long."""
    stretch = min(length / line.length, GUESSING.max_meander)
    along = np.arange(leg / stretch, line.length - leg / stretch / 2, leg / stretch)
    per_sweep = round(FINENESS.legs_per_gap * stretch)
    width = per_sweep * leg * np.sqrt(1 - stretch**-2)
    offsets = np.abs((np.arange(1, len(along) + 1) / per_sweep + 0.5) % 2 - 1) - 0.5
    ahead = line.at(along + width) - line.at(along - width)
    normals = ahead[:, ::-1] * [-1, 1] / np.maximum(np.hypot(*ahead.T), width)[:, None]
    return line.at(along) + width * offsets[:, None] * normals


@dataclass(frozen=True, eq=False)
class Draft:
    """A course for each sortie, and the price (sorties,) of a leg's length on it."""

    courses: list[Course]
    prices: Floats


def packed(points: Floats, sorties: Ints, progress: Floats, count: int, region: Region) -> Floats:
    """Points (n, 2) for `merged`, each with its sortie of `count` and its progress from 0 to 1."""
    shares = np.clip((points - region.low) / (region.high - region.low), 0, 1)
    x, y = np.round(shares * (COORDINATE_STEPS - 1)).T
    order = np.round(progress * (ORDER_STEPS - 1))
    words = (order * COORDINATE_STEPS + x) * COORDINATE_STEPS + y
    return np.append(np.bincount(sorties, minlength=count), words)


def merged(parts: list[Floats], count: int, region: Region) -> list[Floats]:
    """The points (n, 2) of each sortie, from the `packed` parts of all nodes.

    It goes by their progress, so it does no harm if rounding gave two nodes other points.
    """
    sorties = np.concatenate([np.repeat(np.arange(count), p[:count].astype(int)) for p in parts])
    words = np.concatenate([part[count:] for part in parts])
    order = np.lexsort([words, sorties])
    steps = np.column_stack([words // COORDINATE_STEPS, words])[order] % COORDINATE_STEPS
    points = region.low + steps / (COORDINATE_STEPS - 1) * (region.high - region.low)
    return np.split(points, np.cumsum(np.bincount(sorties, minlength=count))[:-1])
