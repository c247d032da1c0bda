"""The interface between the protocol and a transport: messages and time in, messages out."""

from typing import NamedTuple, Protocol

from sampling_planner.protocol.core.messages import Message


class Outgoing(NamedTuple):
    message: Message
    node: int | None = None  # the node or robot that it is for; None for a mission-wide topic


class Actor(Protocol):
    @property
    def finished(self) -> bool: ...

    @property
    def deadline(self) -> float:
        """When `advance` must be called even if nothing arrives; may be infinite."""

    def receive(self, message: Message) -> None: ...

    def advance(self, now: float) -> list[Outgoing]:
        """Acts on everything received so far. `now` is in seconds from any origin."""
