"""What is asked of a design, and what it consists of."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.problem.survey import Survey

MAX_MEASUREMENTS = 100_000


def exceeds(seconds: float, limit: float | None) -> bool:
    """By more than rounding."""
    return limit is not None and seconds > limit * (1 + 1e-9)


class Zone(NamedTuple):
    shape: shapely.Geometry
    bound: float  # as a share of the field's variance


@dataclass(frozen=True, eq=False)
class Design:
    points: Floats
    repeats: Ints

    @classmethod
    def even(cls, points: Floats, repeats: int = 1) -> "Design":
        return cls(points.reshape(-1, 2), np.full(len(points), repeats))

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, chosen: Ints | Mask) -> "Design":
        return Design(self.points[chosen], self.repeats[chosen])

    def __add__(self, other: "Design") -> "Design":
        return Design(
            np.vstack([self.points, other.points]), np.append(self.repeats, other.repeats)
        )


@dataclass(frozen=True, eq=False)
class TourTask:
    """The zones fill the region without overlap, the strictest first.

    With a budget of samples or of time there is one zone, whose bound means nothing.
    """

    survey: Survey
    zones: list[Zone]
    speed: float
    measurement_time: float
    endurance: float | None = None
    samples: int | None = None
    time_budget: float | None = None

    @property
    def has_bound(self) -> bool:
        return self.samples is None and self.time_budget is None

    @cached_property
    def earlier(self) -> Design:
        return Design.even(self.survey.earlier.points)
