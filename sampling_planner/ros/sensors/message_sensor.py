"""A sensor whose readings come in ROS 2 or MAVLink messages."""

import math
from collections.abc import Callable
from typing import Any

from sampling_planner.devices.built_in import MessageSensorOptions
from sampling_planner.ros.foreign_topics import in_namespace, subscribe_to_any
from sampling_planner.ros.sensors.message_fields import (
    instance_of,
    looks_down,
    number_at,
    objection,
    usual_path,
)
from sampling_planner.ros.sensors.sensor import Sensor
from sampling_planner.ros.session import Session
from sampling_planner.ros.stamps import Stamps, seconds_of

# A message that is this much later than the sensor's others was measured somewhere else.
STALE_SECONDS = 2.0
# It listens for this long before it picks an instance, so that it has heard them all.
CHOOSING_SECONDS = 1.0


class MessageSensor(Sensor):
    """Several sensors may share a kind of message. It keeps to one of those instances."""

    options: MessageSensorOptions

    def __init__(
        self, options: MessageSensorOptions, name: str, clock: Callable[[], float]
    ) -> None:
        super().__init__(options, name, clock)
        self._stamps = Stamps()
        self._first_heard = math.inf
        self._instance = options.instance
        self._looks_down: dict[int | str, bool] = {}  # for each instance that has been heard

    def hear(self, message: Any, stamp: float = 0.0, now: float = 0.0, age: float = 0.0) -> None:
        """`stamp` is the message's own, if it has one, and `now` is by the clock that it is for.

        Without a stamp, `age` is the seconds that it is known to have been on its way.
        """
        if not self._is_ours(message):
            return
        path = self.options.field or usual_path(message)
        try:
            reading = number_at(message, path)
        except (ValueError, TypeError) as error:
            self._drop(str(error))
            return
        lateness = self._stamps.hear(stamp, now)
        if stamp and self._stamps.is_frozen(now, STALE_SECONDS):
            self._drop("repeats an old reading")
            return
        age += self._stamps.age(stamp, now)
        self._take(reading, age, objection(message, path, reading), lateness > STALE_SECONDS)

    def remark(self) -> str | None:
        is_guess = self.options.instance is None and self._instance is not None
        if is_guess and len(self._looks_down) > 1:
            return (
                f"the sensor {self._name} has the instances {self._instances}, and only "
                f"{self._instance!r} is used. Name another as its `instance`"
            )
        return self._stamps.remark(self._name)

    @property
    def _delay(self) -> float:
        return self._stamps.delay

    @property
    def _instances(self) -> str:
        return ", ".join(map(repr, sorted(self._looks_down)))

    def _is_ours(self, message: Any) -> bool:
        """Of numbered sensors it takes the first that looks down, or else the first, for good.

        Names stand for different things, so it does not choose among those.
        """
        instance = instance_of(message)
        heard = self._looks_down
        heard[instance] = looks_down(message)
        self._first_heard = min(self._first_heard, self._clock())
        if self._instance is None and self._clock() >= self._first_heard + CHOOSING_SECONDS:
            if len(heard) == 1 or isinstance(instance, int):
                self._instance = min(heard, key=lambda other: (not heard[other], other))
            else:
                self._fault = f"has the instances {self._instances}. Name one as its `instance`"
        elif self._instance is not None and str(self._instance) not in map(str, heard):
            self._fault = f"has no instance {self._instance}; there are: {self._instances}"
        return self._instance is not None and str(instance) == str(self._instance)


def topic_sensor(options: MessageSensorOptions, namespace: str, session: Session) -> MessageSensor:
    """A sensor that listens to the topic of its options, within the namespace."""
    assert options.topic is not None
    topic = in_namespace(namespace, options.topic)
    sensor = MessageSensor(options, session.node.resolve_topic_name(topic), lambda: session.seconds)

    def hear(message: Any) -> None:
        header = getattr(message, "header", None)
        stamp = getattr(header, "stamp", None)
        sensor.hear(message, seconds_of(stamp) if stamp else 0.0, session.ros_time)

    subscribe_to_any(session, topic, hear, options.type, "sensors")
    return sensor
