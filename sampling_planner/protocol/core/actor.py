"""The interface between the protocol and a transport: messages and time in, messages out."""

from typing import NamedTuple, Protocol

from sampling_planner.protocol.core.messages import Message
from sampling_planner.protocol.core.pace import QUICK, Pace


class Outgoing(NamedTuple):
    """A message to send. `routing` says who gets it."""

    message: Message
    node: int | None = None  # the node or robot that it is for; None for a mission-wide topic


class Actor(Protocol):
    """A node, a robot or the base, as a transport drives it."""

    @property
    def finished(self) -> bool:
        """Whether its part in the mission is over."""

    @property
    def deadline(self) -> float:
        """When `advance` must be called even if nothing arrives; may be infinite."""

    def receive(self, message: Message) -> None:
        """Takes note of a message. It acts on it at the next `advance`."""

    def advance(self, now: float, pace: Pace = QUICK) -> list[Outgoing]:
        """Acts on everything received so far. `now` is in seconds from any origin."""
