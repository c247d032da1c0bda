"""A node's rounds of messages with its neighbours."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar, cast

from sampling_planner.errors import RunError
from sampling_planner.planners.team import Talk
from sampling_planner.protocol.actor import Outgoing
from sampling_planner.protocol.messages import Message, RoundMessage, payload_bytes

Kind = TypeVar("Kind", bound=RoundMessage)

# A neighbour may be waiting for a silent robot, or computing on a slow machine.
NEIGHBOUR_PATIENCE = 120.0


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
    def __init__(self, node: int, silence_timeout: float) -> None:
        self.node = node
        self.outbox: list[Outgoing] = []
        self.cost = Cost()
        self._patience = NEIGHBOUR_PATIENCE + silence_timeout
        self._step = self._round = 0
        self._mailbox: dict[tuple[int, int, int], RoundMessage] = {}

    def open_step(self, step: int) -> None:
        self._step, self._round, self.cost = step, 0, Cost()
        self._mailbox = {key: message for key, message in self._mailbox.items() if key[1] >= step}

    def open_round(self, hops: int = 1) -> None:
        """Every node calls this for every round, even one in which it has nothing to say."""
        self._round += 1
        self.cost.rounds += hops

    def post(self, message: Message, node: int | None = None) -> None:
        self.outbox.append(Outgoing(message, node))
        self.cost.messages += 1
        self.cost.bytes += payload_bytes(message)

    def send(self, neighbour: int, kind: type[RoundMessage], **fields: Any) -> None:
        self.post(kind(self.node, self._step, self._round, **fields), neighbour)

    def tell_all(self, members: Iterable[int], kind: type[Kind], **fields: Any) -> Talk[list[Kind]]:
        """A round on a mission-wide topic. Returns each member's message, the own included."""
        self.open_round()
        self.post(kind(self.node, self._step, self._round, **fields))
        return self.collect(kind, members)

    def deliver(self, message: RoundMessage) -> None:
        if message.step >= self._step:
            self._mailbox[message.node, message.step, message.round] = message

    def collect(self, kind: type[Kind], senders: Iterable[int]) -> Talk[list[Kind]]:
        """The present round's message from each sender. They may be waited for in a later one."""
        return self._collect(kind, [(sender, self._step, self._round) for sender in senders])

    def _collect(self, kind: type[Kind], keys: list[tuple[int, int, int]]) -> Talk[list[Kind]]:
        yield Wait(lambda: all(key in self._mailbox for key in keys), self._patience)
        if missing := [key[0] for key in keys if key not in self._mailbox]:
            raise RunError(
                f"node {self.node} got no {kind.__name__} from node {missing[0]} for "
                f"{self._patience:.0f} s in step {self._step}"
            )
        return [cast(Kind, self._mailbox.pop(key)) for key in keys]
