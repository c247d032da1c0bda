"""A static node of a timed mission that fails and recovers on schedule."""

import math
from functools import partial

from sampling_planner.protocol.core.actor import Actor, Outgoing
from sampling_planner.protocol.core.messages import Message, PathReport
from sampling_planner.protocol.core.mission import TimedMission
from sampling_planner.protocol.core.pace import QUICK, Pace
from sampling_planner.protocol.core.store import Store
from sampling_planner.protocol.core.timing import TIMING
from sampling_planner.protocol.timed.path_node import PathNode
from sampling_planner.runtime.actors import build_path_node


class SimulatedPathNode(Actor):
    """An `Actor` round a `PathNode`, which loses all but its store when an event has it fail."""

    def __init__(
        self, mission: TimedMission, number: int, store: Store, failures: list[tuple[float, float]]
    ) -> None:
        """`failures` are pairs of the time at which it fails, and that at which it is back."""
        self._mission = mission
        self._failures = failures
        self._start = partial(build_path_node, mission, number, store)
        self.node: PathNode | None = None  # while it is down
        self._clock = 0.0  # as the robots tell it
        self._has_news = True
        self._now = 0.0
        self._gives_up_at = math.inf

    @property
    def finished(self) -> bool:
        """A real node waits for its robots for ever, but a simulation has to end."""
        is_over = self.node.finished if self.node else self._clock >= self._mission.timed.duration
        return is_over or self._now >= self._gives_up_at

    @property
    def deadline(self) -> float:
        if self._gives_up_at == math.inf:  # it has not had its first turn
            return -math.inf
        return min(self.node.deadline if self.node else math.inf, self._gives_up_at)

    def receive(self, message: Message) -> None:
        if isinstance(message, PathReport):
            self._clock = max(self._clock, message.clock)
            self._has_news = True
        self._switch()
        if self.node:
            self.node.receive(message)

    def advance(self, now: float, pace: Pace = QUICK) -> list[Outgoing]:
        self._now = now
        if self._has_news:
            self._has_news = False
            self._gives_up_at = now + TIMING.unstarted_base_seconds
        self._switch()
        return self.node.advance(now, pace) if self.node else []

    def _switch(self) -> None:
        if any(start <= self._clock < end for start, end in self._failures):
            self.node = None
        elif self.node is None:
            self.node = self._start()
