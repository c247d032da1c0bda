"""How old a message is, when the computer that stamped it has a clock of its own."""

from collections import deque
from typing import Any

# A steady lag up to this many seconds may be a delay on the way, and is waited for. A longer one
# can only be a clock that is wrong.
MAX_DELAY_SECONDS = 10.0
# Clocks that differ by less are as good as synchronised.
NOTABLE_SKEW_SECONDS = 0.5
# Enough messages for one to have come quickly, and few enough to follow a clock that is set.
REMEMBERED_LAGS = 20
# A process may hear a simulator's sensors a little before it follows the simulator's clock.
SETTLING_SECONDS = 1.5


def seconds_of(stamp: Any) -> float:
    """A message's stamp as one number."""
    return float(stamp.sec + stamp.nanosec / 1e9)


def is_repeated(stamp: float, last: float) -> bool:
    """A driver that repeats its last message has stopped. A stamp of 0 says nothing of that."""
    return bool(stamp) and stamp == last


def describe_skew(lag: float) -> str:
    """A lag in seconds, as in "3.0 s behind"."""
    return f"{abs(lag):,.1f} s {'behind' if lag > 0 else 'ahead of'}"


class Stamps:
    """Follows one publisher's stamps. The message that came quickest shows its clock best."""

    def __init__(self) -> None:
        self._lags: deque[float] = deque(maxlen=REMEMBERED_LAGS)
        self.last = 0.0  # the last stamp, also while there is no clock to compare it with
        self._earliest = 0.0
        self._latest = 0.0
        self._latest_heard_at = 0.0  # for the first time, by this computer's clock

    @property
    def lag(self) -> float:
        """The seconds by which its stamps are behind this computer's clock."""
        return min(self._lags, default=0.0)

    @property
    def delay(self) -> float:
        """The part of the lag that messages may really have spent on their way."""
        return self.lag if 0 < self.lag <= MAX_DELAY_SECONDS else 0.0

    def hear(self, stamp: float, now: float) -> float:
        """The seconds by which the message is later than usual.

        A stamp of 0 says nothing, and neither does a simulator's clock that has yet to start.
        """
        self.last = stamp
        if not stamp or not now:
            return 0.0
        self._earliest = self._earliest or stamp
        if stamp != self._latest:
            self._latest = stamp
            self._latest_heard_at = now
            self._lags.append(now - stamp)
        return now - stamp - self.lag

    def age(self, stamp: float, now: float) -> float:
        """The seconds since a message that it has heard was stamped, as far as that can be told.

        If the clocks differ, only its being later than usual counts.
        """
        if not stamp or not now:
            return 0.0
        is_synchronised = 0 <= self.lag < NOTABLE_SKEW_SECONDS
        return now - stamp - (0.0 if is_synchronised else self.lag)

    def is_frozen(self, now: float, seconds: float) -> bool:
        """Whether a driver has been repeating one message for that long."""
        return bool(self._latest) and now - self._latest_heard_at > seconds

    def remark(self, topic: str) -> str | None:
        """For the operator, if the clocks differ notably."""
        has_settled = abs(self._latest - self._earliest) >= SETTLING_SECONDS
        if abs(self.lag) < NOTABLE_SKEW_SECONDS or not has_settled:
            return None
        return (
            f"the stamps on {topic} are {describe_skew(self.lag)} this computer's clock. That is "
            "allowed for, but synchronise the clocks if you can"
        )
