"""What a simulation knows and the planners do not."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.protocol.messages import MissionUpdate


class TrueField(Protocol):
    def on_grid(self, xs: Floats, ys: Floats, time: float) -> Floats:
        """The values (len(ys), len(xs)) at every pair of the coordinates."""


@dataclass(frozen=True)
class RobotEvent:
    step: int
    robot: int
    fails: bool


@dataclass(frozen=True)
class World:
    field: TrueField
    noise_variance: float
    seed: int
    events: Sequence[RobotEvent] = ()
    changes: Sequence[tuple[int, MissionUpdate]] = ()

    def is_down(self, robot: int, step: int) -> bool:
        past = [event for event in self.events if event.robot == robot and event.step <= step]
        return bool(past) and max(past, key=lambda event: event.step).fails

    def recovery(self, robot: int, step: int) -> int | None:
        later = [e.step for e in self.events if e.robot == robot and e.step > step and not e.fails]
        return min(later, default=None)

    def measure(self, robot: int, step: int, time: float, position: Floats) -> float:
        truth = self.field.on_grid(position[:1], position[1:], time)
        # Seeded by robot and step, so the order of the measurements does not matter.
        error = np.random.default_rng([self.seed, robot, step]).standard_normal()
        return float(truth[0, 0] + np.sqrt(self.noise_variance) * error)
