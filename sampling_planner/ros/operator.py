"""What an operator does from a terminal: give a command, or ask what is missing."""

import os
import re
import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import String

from sampling_planner.errors import InputError
from sampling_planner.protocol.mission import Mission
from sampling_planner.ros.session import COMMANDS, DIAGNOSTICS, Session


def ros_arguments(namespace: str) -> list[str]:
    if not re.fullmatch(r"([A-Za-z_]\w*(/[A-Za-z_]\w*)*)?", name := namespace.strip("/"), re.ASCII):
        raise InputError(f"namespace: '{namespace}' is no ROS name. Use letters, digits, _ and /.")
    return ["--ros-args", "--disable-external-lib-logs", "-r", f"__ns:=/{name}"]


def _session(fingerprint: int, namespace: str) -> Session:
    return Session(f"operator_{os.getpid()}", ros_arguments(namespace), fingerprint)


def send_command(word: str, fingerprint: int, namespace: str, seconds: float) -> int:
    """Repeats it for that long, as processes are found. Returns how many listen."""
    with _session(fingerprint, namespace) as session:
        publisher = session.node.create_publisher(String, COMMANDS, 10)
        end, most = time.monotonic() + seconds, 0
        while time.monotonic() < end:
            publisher.publish(String(data=f"{word} {fingerprint}"))
            most = max(most, publisher.get_subscription_count() - 1)
            time.sleep(0.1)
        return most


def find_problems(mission: Mission, fingerprint: int, namespace: str, seconds: float) -> list[str]:
    heard: dict[str, Any] = {}

    def hear(array: Any) -> None:
        for status in array.status:
            robots = next((item.value for item in status.values if item.key == "robots"), "")
            for name in [f"robot_agent_{n}" for n in robots.split()] or [status.name]:
                if name not in heard or status.hardware_id == f"mission {fingerprint}":
                    heard[name] = status

    with _session(fingerprint, namespace) as session:
        session.node.create_subscription(DiagnosticArray, DIAGNOSTICS, hear, 100)
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            session.spin(0.1)
    names = [f"static_node_{n}" for n in mission.nodes] + [
        f"robot_agent_{n}" for n in mission.robots
    ]
    problems = []
    for name in [*names, "recorder"]:
        if name not in heard:
            problems.append(
                f"{name}: is not heard. Start it, and check its network and ROS domain."
            )
        elif heard[name].hardware_id != f"mission {fingerprint}":
            problems.append(f"{name}: runs another mission, or another version of the file.")
        elif heard[name].message != "ok":
            problems.append(f"{name}: {heard[name].message}")
    return problems
