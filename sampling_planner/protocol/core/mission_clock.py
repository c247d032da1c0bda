"""The real time since a mission began, on computers whose clocks disagree."""

import math
from collections.abc import Callable

# A longer gap in a journal is taken for a computer's clock that has been set, not for a break.
LONGEST_BREAK_SECONDS = 86_400.0
# On the wire, a time of 0 means that the clock does not run.
EARLIEST_SECONDS = 1e-3


class MissionClock:
    """Each process counts for itself, and moves on to any later time that it hears of.

    So all come to count from the moment at which the first vehicle was ready.
    """

    def __init__(self, now: Callable[[], float]) -> None:
        self._now = now
        self._zero = math.inf

    @property
    def seconds(self) -> float:
        """0 until it runs, and above 0 from then on."""
        if self._zero == math.inf:
            return 0.0
        return max(self._now() - self._zero, EARLIEST_SECONDS)

    def start(self, seconds: float) -> None:
        """It is at least this late."""
        self._zero = min(self._zero, self._now() - seconds)

    def hear(self, seconds: float) -> None:
        """Takes in another's time, unless that clock does not run yet."""
        if seconds > 0:
            self.start(seconds)

    def resume(self, seconds: float, gap: float) -> None:
        """After a restart, from the last time that it knows and the seconds that have passed."""
        self.start(seconds + (gap if 0 < gap < LONGEST_BREAK_SECONDS else 0.0))
