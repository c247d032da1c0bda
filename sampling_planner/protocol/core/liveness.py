"""Who has been heard lately, and how long an outage is waited out."""

import math

from sampling_planner.protocol.core.timing import TIMING


class Liveness:
    """`number in liveness` says whether that party has been heard within `timeout` seconds.

    One that has never been heard is taken to be starting up, for `start_up` seconds.
    Silences are measured by `clock`, which runs slower than `now` while the radio is slow.
    """

    def __init__(self, timeout: float, start_up: float = TIMING.start_up_seconds) -> None:
        self.now = 0.0
        self.clock = 0.0
        self.timeout = timeout
        self._start_up = start_up
        self._behind = 0.0  # the clock, behind now
        self._first_tick: float | None = None
        self._heard_at: dict[int, float] = {}
        self._rumoured_at: dict[int, float] = {}
        self._fresh: set[int] = set()

    def hear(self, number: int) -> None:
        """Notes a sign of life, which counts from the next tick."""
        self._fresh.add(number)

    def hear_of(self, number: int) -> None:
        """Notes news that others may have passed on. It takes two to bring back a silent party."""
        is_second = self.clock < self._rumoured_at.get(number, -math.inf) + self.timeout
        if is_second or not self.knows(number) or number in self:
            self.hear(number)
        else:
            self._rumoured_at[number] = self.clock

    def tick(self, now: float, slowdown: float) -> None:
        """Sets the time, in seconds. See `Pace` for the slowdown."""
        if self._first_tick is None:
            self._first_tick = now
        else:
            self._behind += (now - self.now) * (1 - 1 / slowdown)
        self.now = now
        self.clock = now - self._behind
        self._heard_at |= dict.fromkeys(self._fresh, self.clock)
        self._fresh.clear()

    def knows(self, number: int) -> bool:
        """Whether it has ever been heard."""
        return number in self._heard_at

    def silence(self, number: int) -> float:
        """The seconds since it was last heard; infinite if it never was."""
        return self.clock - self._heard_at.get(number, -math.inf)

    def __contains__(self, number: int) -> bool:
        if number in self._heard_at:
            return self.silence(number) < self.timeout
        return self._first_tick is None or self.clock < self._first_tick + self._start_up


class Patience:
    """How long an outage is waited out.

    Steps in which nothing moves take no time, so without it a short outage would use them all up.
    """

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._since = math.inf

    def left(self, now: float) -> float:
        """The seconds that remain. The first call begins the outage."""
        self._since = min(self._since, now)
        return max(self._since + self._seconds - now, 0.0)

    def renew(self) -> None:
        """Ends the outage."""
        self._since = math.inf
