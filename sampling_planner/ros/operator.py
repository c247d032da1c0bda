"""What an operator does from a terminal: give a command, or ask what is missing."""

import logging
import math
import os
import time
from collections.abc import Callable
from typing import Any

from std_msgs.msg import String

from sampling_planner.protocol.core.mission import Mission
from sampling_planner.ros.commands import GO_WORDS
from sampling_planner.ros.health import Health
from sampling_planner.ros.session import COMMANDS, Session
from sampling_planner.runtime.processes import agent_name, ros_arguments

logger = logging.getLogger(__name__)

LISTENING_SECONDS = 4.0  # in which the processes are usually found
LONGEST_SECONDS = 15.0  # for which a process that has not been found is waited for
REPEAT_SECONDS = 0.1  # so that a process gets the command as soon as it is found


def operator_session(fingerprint: int, namespace: str) -> Session:
    """That of a terminal."""
    return Session(f"operator_{os.getpid()}", ros_arguments(namespace), fingerprint)


def send_command(
    mission: Mission, fingerprint: int, namespace: str, word: str, robot: int | None
) -> int:
    """Repeats it until it is confirmed, and warns if it is not. Returns how many listen."""
    command = f"{word} {robot or ''}".strip()
    message = String(data=f"{word} {fingerprint} {robot or ''}".strip())
    robots = [agent_name(number) for number in ([robot] if robot else mission.robots)]
    with operator_session(fingerprint, namespace) as session:
        health = Health(mission, session)
        repeater = Repeater(session, message, word)

        def unconfirmed() -> dict[str, str]:
            """The nodes and the recorder act on no command but an abort."""
            reasons = health.unconfirmed(command).items()
            return {name: why for name, why in reasons if name in robots or word == "abort"}

        # For this long in any case, since programs that do not confirm may listen too.
        repeater.repeat(LISTENING_SECONDS)
        # Repeated for long, `recharged` for all would send on a robot that has only just docked.
        if unconfirmed() and command != "recharged" and not repeater.overruled_by:
            logger.warning("%s is not yet confirmed by %s.", command, ", ".join(unconfirmed()))
            repeater.repeat(LONGEST_SECONDS - LISTENING_SECONDS, until=lambda: not unconfirmed())
    if repeater.overruled_by:
        logger.warning("%s is given up: another operator gives %s.", word, repeater.overruled_by)
    elif unconfirmed() and repeater.listeners:
        lines = (f"{name}: {why}" for name, why in unconfirmed().items())
        logger.warning("\n  ".join([f"{command} is not confirmed:", *lines]))
    return repeater.listeners


class Repeater:
    """A command that sets robots going yields to one that stops them."""

    def __init__(self, session: Session, message: Any, word: str) -> None:
        self._session = session
        self._message = message
        self._publisher = session.node.create_publisher(String, COMMANDS, 10)
        self._yields_to = ("pause", "abort") if word in GO_WORDS else ()
        self.listeners = 0  # the most that there have been, but for this process
        self.overruled_by = ""

    def repeat(self, seconds: float, until: Callable[[], bool] = lambda: False) -> None:
        """For that long at most. It ends early if another operator overrules it."""
        end = time.monotonic() + seconds
        next_repeat = -math.inf
        while time.monotonic() < end and not until():
            if time.monotonic() >= next_repeat:
                next_repeat = time.monotonic() + REPEAT_SECONDS
                self._publisher.publish(self._message)
            self._session.spin(REPEAT_SECONDS)
            self.listeners = max(self.listeners, self._publisher.get_subscription_count() - 1)
            heard = self._session.commands.confirmed
            if heard in self._yields_to:
                self.overruled_by = heard
                return


def ask_health(mission: Mission, fingerprint: int, namespace: str) -> tuple[list[str], list[str]]:
    """What keeps the mission from starting, and what does not but is worth knowing."""
    with operator_session(fingerprint, namespace) as session:
        health = Health(mission, session)
        began = time.monotonic()
        while time.monotonic() - began < (LONGEST_SECONDS if health.unheard else LISTENING_SECONDS):
            session.spin(REPEAT_SECONDS)
    return health.problems(), health.remarks()
