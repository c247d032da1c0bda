"""Samples that are planned for later steps."""

from dataclasses import dataclass, field, replace

import numpy as np

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.model.sites import Sites


@dataclass(frozen=True)
class Itinerary:
    """Any part of the robots' trajectories: who is to sample where, and in which step."""

    points: Floats = field(default_factory=lambda: np.empty((0, 2)))
    steps: Ints = field(default_factory=lambda: np.empty(0, dtype=int))
    robots: Ints = field(default_factory=lambda: np.empty(0, dtype=int))

    @classmethod
    def joined(cls, *parts: "Itinerary") -> "Itinerary":
        """Each sample once, in an order that depends on them alone, so that all nodes agree."""
        rows = np.vstack([part.rows for part in parts])
        rows = rows[np.lexsort(rows.T[::-1])]
        return cls.of_rows(rows[np.diff(rows, axis=0, prepend=np.nan).any(axis=1)])

    @classmethod
    def of_rows(cls, rows: Floats) -> "Itinerary":
        """The reverse of `rows`."""
        return cls(rows[:, 2:], rows[:, 0].astype(int), rows[:, 1].astype(int))

    @property
    def rows(self) -> Floats:
        """The step, the robot, x and y of each sample, as (n, 4)."""
        return np.column_stack([self.steps, self.robots, self.points])

    def __len__(self) -> int:
        return len(self.steps)

    def __getitem__(self, chosen: Ints | Mask) -> "Itinerary":
        return Itinerary(self.points[chosen], self.steps[chosen], self.robots[chosen])

    def at(self, points: Floats) -> "Itinerary":
        """The same samples at other points (n, 2)."""
        return replace(self, points=points)

    def sites(self, step_duration: float) -> Sites:
        """Where and when the samples are to be taken, if a step takes so many seconds."""
        return Sites(self.points, self.steps.astype(np.float64) * step_duration)

    def find(self, steps: Ints, robots: Ints) -> Ints:
        """In a joined itinerary, the first row of each step and robot, or -1."""
        keys = np.append(self.steps << 16 | self.robots, -1)
        wanted = steps << 16 | robots
        rows = np.searchsorted(keys[:-1], wanted)
        return np.where(keys[rows] == wanted, rows, -1)
