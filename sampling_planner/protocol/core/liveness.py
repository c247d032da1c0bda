"""Who has been heard lately."""

import math

START_UP_PATIENCE = 90.0
# In silence time-outs. A node computes between its heartbeats, so it gets longer than a robot, and
# its robots give up on it first, so that they are with their new node when that takes over.
ROBOT_PATIENCE, NODE_PATIENCE = 4, 5


class Liveness:
    """One that has never been heard is taken to be starting up, for a while."""

    def __init__(self, timeout: float, start_up: float = START_UP_PATIENCE) -> None:
        self.now, self.timeout, self._start_up = 0.0, timeout, start_up
        self._started = math.nan
        self._heard_at: dict[int, float] = {}
        self._fresh: set[int] = set()

    def hear(self, number: int) -> None:
        self._fresh.add(number)

    def tick(self, now: float) -> None:
        self.now, self._started = now, now if math.isnan(self._started) else self._started
        self._heard_at |= dict.fromkeys(self._fresh, now)
        self._fresh.clear()

    def knows(self, number: int) -> bool:
        return number in self._heard_at

    def silence(self, number: int) -> float:
        return self.now - self._heard_at.get(number, -math.inf)

    def __contains__(self, number: int) -> bool:
        if number in self._heard_at:
            return self.silence(number) < self.timeout
        return not self.now >= self._started + self._start_up


class Patience:
    """How long an outage is waited out. Steps in which nothing moves take no time, so without it
    a short outage would use them all up.
    """

    def __init__(self, seconds: float) -> None:
        self._seconds, self._since = seconds, math.inf

    def left(self, now: float) -> float:
        """The first call begins the outage."""
        self._since = min(self._since, now)
        return max(self._since + self._seconds - now, 0.0)

    def renew(self) -> None:
        self._since = math.inf
