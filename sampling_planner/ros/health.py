"""What the processes of a mission say of themselves on /diagnostics."""

import logging
import math
import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray

from sampling_planner.protocol.core.mission import Mission
from sampling_planner.ros.session import (
    CONFIRMS,
    DIAGNOSTICS,
    REMARK,
    ROBOTS,
    UNIX_TIME,
    Session,
    hardware_id,
)
from sampling_planner.ros.stamps import NOTABLE_SKEW_SECONDS, describe_skew
from sampling_planner.runtime.processes import RECORDER, agent_name, node_name
from sampling_planner.throttle import Throttle

logger = logging.getLogger(__name__)

# Shorter trouble, as while the processes are starting, is not worth the operator's attention.
NOTABLE_SECONDS = 8.0
_HINTS = {"resume": " A process that was started again needs start."}


def _values(status: Any, key: str) -> list[str]:
    return [item.value for item in status.values if item.key == key]


class Health:
    """Keeps the latest status of each process that the mission should have."""

    def __init__(self, mission: Mission, session: Session) -> None:
        self._robots = [agent_name(n) for n in mission.robots]
        self._names = [*map(node_name, mission.nodes), *self._robots, RECORDER]
        self._hardware_id = hardware_id(session.fingerprint)
        self._heard: dict[str, Any] = {}
        self._lags: dict[str, float] = {}
        self._troubled_since: dict[str, float] = {}
        self._throttles = {name: Throttle(logger, f"{name}: ") for name in self._robots}
        self.logs_trouble = False  # whether to warn of what holds a vehicle up
        session.node.create_subscription(DiagnosticArray, DIAGNOSTICS, self._hear, 100)

    def _hear(self, array: Any) -> None:
        for status in array.status:
            robots = " ".join(_values(status, ROBOTS)).split()
            is_ours = status.hardware_id == self._hardware_id
            names = [agent_name(robot) for robot in robots] or [status.name]
            for name in names:
                if is_ours or name not in self._heard:
                    self._heard[name] = status
                if is_ours:
                    self._note_clock(name, status)
                    self._log_trouble(name, status.message)

    def _note_clock(self, name: str, status: Any) -> None:
        """The message that came quickest shows the other's clock best."""
        for theirs in _values(status, UNIX_TIME):
            self._lags[name] = min(self._lags.get(name, math.inf), time.time() - float(theirs))

    def _log_trouble(self, name: str, message: str) -> None:
        if not self.logs_trouble or name not in self._throttles:
            return
        if message == "ok":
            self._troubled_since.pop(name, None)
            self._throttles[name].show(None)
            return
        now = time.monotonic()
        since = self._troubled_since.setdefault(name, now)
        if now - since >= NOTABLE_SECONDS:
            self._throttles[name].show(message)

    @property
    def unheard(self) -> list[str]:
        """The processes of which nothing has come."""
        return [name for name in self._names if name not in self._heard]

    def unconfirmed(self, command: str) -> dict[str, str]:
        """The processes that do not confirm it, each with the reason."""
        reasons = {}
        for name in self._names:
            if absence := self._absence(name):
                reasons[name] = absence
            elif command not in _values(self._heard[name], CONFIRMS):
                reasons[name] = "has not taken it." + _HINTS.get(command, "")
        return reasons

    def _absence(self, name: str) -> str | None:
        if name not in self._heard:
            return "is not heard. Start it, and check its network and ROS domain."
        if self._heard[name].hardware_id != self._hardware_id:
            return "runs another mission, or another version of the file."
        return None

    def problems(self) -> list[str]:
        """What keeps the mission from starting, with a line for each process."""
        found = []
        for name in self._names:
            if absence := self._absence(name):
                found.append(f"{name}: {absence}")
            elif self._heard[name].message != "ok":
                found.append(f"{name}: {self._heard[name].message}")
        return found

    def remarks(self) -> list[str]:
        """What keeps nothing from starting."""
        found = []
        for name in self._names:
            lag = self._lags.get(name)
            if lag is None:
                continue
            if abs(lag) >= NOTABLE_SKEW_SECONDS:
                found.append(
                    f"{name}: its clock is {describe_skew(lag)} this computer's. Only the samples' "
                    "unix_time depends on that."
                )
            found += [f"{name}: {remark}." for remark in _values(self._heard[name], REMARK)]
        return found
