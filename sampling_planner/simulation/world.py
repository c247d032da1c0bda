"""What a simulation knows and the planners do not."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.protocol.core.messages import MissionUpdate
from sampling_planner.simulation.radio import PERFECT, Radio


class TrueField(Protocol):
    def on_grid(self, xs: Floats, ys: Floats, time: float) -> Floats:
        """The values (len(ys), len(xs)) at every pair of the coordinates."""


@dataclass(frozen=True)
class Event:
    step: int
    number: int  # of the robot or the node
    fails: bool


def failures(events: Sequence[Event], number: int) -> list[tuple[int, int]]:
    """Pairs of the step at which it fails and the one at which it is back, which may never come."""
    own = [event for event in events if event.number == number]
    spans: list[tuple[int, int]] = []
    for step in sorted(event.step for event in own if event.fails):
        if not spans or step >= spans[-1][1]:
            later = (event.step for event in own if event.step > step and not event.fails)
            spans.append((step, min(later, default=2**31)))
    return spans


@dataclass(frozen=True)
class World:
    field: TrueField
    noise_variance: float
    seed: int
    events: Sequence[Event] = ()
    changes: Sequence[tuple[int, MissionUpdate]] = ()
    node_events: Sequence[Event] = ()
    radio: Radio = PERFECT
    nodes_with_sensors: Collection[int] = ()

    def is_down(self, robot: int, step: int) -> bool:
        past = [event for event in self.events if event.number == robot and event.step <= step]
        return bool(past) and max(past, key=lambda event: event.step).fails

    def recovery(self, robot: int, step: int) -> int | None:
        later = [e.step for e in self.events if e.number == robot and e.step > step and not e.fails]
        return min(later, default=None)

    def measure(self, robot: int, step: int, time: float, position: Floats) -> float:
        truth = self.field.on_grid(position[:1], position[1:], time)
        # Seeded by robot and step, so the order of the measurements does not matter.
        error = np.random.default_rng([self.seed, robot, step]).standard_normal()
        return float(truth[0, 0] + np.sqrt(self.noise_variance) * error)
