"""What an operator does from a terminal: give a command, or ask what is missing."""

import logging
import os
import time

from std_msgs.msg import String

from sampling_planner.protocol.mission import Mission
from sampling_planner.ros.health import Health
from sampling_planner.ros.processes import agent_name, ros_arguments
from sampling_planner.ros.session import COMMANDS, Session

logger = logging.getLogger(__name__)

# Seconds in which the processes are usually found, and after which a command is given up.
LISTENING_SECONDS, LONGEST_SECONDS = 4.0, 15.0
REPEAT_SECONDS = 0.1


def _session(fingerprint: int, namespace: str) -> Session:
    return Session(f"operator_{os.getpid()}", ros_arguments(namespace), fingerprint)


def send_command(
    mission: Mission, fingerprint: int, namespace: str, word: str, robot: int | None
) -> int:
    """Repeats it until it is confirmed, and warns if it is not. Returns how many listen."""
    command = f"{word} {robot or ''}".strip()
    message = String(data=f"{word} {fingerprint} {robot or ''}".strip())
    robots = [agent_name(number) for number in ([robot] if robot else mission.robots)]
    # Repeated for long, this one would also send on a robot that has only just docked.
    longest = LISTENING_SECONDS if command == "recharged" else LONGEST_SECONDS
    with _session(fingerprint, namespace) as session:
        health = Health(mission, session)
        publisher = session.node.create_publisher(String, COMMANDS, 10)
        began, next_repeat, listeners = time.monotonic(), 0.0, 0
        while True:
            if (seconds := time.monotonic() - began) >= next_repeat:
                publisher.publish(message)
                next_repeat = seconds + REPEAT_SECONDS
            session.spin(REPEAT_SECONDS)
            listeners = max(listeners, publisher.get_subscription_count() - 1)
            unconfirmed = health.unconfirmed(command)
            # The nodes and the recorder act on no command but an abort.
            awaited = [name for name in unconfirmed if name in robots or word == "abort"]
            if word in ("start", "resume") and session.just_heard in ("pause", "abort"):
                logger.warning("%s is not repeated: another gives %s.", word, session.just_heard)
                break
            if not unconfirmed or seconds >= (longest if awaited else LISTENING_SECONDS):
                break
    if awaited and listeners:
        logger.warning(
            "%s is not confirmed by %s. Give it again, unless that has ended.",
            *(command, ", ".join(awaited)),
        )
    return listeners


def ask_health(mission: Mission, fingerprint: int, namespace: str) -> tuple[list[str], list[str]]:
    """What keeps the mission from starting, and what does not but is worth knowing."""
    with _session(fingerprint, namespace) as session:
        health = Health(mission, session)
        end = time.monotonic() + LISTENING_SECONDS
        while time.monotonic() < end:
            session.spin(0.1)
    return health.problems(), health.remarks()
