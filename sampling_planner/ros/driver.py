"""Drives an actor from rclpy."""

import logging
import time
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

from rclpy.event_handler import SubscriptionEventCallbacks

from sampling_planner.protocol.core.actor import Actor, Outgoing
from sampling_planner.protocol.core.messages import Message, MissionUpdate
from sampling_planner.protocol.core.mission import Mission
from sampling_planner.protocol.core.pace import Gauge
from sampling_planner.protocol.core.validator import MessageValidator
from sampling_planner.ros.commands import CONFIRMING_SECONDS
from sampling_planner.ros.conversion import from_ros, ros_type, to_ros
from sampling_planner.ros.qos import Lanes, readers_qos
from sampling_planner.ros.session import Session
from sampling_planner.ros.simulated_radio import Arrival, SimulatedRadio
from sampling_planner.ros.topics import Topic, Wiring

logger = logging.getLogger(__name__)

SLOWDOWN = "radio slowdown"  # among the diagnostics
PROCESS_ID_BYTES = 12  # of a publisher's id in DDS, the part that all of one process share


@dataclass(frozen=True)
class _Tuning:
    # The longest that a request to stop goes unnoticed.
    poll_seconds: float = 0.1
    # Before a time-out is acted on, the queue is read for at most this long.
    last_look_seconds: float = 0.05
    # For the last messages to be acknowledged. An actor that was stopped should end promptly.
    flush_seconds: float = 2.0
    stopped_flush_seconds: float = 0.5
    # It then reads on until the network has been quiet for a moment, but not for ever.
    quiet_seconds: float = 0.2
    drain_seconds: float = 1.0


_TUNING = _Tuning()


def _arrival_of(message: Message, info: Mapping[str, Any]) -> Arrival:
    """DDS stamps a message as it is sent and as it comes, even while this process computes."""
    now = time.monotonic()
    ahead = time.time() - now
    # Some middlewares leave the stamps at 0, and older releases do not name the publisher.
    sent_at, arrived_at = (
        info[key] / 1e9 - ahead if info[key] else now
        for key in ("source_timestamp", "received_timestamp")
    )
    sender: Hashable = type(message), getattr(message, "node", 0) or getattr(message, "robot", 0)
    if publisher := info.get("publisher_gid"):
        sender = bytes(publisher["data"])[:PROCESS_ID_BYTES]
    return Arrival(message, sender, sent_at, min(arrived_at, now))


class Driver:
    """Carries one actor's messages over ROS 2, and rejects those that cannot be right.

    With a `radio`, messages are queued, lost, repeated and delayed as a simulation asks.
    """

    def __init__(
        self,
        actor: Actor,
        wiring: Wiring,
        mission: Mission,
        session: Session,
        radio: SimulatedRadio | None = None,
    ) -> None:
        self._actor = actor
        self._mission = mission
        self._session = session
        self._radio = radio or SimulatedRadio()
        self._validator = MessageValidator(mission)
        self._gauge = Gauge(time.monotonic())
        self._received = 0
        self._publishers: dict[Topic, Lanes] = {}
        for topic in wiring.publications:
            self._publisher(topic)
        for topic in wiring.subscriptions:
            # Only an operator's program can have the wrong QoS, and needs the warning.
            events = SubscriptionEventCallbacks(use_default_callbacks=topic.kind is MissionUpdate)
            # A simulated radio would give a second copy a second chance.
            for qos in readers_qos(topic, mission, may_hear_twice=self._radio.is_perfect):
                session.node.create_subscription(
                    ros_type(topic.kind), topic.name, self._receive, qos, event_callbacks=events
                )

    @property
    def _is_aborted(self) -> bool:
        return self._session.commands.last == "abort"

    def run(
        self, should_stop: Callable[[], bool], each_turn: Callable[[], None] = lambda: None
    ) -> None:
        """Returns when the actor has finished, or a stop was asked for."""
        while not should_stop() and not self._is_aborted:
            if time.monotonic() >= self._actor.deadline:
                # On a busy machine, what it waits for may be in the queue already.
                self._drain(0.0, _TUNING.last_look_seconds)
            now = time.monotonic()
            for arrival in self._radio.take_arrivals(now):
                self._gauge.hear(arrival.sender, arrival.sent_at, arrival.arrived_at)
                self._actor.receive(arrival.message)
            pace = self._gauge.pace
            for outgoing in self._radio.pass_on(self._actor.advance(now, pace)):
                self._publish(outgoing)
            each_turn()
            if self._actor.finished:
                self._send_the_rest(should_stop)
                return
            self._session.figures[SLOWDOWN] = round(pace.slowdown, 1)
            self._session.diagnose()
            wake = min(self._actor.deadline, self._radio.deadline)
            self._session.spin(min(max(wake - time.monotonic(), 0.0), _TUNING.poll_seconds))

    def _send_the_rest(self, should_stop: Callable[[], bool]) -> None:
        """Its last messages may still be waiting for a simulation's channel."""
        while self._radio.is_sending and not should_stop() and not self._is_aborted:
            self._session.spin(_TUNING.poll_seconds)
            for outgoing in self._radio.pass_on([]):
                self._publish(outgoing)

    def flush(self) -> None:
        """Lets messages under way arrive, since a publisher takes its history with it."""
        seconds = _TUNING.flush_seconds if self._actor.finished else _TUNING.stopped_flush_seconds
        limit = time.monotonic() + seconds
        for publisher in self._publishers.values():
            publisher.await_acknowledgements(limit)
        if not self._actor.finished:
            self._drain(_TUNING.quiet_seconds, _TUNING.drain_seconds)
        if self._is_aborted:
            self._confirm_the_abort()

    def _confirm_the_abort(self) -> None:
        limit = time.monotonic() + CONFIRMING_SECONDS
        while time.monotonic() < limit:
            self._session.diagnose()
            self._session.spin(_TUNING.poll_seconds)

    def _publisher(self, topic: Topic) -> Lanes:
        """A node gets new neighbours when another fails."""
        if topic not in self._publishers:
            self._publishers[topic] = Lanes(topic, self._mission, self._session)
        return self._publishers[topic]

    def _publish(self, outgoing: Outgoing) -> None:
        converted = to_ros(outgoing.message)
        converted.mission = self._session.fingerprint
        self._publisher(Topic.of(outgoing, self._mission)).publish(converted)

    def _receive(self, received: Any, info: Mapping[str, Any]) -> None:
        self._received += 1
        fingerprint = self._session.fingerprint
        if getattr(received, "mission", fingerprint) != fingerprint:  # an update bears none
            self._reject(received, "another mission")
            return
        message = from_ros(received)
        if objection := self._validator.objection(message):
            self._reject(received, objection)
        else:
            self._radio.receive(_arrival_of(message, info))

    def _reject(self, received: Any, objection: str) -> None:
        """Counts it in the diagnostics, and logs the first for each reason."""
        figures = self._session.figures
        key = f"rejected: {objection}"
        if key not in figures:
            kind = type(received).__name__
            logger.warning("%s rejects a %s: %s", self._session.name, kind, objection)
        figures[key] = figures.get(key, 0) + 1

    def _drain(self, quiet_seconds: float, most_seconds: float) -> None:
        """Reads until nothing has come for `quiet_seconds`, or `most_seconds` have passed."""
        limit = time.monotonic() + most_seconds
        before = None
        while before != self._received and time.monotonic() < limit:
            before = self._received
            self._session.spin(quiet_seconds)
