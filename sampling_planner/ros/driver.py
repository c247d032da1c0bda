"""Drives an actor from rclpy."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from rclpy.duration import Duration
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from sampling_planner.mission.radio import PERFECT, Radio
from sampling_planner.protocol.core.actor import Actor, Outgoing
from sampling_planner.protocol.core.messages import (
    Heartbeat,
    Message,
    MissionUpdate,
    PlanProgress,
    Sample,
    Status,
)
from sampling_planner.protocol.core.mission import Mission
from sampling_planner.protocol.core.routing import Role
from sampling_planner.protocol.core.validator import MessageValidator
from sampling_planner.ros.commands import CONFIRMING_SECONDS
from sampling_planner.ros.conversion import from_ros, ros_type, to_ros
from sampling_planner.ros.session import Session, unwatched
from sampling_planner.ros.topics import Topic, Wiring

logger = logging.getLogger(__name__)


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
    # A topic's queue holds a few messages of every robot and node, and some for a small mission.
    depth_per_sender: int = 4
    least_depth: int = 16


_TUNING = _Tuning()


def _qos(topic: Topic, mission: Mission, is_subscriber: bool = False) -> Any:
    """The protocol repeats what is lost. Reliable delivery only makes that rare, and so quick."""
    if topic.kind is MissionUpdate:
        # Volatile, since that is how `ros2 topic pub` and most programs publish.
        return QoSProfile(depth=_TUNING.least_depth)
    senders = len(mission.robots) + len(mission.nodes)
    depth = _TUNING.depth_per_sender * senders + _TUNING.least_depth
    # A reliable reader holds back all that follows a lost message, the repeats too, for seconds.
    is_urgent = topic.route.readers is Role.NODE and topic.kind is not Sample
    if topic.kind is Heartbeat or (is_subscriber and is_urgent):
        return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
    if topic.kind in (Status, PlanProgress):
        depth *= mission.survey.steps
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Driver:
    """Carries one actor's messages over ROS 2, and rejects those that cannot be right.

    With a `radio`, what arrives is lost, repeated and delayed as a simulation asks.
    """

    def __init__(
        self,
        actor: Actor,
        wiring: Wiring,
        mission: Mission,
        session: Session,
        radio: Radio = PERFECT,
    ) -> None:
        self._actor = actor
        self._mission = mission
        self._session = session
        self._radio = radio
        self._validator = MessageValidator(mission)
        self._rng = np.random.default_rng()
        self._delayed: list[tuple[float, Message]] = []  # each with its time of arrival
        self._received = 0
        self._publishers: dict[Topic, Any] = {}
        for topic in wiring.publications:
            self._publisher(topic)
        for topic in wiring.subscriptions:
            session.node.create_subscription(
                ros_type(topic.kind),
                topic.name,
                self._receive,
                _qos(topic, mission, is_subscriber=True),
                # Only an operator's program can have the wrong QoS, and needs the warning.
                event_callbacks=SubscriptionEventCallbacks(
                    use_default_callbacks=topic.kind is MissionUpdate
                ),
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
            due = [message for arrival, message in self._delayed if arrival <= now]
            self._delayed = [item for item in self._delayed if item[0] > now]
            for message in due:
                self._actor.receive(message)
            for outgoing in self._actor.advance(now):
                self._publish(outgoing)
            each_turn()
            if self._actor.finished:
                return
            self._session.diagnose()
            wake = min([self._actor.deadline, *(arrival for arrival, _ in self._delayed)])
            self._session.spin(min(max(wake - time.monotonic(), 0.0), _TUNING.poll_seconds))

    def flush(self) -> None:
        """Lets messages under way arrive, since a publisher takes its history with it."""
        seconds = _TUNING.flush_seconds if self._actor.finished else _TUNING.stopped_flush_seconds
        limit = time.monotonic() + seconds
        for publisher in self._publishers.values():
            publisher.wait_for_all_acked(Duration(seconds=max(limit - time.monotonic(), 0.0)))
        if not self._actor.finished:
            self._drain(_TUNING.quiet_seconds, _TUNING.drain_seconds)
        if self._is_aborted:
            self._confirm_the_abort()

    def _confirm_the_abort(self) -> None:
        limit = time.monotonic() + CONFIRMING_SECONDS
        while time.monotonic() < limit:
            self._session.diagnose()
            self._session.spin(_TUNING.poll_seconds)

    def _publisher(self, topic: Topic) -> Any:
        """A node gets new neighbours when another fails."""
        if topic not in self._publishers:
            self._publishers[topic] = self._session.node.create_publisher(
                ros_type(topic.kind),
                topic.name,
                _qos(topic, self._mission),
                event_callbacks=unwatched(),
            )
        return self._publishers[topic]

    def _publish(self, outgoing: Outgoing) -> None:
        converted = to_ros(outgoing.message)
        converted.mission = self._session.fingerprint
        self._publisher(Topic.of(outgoing, self._mission)).publish(converted)

    def _receive(self, received: Any) -> None:
        self._received += 1
        fingerprint = self._session.fingerprint
        if getattr(received, "mission", fingerprint) != fingerprint:  # an update bears none
            self._reject(received, "another mission")
            return
        message = from_ros(received)
        if objection := self._validator.objection(message):
            self._reject(received, objection)
        elif self._radio.is_perfect:
            self._actor.receive(message)
        else:
            now = time.monotonic()
            self._delayed += [(now + delay, message) for delay in self._radio.delays(self._rng)]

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
