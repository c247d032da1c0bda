"""Copies this process's log to /rosout."""

import logging
from typing import Any

from rcl_interfaces.msg import Log
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile

ROSOUT = "/rosout"
# As rcl's own publisher has it.
_QOS = QoSProfile(
    depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL, lifespan=Duration(seconds=10)
)


class Rosout(logging.Handler):
    """The node's own logger would print every line a second time."""

    def __init__(self, node: Any) -> None:
        super().__init__()
        self._node = node
        self._publisher = node.create_publisher(Log, ROSOUT, _QOS)

    def emit(self, record: logging.LogRecord) -> None:
        """See `logging.Handler.emit`."""
        entry = Log(
            stamp=self._node.get_clock().now().to_msg(),
            level=record.levelno,  # ROS 2 numbers its levels as Python does
            name=self._node.get_logger().name,
            msg=record.getMessage(),
            file=record.filename,
            function=record.funcName,
            line=record.lineno,
        )
        self._publisher.publish(entry)
