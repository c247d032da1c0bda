"""Tells messages that cannot be right, before they reach an actor."""

from collections.abc import Iterator
from dataclasses import is_dataclass
from typing import Any

import numpy as np

from sampling_planner.protocol.core import messages
from sampling_planner.protocol.core.mission import Mission, NodeMission, TourMission

MAX_NUMBERS = 5_000_000
# A solver that diverges says so with these, and a search begins at infinity.
_MAY_BE_INFINITE = (
    messages.Consensus,
    messages.SolverRows,
    messages.PlanSummary,
    messages.PlanProgress,
)


class MessageValidator:
    def __init__(self, mission: Mission) -> None:
        self._mission, region = mission, mission.survey.region
        # An operator may move the region of robots that plan for themselves.
        room = region.size * (1 if mission.nodes or isinstance(mission, TourMission) else 100)
        self._limits = {
            axis: (region.low[index] - room, region.high[index] + room)
            for index, axis in enumerate("xy")
        }
        self._last_step = 2**32 if isinstance(mission, TourMission) else mission.survey.steps + 1

    def objection(self, message: Any) -> str | None:
        if isinstance(message, messages.MissionUpdate):
            return None  # the robots say what is wrong with it
        in_receipt = isinstance(message, messages.Receipt)
        faults = (fault for part in _parts(message) for fault in self._faults(part, in_receipt))
        return next(faults, None)

    def _faults(self, part: Any, in_receipt: bool) -> Iterator[str]:
        mission, fields = self._mission, vars(part)
        robots = len(mission.robots)
        senders = robots + len(mission.nodes) if isinstance(part, messages.Sample) else robots
        if not 1 - isinstance(part, messages.Receipt) <= fields.get("robot", 1) <= senders:
            yield "unknown sender"
        # The base's tracks of claims count serials, not steps.
        if not in_receipt and fields.get("step", 0) > self._last_step:
            yield "impossible step"
        if fields.get("node", 1) not in mission.planners:
            yield "unknown sender"
        for name, value in fields.items():
            if not isinstance(value, float | np.ndarray):
                continue
            if np.size(value) > MAX_NUMBERS:
                yield "absurd size"
            elif not isinstance(part, _MAY_BE_INFINITE) and not np.all(np.abs(value) < 1e30):
                yield "not a number"
            elif (
                name[-1] in "xy"
                and len(name.split("_")[-1]) == 1
                and not isinstance(part, messages.Gradient)
            ):
                low, high = self._limits[name[-1]]
                if np.any((value < low) | (value > high)):
                    yield "impossible position"
            elif name == "robots" and np.any((value < 1) | (value > robots)):
                yield "unknown sender"
        if not self._has_right_sizes(part):
            yield "absurd size"

    def _has_right_sizes(self, part: Any) -> bool:
        mission = self._mission
        if isinstance(part, messages.Heartbeat):
            return len(part.beats) == len(mission.nodes)
        if isinstance(part, messages.TourState):
            stops = (
                len(mission.tours.design)
                if isinstance(mission, TourMission) and mission.tours
                else 0
            )
            return len(part.seen) == len(mission.robots) and len(part.own) == len(part.done) == -(
                -stops // 32
            )
        if isinstance(part, messages.Waypoint) and isinstance(mission, NodeMission):
            return set(part.absent.tolist()) < set(mission.nodes)
        if isinstance(part, messages.PlanPoints):
            is_in_time = bool(np.all(part.steps <= mission.survey.steps))
            return is_in_time and len(part.x) == len(part.y) == len(part.steps) == len(part.robots)
        if isinstance(part, messages.Sample):
            return part.step > 0
        return np.size(vars(part).get("x", 0)) == np.size(vars(part).get("y", 0))


def _parts(message: Any) -> Iterator[Any]:
    yield message
    for value in vars(message).values():
        if isinstance(value, list):
            yield from filter(is_dataclass, value)
