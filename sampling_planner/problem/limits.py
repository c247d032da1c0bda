"""What each robot can do."""

from dataclasses import dataclass, replace
from functools import cached_property
from statistics import mean
from typing import Any

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.geometry.moves import MotionLimits

DEFAULT_SPEED = 1.0


@dataclass(frozen=True)
class RobotLimits(MotionLimits):
    """One robot's. Lengths are in the mission's unit, and None means that it is not given."""

    speed: float | None = None  # lengths per second
    endurance: float | None = None  # seconds from leaving home to being back
    turn_radius: float = 0.0  # 0 if it turns on the spot at no cost

    @property
    def travel_speed(self) -> float:
        """The speed to reckon times with."""
        return self.speed or DEFAULT_SPEED


@dataclass(frozen=True)
class FleetLimits:
    """The limits of robots 1, 2, ..., and what holds for all of them."""

    robots: tuple[RobotLimits, ...]

    def of(self, robot: int) -> RobotLimits:
        """Those of a robot, by its number from 1."""
        return self.robots[robot - 1]

    def for_all(self, **changes: Any) -> "FleetLimits":
        """With the same changes to the limits of every robot."""
        return FleetLimits(tuple(replace(own, **changes) for own in self.robots))

    @cached_property
    def max_steps(self) -> Floats:
        """Each robot's longest move (n,)."""
        return np.array([own.max_step for own in self.robots])

    @cached_property
    def endurances(self) -> Floats:
        """Each robot's (n,), in seconds. It is infinite where none is given."""
        return np.array([own.endurance or np.inf for own in self.robots], dtype=float)

    @cached_property
    def longest_step(self) -> float:
        """How far any robot can move in a step."""
        return float(self.max_steps.max())

    @cached_property
    def mean_step(self) -> float:
        """For sizing work that is not yet shared out."""
        return mean(self.max_steps.tolist())

    @cached_property
    def mean_speed(self) -> float:
        """In lengths per second, for sizing work that is not yet shared out."""
        return mean(own.travel_speed for own in self.robots)

    @cached_property
    def min_separation(self) -> float:
        """The distance that any two robots keep."""
        return max(own.min_separation for own in self.robots)

    @property
    def awareness(self) -> float:
        """Robots farther apart than this cannot come too close within a step."""
        return 2 * self.longest_step + self.min_separation
