"""A ROS 2 node, with the operator's commands, the diagnostics and the log of every process."""

import logging
import math
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, Self

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.event_handler import PublisherEventCallbacks
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from sampling_planner.ros.commands import Commands
from sampling_planner.ros.rosout import Rosout
from sampling_planner.ros.teardown import open_sockets, stop_listening

COMMANDS = "commands"
DIAGNOSTICS = "/diagnostics"
# Keys among a diagnostic status's values.
REMARK = "remark"
UNIX_TIME = "unix_time"
CONFIRMS = "confirms"
ROBOTS = "robots"
# Best effort hears every publisher, and a reliable subscriber misses most drivers.
ANY_PUBLISHER = qos_profile_sensor_data
DIAGNOSIS_SECONDS = 1.0  # between two statuses, as is usual on /diagnostics
LOOKING_SECONDS = 0.3  # between two looks for a topic that nobody has yet

Finding = Callable[[], str | None]


def hardware_id(fingerprint: int) -> str:
    """How a diagnostic status names the mission that its process runs."""
    return f"mission {fingerprint}"


def unwatched() -> Any:
    """A publisher's `event_callbacks`. A subscriber with the wrong QoS warns by itself.

    rclpy's own add two things to wait for to each publisher, and with dozens of them, that is most
    of what a message costs.
    """
    return PublisherEventCallbacks(use_default_callbacks=False)


class Session:
    """A process's time on the network. Its diagnostics tell its problems, remarks and figures."""

    def __init__(self, name: str, ros_arguments: list[str], fingerprint: int) -> None:
        others = open_sockets().keys()
        # rclpy's own handlers would end the context before the last messages are out.
        rclpy.init(args=ros_arguments, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node(name, enable_rosout=False, start_parameter_services=False)
        self._sockets = open_sockets().keys() - others
        self.name = name
        self.fingerprint = fingerprint
        self.commands = Commands(fingerprint)
        self.problems: list[Finding] = []
        self.remarks: list[Finding] = []  # of what it copes with
        self.figures: dict[str, Any] = {}
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self.node.create_subscription(String, COMMANDS, self._hear, 10)
        self._diagnostics = self.node.create_publisher(DiagnosticArray, DIAGNOSTICS, 10)
        self._next_diagnosis = -math.inf
        self._handlers: list[logging.Handler] = [Rosout(self.node)]
        if not logging.getLogger().handlers and logging.lastResort:
            # Python prints warnings by itself only while there is no handler at all.
            self._handlers.append(logging.lastResort)
        for handler in self._handlers:
            logging.getLogger().addHandler(handler)
        self._seconds = 0.0
        self._was_simulated = False
        self._last_reading = time.monotonic()
        self._exit_stack = ExitStack()
        self._exit_stack.callback(self._leave)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._exit_stack.close()

    def at_exit(self, close: Callable[[], None]) -> None:
        """Has it called as the session ends, while the node is still there."""
        self._exit_stack.callback(close)

    def _leave(self) -> None:
        for handler in self._handlers:
            logging.getLogger().removeHandler(handler)
        self._executor.shutdown()
        if "fastrtps" in rclpy.get_rmw_implementation_identifier():
            stop_listening(self._sockets)
        self.node.destroy_node()
        rclpy.shutdown()

    @property
    def ros_time(self) -> float:
        """What a message is stamped with now."""
        return float(self.node.get_clock().now().nanoseconds / 1e9)

    @property
    def seconds(self) -> float:
        """At the simulator's pace while there is a /clock to follow. It never jumps."""
        is_simulated = self.node.get_clock().ros_time_is_active and self.ros_time > 0
        reading = self.ros_time if is_simulated else time.monotonic()
        if is_simulated == self._was_simulated:
            self._seconds += max(reading - self._last_reading, 0.0)
        self._was_simulated = is_simulated
        self._last_reading = reading
        return self._seconds

    def follow_any_clock(self) -> None:
        """Sets `use_sim_time` if a simulator publishes /clock. An autopilot's does not."""

        def follow() -> bool:
            has_clock = self.node.count_publishers(self.node.resolve_topic_name("/clock")) > 0
            if has_clock:
                self.node.set_parameters([Parameter("use_sim_time", value=True)])
            return has_clock

        self.retry(follow, LOOKING_SECONDS)

    def every(self, seconds: float, work: Callable[[], None]) -> Any:
        """Calls it that often, whether a simulator's clock runs or not. Returns the timer."""
        return self.node.create_timer(seconds, work, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def retry(self, attempt: Callable[[], bool], seconds: float) -> None:
        """Calls it now, and then that often until it succeeds."""

        def again() -> None:
            if attempt():
                timer.cancel()

        if not attempt():
            timer = self.every(seconds, again)

    def spin(self, seconds: float) -> None:
        """Handles one event, waiting at most that long for it."""
        self._executor.spin_once(seconds)

    def diagnose(self) -> None:
        """Publishes its status, if that is due."""
        if time.monotonic() < self._next_diagnosis:
            return
        self._next_diagnosis = time.monotonic() + DIAGNOSIS_SECONDS
        problems = dict.fromkeys(_found(self.problems))
        values = [*self.figures.items(), (UNIX_TIME, time.time())]
        values += [(REMARK, remark) for remark in _found(self.remarks)]
        if confirmed := self.commands.confirmed:
            values.append((CONFIRMS, confirmed))
        status = DiagnosticStatus(
            level=DiagnosticStatus.WARN if problems else DiagnosticStatus.OK,
            name=self.name,
            message="; ".join(problems) or "ok",
            hardware_id=hardware_id(self.fingerprint),
            values=[KeyValue(key=key, value=str(value)) for key, value in values],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = self.node.get_clock().now().to_msg()
        self._diagnostics.publish(array)

    def _hear(self, message: Any) -> None:
        before = self.commands.confirmed
        self.commands.hear(str(message.data))
        if self.commands.confirmed != before:
            self._next_diagnosis = -math.inf


def _found(findings: list[Finding]) -> list[str]:
    texts = [find() for find in findings]
    return [text for text in texts if text]
