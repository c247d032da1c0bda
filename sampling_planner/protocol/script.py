"""Runs an actor's generator."""

import math
from abc import ABC, abstractmethod

from sampling_planner.planners.team import Talk
from sampling_planner.protocol.actor import Outgoing
from sampling_planner.protocol.link import Link, Wait


class Scripted(ABC):
    """An `Actor` whose whole mission is one generator, which yields a `Wait` to pause."""

    def __init__(self, link: Link) -> None:
        self.finished = False
        self._deadline = math.inf
        self._link = link
        self._script = self._run_mission()
        self._wait = Wait(lambda: True, 0.0)

    @property
    def deadline(self) -> float:
        return self._deadline

    @abstractmethod
    def _run_mission(self) -> Talk[None]: ...

    def advance(self, now: float) -> list[Outgoing]:
        while not self.finished and (self._wait.until() or now >= self._deadline):
            try:
                self._wait = next(self._script)
                self._deadline = now + self._wait.seconds
            except StopIteration:
                self.finished, self._deadline = True, math.inf
        outgoing, self._link.outbox = self._link.outbox, []
        return outgoing
