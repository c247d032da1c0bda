"""Turns a stream of readings into one measurement."""

import logging
import math
import statistics
from collections import Counter, deque
from collections.abc import Callable

import numpy as np

from sampling_planner.coroutines import Coroutine
from sampling_planner.devices.options import SensorOptions
from sampling_planner.model.outliers.spikes import find_spikes_at_a_stop
from sampling_planner.protocol.core.link import Wait
from sampling_planner.throttle import Throttle

logger = logging.getLogger(__name__)

# A measurement ends at most this many seconds after its last reading.
POLL = Wait(lambda: False, 0.03)
# A stop or two may be too shallow or too deep for a sensor. More in a row mean that it is broken.
MAX_EMPTY_STOPS = 3


class Sensor:
    """Scales, bounds and averages the readings that a subclass takes. The clock is in seconds."""

    def __init__(self, options: SensorOptions, name: str, clock: Callable[[], float]) -> None:
        self.options = options
        self._name = name
        self._clock = clock
        self._values: deque[float] = deque(maxlen=options.average)
        self._dropped: Counter[str] = Counter()  # by reason
        self._last_heard = -math.inf
        self._last_good = -math.inf
        self._fault = "has sent nothing"  # to be said whenever it has no fresh value
        self._empty_stops = 0
        self._empty_seconds = 0.0  # under way, since the last good reading
        self._throttle = Throttle(logger)
        # Hears the age in seconds and the value of each good reading.
        self.listener: Callable[[float, float], None] = lambda age, value: None

    @property
    def has_worked(self) -> bool:
        """Whether it has ever given a good reading."""
        return self._last_good > -math.inf

    @property
    def is_dead(self) -> bool:
        """Whether there is no use in going on to another place."""
        is_silent = self._clock() - self._last_heard >= self.options.timeout
        finds_nothing = self._empty_seconds >= self.options.patience
        return is_silent or finds_nothing or self._empty_stops >= MAX_EMPTY_STOPS

    def problem(self) -> str | None:
        """Why it has no fresh value."""
        is_fresh = self._clock() - self._last_good < self.options.timeout
        return None if is_fresh and not self.is_dead else f"the sensor {self._name} {self._fault}"

    def remark(self) -> str | None:
        """What it copes with, but the operator should know."""
        return None

    def measure(self, is_new_place: bool = True) -> Coroutine[float | None]:
        """The mean of the values that came after it had settled, or None if none came in time."""
        options = self.options
        settled = self._clock() + options.settle + self._delay
        while self._clock() < settled:
            yield POLL
        self._forget_readings()
        while len(self._values) < options.average and self._clock() < settled + options.timeout:
            yield POLL
        values = np.array(self._values)
        spikes = find_spikes_at_a_stop(values)
        if spikes.any():
            self._dropped["is a spike"] += int(spikes.sum())
        for reason, count in self._dropped.items():
            logger.warning("dropped %d readings of %s: it %s", count, self._name, reason)
        if self._values:
            return statistics.fmean(values[~spikes])
        logger.warning("no sample: the sensor %s %s", self._name, self._fault)
        if is_new_place:
            self._empty_stops += 1
        return None

    def count_under_way(self, seconds: float) -> None:
        """It has been read on the move for that much longer. Warns of what it has dropped."""
        self._empty_seconds += seconds
        for reason, count in list(self._dropped.items()):
            if self._throttle.warn(f"dropped {count} readings of {self._name}: it {reason}"):
                del self._dropped[reason]

    @property
    def _delay(self) -> float:
        """The seconds that a reading may spend on its way."""
        return 0.0

    def _forget_readings(self) -> None:
        self._values.clear()
        self._dropped.clear()

    def _take(
        self, reading: float, age: float, objection: str | None = None, is_stale: bool = False
    ) -> None:
        """`age` is in seconds. `objection` is why the source itself says not to use the reading."""
        options = self.options
        self._last_heard = self._clock()
        value = reading * options.scale + options.offset
        is_below = options.min is not None and value < options.min
        is_above = options.max is not None and value > options.max
        if not math.isfinite(value):
            self._drop("is not a number")
        elif objection:
            self._drop(objection)
        elif is_below or is_above:
            self._drop("is out of range")
        elif is_stale:
            self._drop("is stale")
        else:
            self._values.append(value)
            self._last_good = self._clock()
            self._empty_stops = 0
            self._empty_seconds = 0.0
            self._fault = "has fallen silent"
            self.listener(age, value)

    def _drop(self, reason: str) -> None:
        self._dropped[reason] += 1
        self._fault = reason
