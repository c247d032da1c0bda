"""Turns a stream of readings into one measurement."""

import logging
import math
import statistics
from collections import Counter
from collections.abc import Callable
from typing import Any

from sampling_planner.coroutines import Coroutine
from sampling_planner.mission.device_sections import SensorSection
from sampling_planner.protocol.core.link import Wait
from sampling_planner.ros.foreign_topics import in_namespace, subscribe_to_any
from sampling_planner.ros.readings import instance_of, looks_down, number_at, objection, usual_path
from sampling_planner.ros.session import Session
from sampling_planner.ros.stamps import Stamps, seconds_of

logger = logging.getLogger(__name__)

POLL_SECONDS = 0.03
# A message that is this much later than the sensor's others was measured somewhere else.
STALE_SECONDS = 2.0
# It listens for this long before it picks an instance, so that it has heard them all.
CHOOSING_SECONDS = 1.0
# A stop or two may be too shallow or too deep for a sensor. More in a row mean that it is broken.
MAX_EMPTY_STOPS = 3


class Sensor:
    def __init__(self, section: SensorSection, name: str, clock: Callable[[], float]) -> None:
        self.section, self._name, self._clock = section, name, clock
        self._readings: list[float] = []
        self._dropped: Counter[str] = Counter()
        self._stamps = Stamps()
        self._first_heard, self._last_heard, self._last_good = math.inf, -math.inf, -math.inf
        self._fault, self._empty_stops = "has sent nothing", 0
        self._instance = section.instance
        self._instances: dict[int | str, bool] = {}  # those heard, and whether each looks down

    def hear(self, message: Any, stamp: float = 0.0, now: float = 0.0) -> None:
        """`stamp` is the message's own, if it has one, and `now` is by the clock that it is for."""
        if not self._is_ours(message):
            return
        section = self.section
        path = section.field or usual_path(message)
        try:
            raw = number_at(message, path)
        except (ValueError, TypeError) as error:
            self._drop(str(error))
            return
        lateness = self._stamps.hear(stamp, now)
        if stamp and self._stamps.is_frozen(now, STALE_SECONDS):
            self._drop("repeats an old reading")
            return
        self._last_heard = self._clock()
        value = raw * section.scale + section.offset
        is_below = section.min is not None and value < section.min
        is_above = section.max is not None and value > section.max
        if not math.isfinite(value):
            self._drop("is not a number")
        elif reason := objection(message, path, raw):
            self._drop(reason)
        elif is_below or is_above:
            self._drop("is out of range")
        elif lateness > STALE_SECONDS:
            self._drop("is stale")
        else:
            self._readings = [*self._readings, value][-section.average :]
            self._last_good, self._empty_stops = self._clock(), 0
            self._fault = "has fallen silent"

    def _is_ours(self, message: Any) -> bool:
        """Of numbered sensors it takes the first that looks down, or else the first, for good.

        Names stand for different things, so it does not choose among those.
        """
        instance, heard = instance_of(message), self._instances
        heard[instance] = looks_down(message)
        self._first_heard = min(self._first_heard, self._clock())
        if self._instance is None and self._clock() >= self._first_heard + CHOOSING_SECONDS:
            if len(heard) == 1 or isinstance(instance, int):
                self._instance = min(heard, key=lambda other: (not heard[other], other))
            else:
                self._fault = f"has the instances {self._listed}. Name one as its `instance`"
        elif self._instance is not None and str(self._instance) not in map(str, heard):
            self._fault = f"has no instance {self._instance}; there are: {self._listed}"
        return self._instance is not None and str(instance) == str(self._instance)

    @property
    def _listed(self) -> str:
        return ", ".join(map(repr, sorted(self._instances)))

    def _drop(self, reason: str) -> None:
        self._dropped[reason] += 1
        self._fault = reason

    @property
    def has_worked(self) -> bool:
        return self._last_good > -math.inf

    @property
    def is_dead(self) -> bool:
        """Whether there is no use in going on to another place."""
        is_silent = self._clock() - self._last_heard >= self.section.timeout
        return is_silent or self._empty_stops >= MAX_EMPTY_STOPS

    def problem(self) -> str | None:
        is_fresh = self._clock() - self._last_good < self.section.timeout
        return None if is_fresh and not self.is_dead else f"the sensor {self._name} {self._fault}"

    def remark(self) -> str | None:
        """What it copes with, but the operator should know."""
        is_guess = self.section.instance is None and self._instance is not None
        if is_guess and len(self._instances) > 1:
            return (
                f"the sensor {self._name} has the instances {self._listed}, and only "
                f"{self._instance!r} is used. Name another as its `instance`"
            )
        return self._stamps.remark(self._name)

    def measure(self, is_new_place: bool = True) -> Coroutine[float | None]:
        """The mean of readings that were taken after it had settled."""
        section = self.section
        settled = self._clock() + section.settle + self._stamps.delay
        while self._clock() < settled:
            yield Wait(lambda: False, POLL_SECONDS)
        self._readings, self._dropped = [], Counter()
        while len(self._readings) < section.average and self._clock() < settled + section.timeout:
            yield Wait(lambda: False, POLL_SECONDS)
        for reason, count in self._dropped.items():
            logger.warning("dropped %d readings of %s: it %s", count, self._name, reason)
        if not self._readings:
            logger.warning("no sample: the sensor %s %s", self._name, self._fault)
            self._empty_stops += is_new_place
        return statistics.fmean(self._readings) if self._readings else None


def topic_sensor(section: SensorSection, namespace: str, session: Session) -> Sensor:
    assert section.topic is not None
    topic = in_namespace(namespace, section.topic)
    sensor = Sensor(section, session.node.resolve_topic_name(topic), lambda: session.seconds)

    def hear(message: Any) -> None:
        stamp = getattr(getattr(message, "header", None), "stamp", None)
        sensor.hear(message, seconds_of(stamp) if stamp else 0.0, session.ros_time)

    subscribe_to_any(session, topic, hear, section.type, "sensors")
    return sensor
