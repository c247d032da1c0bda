"""How DDS carries each topic, so that a slow and lossy link holds up no more than it must.

The protocol repeats what is lost, and takes messages in any order. DDS has no such service. A
reliable reader holds back all that follows a lost message, the repeats too, for seconds. A
best-effort reader drops a message that a later one of the same writer has overtaken.
"""

import time
from typing import Any

from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from sampling_planner.protocol.core.messages import (
    Consensus,
    Heartbeat,
    MissionUpdate,
    PlanProgress,
    Sample,
    Status,
    Waypoint,
)
from sampling_planner.protocol.core.mission import Mission
from sampling_planner.protocol.core.routing import Role
from sampling_planner.ros.conversion import ros_type
from sampling_planner.ros.session import Session, unwatched
from sampling_planner.ros.topics import Topic

# A topic's queue holds a few messages of every robot and node, and some for a small mission.
DEPTH_PER_SENDER = 4
LEAST_DEPTH = 16
# A node sends these in bursts. Each goes by the writer that this field of it picks, so that few
# can overtake each other. More writers would slow discovery.
LANE_FIELDS: dict[type, str] = {Consensus: "round", Waypoint: "robot"}
LANES = 3


def writer_qos(topic: Topic, mission: Mission) -> Any:
    """Reliable but for heartbeats, since that is what other programs subscribe with."""
    if topic.kind is MissionUpdate:
        # Volatile, since that is how `ros2 topic pub` and most programs publish.
        return QoSProfile(depth=LEAST_DEPTH)
    if topic.kind is Heartbeat:
        return _best_effort(mission)
    depth = _depth(mission)
    if topic.kind in (Status, PlanProgress):
        depth *= mission.survey.steps
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def readers_qos(topic: Topic, mission: Mission, may_hear_twice: bool) -> list[Any]:
    """That of each subscription that a process needs for the topic."""
    route = topic.route
    is_order = topic.kind is Waypoint and route.senders is Role.NODE
    if route.readers is not Role.NODE and not is_order:
        return [writer_qos(topic, mission)]
    if topic.kind is not Sample:
        return [_best_effort(mission)]
    # A step waits for a robot's latest sample, while those that it hands over come in a burst.
    reliable = writer_qos(topic, mission)
    return [reliable, _best_effort(mission)] if may_hear_twice else [reliable]


def _depth(mission: Mission) -> int:
    return DEPTH_PER_SENDER * (len(mission.robots) + len(mission.nodes)) + LEAST_DEPTH


def _best_effort(mission: Mission) -> Any:
    return QoSProfile(depth=_depth(mission), reliability=ReliabilityPolicy.BEST_EFFORT)


class Lanes:
    """A process's writers on one topic. Most topics have one."""

    def __init__(self, topic: Topic, mission: Mission, session: Session) -> None:
        self._field = LANE_FIELDS.get(topic.kind) if topic.route.senders is Role.NODE else None
        qos = writer_qos(topic, mission)
        self._writers = [
            session.node.create_publisher(
                ros_type(topic.kind), topic.name, qos, event_callbacks=unwatched()
            )
            for _ in range(LANES if self._field else 1)
        ]

    def publish(self, converted: Any) -> None:
        """Sends a ROS message."""
        lane = getattr(converted, self._field) % LANES if self._field else 0
        self._writers[lane].publish(converted)

    def await_acknowledgements(self, limit: float) -> None:
        """Of all reliable readers, until the monotonic clock reaches the limit."""
        for writer in self._writers:
            writer.wait_for_all_acked(Duration(seconds=max(limit - time.monotonic(), 0.0)))
