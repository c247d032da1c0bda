"""A robot's readings that the base has not confirmed. They get what the radio has to spare."""

import math
from collections.abc import Iterable

from sampling_planner.protocol.core.link import Link
from sampling_planner.protocol.core.messages import Message

# Messages with each heartbeat: on a crowded radio, and more with each one at which it is not.
TRICKLE = 1 / 8
GROWTH = 1 / 8


class Backlog:
    """Messages by their numbers, which a receipt names. The oldest go first."""

    def __init__(self, link: Link, resend_seconds: float, most_per_beat: int) -> None:
        """On a quick radio, a receipt is overdue after `resend_seconds`."""
        self._link = link
        self._resend_seconds = resend_seconds
        self._most_per_beat = most_per_beat
        self._messages: dict[int, Message] = {}
        self._sent_at: dict[int, float] = {}
        self._per_beat = float(most_per_beat)
        self._allowance = float(most_per_beat)

    def __len__(self) -> int:
        return len(self._messages)

    @property
    def oldest(self) -> int | None:
        """The number of the first that is not confirmed."""
        return next(iter(self._messages), None)

    def hold(self, number: int, message: Message) -> None:
        """Keeps it for a later heartbeat."""
        self._messages[number] = message

    def offer(self, number: int, message: Message) -> None:
        """Keeps it, and sends it at once if the radio has room."""
        self.hold(number, message)
        pace = self._link.pace
        if pace.has_room or (self._allowance >= 1 and not pace.is_crowded):
            self._send(number)

    def confirm(self, numbers: Iterable[int]) -> None:
        """Drops those that the base has."""
        for number in numbers:
            self._messages.pop(number, None)
            self._sent_at.pop(number, None)

    def heartbeat(self, hears_base: bool) -> None:
        """Sends those that are due, as far as there is room."""
        pace = self._link.pace
        if pace.is_crowded:
            self._per_beat = max(self._per_beat / 2, TRICKLE)
            self._allowance = min(self._allowance + TRICKLE, 1.0)
        else:
            self._per_beat = min(self._per_beat + GROWTH, self._most_per_beat)
            self._allowance = self._per_beat + min(self._allowance, 1.0)
        if not hears_base:
            return
        overdue = self._link.live.now - pace.answer_seconds(self._resend_seconds)
        for number in self._messages:
            if self._allowance < 1:
                break
            if self._sent_at.get(number, -math.inf) <= overdue:
                self._send(number)

    def _send(self, number: int) -> None:
        self._allowance = max(self._allowance - 1, 0.0)
        self._sent_at[number] = self._link.live.now
        self._link.publish(self._messages[number])
