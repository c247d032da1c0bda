"""The topics of a robot's own drivers, whose types and QoS are found from whoever has them."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from sampling_planner.errors import InputError
from sampling_planner.ros.session import ANY_PUBLISHER, LOOKING_SECONDS, Session

# For what publishers keep for late subscribers. Many may share such a topic, as they do /tf_static.
KEPT = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def in_namespace(namespace: str, name: str) -> str:
    """The topic's name within the namespace, unless it is absolute."""
    return name if name.startswith("/") or not namespace else f"{namespace}/{name}"


def subscribe_to_any(
    session: Session, topic: str, hear: Callable[[Any], None], kind: str | None, key: str
) -> None:
    """Without a `kind`, it subscribes once the topic has a publisher. `key` is the mission's."""
    node = session.node

    def subscribe() -> bool:
        found = node.get_publishers_info_by_topic(node.resolve_topic_name(topic))
        name = kind or (found[0].topic_type if found else None)
        if name:
            node.create_subscription(_message_type(name, key), topic, hear, ANY_PUBLISHER)
        return bool(name)

    session.retry(subscribe, LOOKING_SECONDS)


def subscribe_to_kept(session: Session, topic: str, hear: Callable[[Any], None], kind: Any) -> None:
    """Also fetches what a publisher has kept for late subscribers, as AMCL does with its pose."""
    node = session.node

    def subscribe() -> bool:
        found = node.get_publishers_info_by_topic(node.resolve_topic_name(topic))
        keeps = any(
            (end.qos_profile.durability, end.qos_profile.reliability)
            == (DurabilityPolicy.TRANSIENT_LOCAL, ReliabilityPolicy.RELIABLE)
            for end in found
        )
        if keeps:
            node.create_subscription(kind, topic, hear, KEPT)
        return keeps

    session.retry(subscribe, LOOKING_SECONDS)


def _message_type(name: str, key: str) -> Any:
    package = name.partition("/")[0]
    kind = name.rpartition("/")[2]
    try:
        return getattr(import_module(f"{package}.msg"), kind)
    except (ImportError, AttributeError, ValueError, TypeError):
        raise InputError(
            f"{key}: the type {name} is not installed. Write it as sensor_msgs/msg/Range, and "
            "source the workspace that has it."
        ) from None
