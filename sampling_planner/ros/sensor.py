"""Turns a stream of readings into one measurement."""

import logging
import math
import re
import statistics
from collections import Counter
from collections.abc import Callable
from importlib import import_module
from typing import Any

from sampling_planner.errors import InputError
from sampling_planner.io.device_sections import SensorSection
from sampling_planner.planners.team import Talk
from sampling_planner.protocol.link import Wait
from sampling_planner.ros.session import ANY_PUBLISHER, Session

logger = logging.getLogger(__name__)

USUAL_FIELDS = (
    "data",
    "range",
    "temperature",
    "fluid_pressure",
    "relative_humidity",
    "illuminance",
)
POLL_SECONDS = 0.03
# A message whose own stamp is older than this was measured somewhere else.
STALE_SECONDS = 2.0


def number_at(message: Any, path: str) -> float:
    """Raises ValueError, with the fields that there are."""
    value = message
    for name, index in re.findall(r"([A-Za-z]\w*)|\[(\d+)\]", path):
        try:
            value = getattr(value, name) if name else value[int(index)]
        except (AttributeError, IndexError, TypeError):
            fields = getattr(value, "fieldnames", None) or getattr(
                value, "_fields_and_field_types", ()
            )
            raise ValueError(
                f"has no {name or f'item {index}'}; there are: {', '.join(fields or ())}"
            ) from None
    if isinstance(value, str | bytes) or not hasattr(value, "__float__"):
        raise ValueError(f"has no number at {path}")
    return float(value)


class Sensor:
    def __init__(self, section: SensorSection, name: str, clock: Callable[[], float]) -> None:
        self.section, self._name, self._clock = section, name, clock
        self._readings: list[float] = []
        self._dropped: Counter[str] = Counter()
        self._last_good, self._fault = -math.inf, "has sent nothing"

    def hear(self, message: Any, age: float = 0.0) -> None:
        section = self.section
        path = section.field or next((f for f in USUAL_FIELDS if hasattr(message, f)), "data")
        try:
            raw = number_at(message, path)
        except (ValueError, TypeError) as error:
            self._drop(str(error))
            return
        value = raw * section.scale + section.offset
        # A Range marks a miss by a value beyond its own limits.
        low, high = (getattr(message, f"{end}_range", None) for end in ("min", "max"))
        missed = path == "range" and high and not low <= raw <= high  # type: ignore[operator]
        below, above = (
            (section.min is not None and value < section.min),
            (section.max is not None and value > section.max),
        )
        if not math.isfinite(value):
            self._drop("is not a number")
        elif missed or below or above:
            self._drop("is out of range")
        elif age > STALE_SECONDS:
            self._drop("is stale")
        else:
            self._readings = [*self._readings, value][-section.average :]
            self._last_good = self._clock()

    def _drop(self, reason: str) -> None:
        self._dropped[reason] += 1
        self._fault = reason

    def problem(self) -> str | None:
        fresh = self._clock() - self._last_good < self.section.timeout
        return None if fresh else f"the sensor {self._name} {self._fault}"

    def measure(self) -> Talk[float | None]:
        """The mean of readings that arrive after it has settled."""
        section, began = self.section, self._clock()
        while self._clock() < began + section.settle:
            yield Wait(lambda: False, POLL_SECONDS)
        self._readings, self._dropped, self._fault = [], Counter(), "has sent nothing"
        while (
            len(self._readings) < section.average
            and self._clock() < began + section.settle + section.timeout
        ):
            yield Wait(lambda: False, POLL_SECONDS)
        for reason, count in self._dropped.items():
            logger.warning("dropped %d readings of %s: it %s", count, self._name, reason)
        if not self._readings:
            logger.warning("no sample: the sensor %s %s", self._name, self._fault)
        return statistics.fmean(self._readings) if self._readings else None


def topic_sensor(section: SensorSection, namespace: str, session: Session) -> Sensor:
    """Without a `type`, it subscribes once the topic has a publisher."""
    assert section.topic is not None
    node, topic = session.node, in_namespace(namespace, section.topic)
    sensor = Sensor(section, node.resolve_topic_name(topic), lambda: session.seconds)

    def hear(message: Any) -> None:
        stamp = getattr(getattr(message, "header", None), "stamp", None)
        taken = stamp.sec + stamp.nanosec / 1e9 if stamp else 0
        sensor.hear(message, node.get_clock().now().nanoseconds / 1e9 - taken if taken else 0.0)

    def subscribe() -> None:
        found = node.get_publishers_info_by_topic(node.resolve_topic_name(topic))
        if name := section.type or (found and found[0].topic_type):
            timer.cancel()
            node.create_subscription(_message_type(name), topic, hear, ANY_PUBLISHER)

    timer = node.create_timer(0.3, subscribe)
    subscribe()
    return sensor


def in_namespace(namespace: str, name: str) -> str:
    return name if name.startswith("/") or not namespace else f"{namespace}/{name}"


def _message_type(name: str) -> Any:
    package, kind = name.partition("/")[0], name.rpartition("/")[2]
    try:
        return getattr(import_module(f"{package}.msg"), kind)
    except (ImportError, AttributeError, ValueError, TypeError):
        raise InputError(
            f"sensors: the type {name} is not installed. Write it as sensor_msgs/msg/Range, and "
            "source the workspace that has it."
        ) from None
