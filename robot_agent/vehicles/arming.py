"""What an autopilot says in words, and why it will not arm."""

import logging
import math
import re
import time
from typing import Any

from robot_agent.vehicles.mavlink_link import MavlinkLink, mavlink
from sampling_planner.throttle import Throttle

logger = logging.getLogger(__name__)

ASKING_SECONDS = 1.5  # between two questions: SYS_STATUS comes every 2 s, and each gets one
REASON_LIFETIME_SECONDS = 6.0  # so that a reason outlasts two lost answers
STATUS_LIFETIME_SECONDS = 5.0  # so that a status outlasts one that is lost
# How ArduPilot and PX4 begin a reason.
_REASON = re.compile(r"(PreArm|Arm|Preflight( Fail)?|Arming denied): *(?P<why>.+)", re.IGNORECASE)


class Arming:
    """Collects the reasons for not arming, and logs the autopilot's other warnings."""

    def __init__(self, link: MavlinkLink, number: int) -> None:
        self._link = link
        self._throttle = Throttle(logger, f"robot {number}: the autopilot says: ")
        self._reasons: dict[str, float] = {}
        self._next_question = -math.inf
        link.listeners["STATUSTEXT"].append(self._hear)
        link.listeners["SYS_STATUS"].append(self._ask_why)

    def _hear(self, message: Any) -> None:
        if not self._link.is_from_autopilot(message):
            return
        text = "".join(filter(str.isprintable, message.text)).strip()
        if reason := _REASON.fullmatch(text):
            self._reasons = self._recent | {reason["why"]: time.monotonic()}
        elif message.severity <= mavlink.MAV_SEVERITY_WARNING:
            self._throttle.warn(text)

    @property
    def _recent(self) -> dict[str, float]:
        oldest = time.monotonic() - REASON_LIFETIME_SECONDS
        return {reason: said_at for reason, said_at in self._reasons.items() if said_at > oldest}

    def _checks_are(self, state: str) -> bool:
        if self._link.age("SYS_STATUS") > STATUS_LIFETIME_SECONDS:
            return False
        bits = getattr(self._link.latest["SYS_STATUS"], f"onboard_control_sensors_{state}")
        return bool(bits & mavlink.MAV_SYS_STATUS_PREARM_CHECK)

    @property
    def fails_checks(self) -> bool:
        """PX4 never marks them as enabled, so only its reasons tell."""
        is_known = self._checks_are("enabled") or bool(self._recent)
        return is_known and not self._checks_are("health")

    def _ask_why(self, status: Any) -> None:
        """By itself, an autopilot names a failing check only twice a minute, or only once.

        The question crashes an ArduRover that is still booting. So it goes only in answer to a
        SYS_STATUS, which is not sent before that is over.
        """
        is_healthy = status.onboard_control_sensors_health & mavlink.MAV_SYS_STATUS_PREARM_CHECK
        is_due = time.monotonic() >= self._next_question
        if self._link.is_from_autopilot(status) and not is_healthy and is_due:
            self._next_question = time.monotonic() + ASKING_SECONDS
            self._link.tell(mavlink.MAV_CMD_RUN_PREARM_CHECKS)

    def explanation(self) -> str:
        """The recent reasons, for the operator."""
        reasons = ", ".join(sorted(self._recent)) or "it has not said why"
        return f"the autopilot will not arm: {reasons}"
