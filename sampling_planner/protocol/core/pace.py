"""How slow the radio is, from the time that messages take to arrive.

Stations speak less often the longer messages wait. Each thus has about the same number under way
whatever the rate, and the queue stays short. All share that queue, so they slow down about alike
without having to agree. Nothing that keeps robots apart depends on any of this.
"""

import math
from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Pacing:
    """The tuned numbers of a `Gauge`. `benchmarks/slow_radio.py` shows what a change does."""

    # The quickest message of this long tells the queue, since random delays spare some.
    queue_window_seconds: float = 1.0
    # A queue counts from the second late message on, and by no more than this many seconds in each.
    # What DDS sends again after a dropout is late too, but is over at once.
    queue_rise: float = 4.0
    # A message counts towards the usual delay with at most this much more than the queue.
    most_jitter_seconds: float = 2.0
    # From these lengths of the queue on, readings are held back, and then all else is spaced out.
    crowded_queue_seconds: float = 0.35
    free_queue_seconds: float = 0.7
    slowdown_per_queue_second: float = 2.0
    crowded_slowdown: float = 1.2  # readings are held back until it has fallen below this
    most_slowdown: float = 200.0
    # Far above what the queue calls for, the slowdown falls by 1 in this time.
    recovery_seconds: float = 0.75
    least_surplus: float = 0.01  # or it would never be quite over
    # A radio has room to spare once it has not been crowded for this long.
    spare_after_seconds: float = 60.0
    # Each message's weight in the usual delay.
    lag_weight: float = 0.1
    # A sender whose usual delay is less than this share of all's is near, as on the same computer.
    # It is passed over, unless no other has been heard for this long, times the slowdown.
    near_share: float = 0.02
    radio_silence_seconds: float = 3.0
    # Two clocks may drift apart by this share of the time.
    clock_drift: float = 1e-3
    # A message that is this much older than its sender's last tells that the clock was set back.
    clock_step_seconds: float = 1.0
    # So do this many in a row that are equally late, to within this. A real queue varies.
    steady_messages: int = 10
    steady_seconds: float = 0.02
    # Processes that restart count as new senders. Beyond this many, it forgets the oldest.
    most_senders: int = 10_000


PACING = Pacing()


class Pace(NamedTuple):
    """What a transport tells an actor of its radio."""

    slowdown: float = 1.0  # the factor on the time between heartbeats, and on every time-out
    lag: float = 0.0  # the seconds by which a message takes longer than the quickest
    is_crowded: bool = False  # whether to hold back what can wait
    has_room: bool = True  # whether it has not been crowded lately

    def answer_seconds(self, usual: float) -> float:
        """How long to wait for an answer that takes the `usual` seconds on a quick radio."""
        return usual + 2 * self.lag


QUICK = Pace()


class _Quickest:
    """The least time that a sender's messages have seemed to take, with the clocks' difference."""

    def __init__(self, sent_at: float, now: float) -> None:
        self.usual_excess = 0.0
        self._latest: deque[float] = deque(maxlen=PACING.steady_messages)
        self._seconds = now - sent_at
        self._last_sent_at = sent_at
        self._last_heard_at = now

    @property
    def is_known(self) -> bool:
        """Whether it has been heard often enough for `usual_excess` to tell."""
        return len(self._latest) == self._latest.maxlen

    def excess(self, sent_at: float, now: float) -> float:
        """By how much a message took longer than that."""
        allowed = self._seconds + PACING.clock_drift * (now - self._last_heard_at)
        if sent_at < self._last_sent_at - PACING.clock_step_seconds:
            allowed = math.inf
        latest = self._latest
        latest.append(now - sent_at)
        if self.is_known and max(latest) - min(latest) < PACING.steady_seconds:
            allowed = min(latest)
        self._seconds = min(now - sent_at, allowed)
        self._last_sent_at = sent_at
        self._last_heard_at = now
        excess = now - sent_at - self._seconds
        self.usual_excess += PACING.lag_weight * (excess - self.usual_excess)
        return excess


class Gauge:
    """One station's measure of the radio. The senders' clocks need not agree with its own."""

    def __init__(self, now: float) -> None:
        self.pace = QUICK
        self._born_at = now
        self._heard_at = now
        self._quickest: dict[Hashable, _Quickest] = {}
        self._has_measured = False
        self._recent: deque[tuple[float, float]] = deque()  # arrivals and delays, both rising
        self._last_seen_queue = 0.0
        self._queue = 0.0  # as far as it is believed
        self._noted = 0
        self._usual_delay = 0.0
        self._crowded_at = -math.inf

    def hear(self, sender: Hashable, sent_at: float, now: float) -> None:
        """Takes note of a message that was sent at that time by its sender's clock."""
        if sender in self._quickest:
            if not self._has_measured:
                self._forget_guesses()
            excess = self._quickest[sender].excess(sent_at, now)
            if not self._is_near(self._quickest[sender], now):
                self._note(excess, now)
            return
        self._quickest[sender] = _Quickest(sent_at, now)
        if len(self._quickest) > PACING.most_senders:
            del self._quickest[next(iter(self._quickest))]
        if not self._has_measured:
            # A slow radio would be flooded before any sender is heard twice. So until then, the
            # clocks are taken to agree.
            self._note(min(max(now - sent_at, 0.0), now - self._born_at), now)

    def _is_near(self, sender: _Quickest, now: float) -> bool:
        hears_radio = now < self._heard_at + PACING.radio_silence_seconds * self.pace.slowdown
        return (
            hears_radio
            and sender.is_known
            and sender.usual_excess < PACING.near_share * self._usual_delay
        )

    def _forget_guesses(self) -> None:
        self._has_measured = True
        self.pace = QUICK
        self._crowded_at = -math.inf
        self._recent.clear()
        self._usual_delay = min(self._usual_delay, PACING.crowded_queue_seconds)

    def _note(self, delay: float, now: float) -> None:
        queue = self._believed(self._queue_with(delay, now), now)
        delay = min(delay, queue + PACING.most_jitter_seconds)
        self._noted += 1
        weight = max(PACING.lag_weight, 1 / self._noted)  # the first few count alike
        self._usual_delay += weight * (delay - self._usual_delay)
        needed = 1 + PACING.slowdown_per_queue_second * max(queue - PACING.free_queue_seconds, 0.0)
        slowdown = self.pace.slowdown
        recovered = max(now - self._heard_at, 0.0) / (PACING.recovery_seconds * slowdown)
        surplus = (slowdown - needed) * math.exp(-recovered)
        slowdown = needed + surplus if surplus > PACING.least_surplus else needed
        self._heard_at = now
        is_crowded = queue > PACING.crowded_queue_seconds or slowdown > PACING.crowded_slowdown
        if is_crowded:
            self._crowded_at = now
        self.pace = Pace(
            slowdown=min(slowdown, PACING.most_slowdown),
            lag=max(queue, self._usual_delay),
            is_crowded=is_crowded,
            has_room=now > self._crowded_at + PACING.spare_after_seconds,
        )

    def _believed(self, seen: float, now: float) -> float:
        """The queue, given the one that the latest messages suggest."""
        most = self._queue + PACING.queue_rise * max(now - self._heard_at, 0.0)
        self._queue = min(seen, self._last_seen_queue, most) if self._has_measured else seen
        self._last_seen_queue = seen
        return self._queue

    def _queue_with(self, delay: float, now: float) -> float:
        """The least delay of the window, now that this one has come."""
        recent = self._recent
        while recent and recent[-1][1] >= delay:
            recent.pop()
        recent.append((now, delay))
        while recent[0][0] < now - PACING.queue_window_seconds:
            recent.popleft()
        return recent[0][1]
