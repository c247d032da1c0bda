"""Named states, and the table that alone may change them.

Every actor has an enum of states, an enum of events, and one table, which gives for each state the
events that can happen in it and the state that each leads to. Code never sets a state. It says what
has happened, and the table decides. An event that the table does not list is a mistake in the
protocol, so it raises instead of being ignored. docs/protocol.md describes each actor's states.
"""

from collections.abc import Mapping
from enum import Enum
from typing import Generic, TypeVar

AnyState = TypeVar("AnyState", bound=Enum)
AnyEvent = TypeVar("AnyEvent", bound=Enum)
Transitions = Mapping[AnyState, Mapping[AnyEvent, AnyState]]


class IllegalTransition(RuntimeError):
    """An event has come in a state for which the table does not list it."""


class StateMachine(Generic[AnyState, AnyEvent]):
    """It begins in the first state of its table, and ends in one that has no way out."""

    def __init__(self, owner: str, table: Transitions[AnyState, AnyEvent]) -> None:
        """`owner` names it in errors, such as "robot 2"."""
        self.table = table
        self._owner = owner
        self._state = next(iter(table))
        self._visited = {self._state}

    @property
    def state(self) -> AnyState:
        """The state that it is in now."""
        return self._state

    @property
    def has_ended(self) -> bool:
        """Whether no event can follow."""
        return not self.table[self._state]

    def has_been(self, state: AnyState) -> bool:
        """Whether it is in the state, or has passed through it."""
        return state in self._visited

    def fire(self, event: AnyEvent) -> None:
        """Moves to the state that the table gives for the event."""
        exits = self.table[self._state]
        if event not in exits:
            allowed = ", ".join(other.name for other in exits) or "nothing"
            raise IllegalTransition(
                f"{self._owner}: {event.name} cannot happen in the state {self._state.name}, "
                f"which allows {allowed}. This is a fault in sampling_planner: please report it."
            )
        self._state = exits[event]
        self._visited.add(self._state)
