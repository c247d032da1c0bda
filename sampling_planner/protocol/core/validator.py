"""Tells messages that cannot be right, before they reach an actor."""

from collections.abc import Iterator, Sequence
from dataclasses import is_dataclass
from typing import Any

import numpy as np

from sampling_planner.problem.route import Halt
from sampling_planner.protocol.core import messages
from sampling_planner.protocol.core.mission import Mission

# In one array: 40 MB, far more than any round needs.
MAX_NUMBERS = 5_000_000
# A solver that diverges says so with these, and a search begins at infinity.
_MAY_BE_INFINITE = (
    messages.Consensus,
    messages.SolverRows,
    messages.PlanSummary,
    messages.PlanProgress,
)
# The arrays of a message that must be equally long.
_COLUMNS: dict[type, Sequence[Sequence[str]]] = {
    messages.LogBatch: [
        ("steps", "times", "x", "y", "values"),
        ("track_times", "track_x", "track_y"),
    ],
    messages.PathReport: [("average_times", "average_x", "average_y", "average_values")],
    messages.PathOrder: [("x", "y", "halts")],
    messages.Stretch: [("x", "y")],
    messages.TourState: [("via_x", "via_y")],
}


class MessageValidator:
    """Checks senders, steps, numbers, positions and sizes against a mission."""

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        region = mission.survey.region
        room = region.size * (messages.MAX_REGION_SHIFT if mission.accepts_updates else 1)
        self._bounds = {
            axis: (region.low[index] - room, region.high[index] + room)
            for index, axis in enumerate("xy")
        }

    def objection(self, message: Any) -> str | None:
        """Why the message cannot be right, in a few words, or None if it can."""
        if isinstance(message, messages.MissionUpdate):
            return None  # the robots say what is wrong with it
        # The base's tracks of claims count serials, not steps.
        counts_steps = self._mission.is_in_steps and not isinstance(message, messages.Receipt)
        faults = (fault for part in _parts(message) for fault in self._faults(part, counts_steps))
        return next(faults, None)

    def _faults(self, part: Any, counts_steps: bool) -> Iterator[str]:
        fields = vars(part)
        if fields.get("robot", 1) not in self._possible_robots(part):
            yield "unknown sender"
        if counts_steps and fields.get("step", 0) > self._mission.survey.steps + 1:
            yield "impossible step"
        if fields.get("node", 1) not in self._mission.planners:
            yield "unknown sender"
        for name, value in fields.items():
            if isinstance(value, float | np.ndarray):
                yield from self._faults_of_numbers(part, name, value)
        if not self._has_right_sizes(part):
            yield "absurd size"

    def _possible_robots(self, part: Any) -> range:
        robots = self._mission.robots
        if isinstance(part, messages.Sample):
            return range(1, robots.stop + len(self._mission.nodes))
        return range(robots.stop) if isinstance(part, messages.Receipt) else robots

    def _faults_of_numbers(self, part: Any, name: str, value: Any) -> Iterator[str]:
        axis = name.rpartition("_")[2]
        if np.size(value) > MAX_NUMBERS:
            yield "absurd size"
        elif not isinstance(part, _MAY_BE_INFINITE) and not _is_finite(value):
            yield "not a number"
        elif axis in self._bounds and not isinstance(part, messages.Gradient):
            low, high = self._bounds[axis]
            if np.any((value < low) | (value > high)):
                yield "impossible position"
        elif name == "robots" and np.any((value < 1) | (value > len(self._mission.robots))):
            yield "unknown sender"

    def _has_right_sizes(self, part: Any) -> bool:
        mission = self._mission
        if isinstance(part, messages.Heartbeat):
            return len(part.beats) == (0 if mission.survey.timed else len(mission.nodes))
        if any(len({len(getattr(part, name)) for name in names}) > 1 for names in _columns(part)):
            return False
        if isinstance(part, messages.PathOrder):
            return len(part.x) > 0 and bool(np.all(part.halts <= max(Halt)))
        if isinstance(part, messages.PathReport):
            return len(part.heading) in (0, 2) and part.speed > 0
        if isinstance(part, messages.Briefing):
            members = part.members.tolist()
            return part.node in members and set(members) <= set(mission.nodes)
        if isinstance(part, messages.Stretch):
            return len(part.x) > 0
        if isinstance(part, messages.TourState):
            words = messages.words_for(mission.stop_count)
            has_all_stops = len(part.own) == len(part.done) == words
            return has_all_stops and len(part.seen) == len(mission.robots)
        if isinstance(part, messages.Waypoint) and mission.nodes:
            return set(part.absent.tolist()) < set(mission.nodes)
        if isinstance(part, messages.PlanPoints):
            is_in_time = bool(np.all(part.steps <= mission.survey.steps))
            return is_in_time and len(part.x) == len(part.y) == len(part.steps) == len(part.robots)
        if isinstance(part, messages.Sample):
            return part.step > 0
        return np.size(vars(part).get("x", 0)) == np.size(vars(part).get("y", 0))


def _columns(part: Any) -> Sequence[Sequence[str]]:
    return _COLUMNS.get(type(part), ())


def _is_finite(value: Any) -> bool:
    return bool(np.all(np.abs(value) < messages.MAX_MAGNITUDE))


def _parts(message: Any) -> Iterator[Any]:
    yield message
    for value in vars(message).values():
        if isinstance(value, list):
            yield from filter(is_dataclass, value)
