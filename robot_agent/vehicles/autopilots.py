"""What differs between ArduPilot and PX4."""

import math
import time

from robot_agent.vehicles.mavlink_link import mavlink
from robot_agent.vehicles.mavlink_vehicle import NAN, Autopilot
from sampling_planner.arrays import Floats

# A rover's stop has no answer. It is repeated, more often while the rover is seen to move.
STOP_REPEAT_SECONDS = 0.2
MIN_STOPS = 3
MAX_STOPS = 25
# Sent to a point beside or behind it, a slow boat swings twice as wide as its rudder needs. So on a
# way it is steered round from the first of these errors in its heading, until the second.
COMING_ABOUT_ERROR = math.radians(45)
COME_ABOUT_ERROR = math.radians(20)
# [m/s, rad/s] Hard over for a boat, and gentle for a rover. A lost link leaves a brief circle.
COMING_ABOUT_SPEED = 1.0
COMING_ABOUT_RATE = 1.5

_REPOSITION = mavlink.MAV_CMD_DO_REPOSITION
_CHANGE_SPEED = mavlink.MAV_CMD_DO_CHANGE_SPEED
_TAKE_OFF = mavlink.MAV_CMD_NAV_TAKEOFF
_SET_MODE = mavlink.MAV_CMD_DO_SET_MODE
_CUSTOM_MODE = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
_UNCHANGED = -1  # as a speed or a throttle
_GROUND_SPEED = 1  # as a kind of speed


class ArduPilot(Autopilot):
    """In GUIDED."""

    firmware = mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
    own_streams = ("EKF_STATUS_REPORT",)
    _COPTER_GUIDED = 4
    _ROVER_GUIDED = 15
    _stops_sent = 0
    _next_stop = 0.0
    _is_coming_about = False

    def _lacks_an_estimate(self) -> bool:
        """Its checks pass without one in a pilot's mode, and then fail in GUIDED."""
        report = self._link.latest.get("EKF_STATUS_REPORT")
        return report is not None and not report.flags & mavlink.EKF_POS_HORIZ_ABS

    @property
    def _guided(self) -> int:
        return self._COPTER_GUIDED if self.flies else self._ROVER_GUIDED

    def _is_in_our_mode(self) -> bool:
        return bool(self._heartbeat.custom_mode == self._guided)

    def _enter_our_mode(self) -> bool:
        return self._link.command(_SET_MODE, _CUSTOM_MODE, self._guided)

    def _take_off(self) -> bool:
        return self._link.command(_TAKE_OFF, 0, 0, 0, 0, 0, 0, self._height)

    def _reposition(self, lat: float, lon: float) -> bool:
        """Without the flag to change mode, the autopilot itself refuses it from under a pilot."""
        link = self._link
        self._stops_sent = 0
        height = self._height if self.flies else 0
        frame = mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT
        is_accepted = link.command(
            _REPOSITION, _UNCHANGED, 0, 0, NAN, lat, lon, height, frame=frame
        )
        # The speed comes second. A rover refuses one until it has a goal, even along with the
        # goal, and a copter's first goal resets it.
        if not is_accepted:
            link.forget(_CHANGE_SPEED)
        elif math.isfinite(self.speed):
            link.command(_CHANGE_SPEED, _GROUND_SPEED, self.speed, _UNCHANGED)
        return is_accepted

    def _takes_next_aim(self) -> bool:
        return self._is_coming_about or super()._takes_next_aim()

    def _aim_at(self, point: Floats) -> None:
        x, y = point - self.place
        error = (math.atan2(y, x) - self._yaw + math.pi) % math.tau - math.pi
        limit = COME_ABOUT_ERROR if self._is_coming_about else COMING_ABOUT_ERROR
        is_far = math.hypot(x, y) > self.tolerance  # or it could circle round the point for ever
        self._is_coming_about = not self.flies and is_far and abs(error) > limit
        if not self._is_coming_about:
            super()._aim_at(point)
            return
        self._target = None
        self._stops_sent = 0
        self._link.forget(_REPOSITION)
        speed = min(self.speed, COMING_ABOUT_SPEED)
        self._link.set_rates(speed, math.copysign(COMING_ABOUT_RATE, error))

    def _halt(self) -> bool:
        """Sent to where it is, a rover or a boat would roll past that and have to come back."""
        if self.flies:
            return super()._halt()
        if time.monotonic() >= self._next_stop:
            self._next_stop = time.monotonic() + STOP_REPEAT_SECONDS
            self._link.forget(_REPOSITION)
            self._link.set_rates(0.0, 0.0)
            if self._has_fresh_position:  # or else the link may be down, and the stop lost
                self._stops_sent += 1
        return self._stops_sent >= (MIN_STOPS if self._is_at_rest else MAX_STOPS)


class PX4(Autopilot):
    """In Hold. PX4 takes every altitude as above the sea, whatever the frame says."""

    firmware = mavlink.MAV_AUTOPILOT_PX4
    # Each is a main mode and a sub-mode.
    _TAKE_OFF_MODE = (4, 2)
    _HOLD_MODE = (4, 3)

    @property
    def _mode(self) -> tuple[int, int]:
        main_mode = self._heartbeat.custom_mode >> 16 & 255
        sub_mode = self._heartbeat.custom_mode >> 24
        return main_mode, sub_mode

    def _is_taking_off(self) -> bool:
        return self._mode == self._TAKE_OFF_MODE

    def _is_in_our_mode(self) -> bool:
        """A failsafe begins in Hold too, and a reposition would call it off."""
        is_ours = self._mode == self._HOLD_MODE or self._is_taking_off()
        return is_ours and self._heartbeat.system_status != mavlink.MAV_STATE_CRITICAL

    def _enter_our_mode(self) -> bool:
        return self._link.command(_SET_MODE, _CUSTOM_MODE, *self._HOLD_MODE)

    def _take_off(self) -> bool:
        altitude = self._home_altitude + self._height
        return self._link.command(_TAKE_OFF, 0, 0, 0, NAN, NAN, NAN, altitude, sets_mode=True)

    def _reposition(self, lat: float, lon: float) -> bool:
        """Some versions refuse it without the flag to change mode, even in Hold."""
        parameters = self._goal(lat, lon, mavlink.MAV_DO_REPOSITION_FLAGS_CHANGE_MODE)
        frame = mavlink.MAV_FRAME_GLOBAL
        return self._link.command(_REPOSITION, *parameters, frame=frame, sets_mode=True)

    def _takes_next_aim(self) -> bool:
        return True

    def _aim_at(self, point: Floats) -> None:
        """Without the flag to change mode, since so many goals would often overrule a pilot.

        In Hold it obeys them, also in the versions that answer that it does not.
        """
        self._target = point
        lon, lat = self._georeference.lon_lat(*point.tolist())
        self._link.tell(_REPOSITION, *self._goal(lat, lon, 0), frame=mavlink.MAV_FRAME_GLOBAL)

    def _goal(self, lat: float, lon: float, flags: int) -> tuple[float, ...]:
        altitude = self._home_altitude + self._height if self.flies else NAN
        speed = self.speed if math.isfinite(self.speed) else _UNCHANGED
        return speed, flags, 0, NAN, lat, lon, altitude
