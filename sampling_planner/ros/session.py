"""A ROS 2 node, with the operator's commands and the diagnostics that every process has."""

import math
import time
from collections.abc import Callable
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

COMMANDS, DIAGNOSTICS = "commands", "/diagnostics"
# Best effort hears every publisher, and a reliable subscriber misses most drivers.
ANY_PUBLISHER = qos_profile_sensor_data


class Session:
    """`fingerprint` is the mission's. A command may name it after a space, to be for it alone."""

    def __init__(self, name: str, ros_arguments: list[str], fingerprint: int) -> None:
        # rclpy's own handlers would end the context before the last messages are out.
        rclpy.init(args=ros_arguments, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node(name, enable_rosout=False, start_parameter_services=False)
        self.name, self.fingerprint = name, fingerprint
        self.command = ""  # the operator's last: start, pause, resume or abort
        self.problems: list[Callable[[], str | None]] = []
        self.figures: dict[str, Any] = {}
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self.node.create_subscription(String, COMMANDS, self._hear, 10)
        self._diagnostics = self.node.create_publisher(DiagnosticArray, DIAGNOSTICS, 10)
        self._next_diagnosis = -math.inf

    def __enter__(self) -> "Session":
        return self

    def __exit__(self, *_: object) -> None:
        self._executor.shutdown()
        self.node.destroy_node()
        rclpy.shutdown()

    @property
    def seconds(self) -> float:
        """On the simulator's clock with `use_sim_time`; else on one that never jumps."""
        clock = self.node.get_clock()
        return clock.now().nanoseconds / 1e9 if clock.ros_time_is_active else time.monotonic()

    def spin(self, seconds: float) -> None:
        """Handles one event, waiting at most that long for it."""
        self._executor.spin_once(seconds)

    def diagnose(self) -> None:
        if time.monotonic() < self._next_diagnosis:
            return
        self._next_diagnosis = time.monotonic() + 1.0
        problems = [problem for find in self.problems if (problem := find())]
        status = DiagnosticStatus(
            level=DiagnosticStatus.WARN if problems else DiagnosticStatus.OK,
            name=self.name,
            message="; ".join(problems) or "ok",
            hardware_id=f"mission {self.fingerprint}",
            values=[KeyValue(key=key, value=str(value)) for key, value in self.figures.items()],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = self.node.get_clock().now().to_msg()
        self._diagnostics.publish(array)

    def _hear(self, message: Any) -> None:
        word, _, mission = message.data.strip().partition(" ")
        known = word in ("start", "pause", "resume", "abort") and mission in (
            "",
            str(self.fingerprint),
        )
        # Nothing undoes an abort, and only a start lets a mission begin.
        if known and self.command != "abort" and (self.command or word in ("start", "abort")):
            self.command = word
