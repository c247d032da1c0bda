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
from sampling_planner.ros.stamps import Stamps
from sampling_planner.throttle import Throttle

logger = logging.getLogger(__name__)
mavlink = mavutil.mavlink

RETRY_SECONDS = 0.5  # after which a command without an answer is taken to be lost
REFUSAL_SECONDS = 2.0  # before a refused command is tried again
FRESH_SECONDS = 0.15  # for which a heartbeat shows that no pilot has taken over
HEARTBEAT_SECONDS = 1.0  # between two of ours, as MAVLink has it
DEFAULT_BAUD = 57600  # that of telemetry radios
DEGREE_UNITS = 1e7  # in a degree of latitude or longitude
COMPONENT = mavlink.MAV_COMP_ID_ONBOARD_COMPUTER
# Until the vehicle's is known. ArduPilot would take 255 for its ground station, and then miss it.
FIRST_SYSTEM = 254
# Everything in a position target but the velocity and the turn rate is to be ignored.
_ONLY_RATES = 0b0101_1100_0111
_TARGET_FIELDS = ("x", "y", "z", "vx", "vy", "vz", "afx", "afy", "afz", "yaw", "yaw_rate")
_PARAMETER_COUNT = 7  # of every command
_MAX_CONFIRMATION = 255  # a command counts its tries in one byte


@dataclass
class _Pending:
    """The latest command of a number, and what has become of it."""

    parameters: tuple[float, ...]
    due: float = 0.0  # when it may be sent again
    tries: int = 0
    is_accepted: bool = False
    is_refused: bool = False
    is_awaited: bool = False  # a try is on its way, also one that follows a refusal
    # An answer names only the command's number, so the next may be to the one that this replaced.
    doubts_answer: bool = False
    is_told: bool = False  # with no heed to its answer


def _sender(message: Any) -> tuple[int, int]:
    return message.get_srcSystem(), message.get_srcComponent()


class MavlinkLink:
    """Without a `system`, it keeps to the first autopilot that it hears. Nothing blocks."""

    def __init__(self, connection: str, system: int | None) -> None:
        address, _, baud = connection.partition(",")
        try:
            self._port = mavutil.mavlink_connection(
                address,
                baud=int(baud or DEFAULT_BAUD),
                source_system=system or FIRST_SYSTEM,
                source_component=COMPONENT,
                autoreconnect=True,
                retries=0,  # it would sleep between them
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"vehicles: the connection {connection} cannot be opened: {error}."
            ) from None
        self.system = system
        self._component = 0  # until the autopilot has been heard
        self.latest: dict[str, Any] = {}  # the autopilot's, by the message's name
        self.listeners: dict[str, list[Callable[[Any], None]]] = defaultdict(list)
        self._heard_at: dict[str, float] = {}
        self._pending: dict[int, _Pending] = {}
        self._next_heartbeat = 0.0
        self._next_question = 0.0
        self._polled_at = -math.inf
        # The last heartbeat came after this poll, and may have waited in the port since then.
        self._poll_before_heartbeat = -math.inf
        self._throttle = Throttle(logger)
        self._boot_clock = Stamps()

    def age(self, name: str) -> float:
        """The seconds since the autopilot last sent such a message; infinite if it never has."""
        return time.monotonic() - self._heard_at.get(name, -math.inf)

    def lateness(self, message: Any) -> float:
        """The seconds by which a message has come later than the autopilot's quickest ones."""
        milliseconds = getattr(message, "time_boot_ms", 0) * self.is_from_autopilot(message)
        return self._boot_clock.hear(milliseconds / 1000, time.monotonic())

    def is_from_autopilot(self, message: Any) -> bool:
        """Listeners also hear the vehicle's other components, since a sensor may be one."""
        return _sender(message) == (self.system, self._component)

    def poll(self) -> None:
        """Handles what has come, and sends our heartbeat if that is due."""
        with suppress(OSError):
            while (message := self._port.recv_msg()) is not None:
                self._hear(message)
        self._polled_at = time.monotonic()
        # Even if reading fails: a serial port is opened again only when writing does.
        if time.monotonic() >= self._next_heartbeat:
            self._next_heartbeat = time.monotonic() + HEARTBEAT_SECONDS
            heartbeat = self._port.mav.heartbeat_encode(
                type=mavlink.MAV_TYPE_ONBOARD_CONTROLLER,
                autopilot=mavlink.MAV_AUTOPILOT_INVALID,
                base_mode=0,
                custom_mode=0,
                system_status=mavlink.MAV_STATE_ACTIVE,
            )
            self._send(heartbeat)

    def command(
        self, number: int, *parameters: float, frame: int | None = None, sets_mode: bool = False
    ) -> bool:
        """Call it until it is True: it sends, and repeats what is unanswered or refused.

        With a `frame`, the last three parameters are a latitude, a longitude and a height.
        One that `sets_mode` would overrule a pilot, so it goes only just after a heartbeat, in
        which the caller has seen the mode.
        """
        pending = self._pending.get(number)
        # Compared as text, since NaN is not equal to itself.
        if pending is None or repr(pending.parameters) != repr(parameters):
            doubts = pending is not None and (pending.is_awaited or pending.doubts_answer)
            pending = _Pending(parameters, doubts_answer=doubts)
            self._pending[number] = pending
        if pending.is_accepted or time.monotonic() < pending.due:
            return pending.is_accepted
        if sets_mode and not self._is_heartbeat_fresh():
            self._ask_for_heartbeat()
            return False
        self._send_command(number, *parameters, frame=frame, tries=pending.tries)
        pending.due = time.monotonic() + RETRY_SECONDS
        pending.tries += 1
        pending.is_awaited = True
        return False

    def is_refused(self, number: int) -> bool:
        """Whether the last answer to that command was a refusal."""
        return number in self._pending and self._pending[number].is_refused

    def tell(self, number: int, *parameters: float, frame: int | None = None) -> None:
        """A command whose answer does not matter, and must not pass for that of the next."""
        self._pending[number] = _Pending(parameters, doubts_answer=True, is_told=True)
        self._send_command(number, *parameters, frame=frame)

    def forget(self, *numbers: int) -> None:
        """So that these commands, or else all, are sent anew."""
        for number in numbers or list(self._pending):
            self._pending.pop(number, None)

    def set_rates(self, speed: float, turn_rate: float) -> None:
        """A rover's, in m/s and in rad/s to the left. It has no answer, and holds for 3 s."""
        target = self._port.mav.set_position_target_local_ned_encode(
            time_boot_ms=0,
            target_system=self.system,
            target_component=self._component,
            coordinate_frame=mavlink.MAV_FRAME_LOCAL_NED,
            type_mask=_ONLY_RATES,
            **dict.fromkeys(_TARGET_FIELDS, 0) | {"vx": speed, "yaw_rate": -turn_rate},
        )
        self._send(target)

    def request(self, name: str, rate: float) -> None:
        """Asks for a message at a rate in Hz. Its answer is the message itself."""
        identifier = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
        microseconds = 1e6 / rate
        self._send_command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, identifier, microseconds)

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
        padded = parameters + (0,) * (_PARAMETER_COUNT - len(parameters))
        if frame is None:
            confirmation = min(tries, _MAX_CONFIRMATION)
            message = self._port.mav.command_long_encode(
                self.system, self._component, number, confirmation, *padded
            )
        else:
            first, second, third, fourth, lat, lon, height = padded
            message = self._port.mav.command_int_encode(
                target_system=self.system,
                target_component=self._component,
                frame=frame,
                command=number,
                current=0,
                autocontinue=0,
                param1=first,
                param2=second,
                param3=third,
                param4=fourth,
                x=round(lat * DEGREE_UNITS),
                y=round(lon * DEGREE_UNITS),
                z=height,
            )
        self._send(message)

    def _send(self, message: Any) -> None:
        with suppress(OSError):  # the heartbeat's age tells of a lost link
            self._port.mav.send(message)

    def _hear(self, message: Any) -> None:
        name = message.get_type()
        system, component = _sender(message)
        # Ground stations, gimbals and cameras have heartbeats too.
        is_autopilot = name == "HEARTBEAT" and message.autopilot != mavlink.MAV_AUTOPILOT_INVALID
        if is_autopilot and not self._component and self.system in (None, system):
            self.system = system
            self._component = component
            self._port.mav.srcSystem = self.system
        if system != self.system or name == "BAD_DATA":
            return
        for listener in self.listeners[name]:
            listener(message)
        if self.is_from_autopilot(message):
            self.latest[name] = message
            self._heard_at[name] = time.monotonic()
            if name == "HEARTBEAT":
                self._poll_before_heartbeat = self._polled_at
            elif name == "COMMAND_ACK" and message.target_component in (0, COMPONENT):
                self._hear_answer(message)

    def _hear_answer(self, answer: Any) -> None:
        pending = self._pending.get(answer.command)
        if pending is None:
            return
        if pending.doubts_answer or pending.is_told:
            pending.doubts_answer = False
            return
        pending.due = time.monotonic() + REFUSAL_SECONDS
        pending.is_awaited = False
        pending.is_accepted = answer.result == mavlink.MAV_RESULT_ACCEPTED
        is_final = answer.result != mavlink.MAV_RESULT_IN_PROGRESS
        pending.is_refused = is_final and not pending.is_accepted
        if pending.is_refused:
            results = mavlink.enums["MAV_RESULT"]
            why = results[answer.result].name if answer.result in results else answer.result
            name = mavlink.enums["MAV_CMD"][answer.command].name
            self._throttle.warn(f"the autopilot refused {name}: {why}")
