"""What an operator does from a terminal: give a command, or ask what is missing."""

import os
import time

from std_msgs.msg import String

from sampling_planner.protocol.mission import Mission
from sampling_planner.ros.health import Health
from sampling_planner.ros.processes import ros_arguments
from sampling_planner.ros.session import COMMANDS, Session


def _session(fingerprint: int, namespace: str) -> Session:
    return Session(f"operator_{os.getpid()}", ros_arguments(namespace), fingerprint)


def send_command(
    word: str, robot: int | None, fingerprint: int, namespace: str, seconds: float
) -> int:
    """Repeats it for that long, as processes are found. Returns how many listen."""
    with _session(fingerprint, namespace) as session:
        publisher = session.node.create_publisher(String, COMMANDS, 10)
        end, most = time.monotonic() + seconds, 0
        while time.monotonic() < end:
            publisher.publish(String(data=f"{word} {fingerprint} {robot or ''}".strip()))
            most = max(most, publisher.get_subscription_count() - 1)
            time.sleep(0.1)
        return most


def ask_health(
    mission: Mission, fingerprint: int, namespace: str, seconds: float
) -> tuple[list[str], list[str]]:
    """What keeps the mission from starting, and what does not but is worth knowing."""
    with _session(fingerprint, namespace) as session:
        health = Health(mission, session)
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            session.spin(0.1)
    return health.problems(), health.remarks()
