"""Drives an actor from rclpy."""

import logging
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from sampling_planner.protocol.core.actor import Actor, Outgoing
from sampling_planner.protocol.core.messages import (
    Heartbeat,
    MissionUpdate,
    PlanProgress,
    Sample,
    Status,
)
from sampling_planner.protocol.core.mission import Mission
from sampling_planner.protocol.core.validator import MessageValidator
from sampling_planner.ros.commands import CONFIRMING_SECONDS
from sampling_planner.ros.conversion import from_ros, ros_type, to_ros
from sampling_planner.ros.session import Session
from sampling_planner.ros.topics import Topic, Wiring
from sampling_planner.simulation.radio import PERFECT, Radio

logger = logging.getLogger(__name__)

# The longest that a request to stop goes unnoticed.
POLL_SECONDS = 0.1


def _qos(topic: Topic, mission: Mission, is_subscriber: bool = False) -> Any:
    """The protocol repeats what is lost. Reliable delivery only makes that rare, and so quick."""
    if topic.kind is MissionUpdate:
        # Volatile, since that is how `ros2 topic pub` and most programs publish.
        return QoSProfile(depth=16)
    depth = 4 * (len(mission.robots) + len(mission.nodes)) + 16
    # A reliable reader holds back all that follows a lost message, the repeats too, for seconds.
    is_urgent = bool(mission.nodes and topic.receiver) and topic.kind is not Sample
    if topic.kind is Heartbeat or (is_subscriber and is_urgent):
        return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
    if topic.kind in (Status, PlanProgress):
        depth *= mission.survey.steps
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Driver:
    """With a `radio`, what arrives is lost, repeated and delayed as a simulation asks."""

    def __init__(
        self,
        actor: Actor,
        wiring: Wiring,
        mission: Mission,
        session: Session,
        radio: Radio = PERFECT,
    ) -> None:
        self._actor, self._mission, self._session = actor, mission, session
        self._validator, self._radio, self._rng = (
            MessageValidator(mission),
            radio,
            np.random.default_rng(),
        )
        self._delayed: list[tuple[float, Any]] = []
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
                self._drain(0.0, 0.05)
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
            self._session.spin(min(max(wake - time.monotonic(), 0.0), POLL_SECONDS))

    def flush(self) -> None:
        """Lets messages under way arrive, since a publisher takes its history with it."""
        limit = time.monotonic() + (2.0 if self._actor.finished else 0.5)
        for publisher in self._publishers.values():
            publisher.wait_for_all_acked(Duration(seconds=max(limit - time.monotonic(), 0.0)))
        if not self._actor.finished:
            self._drain(0.2, 1.0)
        if self._is_aborted:
            self._confirm_the_abort()

    def _confirm_the_abort(self) -> None:
        limit = time.monotonic() + CONFIRMING_SECONDS
        while time.monotonic() < limit:
            self._session.diagnose()
            self._session.spin(POLL_SECONDS)

    def _publisher(self, topic: Topic) -> Any:
        """A node gets new neighbours when another fails."""
        if topic not in self._publishers:
            self._publishers[topic] = self._session.node.create_publisher(
                ros_type(topic.kind), topic.name, _qos(topic, self._mission)
            )
        return self._publishers[topic]

    def _publish(self, outgoing: Outgoing) -> None:
        converted = to_ros(outgoing.message)
        converted.mission = self._session.fingerprint
        self._publisher(Topic.of(outgoing, self._mission)).publish(converted)

    def _receive(self, received: Any) -> None:
        self._received += 1
        is_ours = (
            getattr(received, "mission", self._session.fingerprint) == self._session.fingerprint
        )
        message = from_ros(received) if is_ours else None
        if objection := self._validator.objection(message) if is_ours else "another mission":
            key = f"rejected: {objection}"
            if key not in self._session.figures:
                logger.warning(
                    "%s rejects a %s: %s", self._session.name, type(received).__name__, objection
                )
            self._session.figures[key] = self._session.figures.get(key, 0) + 1
        elif self._radio.is_perfect:
            self._actor.receive(message)  # type: ignore[arg-type]
        else:
            self._delayed += [
                (time.monotonic() + d, message) for d in self._radio.delays(self._rng)
            ]

    def _drain(self, quiet_seconds: float, most_seconds: float) -> None:
        limit, before = time.monotonic() + most_seconds, -1
        while before != self._received and time.monotonic() < limit:
            before = self._received
            self._session.spin(quiet_seconds)
