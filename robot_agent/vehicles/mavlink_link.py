"""An autopilot's connection: heartbeats, the latest messages, and commands with retries."""

import logging
import math
import os
import time
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

os.environ["MAVLINK20"] = "1"
from pymavlink import mavutil

from sampling_planner.errors import InputError
from sampling_planner.throttle import Throttle

logger = logging.getLogger(__name__)
mavlink = mavutil.mavlink

RETRY_SECONDS, REFUSAL_SECONDS = 0.5, 2.0
FRESH_SECONDS = 0.15
COMPONENT = mavlink.MAV_COMP_ID_ONBOARD_COMPUTER
# Until the vehicle's is known. ArduPilot would take 255 for its ground station, and then miss it.
FIRST_SYSTEM = 254
# Everything in a position target but the velocity and the turn rate is to be ignored.
_ONLY_RATES = 0b0101_1100_0111


@dataclass
class _Pending:
    parameters: tuple[float, ...]
    due: float = 0.0
    tries: int = 0
    is_accepted: bool = False
    is_refused: bool = False
    is_awaited: bool = False
    # An answer names only the command's number, so the next may be to the one that this replaced.
    doubts_answer: bool = False


class MavlinkLink:
    def __init__(self, connection: str, system: int | None) -> None:
        address, _, baud = connection.partition(",")
        try:
            self._port = mavutil.mavlink_connection(
                address,
                baud=int(baud or 57600),
                source_system=system or FIRST_SYSTEM,
                source_component=COMPONENT,
                autoreconnect=True,
                retries=0,  # it would sleep between them
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"vehicles: the connection {connection} cannot be opened: {error}."
            ) from None
        self.system, self._component = system, 0
        self.latest: dict[str, Any] = {}
        self.listeners: dict[str, list[Callable[[Any], None]]] = defaultdict(list)
        self._heard_at: dict[str, float] = {}
        self._pending: dict[int, _Pending] = {}
        self._next_heartbeat = self._next_question = 0.0
        # The last heartbeat came after this poll, and may have waited in the port since then.
        self._polled_at = self._poll_before_heartbeat = -math.inf
        self._throttle = Throttle(logger)

    def age(self, name: str) -> float:
        return time.monotonic() - self._heard_at.get(name, -math.inf)

    def is_from_autopilot(self, message: Any) -> bool:
        """Listeners also hear the vehicle's other components, since a sensor may be one."""
        return (message.get_srcSystem(), message.get_srcComponent()) == (
            self.system,
            self._component,
        )

    def poll(self) -> None:
        with suppress(OSError):
            while (message := self._port.recv_msg()) is not None:
                self._hear(message)
        self._polled_at = time.monotonic()
        # Even if reading fails: a serial port is opened again only when writing does.
        if time.monotonic() >= self._next_heartbeat:
            self._next_heartbeat = time.monotonic() + 1.0
            kind = mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_INVALID
            self._send(self._port.mav.heartbeat_encode(*kind, 0, 0, mavlink.MAV_STATE_ACTIVE))

    def command(
        self, number: int, *parameters: float, frame: int | None = None, sets_mode: bool = False
    ) -> bool:
        """Call it until it is True: it sends, and repeats what is unanswered or refused.

        With a `frame`, the last three parameters are a latitude, a longitude and a height.
        One that `sets_mode` would overrule a pilot, so it goes only just after a heartbeat, in
        which the caller has seen the mode.
        """
        pending = self._pending.get(number)
        if pending is None or repr(pending.parameters) != repr(parameters):
            doubts = pending is not None and (pending.is_awaited or pending.doubts_answer)
            pending = self._pending[number] = _Pending(parameters, doubts_answer=doubts)
        if pending.is_accepted or time.monotonic() < pending.due:
            return pending.is_accepted
        if sets_mode and not self._is_heartbeat_fresh():
            self._ask_for_heartbeat()
            return False
        self._send_command(number, *parameters, frame=frame, tries=pending.tries)
        pending.due, pending.tries = time.monotonic() + RETRY_SECONDS, pending.tries + 1
        pending.is_awaited = True
        return False

    def is_refused(self, number: int) -> bool:
        return number in self._pending and self._pending[number].is_refused

    def tell(self, number: int) -> None:
        """A command whose answer does not matter."""
        self._send_command(number)

    def forget(self, *numbers: int) -> None:
        """So that these commands, or else all, are sent anew."""
        for number in numbers or list(self._pending):
            self._pending.pop(number, None)

    def stand_still(self) -> None:
        """A velocity and a turn rate of zero. It has no answer."""
        head = 0, self.system, self._component, mavlink.MAV_FRAME_LOCAL_NED, _ONLY_RATES
        self._send(self._port.mav.set_position_target_local_ned_encode(*head, *[0] * 11))

    def request(self, name: str, rate: float) -> None:
        """Its answer is the message itself."""
        identifier = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
        self._send_command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, identifier, 1e6 / rate)

    def _is_heartbeat_fresh(self) -> bool:
        greatest_age = time.monotonic() - self._poll_before_heartbeat
        return self.age("HEARTBEAT") <= FRESH_SECONDS and greatest_age <= 2 * FRESH_SECONDS

    def _ask_for_heartbeat(self) -> None:
        """PX4's come once a second, and it refuses another rate."""
        if time.monotonic() >= self._next_question:
            self._next_question = time.monotonic() + FRESH_SECONDS
            self._send_command(mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_HEARTBEAT)

    def _send_command(
        self, number: int, *parameters: float, frame: int | None = None, tries: int = 0
    ) -> None:
        mav, target = self._port.mav, (self.system, self._component)
        padded = [*parameters, *[0] * 7][:7]
        if frame is None:
            self._send(mav.command_long_encode(*target, number, min(tries, 255), *padded))
        else:
            place = round(padded[4] * 1e7), round(padded[5] * 1e7), padded[6]
            self._send(mav.command_int_encode(*target, frame, number, 0, 0, *padded[:4], *place))

    def _send(self, message: Any) -> None:
        with suppress(OSError):  # the heartbeat's age tells of a lost link
            self._port.mav.send(message)

    def _hear(self, message: Any) -> None:
        name, sender = message.get_type(), (message.get_srcSystem(), message.get_srcComponent())
        # Ground stations, gimbals and cameras have heartbeats too.
        is_autopilot = name == "HEARTBEAT" and message.autopilot != mavlink.MAV_AUTOPILOT_INVALID
        if is_autopilot and not self._component and self.system in (None, sender[0]):
            self.system, self._component = sender
            self._port.mav.srcSystem = self.system
        if sender[0] != self.system or name == "BAD_DATA":
            return
        for listener in self.listeners[name]:
            listener(message)
        if self.is_from_autopilot(message):
            self.latest[name], self._heard_at[name] = message, time.monotonic()
            if name == "HEARTBEAT":
                self._poll_before_heartbeat = self._polled_at
            elif name == "COMMAND_ACK" and message.target_component in (0, COMPONENT):
                self._hear_answer(message)

    def _hear_answer(self, answer: Any) -> None:
        if (pending := self._pending.get(answer.command)) is None:
            return
        if pending.doubts_answer:
            pending.doubts_answer = False
            return
        pending.due, pending.is_awaited = time.monotonic() + REFUSAL_SECONDS, False
        pending.is_accepted = answer.result == mavlink.MAV_RESULT_ACCEPTED
        is_final = answer.result != mavlink.MAV_RESULT_IN_PROGRESS
        pending.is_refused = is_final and not pending.is_accepted
        if pending.is_refused:
            results = mavlink.enums["MAV_RESULT"]
            why = results[answer.result].name if answer.result in results else answer.result
            name = mavlink.enums["MAV_CMD"][answer.command].name
            self._throttle.warn(f"the autopilot refused {name}: {why}")
