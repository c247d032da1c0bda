"""Rounds of messages, over a radio that may lose, delay, repeat and reorder them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar, cast

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.protocol.core.actor import Outgoing
from sampling_planner.protocol.core.liveness import Liveness
from sampling_planner.protocol.core.messages import Heartbeat, Message, RoundMessage
from sampling_planner.protocol.core.pace import QUICK
from sampling_planner.protocol.core.sizes import payload_bytes
from sampling_planner.protocol.core.timing import TIMING

Kind = TypeVar("Kind", bound=RoundMessage)
Key = tuple[int, int, int, int]  # the other party, the step, the view and the round

EVERYONE = 0  # the other party of a message on a mission-wide topic
# Messages kept for later rounds. It bounds the memory that a confused sender can take up.
MAX_HELD = 100_000
# Earlier steps whose messages can still be repeated, for a party that lags behind.
REPEATABLE_STEPS = 2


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
    """What a step has taken of the radio, without heartbeats and repeats."""

    rounds: int = 0
    messages: int = 0
    bytes: int = 0


class Link:
    """One party's end of the radio. A step has rounds, which all parties count alike.

    Whoever waits for a message asks for it with each heartbeat, and the sender repeats it.
    """

    def __init__(self, node: int, timeout: float) -> None:
        """`node` is its own number. Others count as gone after `timeout` seconds of silence."""
        self.node = node
        self.live = Liveness(timeout)
        self.pace = QUICK
        self.outbox: list[Outgoing] = []
        self.cost = Cost()
        self.step = 0
        self.is_void: Callable[[], bool] = lambda: False  # whether to give up the present rounds
        self.is_excused: Callable[[], bool] = lambda: False  # whether others are slow for a reason
        self.ask: Callable[[int], None] = lambda other: None  # sends a heartbeat out of turn
        self.is_cut_off: Callable[[int], bool] = lambda other: False  # alive, but out of reach
        self._view = 0
        self._round = 0
        self._mailbox: dict[Key, RoundMessage] = {}
        self._sent: dict[Key, Outgoing] = {}
        self._sent_at: dict[Key, float] = {}  # when each was last sent
        self._wanted: dict[int, Key] = {}
        # The last step in which each party was refused a message, and in which it refused one.
        self._refused: dict[int, int] = {}
        self._refused_by: dict[int, int] = {}
        self._newly_refused: set[int] = set()

    def stretched(self, seconds: float) -> float:
        """A time-out that is so long on a quick radio, on the radio as it is now."""
        return seconds * self.pace.slowdown

    def open_step(self, step: int) -> None:
        """Begins a step, and drops the messages that are now too old to matter."""
        self.step = step
        self.cost = Cost()
        self.open_view(0)
        oldest = step - REPEATABLE_STEPS
        self._mailbox = {key: held for key, held in self._mailbox.items() if key[1] >= step}
        self._sent = {key: sent for key, sent in self._sent.items() if key[1] >= oldest}
        self._sent_at = {key: self._sent_at[key] for key in self._sent}

    def open_view(self, view: int) -> None:
        """Starts the step's rounds again, among other parties."""
        self._view = view
        self._round = 0

    def open_round(self, hops: int = 1) -> None:
        """Every party calls this for every round, even one in which it has nothing to say."""
        self._round += 1
        self.cost.rounds += hops

    def publish(self, message: Message, node: int | None = None) -> None:
        """Sends a message that does not count towards the step's cost."""
        self.outbox.append(Outgoing(message, node))

    def post(self, message: Message, node: int | None = None) -> None:
        """Sends a message that counts towards the step's cost."""
        self.outbox.append(Outgoing(message, node))
        self.cost.messages += 1
        self.cost.bytes += payload_bytes(message)

    def take_outbox(self) -> list[Outgoing]:
        """All that has been sent since the last call."""
        outgoing = self.outbox
        self.outbox = []
        return outgoing

    def send(self, neighbour: int | None, kind: type[RoundMessage], **fields: Any) -> None:
        """Sends the present round's message, and keeps it in case it is asked for again."""
        self.post(kind(self.node, self.step, self._view, self._round, **fields), neighbour)
        key = neighbour or EVERYONE, self.step, self._view, self._round
        self._sent[key] = self.outbox[-1]
        self._sent_at[key] = self.live.now

    def tell_all(
        self, members: Iterable[int], kind: type[Kind], **fields: Any
    ) -> Coroutine[list[Kind]]:
        """A round on a mission-wide topic. Returns each member's message, its own included."""
        self.open_round()
        self.send(None, kind, **fields)
        self.deliver(cast(RoundMessage, self.outbox[-1].message))
        return self.collect(kind, members)

    def deliver(self, message: RoundMessage) -> None:
        """Holds a message that has arrived until its round collects it."""
        if message.step >= self.step and len(self._mailbox) < MAX_HELD:
            self._mailbox[message.node, message.step, message.view, message.round] = message

    def take_partners(self) -> list[int]:
        """Those that it waits for, or has had to refuse since the last call."""
        awaited = {node for node, key in self._wanted.items() if key not in self._mailbox}
        partners = sorted(awaited | self._newly_refused)
        self._newly_refused = set()
        return partners

    def heartbeat_for(self, other: int, **fields: Any) -> Outgoing:
        """A heartbeat that asks the other party for what is still awaited from it."""
        _, step, view, round_number = self._wanted.get(other, (0, 0, 0, 0))
        has_come = (other, step, view, round_number) in self._mailbox
        beat = Heartbeat(
            node=self.node,
            receiver=other,
            step=self.step,
            wanted_step=0 if has_come else step,
            wanted_view=view,
            wanted_round=round_number,
            refused_step=self._refused.get(other, 0),
            **fields,
        )
        return Outgoing(beat, other)

    def hear(self, beat: Heartbeat) -> None:
        """Repeats what a heartbeat asks for, or refuses it if that step is past."""
        other = beat.node
        self._refused_by[other] = max(beat.refused_step, self._refused_by.get(other, 0))
        wanted = beat.wanted_step, beat.wanted_view, beat.wanted_round
        key = (other, *wanted) if (other, *wanted) in self._sent else (EVERYONE, *wanted)
        if key in self._sent:
            self._repeat(key)
        elif 0 < beat.wanted_step < self.step:
            self._newly_refused.add(other)
            self._refused[other] = max(beat.wanted_step, self._refused.get(other, 0))

    def _repeat(self, key: Key) -> None:
        """Unless the request may have crossed the last copy on its way."""
        if self.live.now >= self._sent_at[key] + self.pace.answer_seconds(0.0):
            self._sent_at[key] = self.live.now
            self.outbox.append(self._sent[key])

    def collect(self, kind: type[Kind], senders: Iterable[int]) -> Coroutine[list[Kind]]:
        """The present round's message from each sender. They may be waited for in a later one.

        Raises `StepFailed` if one will not come.
        """
        keys = [(sender, self.step, self._view, self._round) for sender in senders]
        return self._collect(kind, keys)

    def _collect(self, kind: type[Kind], keys: list[Key]) -> Coroutine[list[Kind]]:
        def missing() -> list[int]:
            return [key[0] for key in keys if key not in self._mailbox]

        def is_over() -> bool:
            awaited = missing()
            return not awaited or any(map(self._will_not_answer, awaited)) or self.is_void()

        self._wanted = {key[0]: key for key in keys}
        for pause in TIMING.pauses_before_asking:
            yield Wait(is_over, self.pace.answer_seconds(pause * self.live.timeout))
            if is_over():
                break
            for other in missing():
                self.ask(other)
        while not is_over():
            yield Wait(is_over, self.stretched(TIMING.round_seconds))
            if not self.is_excused():
                break
        self._wanted = {}
        if absent := missing():
            raise StepFailed(f"no {kind.__name__} came from {absent[0]}")
        messages = [self._mailbox.pop(key) for key in keys]
        if not all(isinstance(message, kind) for message in messages):
            raise StepFailed(f"another message came in place of a {kind.__name__}")
        return cast(list[Kind], messages)

    def _will_not_answer(self, other: int) -> bool:
        has_refused = self._refused_by.get(other, 0) >= self.step
        return has_refused or other not in self.live or self.is_cut_off(other)
