"""Lattices of samples: how dense one must be, and how it is laid over a region."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.geometry.lanes import narrowest_direction
from sampling_planner.geometry.region import Region
from sampling_planner.model.trend import Trend
from sampling_planner.planners.tours.design_variance import variances_at
from sampling_planner.problem.tour_task import Design, TourTask

# The shapes and the numbers of measurements at a stop that are tried.
ASPECTS = (1.0, 0.5, 0.25, 0.12)
REPEATS = np.unique(np.geomspace(1, 10_000, 36).round().astype(int)).tolist()
# Lanes must save this share of the time, since a triangular lattice gains more from relaxation.
LANE_HANDICAP = 1.1
# How many more samples a boundary takes, per spacing of its length.
EDGE_SAMPLES = 0.7
SPACINGS_TRIED = 2**13  # which tells the widest to about a thousandth
PATCH_SAMPLES = 100  # that stand for an endless lattice


@dataclass(frozen=True)
class Lattice:
    """Triangular for an aspect of 1. Below that, it has closer samples in wider rows."""

    spacing: float
    aspect: float = 1.0
    repeats: int = 1

    @property
    def along(self) -> float:
        """The distance between two samples of a row."""
        return self.spacing * self.aspect**0.5

    @property
    def pitch(self) -> float:
        """The distance between two rows."""
        return self.spacing * (0.75 / self.aspect) ** 0.5

    def count(self, shape: shapely.Geometry) -> float:
        """About how many points keep, in the shape, the variance that the lattice has inside."""
        return shape.area / (self.along * self.pitch) + EDGE_SAMPLES * shape.length / self.spacing

    def with_count(self, shape: shapely.Geometry, count: float) -> "Lattice":
        """Scaled so that the shape's area holds that many points."""
        return replace(self, spacing=float(np.sqrt(shape.area / max(count, 1) / 0.75**0.5)))

    def variance(self, task: TourTask) -> float:
        """The largest, far from any edge."""
        design = Design.even(self.spacing * _patch(self.aspect), self.repeats)
        between = np.array([[0.5, 1 / 3], [0.25, 0.5], [0.5, 0.45]]) * [self.along, self.pitch]
        known_mean = replace(task.survey.model, trend=Trend())
        return float(variances_at(known_mean, design, between).max())

    def widest(self, task: TourTask, bound: float) -> "Lattice | None":
        """The sparsest like it whose `variance` keeps the bound, if any does."""

        def misses(spacing: float) -> bool:
            return replace(self, spacing=spacing).variance(task) > bound

        size = task.survey.region.size
        largest = min(size, 2 * task.survey.model.space.reach)
        spacings = np.geomspace(1e-5 * size, largest, SPACINGS_TRIED + 1)
        if misses(spacings[0]):
            return None
        first_miss = bisect_left(spacings, True, 1, SPACINGS_TRIED, key=misses)
        return replace(self, spacing=float(spacings[first_miss - 1]))

    def seconds_per_area(self, task: TourTask) -> float:
        """To drive and measure it."""
        at_a_stop = self.repeats * task.seconds_per_measurement(self.pitch)
        to_the_next = self.along / task.survey.limits.mean_speed
        seconds = (at_a_stop + to_the_next) / (self.along * self.pitch)
        return seconds if self.aspect == 1 else seconds * LANE_HANDICAP

    def lay(self, shape: shapely.Geometry, layout: int = 0) -> Design:
        """In whole rows. Layouts 0 to 3 differ in their direction, and in how the rows round."""
        angle = np.radians(narrowest_direction(Region(shape.convex_hull)) + 90 * (layout // 2))
        axes = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        origin = np.array(shape.bounds[:2])
        turned = shapely.transform(shape, lambda points: (points - origin) @ axes.T)
        west, south, east, north = turned.bounds
        exact = (north - south) / self.pitch
        rows = round(exact)
        if layout % 2:
            rows += 1 if exact > rows else -1
        rows = max(rows, 1)
        ys = south + (north - south) * (np.arange(rows) + 0.5) / rows
        pieces = [
            (row, piece.bounds)
            for row, y in enumerate(ys)
            for piece in shapely.get_parts(turned & shapely.LineString([(west, y), (east, y)]))
            if piece.length > 0
        ]
        lengths = np.cumsum([0, *(bounds[2] - bounds[0] for _, bounds in pieces)])
        total = max(round(shape.area / (self.along * self.pitch)), 1)
        counts = np.diff(np.round(lengths / (lengths[-1] or 1) * total)).astype(int)
        points = [
            (left + (right - left) * (index + 0.3 + 0.4 * (row % 2)) / count, y)
            for (row, (left, y, right, _)), count in zip(pieces, counts, strict=True)
            for index in range(count)
        ]
        laid = np.array(points or turned.representative_point().coords)
        return Design.even(laid @ axes + origin, self.repeats)


@cache
def _patch(aspect: float) -> Floats:
    unit = Lattice(1.0, aspect)
    column, row = np.mgrid[-20:21, -7:8].reshape(2, -1)
    plane = np.column_stack([(column + row % 2 / 2) * unit.along, row * unit.pitch])
    return plane[
        np.argsort(np.hypot(*(plane - [unit.along / 2, unit.pitch / 3]).T))[:PATCH_SAMPLES]
    ]


def stops_by_zone(task: TourTask, lattices: list[Lattice]) -> Floats:
    """About how many stops each zone takes, with its own of the lattices."""
    pairs = zip(lattices, task.zones, strict=True)
    return np.array([lattice.count(zone.shape) for lattice, zone in pairs])


def quickest_lattice(task: TourTask, bound: float, aspects: tuple[float, ...]) -> Lattice | None:
    """The one that keeps the bound in the least time."""
    found: list[Lattice] = []
    for aspect in aspects:
        least = np.inf
        for repeats in REPEATS:
            lattice = Lattice(1.0, aspect, repeats).widest(task, bound)
            if lattice is None:
                continue
            found.append(lattice)
            seconds = lattice.seconds_per_area(task)
            if seconds > 1.1 * least:  # clearly past the best number of repeats
                break
            least = min(least, seconds)
    return min(found, key=lambda lattice: lattice.seconds_per_area(task), default=None)
