"""Lattices of samples: how dense one must be, and how it is laid over a region."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.geometry.lanes import narrowest_direction
from sampling_planner.geometry.region import Region
from sampling_planner.model.trend import Trend
from sampling_planner.planners.tours.posterior import Posterior
from sampling_planner.problem.tour_task import Design, TourTask

ASPECTS = (1.0, 0.5, 0.25, 0.12)
REPEATS = np.unique(np.geomspace(1, 10_000, 36).round().astype(int)).tolist()
# Lanes must save this share of the time, since a triangular lattice gains more from relaxation.
LANE_HANDICAP = 1.1
# How many more samples a boundary takes, per spacing of its length.
EDGE_SAMPLES = 0.7


@dataclass(frozen=True)
class Lattice:
    """Triangular for an aspect of 1. Below that, it has closer samples in wider rows."""

    spacing: float
    aspect: float = 1.0
    repeats: int = 1

    @property
    def along(self) -> float:
        return self.spacing * self.aspect**0.5

    @property
    def pitch(self) -> float:
        return self.spacing * (0.75 / self.aspect) ** 0.5

    def count(self, shape: shapely.Geometry) -> float:
        """About how many points keep, in the shape, the variance that the lattice has inside."""
        return shape.area / (self.along * self.pitch) + EDGE_SAMPLES * shape.length / self.spacing

    def with_count(self, shape: shapely.Geometry, count: float) -> "Lattice":
        return replace(self, spacing=float(np.sqrt(shape.area / max(count, 1) / 0.75**0.5)))

    def variance(self, task: TourTask) -> float:
        """The largest, far from any edge."""
        design = Design.even(self.spacing * _patch(self.aspect), self.repeats)
        between = np.array([[0.5, 1 / 3], [0.25, 0.5], [0.5, 0.45]]) * [self.along, self.pitch]
        posterior = Posterior(replace(task.survey.model, trend=Trend()), design)
        return float(posterior.at(between)[0].max())

    def widest(self, task: TourTask, bound: float) -> "Lattice | None":
        size = task.survey.region.size
        low, high = 1e-5 * size, min(size, 2 * task.survey.model.space.reach)
        if replace(self, spacing=low).variance(task) > bound:
            return None
        for _ in range(13):
            middle = (low * high) ** 0.5
            fine = replace(self, spacing=middle).variance(task) <= bound
            low, high = (middle, high) if fine else (low, middle)
        return replace(self, spacing=low)

    def seconds_per_area(self, task: TourTask) -> float:
        # A measurement is never quite free, or a plan would ask for thousands.
        each = max(task.measurement_time, 0.04 * self.pitch / task.speed)
        seconds = (self.repeats * each + self.along / task.speed) / (self.along * self.pitch)
        return seconds * (1 if self.aspect == 1 else LANE_HANDICAP)

    def lay(self, shape: shapely.Geometry, layout: int = 0) -> Design:
        """In whole rows. Layouts 0 to 3 differ in their direction, and in how the rows round."""
        angle = np.radians(narrowest_direction(Region(shape.convex_hull)) + 90 * (layout // 2))
        axes = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        origin = np.array(shape.bounds[:2])
        turned = shapely.transform(shape, lambda points: (points - origin) @ axes.T)
        west, south, east, north = turned.bounds
        exact = (north - south) / self.pitch
        rows = max(round(exact) + layout % 2 * (1 if exact > round(exact) else -1), 1)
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
    return plane[np.argsort(np.hypot(*(plane - [unit.along / 2, unit.pitch / 3]).T))[:100]]


def quickest_lattice(task: TourTask, bound: float, aspects: tuple[float, ...]) -> Lattice | None:
    """The one that keeps the bound in the least time."""
    found: list[Lattice] = []
    for aspect in aspects:
        least = np.inf
        for repeats in REPEATS:
            if lattice := Lattice(1.0, aspect, repeats).widest(task, bound):
                found.append(lattice)
                if (seconds := lattice.seconds_per_area(task)) > 1.1 * least:
                    break
                least = min(least, seconds)
    return min(found, key=lambda lattice: lattice.seconds_per_area(task), default=None)
