"""What is asked of a design, and what it consists of."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.geometry.region import Region
from sampling_planner.problem.survey import Survey

MAX_MEASUREMENTS = 100_000  # in one plan; more is taken for a mistake in the bound


def exceeds(seconds: float, limit: float | None) -> bool:
    """Whether there is a limit, and the seconds are above it by more than rounding."""
    return limit is not None and seconds > limit * (1 + 1e-9)


class Zone(NamedTuple):
    """A part of the region, and the variance that it may have."""

    shape: shapely.Geometry
    bound: float  # as a share of the field's variance


@dataclass(frozen=True, eq=False)
class Design:
    """The stops of a plan, in no particular order."""

    points: Floats  # (n, 2)
    repeats: Ints  # (n,), the measurements at each

    @classmethod
    def even(cls, points: Floats, repeats: int = 1) -> "Design":
        """With the same number of measurements at every stop."""
        return cls(points.reshape(-1, 2), np.full(len(points), repeats))

    def inside(self, region: Region) -> "Design":
        """With each stop that is outside the region moved to the nearest place in it."""
        return Design(region.pull_inside(self.points), self.repeats)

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
    measurement_time: float  # seconds
    samples: int | None = None
    time_budget: float | None = None  # seconds

    @property
    def has_bound(self) -> bool:
        """Whether the goal is a bound on the variance, and not a budget."""
        return self.samples is None and self.time_budget is None

    @property
    def has_endurance(self) -> bool:
        """Whether any robot has to come home for a fresh battery."""
        return any(limits.endurance is not None for limits in self.survey.limits.robots)

    def seconds_per_measurement(self, spacing: float) -> float:
        """For stops that far apart. It is never quite 0, or a plan would ask for thousands."""
        return max(self.measurement_time, 0.04 * spacing / self.survey.limits.mean_speed)

    @cached_property
    def earlier(self) -> Design:
        """The prior samples."""
        return Design.even(self.survey.earlier.points)
