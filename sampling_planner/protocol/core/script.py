"""Runs an actor's generator."""

import math
from abc import ABC, abstractmethod
from itertools import count

from sampling_planner.coroutines import Coroutine
from sampling_planner.protocol.core.actor import Outgoing
from sampling_planner.protocol.core.link import Link, Wait

BEATS_PER_TIMEOUT = 8
# A node that needs no other's answers would else fall silent for the whole of a long search.
MAX_RESUMES = 12


class Scripted(ABC):
    """An `Actor` whose whole mission is one generator, which yields a `Wait` to pause.

    While it waits it has a heartbeat, at which the condition is also tested again.
    """

    def __init__(self, link: Link, beat: float) -> None:
        self.finished = self._is_held_back = False
        self._link, self._beat = link, beat
        self._now, self._deadline, self._next_beat = 0.0, math.inf, -math.inf
        self._script = self._run_mission()
        self._wait = Wait(lambda: True, 0.0)

    @property
    def deadline(self) -> float:
        if self._is_held_back:
            return self._now
        return math.inf if self.finished else min(self._deadline, self._next_beat)

    @abstractmethod
    def _run_mission(self) -> Coroutine[None]: ...

    @abstractmethod
    def _heartbeat(self) -> None: ...

    def _announce(self) -> None:  # noqa: B027
        """Called at the end of every turn."""

    def _tick(self, now: float) -> None:
        self._link.live.tick(now)

    def advance(self, now: float) -> list[Outgoing]:
        self._tick(now)
        self._now = now
        for resumes in count():
            self._is_held_back = not self.finished and (self._wait.until() or now >= self._deadline)
            if not self._is_held_back or resumes == MAX_RESUMES:
                break
            try:
                self._wait = next(self._script)
                self._deadline = now + self._wait.seconds
            except StopIteration:
                self.finished = True
        if now >= self._next_beat and not self.finished:
            self._next_beat = now + self._beat
            self._heartbeat()
        if not self.finished:
            self._announce()
        outgoing, self._link.outbox = self._link.outbox, []
        return outgoing
