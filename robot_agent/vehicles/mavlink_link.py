"""An autopilot's connection: heartbeats, the latest messages, and commands with retries."""

import logging
import math
import os
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

os.environ["MAVLINK20"] = "1"
from pymavlink import mavutil

from sampling_planner.errors import InputError

logger = logging.getLogger(__name__)
mavlink = mavutil.mavlink

RETRY_SECONDS, REFUSAL_SECONDS = 0.5, 2.0
COMPONENT = mavlink.MAV_COMP_ID_ONBOARD_COMPUTER


@dataclass
class _Pending:
    parameters: tuple[float, ...]
    due: float = 0.0
    tries: int = 0
    is_accepted: bool = False


class MavlinkLink:
    def __init__(self, connection: str, system: int | None) -> None:
        address, _, baud = connection.partition(",")
        try:
            self._port = mavutil.mavlink_connection(
                address, baud=int(baud or 57600), source_component=COMPONENT, autoreconnect=True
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
        self._next_heartbeat = 0.0

    def age(self, name: str) -> float:
        return time.monotonic() - self._heard_at.get(name, -math.inf)

    def poll(self) -> None:
        try:
            while (message := self._port.recv_msg()) is not None:
                self._hear(message)
            if time.monotonic() >= self._next_heartbeat:
                self._next_heartbeat = time.monotonic() + 1.0
                self._port.mav.heartbeat_send(
                    mavlink.MAV_TYPE_ONBOARD_CONTROLLER,
                    mavlink.MAV_AUTOPILOT_INVALID,
                    0,
                    0,
                    mavlink.MAV_STATE_ACTIVE,
                )
        except OSError:
            pass  # the heartbeat's age tells of a lost link

    def command(self, number: int, *parameters: float, frame: int | None = None) -> bool:
        """Call it until it is True: it sends, and repeats what is unanswered or refused.

        With a `frame`, the last three parameters are a latitude, a longitude and a height.
        """
        pending = self._pending.get(number)
        if pending is None or repr(pending.parameters) != repr(parameters):
            pending = self._pending[number] = _Pending(parameters)
        if not pending.is_accepted and time.monotonic() >= pending.due:
            padded, target = [*parameters, *[0] * 7][:7], (self.system, self._component)
            if frame is None:
                self._port.mav.command_long_send(*target, number, min(pending.tries, 255), *padded)
            else:
                place = round(padded[4] * 1e7), round(padded[5] * 1e7), padded[6]
                self._port.mav.command_int_send(*target, frame, number, 0, 0, *padded[:4], *place)
            pending.due, pending.tries = time.monotonic() + RETRY_SECONDS, pending.tries + 1
        return pending.is_accepted

    def forget(self) -> None:
        """So that the same commands are sent anew."""
        self._pending.clear()

    def request(self, name: str, rate: float) -> None:
        """Its answer is the message itself."""
        identifier, command = (
            getattr(mavlink, f"MAVLINK_MSG_ID_{name}"),
            mavlink.MAV_CMD_SET_MESSAGE_INTERVAL,
        )
        self._port.mav.command_long_send(
            self.system, self._component, command, 0, identifier, 1e6 / rate, 0, 0, 0, 0, 0
        )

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
        if sender[1] == self._component:
            self.latest[name], self._heard_at[name] = message, time.monotonic()
            if name == "COMMAND_ACK" and message.target_component in (0, COMPONENT):
                self._hear_answer(message)

    def _hear_answer(self, answer: Any) -> None:
        if (pending := self._pending.get(answer.command)) is None:
            return
        pending.due = time.monotonic() + REFUSAL_SECONDS
        if answer.result == mavlink.MAV_RESULT_ACCEPTED:
            pending.is_accepted = True
        elif answer.result != mavlink.MAV_RESULT_IN_PROGRESS:
            results = mavlink.enums["MAV_RESULT"]
            why = results[answer.result].name if answer.result in results else answer.result
            logger.warning(
                "the autopilot refused %s: %s", mavlink.enums["MAV_CMD"][answer.command].name, why
            )
