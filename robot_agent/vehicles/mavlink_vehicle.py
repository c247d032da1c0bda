"""Copters, rovers and boats under ArduPilot or PX4, which are sent from point to point."""

import math
import time
from abc import abstractmethod
from typing import Any

from robot_agent.vehicles.arming import Arming
from robot_agent.vehicles.mavlink_link import MavlinkLink, mavlink
from robot_agent.vehicles.vehicle import POSE_LIFETIME, WORST_ACCURACY, Vehicle
from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.mission.device_sections import SensorSection
from sampling_planner.mission.georeferencing import georeference_of
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.store import Store
from sampling_planner.ros.sensor import Sensor
from sampling_planner.ros.session import Session

NAN = math.nan
HEARTBEAT_LIFETIME, FIX_LIFETIME = 3.0, 3.0
HEIGHT_TOLERANCE = 1.0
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
ARM, LAND = mavlink.MAV_CMD_COMPONENT_ARM_DISARM, mavlink.MAV_CMD_NAV_LAND


class Autopilot(Vehicle):
    """It asks for its mode once. After that, any other means that the pilot has the vehicle."""

    firmware: int
    own_streams: tuple[str, ...] = ()

    def __init__(
        self, file: MissionFile, number: int, session: Session, store: Store | None = None
    ) -> None:
        super().__init__(file, number, session)
        georeference = georeference_of(file)
        assert georeference is not None and self.section.connection is not None
        self._georeference = georeference
        self._position: Floats | None = None
        self._height = self.section.height or file.document.robots.height
        self._link = MavlinkLink(self.section.connection, self.section.system)
        self._link.listeners["GLOBAL_POSITION_INT"].append(self._hear_position)
        self._streams = {"GLOBAL_POSITION_INT": 10.0, "GPS_RAW_INT": 2.0, "HEARTBEAT": 5.0}
        self._streams |= dict.fromkeys(["SYS_STATUS", "HOME_POSITION", *self.own_streams], 0.5)
        self._arming = Arming(self._link, number)
        self._above_home = self._home_altitude = self._next_request = 0.0
        self._has_asked = self._is_engaged = self._has_armed = self._is_landing = False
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

    def _lacks_an_estimate(self) -> bool:
        return False

    @property
    def position(self) -> Floats | None:
        return self._position

    @property
    def launched_at(self) -> Floats | None:
        home = self._link.latest.get("HOME_POSITION")
        if home is None or not (home.latitude or home.longitude):
            return None
        return self._georeference.from_degrees(home.longitude / 1e7, home.latitude / 1e7)

    @property
    def _heartbeat(self) -> Any:
        return self._link.latest["HEARTBEAT"]

    @property
    def flies(self) -> bool:
        return "HEARTBEAT" in self._link.latest and self._heartbeat.type not in _SURFACE

    @property
    def is_airborne(self) -> bool:
        return self.flies and self._is_armed and self._above_home > HEIGHT_TOLERANCE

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
            self._position = self._georeference.from_degrees(message.lon / 1e7, message.lat / 1e7)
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
        if self.flies and not self._height:
            return "a copter needs a height in the mission"
        if self._is_landing:
            return None
        if self._is_engaged and not self._is_in_our_mode():
            return "the pilot or a failsafe has changed the mode, so it gets no commands"
        if self._lacks_an_estimate():
            return "the autopilot has no position estimate, which GUIDED needs"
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
        if not self._is_armed and not may_arm:
            return "it is not armed. Arm it" + ", or set arm: true" * (not section.arm)
        if self.flies and not section.arm and self._above_home < HEIGHT_TOLERANCE:
            return "it is on the ground. Take off, or set arm: true"
        return None

    def refusal(self) -> str | None:
        """It is no `problem`, since checks that fail in the pilot's mode may pass in ours."""
        if self._link.age("HEARTBEAT") > HEARTBEAT_LIFETIME or self._is_armed or self._is_landing:
            return None
        is_refused = self._link.is_refused(ARM) or self._arming.fails_checks
        return self._arming.explanation() if is_refused else None

    def get_ready(self) -> bool:
        link = self._link
        if not self._is_engaged:
            self._is_engaged = self._enter_our_mode() and self._is_in_our_mode()
            return False
        if not self._is_armed:
            link.command(ARM, 1)
            return False
        self._has_armed = True
        if self.flies and self.section.arm and not self._has_asked:
            self._has_asked = self._above_home > HEIGHT_TOLERANCE or self._take_off()
            return False
        if self.flies and self._above_home < 0.9 * min(self._height or 0, 2 * HEIGHT_TOLERANCE):
            return False
        if self.flies and abs(self._above_home - (self._height or 0)) > HEIGHT_TOLERANCE:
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

    def land(self) -> bool:
        """Straight down, unless the pilot takes it first. Its own return would leave the plan."""
        if not self._is_landing and not self._is_in_our_mode():
            return True
        self._is_landing, self._must_halt = True, False
        if self._is_in_our_mode():
            self._link.command(LAND, 0, 0, 0, NAN, NAN, NAN, NAN, sets_mode=True)
        return not self._is_armed

    def restart(self) -> None:
        """The autopilot may have been switched off meanwhile."""
        self._has_asked = self._is_engaged = self._has_armed = self._is_landing = False
        self._target = None
        self._link.forget()

    def close(self) -> None:
        self.stop()
        limit = time.monotonic() + 1.2
        while self._must_halt and time.monotonic() < limit:
            time.sleep(0.02)
            self.tick()
