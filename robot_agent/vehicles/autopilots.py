"""Copters, rovers and boats under ArduPilot or PX4, which are sent from point to point."""

import logging
import math
import time
from abc import abstractmethod
from typing import Any

from robot_agent.vehicles.mavlink_link import MavlinkLink, mavlink
from robot_agent.vehicles.vehicle import POSE_LIFETIME, Vehicle
from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.io.device_sections import SensorSection
from sampling_planner.io.georeference import georeference_of
from sampling_planner.io.mission_file import MissionFile
from sampling_planner.ros.sensor import Sensor
from sampling_planner.ros.session import Session

logger = logging.getLogger(__name__)

NAN = math.nan
HEARTBEAT_LIFETIME, FIX_LIFETIME = 3.0, 3.0
# The position error that the receiver may claim, in tolerances.
WORST_ACCURACY = 2
HEIGHT_TOLERANCE = 1.0
# A rover's stop has no answer. It is repeated, more often while the rover is seen to move.
STOP_PERIOD, FEWEST_STOPS, MOST_STOPS = 0.2, 3, 25
_SURFACE = (mavlink.MAV_TYPE_GROUND_ROVER, mavlink.MAV_TYPE_SURFACE_BOAT)
_COPTERS = tuple(
    getattr(mavlink, f"MAV_TYPE_{kind}")
    for kind in (
        "QUADROTOR",
        "COAXIAL",
        "HELICOPTER",
        "HEXAROTOR",
        "OCTOROTOR",
        "TRICOPTER",
        "DECAROTOR",
        "DODECAROTOR",
    )
)
REPOSITION, CHANGE_SPEED = mavlink.MAV_CMD_DO_REPOSITION, mavlink.MAV_CMD_DO_CHANGE_SPEED


class Autopilot(Vehicle):
    """It asks for its mode once. After that, any other means that the pilot has the vehicle."""

    firmware: int

    def __init__(self, file: MissionFile, number: int, session: Session) -> None:
        super().__init__(file, number, session)
        georeference = georeference_of(file)
        assert georeference is not None and self.section.connection is not None
        self._georeference, self._region = georeference, file.mission.survey.drivable
        self._home = file.mission.survey.starts[number - 1]
        self._height = self.section.height or file.document.robots.height
        self._link = MavlinkLink(self.section.connection, self.section.system)
        self._link.listeners["GLOBAL_POSITION_INT"].append(self._hear_position)
        self._streams = {"GLOBAL_POSITION_INT": 10.0, "GPS_RAW_INT": 2.0, "HEARTBEAT": 5.0}
        self._above_home = self._home_altitude = self._next_request = 0.0
        self._has_asked = self._is_engaged = self._has_armed = self._is_done = False
        self._target: Floats | None = None
        self._must_halt = self._is_under_way = False

    @abstractmethod
    def _is_in_our_mode(self) -> bool: ...

    @abstractmethod
    def _enter_our_mode(self) -> bool: ...

    @abstractmethod
    def _take_off(self) -> bool: ...

    @abstractmethod
    def _reposition(self, lat: float, lon: float) -> bool: ...

    @property
    def _heartbeat(self) -> Any:
        return self._link.latest["HEARTBEAT"]

    @property
    def _flies(self) -> bool:
        return self._heartbeat.type not in _SURFACE

    @property
    def _is_armed(self) -> bool:
        return bool(self._heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def _is_at_rest(self) -> bool:
        moving = self._link.latest["GLOBAL_POSITION_INT"]
        return math.hypot(moving.vx, moving.vy) < 20  # cm/s

    def sensor(self, section: SensorSection) -> Sensor:
        name = str(section.mavlink).upper()
        if not hasattr(mavlink, f"MAVLINK_MSG_ID_{name}"):
            raise InputError(f"sensors: MAVLink has no message {name}.")
        sensor = Sensor(section, name, time.monotonic)
        self._link.listeners[name].append(sensor.hear)
        self._streams.setdefault(name, 10.0)
        return sensor

    def tick(self) -> None:
        link = self._link
        link.poll()
        if link.age("HEARTBEAT") > HEARTBEAT_LIFETIME:
            return
        if time.monotonic() >= self._next_request:
            # Again and again, since an autopilot that restarts forgets.
            self._next_request = time.monotonic() + (
                1 if link.age("GLOBAL_POSITION_INT") > 1 else 20
            )
            for name, rate in self._streams.items():
                link.request(name, rate)
        if self._is_engaged and not self._is_in_our_mode():
            self._target, self._must_halt = None, False
            link.forget()
        elif self._must_halt:
            self._must_halt = not self._halt()

    def _halt(self) -> bool:
        """Called until it is True. The vehicle is sent to where it is."""
        if self._link.age("GLOBAL_POSITION_INT") < POSE_LIFETIME:
            return self._go_to(self._target if self._target is not None else self.position)
        self._go_to(self.position)  # the last that is known of it, until there is news
        self._target = None
        return False

    def _hear_position(self, message: Any) -> None:
        if self._link.is_from_autopilot(message) and (message.lat or message.lon):
            self.position = self._georeference.from_degrees(message.lon / 1e7, message.lat / 1e7)
            # Both are from above the sea. GPS_RAW_INT's ellipsoid height is tens of metres off.
            self._above_home = message.relative_alt / 1000
            home = (message.alt - message.relative_alt) / 1000
            if abs(home - self._home_altitude) > 0.1:  # or its jitter would make new commands
                self._home_altitude = home

    def problem(self) -> str | None:
        link, section = self._link, self.section
        if link.age("HEARTBEAT") > HEARTBEAT_LIFETIME:
            return f"no heartbeat comes on {section.connection}"
        if (
            self._heartbeat.autopilot != self.firmware
            or self._heartbeat.type not in _SURFACE + _COPTERS
        ):
            return f"the vehicle is no {section.type} copter, rover or boat"
        if self._flies and not self._height:
            return "a copter needs a height in the mission"
        if self._is_engaged and not self._is_in_our_mode() and not self._is_done:
            return "the pilot or a failsafe has changed the mode, so it gets no commands"
        if link.age("GLOBAL_POSITION_INT") > POSE_LIFETIME or self.position is None:
            return "the autopilot sends no position"
        fix = link.latest.get("GPS_RAW_INT")
        if (
            fix is None
            or link.age("GPS_RAW_INT") > FIX_LIFETIME
            or fix.fix_type < mavlink.GPS_FIX_TYPE_3D_FIX
        ):
            return "the receiver has no 3D fix"
        if fix.h_acc / 1000 > WORST_ACCURACY * self.tolerance:
            return f"the position is only good to {fix.h_acc / 1000:.1f} m"
        may_arm = section.arm and not self._has_armed
        if not self._is_armed and not may_arm and not self._is_done:
            return "it is not armed. Arm it" + ", or set arm: true" * (not section.arm)
        if (
            self._flies
            and not section.arm
            and self._above_home < HEIGHT_TOLERANCE
            and not self._is_done
        ):
            return "it is on the ground. Take off, or set arm: true"
        return None

    def get_ready(self) -> bool:
        link = self._link
        if not self._is_engaged:
            self._is_engaged = self._enter_our_mode() and self._is_in_our_mode()
            return False
        if not self._is_armed:
            link.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)
            return False
        self._has_armed = True
        if self._flies and self.section.arm and not self._has_asked:
            self._has_asked = self._above_home > HEIGHT_TOLERANCE or self._take_off()
            return False
        if self._flies and self._above_home < 0.9 * min(self._height or 0, 2 * HEIGHT_TOLERANCE):
            return False
        if self._flies and abs(self._above_home - (self._height or 0)) > HEIGHT_TOLERANCE:
            if not self._is_taking_off():
                self._go_to(self._target if self._target is not None else self.position)
            return False
        return not self._is_taking_off()

    def _is_taking_off(self) -> bool:
        return False

    def has_arrived(self, goal: Floats) -> bool:
        """A rover stops at its own radius from the point, so half the tolerance is too strict."""
        if self.position is None:
            return False
        return math.dist(self.position, goal) <= self.tolerance / (1 if self._is_at_rest else 3)

    def head_for(self, start: Floats, goal: Floats) -> None:
        self._must_halt = False
        self._go_to(goal)
        self._is_under_way = True

    def stop(self) -> None:
        """It is halted, unless it is at its goal already or the pilot has it."""
        if self._is_under_way:
            target, position = self._target, self.position
            is_there = (
                target is not None
                and position is not None
                and math.dist(target, position) <= self.tolerance
            )
            self._is_under_way, self._must_halt = False, not is_there
            self._target = self._target if is_there else None
            self.tick()

    def _go_to(self, point: Floats | None) -> bool:
        assert point is not None
        self._target = point
        lon, lat = self._georeference.lon_lat(*point.tolist())
        return self._reposition(lat, lon)

    def wind_up(self) -> bool:
        """The autopilot's own return is a straight line, which a boat may not be able to take."""
        if self.section.at_end == "hold" or (self.problem() and not self._is_done):
            return True
        assert self.position is not None
        (here,) = self._region.pull_inside(self.position[None])
        if not self._flies and not self._region.contains_leg(here, self._home):
            logger.warning("robot %d stays: the straight way home leaves the region", self.number)
            return True
        self._is_done, self._must_halt = True, False
        return not self._is_in_our_mode() or self._link.command(
            mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH, sets_mode=True
        )

    def close(self) -> None:
        self.stop()
        limit = time.monotonic() + 1.2
        while self._must_halt and time.monotonic() < limit:
            time.sleep(0.02)
            self.tick()


class ArduPilot(Autopilot):
    firmware = mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
    _stops, _next_stop = 0, 0.0

    @property
    def _guided(self) -> int:
        return 4 if self._flies else 15

    def _is_in_our_mode(self) -> bool:
        return bool(self._heartbeat.custom_mode == self._guided)

    def _enter_our_mode(self) -> bool:
        flag = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
        return self._link.command(mavlink.MAV_CMD_DO_SET_MODE, flag, self._guided)

    def _take_off(self) -> bool:
        return self._link.command(mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0, self._height or 0)

    def _reposition(self, lat: float, lon: float) -> bool:
        """Without the flag to change mode, the autopilot itself refuses it from under a pilot."""
        link, height = self._link, self._height if self._flies else 0
        frame, self._stops = mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT, 0
        is_accepted = link.command(REPOSITION, -1, 0, 0, NAN, lat, lon, height or 0, frame=frame)
        # The speed comes second. A rover refuses one until it has a goal, even along with the
        # goal, and a copter's first goal resets it.
        if not is_accepted:
            link.forget(CHANGE_SPEED)
        elif self.section.max_speed:
            link.command(CHANGE_SPEED, 1, self.section.max_speed, -1)
        return is_accepted

    def _halt(self) -> bool:
        """Sent to where it is, a rover or a boat would roll past that and have to come back."""
        if self._flies:
            return super()._halt()
        link = self._link
        if time.monotonic() >= self._next_stop:
            self._next_stop = time.monotonic() + STOP_PERIOD
            link.forget(REPOSITION)
            link.stand_still()
            self._stops += link.age("GLOBAL_POSITION_INT") < POSE_LIFETIME
        return self._stops >= (FEWEST_STOPS if self._is_at_rest else MOST_STOPS)


class PX4(Autopilot):
    """In Hold. PX4 takes every altitude as above the sea, whatever the frame says."""

    firmware = mavlink.MAV_AUTOPILOT_PX4
    _AUTO, _TAKE_OFF, _HOLD = 4, 2, 3

    @property
    def _mode(self) -> tuple[int, int]:
        return self._heartbeat.custom_mode >> 16 & 255, self._heartbeat.custom_mode >> 24

    def _is_taking_off(self) -> bool:
        return self._mode == (self._AUTO, self._TAKE_OFF)

    def _is_in_our_mode(self) -> bool:
        """A failsafe begins in Hold too, and a reposition would call it off."""
        is_ours = self._mode == (self._AUTO, self._HOLD) or self._is_taking_off()
        return is_ours and self._heartbeat.system_status != mavlink.MAV_STATE_CRITICAL

    def _enter_our_mode(self) -> bool:
        flag = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
        return self._link.command(mavlink.MAV_CMD_DO_SET_MODE, flag, self._AUTO, self._HOLD)

    def _take_off(self) -> bool:
        altitude = self._home_altitude + (self._height or 0)
        return self._link.command(
            mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, NAN, NAN, NAN, altitude, sets_mode=True
        )

    def _reposition(self, lat: float, lon: float) -> bool:
        """Some versions refuse it without the flag to change mode, even in Hold."""
        altitude = self._home_altitude + (self._height or 0) if self._flies else NAN
        change_mode, speed = (
            mavlink.MAV_DO_REPOSITION_FLAGS_CHANGE_MODE,
            self.section.max_speed or -1,
        )
        return self._link.command(
            REPOSITION,
            speed,
            change_mode,
            0,
            NAN,
            lat,
            lon,
            altitude,
            frame=mavlink.MAV_FRAME_GLOBAL,
            sets_mode=True,
        )
