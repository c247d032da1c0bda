"""What differs between ArduPilot and PX4."""

import time

from robot_agent.vehicles.mavlink_link import mavlink
from robot_agent.vehicles.mavlink_vehicle import NAN, Autopilot
from robot_agent.vehicles.vehicle import POSE_LIFETIME

# A rover's stop has no answer. It is repeated, more often while the rover is seen to move.
STOP_PERIOD, FEWEST_STOPS, MAX_STOPS = 0.2, 3, 25
REPOSITION, CHANGE_SPEED = mavlink.MAV_CMD_DO_REPOSITION, mavlink.MAV_CMD_DO_CHANGE_SPEED


class ArduPilot(Autopilot):
    firmware = mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
    own_streams = ("EKF_STATUS_REPORT",)
    _stops, _next_stop = 0, 0.0

    def _lacks_an_estimate(self) -> bool:
        """Its checks pass without one in a pilot's mode, and then fail in GUIDED."""
        report = self._link.latest.get("EKF_STATUS_REPORT")
        return report is not None and not report.flags & mavlink.EKF_POS_HORIZ_ABS

    @property
    def _guided(self) -> int:
        return 4 if self.flies else 15

    def _is_in_our_mode(self) -> bool:
        return bool(self._heartbeat.custom_mode == self._guided)

    def _enter_our_mode(self) -> bool:
        flag = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
        return self._link.command(mavlink.MAV_CMD_DO_SET_MODE, flag, self._guided)

    def _take_off(self) -> bool:
        return self._link.command(mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0, self._height or 0)

    def _reposition(self, lat: float, lon: float) -> bool:
        """Without the flag to change mode, the autopilot itself refuses it from under a pilot."""
        link, height = self._link, self._height if self.flies else 0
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
        if self.flies:
            return super()._halt()
        link = self._link
        if time.monotonic() >= self._next_stop:
            self._next_stop = time.monotonic() + STOP_PERIOD
            link.forget(REPOSITION)
            link.stand_still()
            self._stops += link.age("GLOBAL_POSITION_INT") < POSE_LIFETIME
        return self._stops >= (FEWEST_STOPS if self._is_at_rest else MAX_STOPS)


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
        altitude = self._home_altitude + (self._height or 0) if self.flies else NAN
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
