"""Drives an actor from rclpy."""

import logging
import time
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from sampling_planner.protocol.actor import Actor
from sampling_planner.protocol.messages import (
    MissionUpdate,
    PlanProgress,
    RobotState,
    Sample,
    Status,
)
from sampling_planner.protocol.mission import Mission
from sampling_planner.ros.conversion import from_ros, ros_type, to_ros
from sampling_planner.ros.executable import Executable
from sampling_planner.ros.topics import Topic, Wiring

logger = logging.getLogger(__name__)

PEER_PATIENCE = 60.0
RECORDER_PATIENCE = 10.0
# The longest that a request to stop goes unnoticed.
POLL_SECONDS = 0.1
_RECORDED = (Topic(Sample), Topic(Status), Topic(PlanProgress))
_FOR_OBSERVERS = Topic(RobotState)


def _qos(topic: Topic, mission: Mission) -> Any:
    """Reliable and kept for latecomers, so the order in which processes start does not matter."""
    if topic.kind is MissionUpdate:
        # Volatile, since that is how `ros2 topic pub` and most programs publish.
        return QoSProfile(depth=16)
    depth = 4 * (len(mission.robots) + len(mission.nodes))
    if topic in _RECORDED:
        depth = max(depth * mission.survey.steps, 2 * mission.planned_samples)
    return QoSProfile(
        depth=depth + 16,
        reliability=ReliabilityPolicy.RELIABLE,
        durability=DurabilityPolicy.TRANSIENT_LOCAL,
    )


class Driver:
    def __init__(self, actor: Actor, wiring: Wiring, mission: Mission, process: Executable) -> None:
        self._actor, self._wiring, self._should_stop = actor, wiring, process.should_stop
        # rclpy's own handlers would end the context before the last samples are out.
        rclpy.init(args=process.ros_arguments, signal_handler_options=SignalHandlerOptions.NO)
        self._node = rclpy.create_node(
            wiring.name, enable_rosout=False, start_parameter_services=False
        )
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._node)
        self._received = 0
        self._publishers = {
            topic: self._node.create_publisher(
                ros_type(topic.kind), topic.name, _qos(topic, mission)
            )
            for topic in wiring.publications
        }
        self._subscriptions = {
            topic: self._node.create_subscription(
                ros_type(topic.kind), topic.name, self._receive, _qos(topic, mission)
            )
            for topic in wiring.subscriptions
        }

    def run(self) -> None:
        """Returns when the actor has finished, or a stop was asked for."""
        try:
            self._await(self._missing_peers, PEER_PATIENCE)
            self._await(self._missing_recorder, RECORDER_PATIENCE)
            while not self._should_stop():
                now = time.monotonic()
                if now >= self._actor.deadline:
                    # On a busy machine, what it waits for may be in the queue already.
                    self._drain(0.0)
                for message, node in self._actor.advance(now):
                    self._publishers[Topic(type(message), node)].publish(to_ros(message))
                if self._actor.finished:
                    break
                remaining = max(self._actor.deadline - time.monotonic(), 0.0)
                self._executor.spin_once(min(remaining, POLL_SECONDS))
            self._flush()
        finally:
            self._executor.shutdown()
            self._node.destroy_node()
            rclpy.shutdown()

    def _receive(self, message: Any) -> None:
        self._received += 1
        self._actor.receive(from_ros(message))

    def _drain(self, quiet_seconds: float) -> None:
        """Receives until there is a pause, or for a few seconds at most."""
        limit, before = time.monotonic() + 3.0, -1
        while before != self._received and time.monotonic() < limit:
            before = self._received
            self._executor.spin_once(quiet_seconds)

    def _flush(self) -> None:
        """Lets messages under way arrive, since a publisher takes its history with it."""
        limit = time.monotonic() + (10.0 if self._actor.finished else 1.0)
        for publisher in self._publishers.values():
            publisher.wait_for_all_acked(Duration(seconds=max(limit - time.monotonic(), 0.0)))
        if not self._publishers and not self._actor.finished:
            self._drain(0.5)

    def _await(self, missing: Callable[[], list[Topic]], seconds: float) -> None:
        limit = time.monotonic() + seconds
        while (topics := missing()) and not self._should_stop():
            if time.monotonic() > limit:
                names = ", ".join(topic.name for topic in topics)
                logger.warning("%s starts with nobody on: %s", self._wiring.name, names)
                return
            time.sleep(0.02)

    def _missing_peers(self) -> list[Topic]:
        unheard = [
            topic
            for topic, count in self._wiring.peers.items()
            if self._subscriptions[topic].get_publisher_count() < count
        ]
        return unheard + [t for t in self._unread() if t not in (*_RECORDED, _FOR_OBSERVERS)]

    def _missing_recorder(self) -> list[Topic]:
        return [topic for topic in self._unread() if topic in _RECORDED]

    def _unread(self) -> list[Topic]:
        return [
            t for t, publisher in self._publishers.items() if not publisher.get_subscription_count()
        ]
