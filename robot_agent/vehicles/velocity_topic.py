"""A base's velocity commands, as `Twist` or as `TwistStamped`."""

from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.time import Time

from sampling_planner.ros.session import LOOKING_SECONDS, Session

_KINDS = {f"geometry_msgs/msg/{kind.__name__}": kind for kind in (Twist, TwistStamped)}


class VelocityTopic:
    """Unless the mission says whether they are `stamped`, it waits to see what the base takes."""

    def __init__(self, topic: str, stamped: bool | None, frame: str, session: Session) -> None:
        self._topic = topic
        self._frame = frame
        self._session = session
        self._name = session.node.resolve_topic_name(topic)
        self._publisher: Any = None
        if stamped is None:
            session.retry(self._open_for_the_listener, LOOKING_SECONDS)
        else:
            self._open(TwistStamped if stamped else Twist)

    def _open(self, kind: Any) -> None:
        self._publisher = self._session.node.create_publisher(kind, self._topic, 1)

    def _wanted(self) -> list[str]:
        listeners = self._session.node.get_subscriptions_info_by_topic(self._name)
        return sorted({listener.topic_type for listener in listeners})

    def _open_for_the_listener(self) -> bool:
        kinds = [_KINDS[name] for name in self._wanted() if name in _KINDS]
        if len(kinds) == 1:
            self._open(kinds[0])
        return len(kinds) == 1

    def problem(self) -> str | None:
        """Why commands would not reach the base."""
        if self._publisher and self._publisher.get_subscription_count():
            return None
        wanted = self._wanted()
        if not wanted:
            return f"nothing listens on {self._name}"
        return (
            f"{self._name} is listened to as {' and '.join(wanted)}. Set `stamped` to fit the base"
        )

    def send(self, twist: Any, lag: float) -> None:
        """The base's clock is `lag` seconds behind, and it ignores commands that look old."""
        if not self._publisher:
            return
        if self._publisher.msg_type is TwistStamped:
            twist = TwistStamped(twist=twist)
            twist.header.stamp = Time(seconds=max(self._session.ros_time - lag, 0.0)).to_msg()
            twist.header.frame_id = self._frame
        self._publisher.publish(twist)
