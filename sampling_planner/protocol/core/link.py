"""Rounds of messages, over a radio that may lose, delay, repeat and reorder them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar, cast

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.protocol.core.actor import Outgoing
from sampling_planner.protocol.core.liveness import Liveness
from sampling_planner.protocol.core.messages import Heartbeat, Message, RoundMessage, payload_bytes

Kind = TypeVar("Kind", bound=RoundMessage)
Key = tuple[int, int, int, int]  # the other party, the step, the view and the round

# For a party that is alive but does not answer, as when it sees the network differently.
ROUND_PATIENCE = 120.0
MAX_HELD = 100_000
# In time-outs: when to ask for a late message. A search has too many rounds to wait for heartbeats.
PAUSES_BEFORE_ASKING = [share / 160 for share in (1, 1, 1, 2, 3)]


class StepFailed(Exception):
    """The step cannot be agreed. Holding still is always safe."""


def shaped(values: Floats, *shape: int) -> Floats:
    """What a message holds, in the shape that the round calls for."""
    if values.size != math.prod(shape):
        raise StepFailed("a message has the wrong size")
    return values.reshape(shape)


class Wait(NamedTuple):
    """Yielded to pause until a condition holds or some seconds have passed."""

    until: Callable[[], bool]
    seconds: float


@dataclass
class Cost:
    rounds: int = 0
    messages: int = 0
    bytes: int = 0


class Link:
    """Whoever waits for a message asks for it with each heartbeat, and the sender repeats it."""

    def __init__(self, node: int, timeout: float) -> None:
        self.node, self.live = node, Liveness(timeout)
        self.outbox: list[Outgoing] = []
        self.cost = Cost()
        self.step = self._view = self._round = 0
        self.is_void: Callable[[], bool] = lambda: False  # whether to give up the present rounds
        self.is_excused: Callable[[], bool] = lambda: False  # whether others are slow for a reason
        self.ask: Callable[[int], None] = lambda other: None  # sends a heartbeat out of turn
        self.is_cut_off: Callable[[int], bool] = lambda other: False
        self._mailbox: dict[Key, RoundMessage] = {}
        self._sent: dict[Key, Outgoing] = {}
        self._wanted: dict[int, Key] = {}
        # The last step in which each party was refused a message, and in which it refused one.
        self._refused: dict[int, int] = {}
        self._refused_by: dict[int, int] = {}
        self._asking: set[int] = set()

    def open_step(self, step: int) -> None:
        self.step, self._view, self._round, self.cost = step, 0, 0, Cost()
        self._mailbox = {key: message for key, message in self._mailbox.items() if key[1] >= step}
        self._sent = {key: message for key, message in self._sent.items() if key[1] >= step - 2}

    def open_view(self, view: int) -> None:
        """Starts the step's rounds again, among other parties."""
        self._view, self._round = view, 0

    def open_round(self, hops: int = 1) -> None:
        """Every node calls this for every round, even one in which it has nothing to say."""
        self._round += 1
        self.cost.rounds += hops

    def post(self, message: Message, node: int | None = None) -> None:
        self.outbox.append(Outgoing(message, node))
        self.cost.messages += 1
        self.cost.bytes += payload_bytes(message)

    def send(self, neighbour: int | None, kind: type[RoundMessage], **fields: Any) -> None:
        self.post(kind(self.node, self.step, self._view, self._round, **fields), neighbour)
        self._sent[neighbour or 0, self.step, self._view, self._round] = self.outbox[-1]

    def tell_all(
        self, members: Iterable[int], kind: type[Kind], **fields: Any
    ) -> Coroutine[list[Kind]]:
        """A round on a mission-wide topic. Returns each member's message, the own included."""
        self.open_round()
        self.send(None, kind, **fields)
        self.deliver(cast(RoundMessage, self.outbox[-1].message))
        return self.collect(kind, members)

    def deliver(self, message: RoundMessage) -> None:
        if message.step >= self.step and len(self._mailbox) < MAX_HELD:
            self._mailbox[message.node, message.step, message.view, message.round] = message

    @property
    def partners(self) -> list[int]:
        """Those that it waits for, or has had to refuse of late."""
        waited = (node for node, key in self._wanted.items() if key not in self._mailbox)
        refused = (node for node, step in self._refused.items() if step and node in self._asking)
        partners, self._asking = sorted({*waited, *refused}), set()
        return partners

    def heartbeat_for(self, other: int, **fields: Any) -> Outgoing:
        _, step, view, number = self._wanted.get(other, (0, 0, 0, 0))
        if (other, step, view, number) in self._mailbox:
            step = 0
        refused = self._refused.get(other, 0)
        return Outgoing(
            Heartbeat(self.node, other, self.step, step, view, number, refused, **fields), other
        )

    def hear(self, beat: Heartbeat) -> None:
        self._refused_by[beat.node] = max(beat.refused_step, self._refused_by.get(beat.node, 0))
        wanted = beat.wanted_step, beat.wanted_view, beat.wanted_round
        if sent := self._sent.get((beat.node, *wanted)) or self._sent.get((0, *wanted)):
            self.outbox.append(sent)
        elif 0 < beat.wanted_step < self.step:
            self._asking.add(beat.node)
            self._refused[beat.node] = max(beat.wanted_step, self._refused.get(beat.node, 0))

    def collect(self, kind: type[Kind], senders: Iterable[int]) -> Coroutine[list[Kind]]:
        """The present round's message from each sender. They may be waited for in a later one."""
        return self._collect(kind, [(s, self.step, self._view, self._round) for s in senders])

    def _collect(self, kind: type[Kind], keys: list[Key]) -> Coroutine[list[Kind]]:
        def missing() -> list[int]:
            return [key[0] for key in keys if key not in self._mailbox]

        def is_hopeless() -> bool:
            gone = (
                n not in self.live or self.is_cut_off(n) or self._refused_by.get(n, 0) >= self.step
                for n in missing()
            )
            return any(gone) or self.is_void()

        def is_over() -> bool:
            return not missing() or is_hopeless()

        self._wanted = {key[0]: key for key in keys}
        for pause in PAUSES_BEFORE_ASKING:
            yield Wait(is_over, pause * self.live.timeout)
            if is_over():
                break
            for other in missing():
                self.ask(other)
        while not is_over():
            yield Wait(is_over, ROUND_PATIENCE)
            if not self.is_excused():
                break
        self._wanted = {}
        if absent := missing():
            raise StepFailed(f"no {kind.__name__} came from {absent[0]}")
        messages = [self._mailbox.pop(key) for key in keys]
        if not all(isinstance(message, kind) for message in messages):
            raise StepFailed(f"another message came in place of a {kind.__name__}")
        return cast(list[Kind], messages)
