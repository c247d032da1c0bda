"""Copters, rovers and boats under ArduPilot or PX4, which are sent from point to point."""

import math
import time
from abc import abstractmethod
from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from typing import Any

from robot_agent.guide import Guide
from robot_agent.vehicles.arming import Arming
from robot_agent.vehicles.mavlink_link import DEGREE_UNITS, MavlinkLink, mavlink
from robot_agent.vehicles.vehicle import MAX_ERROR_TOLERANCES, POSE_LIFETIME_SECONDS, Vehicle
from sampling_planner.arrays import Floats
from sampling_planner.devices.built_in import AutopilotOptions, MessageSensorOptions
from sampling_planner.devices.options import SensorOptions
from sampling_planner.errors import InputError
from sampling_planner.mission.georeferencing import georeference_of
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.store import Store
from sampling_planner.ros.sensors.message_sensor import MessageSensor
from sampling_planner.ros.sensors.sensor import Sensor
from sampling_planner.ros.session import Session


@dataclass(frozen=True)
class AutopilotTuning:
    """What is asked of an autopilot, and when it counts as having done it."""

    # Both come at least once a second, so these allow for two that are lost.
    heartbeat_lifetime_seconds: float = 3.0
    fix_lifetime_seconds: float = 3.0
    # Streams are asked for again and again, since an autopilot that restarts forgets them. That
    # is urgent once the position has been missing for as long as the shorter period.
    request_seconds: float = 20.0
    urgent_request_seconds: float = 1.0
    height_tolerance: float = 1.0  # [m] about what a barometer drifts
    # A take-off is left alone up to this share of two height tolerances, or of a lower height.
    take_off_share: float = 0.9
    altitude_jitter: float = 0.1  # [m] of home, which must not make new commands
    resting_speed: float = 20.0  # [cm/s] above the noise of a receiver's velocity
    # While it still moves, it has arrived only within the tolerance divided by this.
    moving_strictness: float = 3.0
    # On a way, it gets a new goal this often. A telemetry radio has room for that.
    aiming_seconds: float = 0.25
    # As the process ends, a halt gets long enough to be repeated twice.
    closing_seconds: float = 1.2
    closing_poll_seconds: float = 0.02


TUNING = AutopilotTuning()
# [Hz] The position steers, and the heartbeat shows a pilot's take-over. The rest changes slowly.
_STREAM_RATES = {"GLOBAL_POSITION_INT": 10.0, "GPS_RAW_INT": 2.0, "HEARTBEAT": 5.0}
_SLOW_RATE = 0.5
_SENSOR_RATE = 10.0
# Under way it is asked for this many times the mission's rate, since two sounders take turns.
_OVERSAMPLING = 2.0
_FASTEST_RATE = 40.0  # [Hz] ArduRover refuses more, at its usual loop rate
_UNKNOWN_HEADING = 65535

NAN = math.nan  # leaves a command's parameter as it is
_MILLIMETRES = 1000  # in a metre
_SURFACE = (mavlink.MAV_TYPE_GROUND_ROVER, mavlink.MAV_TYPE_SURFACE_BOAT)
_COPTERS = (
    mavlink.MAV_TYPE_QUADROTOR,
    mavlink.MAV_TYPE_COAXIAL,
    mavlink.MAV_TYPE_HELICOPTER,
    mavlink.MAV_TYPE_HEXAROTOR,
    mavlink.MAV_TYPE_OCTOROTOR,
    mavlink.MAV_TYPE_TRICOPTER,
    mavlink.MAV_TYPE_DECAROTOR,
    mavlink.MAV_TYPE_DODECAROTOR,
)
_ARM = mavlink.MAV_CMD_COMPONENT_ARM_DISARM


class Launch(IntEnum):
    """How far a sortie's launch has got. Each step is taken once, so that a pilot can undo it."""

    NOT_BEGUN = auto()
    ENGAGED = auto()  # it has been in our mode
    ARMED = auto()
    TAKEN_OFF = auto()  # or it has accepted the command to


class Motion(Enum):
    """What it was last told."""

    IDLE = auto()
    UNDER_WAY = auto()
    HALTING = auto()  # until the autopilot has taken the halt, or the pilot the vehicle


class Autopilot(Vehicle):
    """It asks for its mode once. After that, any other means that the pilot has the vehicle."""

    options: AutopilotOptions
    firmware: int  # a MAV_AUTOPILOT
    own_streams: tuple[str, ...] = ()  # the messages that only this firmware is asked for

    def __init__(
        self, file: MissionFile, number: int, session: Session, store: Store | None = None
    ) -> None:
        super().__init__(file, number, session)
        georeference = georeference_of(file)
        assert georeference is not None
        self._georeference = georeference
        self._height = self.options.height or file.document.robots.height or 0.0
        self._link = MavlinkLink(self.options.connection, self.options.system)
        self._link.listeners["GLOBAL_POSITION_INT"].append(self._hear_position)
        slow_streams = ["SYS_STATUS", "HOME_POSITION", *self.own_streams]
        self._streams = _STREAM_RATES | dict.fromkeys(slow_streams, _SLOW_RATE)
        self._next_request = 0.0
        self._arming = Arming(self._link, number)
        self._position: Floats | None = None
        self._yaw = math.nan  # [rad] anticlockwise from x
        self._above_home = 0.0  # [m]
        self._home_altitude = 0.0  # [m] above the sea
        self._target: Floats | None = None
        self._next_aim = -math.inf
        timed = file.mission.survey.timed
        self._reading_rate = timed.rate if timed else None
        self._launch = Launch.NOT_BEGUN
        self._motion = Motion.IDLE
        self._is_landing = False  # which may begin at any stage of the launch

    @abstractmethod
    def _is_in_our_mode(self) -> bool:
        """Whether the last heartbeat shows the mode in which it takes our goals."""

    @abstractmethod
    def _enter_our_mode(self) -> bool:
        """Called until it is True."""

    @abstractmethod
    def _take_off(self) -> bool:
        """Called until it is True, which is when the command has been accepted."""

    @abstractmethod
    def _reposition(self, lat: float, lon: float) -> bool:
        """Whether the goal has been accepted."""

    def _lacks_an_estimate(self) -> bool:
        return False

    def _is_taking_off(self) -> bool:
        return False

    @property
    def position(self) -> Floats | None:
        return self._position

    @property
    def launched_at(self) -> Floats | None:
        home = self._link.latest.get("HOME_POSITION")
        if home is None or not (home.latitude or home.longitude):
            return None
        return self._from_mavlink(home.latitude, home.longitude)

    @property
    def flies(self) -> bool:
        return "HEARTBEAT" in self._link.latest and self._heartbeat.type not in _SURFACE

    @property
    def is_airborne(self) -> bool:
        return self.flies and self._is_armed and self._above_home > TUNING.height_tolerance

    @property
    def _heartbeat(self) -> Any:
        return self._link.latest["HEARTBEAT"]

    @property
    def _is_silent(self) -> bool:
        return self._link.age("HEARTBEAT") > TUNING.heartbeat_lifetime_seconds

    @property
    def _has_fresh_position(self) -> bool:
        return self._link.age("GLOBAL_POSITION_INT") < POSE_LIFETIME_SECONDS

    @property
    def _is_armed(self) -> bool:
        return bool(self._heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def _is_at_rest(self) -> bool:
        moving = self._link.latest["GLOBAL_POSITION_INT"]
        return math.hypot(moving.vx, moving.vy) < TUNING.resting_speed

    @property
    def _is_taken_over(self) -> bool:
        return self._launch >= Launch.ENGAGED and not self._is_in_our_mode()

    def make_sensor(self, options: SensorOptions) -> Sensor:
        if not (isinstance(options, MessageSensorOptions) and options.mavlink):
            return super().make_sensor(options)
        name = options.mavlink.upper()
        if not hasattr(mavlink, f"MAVLINK_MSG_ID_{name}"):
            raise InputError(f"sensors: MAVLink has no message {name}.")
        sensor = MessageSensor(options, name, time.monotonic)
        link = self._link
        link.listeners[name].append(
            lambda message: sensor.hear(message, age=link.lateness(message))
        )
        self._streams.setdefault(name, _SENSOR_RATE)
        if self._reading_rate:
            needed = min(_OVERSAMPLING * self._reading_rate, _FASTEST_RATE)
            self._streams[name] = max(self._streams[name], needed)
        return sensor

    def tick(self) -> None:
        self._link.poll()
        if self._is_silent:
            return
        if time.monotonic() >= self._next_request:
            self._request_streams()
        if self._is_taken_over:
            self._target = None
            self._stop_halting()
            self._link.forget()
        elif self._motion is Motion.HALTING and self._halt():
            self._motion = Motion.IDLE

    def _request_streams(self) -> None:
        is_urgent = self._link.age("GLOBAL_POSITION_INT") > TUNING.urgent_request_seconds
        pause = TUNING.urgent_request_seconds if is_urgent else TUNING.request_seconds
        self._next_request = time.monotonic() + pause
        for name, rate in self._streams.items():
            self._link.request(name, rate)

    def _halt(self) -> bool:
        """Called until it is True. The vehicle is sent to where it is."""
        if self._has_fresh_position:
            return self._stay()
        self._go_to(self.place)  # the last that is known of it, until there is news
        self._target = None
        return False

    def _stop_halting(self) -> None:
        if self._motion is Motion.HALTING:
            self._motion = Motion.IDLE

    def _from_mavlink(self, lat: int, lon: int) -> Floats:
        return self._georeference.from_degrees(lon / DEGREE_UNITS, lat / DEGREE_UNITS)

    def _hear_position(self, message: Any) -> None:
        if self._link.is_from_autopilot(message) and (message.lat or message.lon):
            self._position = self._from_mavlink(message.lat, message.lon)
            # Both are from above the sea. GPS_RAW_INT's ellipsoid height is tens of metres off.
            self._above_home = message.relative_alt / _MILLIMETRES
            home = (message.alt - message.relative_alt) / _MILLIMETRES
            if abs(home - self._home_altitude) > TUNING.altitude_jitter:
                self._home_altitude = home
            self._yaw = self._yaw_in(message)
            self._tell_pose(self._link.lateness(message), self._position, self._yaw)

    def _yaw_in(self, message: Any) -> float:
        """Its heading is in hundredths of a degree from true north, which is not the grid's."""
        if message.hdg == _UNKNOWN_HEADING:
            return math.nan
        x, y = self._from_mavlink(message.lat + 1, message.lon) - self.place
        return math.atan2(y, x) - math.radians(message.hdg / 100)

    def problem(self) -> str | None:
        if self._is_silent:
            return f"no heartbeat comes on {self.options.connection}"
        heartbeat = self._heartbeat
        if heartbeat.autopilot != self.firmware or heartbeat.type not in _SURFACE + _COPTERS:
            return f"the vehicle is no {self.options.type} copter, rover or boat"
        if self.flies and not self._height:
            return "a copter needs a height in the mission"
        if self._is_landing:
            return None
        if self._is_taken_over:
            return "the pilot or a failsafe has changed the mode, so it gets no commands"
        return self._position_problem() or self._launch_problem()

    def _position_problem(self) -> str | None:
        if self._lacks_an_estimate():
            return "the autopilot has no position estimate, which GUIDED needs"
        if not self._has_fresh_position or self.position is None:
            return "the autopilot sends no position"
        fix: Any = self._link.latest.get("GPS_RAW_INT")
        is_fresh = self._link.age("GPS_RAW_INT") <= TUNING.fix_lifetime_seconds
        if not is_fresh or fix.fix_type < mavlink.GPS_FIX_TYPE_3D_FIX:
            return "the receiver has no 3D fix"
        error = fix.h_acc / _MILLIMETRES
        if error > MAX_ERROR_TOLERANCES * self.tolerance:
            return f"the position is only good to {error:.1f} m"
        return None

    def _launch_problem(self) -> str | None:
        if self.options.arm:
            was_disarmed = self._launch >= Launch.ARMED and not self._is_armed
            return "it is not armed. Arm it" if was_disarmed else None
        if not self._is_armed:
            return "it is not armed. Arm it, or set arm: true"
        if self.flies and self._above_home < TUNING.height_tolerance:
            return "it is on the ground. Take off, or set arm: true"
        return None

    def refusal(self) -> str | None:
        """It is no `problem`, since checks that fail in the pilot's mode may pass in ours."""
        if self._is_silent or self._is_armed or self._is_landing:
            return None
        is_refused = self._link.is_refused(_ARM) or self._arming.fails_checks
        return self._arming.explanation() if is_refused else None

    def get_ready(self) -> bool:
        if self._launch is Launch.NOT_BEGUN:
            if self._enter_our_mode() and self._is_in_our_mode():
                self._launch = Launch.ENGAGED
            return False
        if not self._is_armed:
            self._link.command(_ARM, 1)
            return False
        self._launch = max(self._launch, Launch.ARMED)
        if self.flies and not self._climb():
            return False
        return not self._is_taking_off()

    def _climb(self) -> bool:
        """Called until it is True, which is when the copter is at its height."""
        if self.options.arm and self._launch is not Launch.TAKEN_OFF:
            if self._above_home > TUNING.height_tolerance or self._take_off():
                self._launch = Launch.TAKEN_OFF
            return False
        clear_of_ground = TUNING.take_off_share * min(self._height, 2 * TUNING.height_tolerance)
        if self._above_home < clear_of_ground:
            return False
        if abs(self._above_home - self._height) <= TUNING.height_tolerance:
            return True
        if not self._is_taking_off():
            self._stay()
        return False

    def has_arrived(self, goal: Floats) -> bool:
        """A rover stops at its own radius from the point, so half the tolerance is too strict."""
        if self.position is None:
            return False
        radius = self.tolerance if self._is_at_rest else self.tolerance / TUNING.moving_strictness
        return math.dist(self.position, goal) <= radius

    def head_for(self, start: Floats, goal: Floats) -> None:
        self._motion = Motion.UNDER_WAY
        self._go_to(goal)

    def begin_leg(self) -> None:
        super().begin_leg()
        self._next_aim = -math.inf

    def follow(self, guide: Guide) -> None:
        """Its goal runs ahead of it. If the link is lost, it stops there, which is on its way."""
        self._motion = Motion.UNDER_WAY
        is_first = self._next_aim == -math.inf
        if is_first or (self._takes_next_aim() and time.monotonic() >= self._next_aim):
            self._next_aim = time.monotonic() + TUNING.aiming_seconds
            self._aim_at(guide.aim)

    def _takes_next_aim(self) -> bool:
        """An answer names no goal, so the next one waits for the answer to the last."""
        return self._stay()

    def _aim_at(self, point: Floats) -> None:
        self._go_to(point)

    def stop(self) -> None:
        """It is halted, unless it is at its goal already or the pilot has it."""
        if self._motion is not Motion.UNDER_WAY:
            return
        if self._is_at_its_target():
            self._motion = Motion.IDLE
        else:
            self._motion = Motion.HALTING
            self._target = None
        self.tick()

    def _is_at_its_target(self) -> bool:
        if self._target is None or self.position is None:
            return False
        return math.dist(self._target, self.position) <= self.tolerance

    def _stay(self) -> bool:
        """Sends it to where it is, at its height. Repeats keep to that first point."""
        return self._go_to(self.place if self._target is None else self._target)

    def _go_to(self, point: Floats) -> bool:
        self._target = point
        lon, lat = self._georeference.lon_lat(*point.tolist())
        return self._reposition(lat, lon)

    def land(self) -> bool:
        """Straight down, unless the pilot takes it first. Its own return would leave the plan."""
        if not self._is_landing and not self._is_in_our_mode():
            return True
        self._is_landing = True
        self._stop_halting()
        if self._is_in_our_mode():
            land = mavlink.MAV_CMD_NAV_LAND
            self._link.command(land, 0, 0, 0, NAN, NAN, NAN, NAN, sets_mode=True)
        return not self._is_armed

    def restart(self) -> None:
        """The autopilot may have been switched off meanwhile."""
        self._launch = Launch.NOT_BEGUN
        self._is_landing = False
        self._target = None
        self._link.forget()

    def close(self) -> None:
        self.stop()
        limit = time.monotonic() + TUNING.closing_seconds
        while self._motion is Motion.HALTING and time.monotonic() < limit:
            time.sleep(TUNING.closing_poll_seconds)
            self.tick()
