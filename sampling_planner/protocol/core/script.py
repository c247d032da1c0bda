"""Runs an actor whose states each have a coroutine."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Mapping
from itertools import count
from typing import Generic

from sampling_planner.coroutines import Coroutine
from sampling_planner.protocol.core.actor import Outgoing
from sampling_planner.protocol.core.link import Link, Wait
from sampling_planner.protocol.core.messages import Message
from sampling_planner.protocol.core.pace import QUICK, Pace
from sampling_planner.protocol.core.states import AnyEvent, AnyState, StateMachine, Transitions

# In one turn. A node that needs no other's answers would else be silent all through a long search.
MAX_RESUMES = 12

# What an actor does in a state. It returns the event that ends the state.
Duty = Callable[[], Coroutine[AnyEvent] | AnyEvent]


def unless(
    work: Coroutine[AnyEvent], interruption: Callable[[], AnyEvent | None]
) -> Coroutine[AnyEvent]:
    """The event that ends the work, or else the one that interrupts it while it waits."""

    def cut_short(wait: Wait) -> Wait:
        return Wait(lambda: wait.until() or interruption() is not None, wait.seconds)

    while True:
        try:
            wait = next(work)
        except StopIteration as end:
            return end.value
        yield cut_short(wait)
        if (event := interruption()) is not None:
            return event


class Scripted(ABC, Generic[AnyState, AnyEvent]):
    """An `Actor` that does the duty of its state, and lets its table choose the next state.

    A duty yields a `Wait` to pause. Meanwhile the actor has a heartbeat, at which the condition is
    also tested again. On a slow radio, it speaks only at some of those.
    """

    def __init__(
        self, name: str, table: Transitions[AnyState, AnyEvent], link: Link, beat_seconds: float
    ) -> None:
        self.machine = StateMachine(name, table)
        # Whether the machine has ended. Not a property, since transports ask at every message.
        self.finished = False
        self._link = link
        self._beat_seconds = beat_seconds
        self._now = 0.0
        self._next_beat = -math.inf
        self._beats_owed = 1.0  # to the radio; each heartbeat adds what the slowdown leaves of one
        self._script = self._run_mission()
        self._wait = Wait(lambda: True, 0.0)
        self._wait_ends = math.inf
        self._can_resume = False

    @property
    def deadline(self) -> float:
        """When `advance` must be called even if nothing arrives; may be infinite."""
        if self._can_resume:
            return self._now
        return math.inf if self.finished else min(self._wait_ends, self._next_beat)

    @abstractmethod
    def receive(self, message: Message) -> None:
        """Takes note of a message. It acts on it at the next `advance`."""

    def advance(self, now: float, pace: Pace = QUICK) -> list[Outgoing]:
        """Acts on everything received so far. `now` is in seconds from any origin."""
        self._link.pace = pace
        self._link.live.tick(now, pace.slowdown)
        self._tick(now)
        self._now = now
        self._resume()
        if not self.finished:
            self._speak(self._take_beat())
        return self._link.take_outbox()

    def _take_beat(self) -> bool:
        """Whether to send a heartbeat in this turn."""
        if self._now < self._next_beat:
            return False
        self._next_beat = self._now + self._beat_seconds
        self._beats_owed += 1 / self._link.pace.slowdown
        if self._beats_owed < 1:
            return False
        self._beats_owed %= 1
        return True

    def _resume(self) -> None:
        for resumes in count():
            self._can_resume = not self.finished and (
                self._wait.until() or self._now >= self._wait_ends
            )
            if not self._can_resume or resumes == MAX_RESUMES:
                return
            self._wait = next(self._script, self._wait)
            self._wait_ends = self._now + self._wait.seconds

    def _run_mission(self) -> Coroutine[None]:
        duties = self._duties()
        while not self.finished:
            event = yield from self._perform(duties[self.machine.state])
            self.machine.fire(event)
            self.finished = self.machine.has_ended

    def _perform(self, duty: Duty[AnyEvent]) -> Coroutine[AnyEvent]:
        outcome = duty()
        if isinstance(outcome, Generator):
            return (yield from outcome)
        return outcome

    @abstractmethod
    def _duties(self) -> Mapping[AnyState, Duty[AnyEvent]]:
        """One for every state but the last."""

    @abstractmethod
    def _tick(self, now: float) -> None:
        """Passes on the time and the link's pace, at the start of every turn."""

    @abstractmethod
    def _speak(self, is_beat_due: bool) -> None:
        """Says what needs no duty, at the end of every turn."""
