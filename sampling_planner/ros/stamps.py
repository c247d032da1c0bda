"""How old a message is, when the computer that stamped it has a clock of its own."""

from collections import deque
from typing import Any

# A steady lag up to this many seconds may be a delay on the way, and is waited for. A longer one
# can only be a clock that is wrong.
LONGEST_DELAY = 10.0
NOTABLE_SKEW = 0.5
REMEMBERED = 20
# A process may hear a simulator's sensors a little before it follows the simulator's clock.
SETTLING_SECONDS = 1.5


def seconds_of(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)


def describe_skew(lag: float) -> str:
    return f"{abs(lag):,.1f} s {'behind' if lag > 0 else 'ahead of'}"


class Stamps:
    """Follows one publisher's stamps. The message that came quickest shows its clock best."""

    def __init__(self) -> None:
        self._lags: deque[float] = deque(maxlen=REMEMBERED)
        self._earliest = self._latest = self._first_heard = 0.0
        self._last = 0.0  # also while there is no clock to compare it with

    @property
    def lag(self) -> float:
        """The seconds by which its stamps are behind this computer's clock."""
        return min(self._lags, default=0.0)

    @property
    def delay(self) -> float:
        """The part of the lag that messages may really have spent on their way."""
        return self.lag if 0 < self.lag <= LONGEST_DELAY else 0.0

    def is_repeated(self, stamp: float) -> bool:
        """A driver that repeats its last message has stopped, so that is no news."""
        return bool(stamp) and stamp == self._last

    def hear(self, stamp: float, now: float) -> float:
        """The seconds by which the message is later than usual.

        A stamp of 0 says nothing, and neither does a simulator's clock that has yet to start.
        """
        self._last = stamp
        if not stamp or not now:
            return 0.0
        self._earliest = self._earliest or stamp
        if stamp != self._latest:
            self._latest, self._first_heard = stamp, now
            self._lags.append(now - stamp)
        return now - stamp - self.lag

    def is_frozen(self, now: float, seconds: float) -> bool:
        """Whether a driver has been repeating one message for that long."""
        return bool(self._latest) and now - self._first_heard > seconds

    def remark(self, topic: str) -> str | None:
        if abs(self.lag) < NOTABLE_SKEW or abs(self._latest - self._earliest) < SETTLING_SECONDS:
            return None
        return (
            f"the stamps on {topic} are {describe_skew(self.lag)} this computer's clock. That is "
            "allowed for, but synchronise the clocks if you can"
        )
