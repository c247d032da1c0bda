"""What a simulation knows and the planners do not."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.mission.events import Event
from sampling_planner.mission.radio import PERFECT, Radio
from sampling_planner.protocol.core.messages import MissionUpdate

NEVER = 2**31  # a step that no mission reaches


class TrueField(Protocol):
    """The field that simulated sensors measure."""

    def on_grid(self, xs: Floats, ys: Floats, time: float) -> Floats:
        """The values (len(ys), len(xs)) at every pair of the coordinates."""


def failures(events: Sequence[Event], number: int) -> list[tuple[float, float]]:
    """For one robot or node: each step at which it fails, with that of its return or NEVER."""
    own = [event for event in events if event.number == number]
    spans: list[tuple[float, float]] = []
    for step in sorted(event.step for event in own if event.fails):
        if not spans or step >= spans[-1][1]:
            later = (event.step for event in own if event.step > step and not event.fails)
            spans.append((step, min(later, default=NEVER)))
    return spans


@dataclass(frozen=True)
class World:
    """The true field, the sensors' noise, and all that goes wrong."""

    field: TrueField
    noise_variance: float
    seed: int
    events: Sequence[Event] = ()  # those of the robots
    changes: Sequence[tuple[int, MissionUpdate]] = ()  # an operator's, each with its step
    node_events: Sequence[Event] = ()
    radio: Radio = PERFECT
    nodes_with_sensors: Collection[int] = ()

    def is_down(self, robot: int, step: float) -> bool:
        """Whether the robot has failed, and is not yet back, in that step."""
        past = [event for event in self.events if event.number == robot and event.step <= step]
        return bool(past) and max(past, key=lambda event: event.step).fails

    def recovery(self, robot: int, step: float) -> float | None:
        """The next step after this one at which the robot recovers, if it ever does."""
        own = [event for event in self.events if event.number == robot]
        later = [event.step for event in own if event.step > step and not event.fails]
        return min(later, default=None)

    def values_at(self, points: Floats, times: Floats) -> Floats:
        """The true values (n,) at points (n, 2), each at its own model time (n,)."""
        rows = zip(points, times.tolist(), strict=True)
        return np.array([self.field.on_grid(at[:1], at[1:], time)[0, 0] for at, time in rows])

    def measure(self, robot: int, step: int, time: float, position: Floats) -> float:
        """A noisy reading at a position (2,), and a model time in seconds."""
        truth = self.field.on_grid(position[:1], position[1:], time)
        # Seeded by robot and step, so the order of the measurements does not matter.
        error = np.random.default_rng([self.seed, robot, step]).standard_normal()
        return float(truth[0, 0] + np.sqrt(self.noise_variance) * error)
