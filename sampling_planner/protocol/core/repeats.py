"""When to send a long message again that has not been answered."""

from dataclasses import dataclass

from sampling_planner.protocol.core.pace import Pace

# On a crowded radio each wait is this many times the last, since the copy may still be queued.
BACK_OFF = 2.0
MOST_BACK_OFF = 8.0


@dataclass
class Repeats:
    """On a quick radio, an answer is overdue `usual_seconds` after the message was `sent_at`."""

    usual_seconds: float
    sent_at: float
    _factor: float = 1.0

    def take(self, now: float, pace: Pace) -> bool:
        """Whether to send it again now. If so, the next wait begins."""
        if now < self.sent_at + self._factor * pace.answer_seconds(self.usual_seconds):
            return False
        self.sent_at = now
        self._factor = min(BACK_OFF * self._factor, MOST_BACK_OFF) if pace.is_crowded else 1.0
        return True
