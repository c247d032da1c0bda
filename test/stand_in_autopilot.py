"""A stand-in for ArduPilot and PX4 that speaks real MAVLink 2 on loopback.

It follows their sources and their simulators in modes, arming and its reasons, the home, take-off,
landing, speeds, stops, sounders and MAV_CMD_DO_REPOSITION. It moves as a point, which may `swing`
wide of a leg as a boat does. It is no flight simulator.
"""

import math
import os
import threading
import time
from collections import Counter

import numpy as np

os.environ["MAVLINK20"] = "1"
from pymavlink import mavutil

m = mavutil.mavlink
HOME_ALTITUDE, GEOID = 200.0, 35.0
METRES_PER_DEGREE = 111_200.0


def px4_mode(main, sub=0):
    return main << 16 | sub << 24


MODES = {
    ("ardupilot", True): {"pilot": 5, "guided": 4, "return": 6, "land": 9},
    ("ardupilot", False): {"pilot": 0, "guided": 15, "return": 11},
    ("px4", True): {"pilot": px4_mode(3), "guided": px4_mode(4, 3), "return": px4_mode(4, 5)}
    | {"land": px4_mode(4, 6)},
}
MODES["px4", False] = MODES["px4", True]
QUESTIONS = m.MAV_CMD_SET_MESSAGE_INTERVAL, m.MAV_CMD_REQUEST_MESSAGE, m.MAV_CMD_RUN_PREARM_CHECKS
PX4_TAKE_OFF = px4_mode(4, 2)
TYPES = {
    "copter": m.MAV_TYPE_QUADROTOR,
    "rover": m.MAV_TYPE_GROUND_ROVER,
    "boat": m.MAV_TYPE_SURFACE_BOAT,
}


class Autopilot:
    def __init__(self, port, lat, lon, firmware, kind, speed=15.0):
        self.link = mavutil.mavlink_connection(
            f"udpout:127.0.0.1:{port}", source_system=7, source_component=1
        )
        self.link.port.bind(("127.0.0.1", 0))
        self.is_px4, self.flies, self.kind, self.speed = (
            firmware == "px4",
            kind == "copter",
            kind,
            speed,
        )
        self.usual_speed, self.has_goal, self.in_failsafe, self.heard = speed, False, False, []
        self.modes = MODES[firmware, self.flies]
        self.origin = np.array([lat, lon])
        self.metres = METRES_PER_DEGREE * np.array([1, math.cos(math.radians(lat))])
        self.place, self.target, self.velocity = np.zeros(3), None, np.zeros(3)  # north, east, up
        self.mode, self.armed, self.link_up, self.fix_type = self.modes["pilot"], False, True, 3
        self.refuse, self.ignore, self.commands, self.highest = Counter(), Counter(), [], 0.0
        self.home = None  # where it was armed
        self.failing_check = None  # which keeps it from arming
        self.is_booting = self.has_crashed = False
        self.has_estimate = True  # only GUIDED needs one
        self.swing, self.drift = 0.0, np.zeros(3)
        self.sounders = {
            0: lambda: (True, 5 + self.place[0] / 100)
        }  # whether healthy, and the depth
        self.track = []  # rows of the time, the latitude and the longitude
        self.heading = 0.0  # [rad] clockwise from north, as it last moved
        self.turning = None  # a rover's speed and its turn rate, in place of a target
        self._booted_at = time.monotonic()
        self._leg_start = self.place
        self.rates = {"HEARTBEAT": 1.0} | (
            {"GLOBAL_POSITION_INT": 5.0, "GPS_RAW_INT": 1.0} if self.is_px4 else {}
        )
        self._sent = {}
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._ending.set()
        self._thread.join()
        self.link.close()

    @property
    def lat_lon(self):
        aside = np.zeros(2)
        if (target := self.target) is not None and self.swing:
            way = (target - self._leg_start)[:2]
            length = max(np.hypot(*way), 1e-9)
            done = np.hypot(*(self.place - self._leg_start)[:2]) / length
            aside = (
                min(self.swing, length / 4)
                * math.sin(math.pi * done)
                * way[::-1]
                * [1, -1]
                / length
            )
        return self.origin + (self.place[:2] + aside) / self.metres

    def arm(self):
        """Both firmwares tell of a new home unasked."""
        self.armed, self.home = True, self.place * [1, 1, 0]
        self._sent.pop("HOME_POSITION", None)

    def put_at(self, lat, lon):
        """As a pilot or the wind would."""
        self.target = None
        self.place = np.append((np.array([lat, lon]) - self.origin) * self.metres, self.place[2])

    def pilot_selects(self, mode):
        self._enter(self.modes[mode])

    def _enter(self, mode):
        if mode != self.mode:
            self.target, self.has_goal, self.speed = None, False, self.usual_speed
            self.turning = None
        self.mode, self.in_failsafe = mode, False

    def _run(self):
        sent, before = self._sent, time.monotonic()
        while not self._ending.wait(0.02):
            now = time.monotonic()
            self._move(now - before)
            before = now
            while (message := self.link.recv_msg()) is not None:
                if not self.link_up:
                    continue
                self.heard.append(message)
                if message.get_type() in ("COMMAND_LONG", "COMMAND_INT"):
                    self._hear(message)
                elif message.get_type() == "SET_POSITION_TARGET_LOCAL_NED":
                    self._hear_rates(message)
            for name, rate in list(self.rates.items()) if self.link_up else ():
                if now - sent.get(name, 0) >= 1 / rate:
                    sent[name] = now
                    self._send(name)

    def _move(self, seconds):
        way = np.zeros(3) if self.target is None or not self.armed else self.target - self.place
        step = way * min(1, self.speed * seconds / max(np.linalg.norm(way), 1e-9))
        if self.turning and self.target is None:
            heading = self.heading + seconds * self.turning[1]
            step = seconds * self.turning[0] * np.array([math.cos(heading), math.sin(heading), 0])
        self.place, self.velocity = self.place + step + seconds * self.drift, step / seconds
        if step[:2].any():
            self.heading = math.atan2(step[1], step[0])
        self.track.append([time.monotonic(), *self.lat_lon])
        if self.mode == self.modes.get("land") and not way.any():
            self.armed = False
        self.highest = max(self.highest, self.place[2])
        if self.mode == PX4_TAKE_OFF and self.armed and not way.any():
            self.mode = self.modes["guided"]

    def _send(self, name):
        mav, (lat, lon) = self.link.mav, np.round(self.lat_lon * 1e7).astype(int)
        altitude = round(1000 * (HOME_ALTITUDE + self.place[2]))
        since_boot = round(1000 * (time.monotonic() - self._booted_at))
        if name == "HEARTBEAT":
            firmware = m.MAV_AUTOPILOT_PX4 if self.is_px4 else m.MAV_AUTOPILOT_ARDUPILOTMEGA
            state = m.MAV_STATE_CRITICAL if self.in_failsafe else m.MAV_STATE_ACTIVE
            mav.heartbeat_send(TYPES[self.kind], firmware, 1 + 128 * self.armed, self.mode, state)
        elif name == "GLOBAL_POSITION_INT":
            north, east, up = np.round(100 * self.velocity).astype(int)
            height, heading = round(1000 * self.place[2]), round(100 * math.degrees(self.heading))
            mav.global_position_int_send(
                since_boot, lat, lon, altitude, height, north, east, -up, heading % 36000
            )
        elif name == "GPS_RAW_INT":
            ellipsoid = altitude + round(1000 * GEOID)
            mav.gps_raw_int_send(
                0, self.fix_type, lat, lon, altitude, 80, 80, 0, 0, 12, ellipsoid, 400
            )
        elif name == "DISTANCE_SENSOR":
            mav.distance_sensor_send(0, 10, 5000, round(500 + self.place[0]), 1, 0, 25, 0)
        elif name == "WATER_DEPTH":
            for number, sounder in list(self.sounders.items()):
                is_healthy, depth = sounder()
                mav.water_depth_send(since_boot, number, is_healthy, lat, lon, 0, 0, 0, 0, depth, 0)
        elif name == "HOME_POSITION" and self.home is not None:
            home = np.round((self.origin + self.home[:2] / self.metres) * 1e7).astype(int)
            mav.home_position_send(
                *home, round(1000 * HOME_ALTITUDE), 0, 0, 0, [1, 0, 0, 0], 0, 0, 0
            )
        elif name == "SYS_STATUS" and not self.is_booting:
            checks = m.MAV_SYS_STATUS_PREARM_CHECK
            enabled = 0 if self.is_px4 else checks
            mav.sys_status_send(enabled, enabled, checks * (not self.failing_check), *[0] * 10)
        elif name == "EKF_STATUS_REPORT":
            mav.ekf_status_report_send(m.EKF_POS_HORIZ_ABS * self.has_estimate, *[0] * 5)

    def _say(self, text):
        self.link.mav.statustext_send(m.MAV_SEVERITY_CRITICAL, text.encode())

    def _hear_rates(self, message):
        """Only a speed with a turn rate, which take effect in GUIDED."""
        ignored = [bool(message.type_mask & bits) for bits in (0x7, 0x38, 0x1C0, 0x400, 0x800)]
        is_rates = ignored == [True, False, True, True, False]
        if is_rates and not self.is_px4 and self.mode == self.modes["guided"]:
            self.target, self.has_goal = None, False
            self.turning = math.hypot(message.vx, message.vy), message.yaw_rate

    def _hear(self, message):
        if message.target_system not in (0, 7):
            return
        command = message.command
        if command not in QUESTIONS:
            self.commands.append((time.monotonic(), command))
        if self.ignore[command] > 0:
            self.ignore[command] -= 1
            return
        self.refuse[command] -= 1
        result = (
            m.MAV_RESULT_TEMPORARILY_REJECTED if self.refuse[command] >= 0 else self._obey(message)
        )
        self.link.mav.command_ack_send(
            command, result, 0, 0, message.get_srcSystem(), message.get_srcComponent()
        )

    def _obey(self, message):
        command, guided = message.command, self.mode == self.modes["guided"]
        if command == m.MAV_CMD_SET_MESSAGE_INTERVAL:
            if self.is_px4 and message.param1 == m.MAVLINK_MSG_ID_HEARTBEAT:
                return m.MAV_RESULT_FAILED
            self.rates[m.mavlink_map[int(message.param1)].msgname] = 1e6 / message.param2
        elif command == m.MAV_CMD_REQUEST_MESSAGE:
            self._send(m.mavlink_map[int(message.param1)].msgname)
        elif command == m.MAV_CMD_DO_SET_MODE and int(message.param1) & 1:
            main, sub = int(message.param2), int(message.param3)
            self._enter(px4_mode(main, sub) if self.is_px4 else main)
        elif command == m.MAV_CMD_RUN_PREARM_CHECKS:
            self.has_crashed |= self.is_booting
            if self.failing_check:
                self._say(f"PreArm: {self.failing_check}")
        elif command == m.MAV_CMD_COMPONENT_ARM_DISARM and self.fix_type >= 3:
            if reason := self.failing_check or (not self.has_estimate and "Need Position Estimate"):
                self._say(f"Arm: {reason}")
                return m.MAV_RESULT_FAILED
            self.arm()
        elif command == m.MAV_CMD_NAV_TAKEOFF and self.flies and self.is_px4:
            self.mode, self.target = (
                PX4_TAKE_OFF,
                np.append(self.place[:2], message.param7 - HOME_ALTITUDE),
            )
        elif (
            command == m.MAV_CMD_NAV_TAKEOFF
            and self.flies
            and guided
            and self.armed
            and not self.place[2]
        ):
            self.target = np.append(self.place[:2], message.param7)
        elif command == m.MAV_CMD_DO_REPOSITION and message.get_type() == "COMMAND_INT":
            return self._reposition(message, guided)
        elif command == m.MAV_CMD_NAV_RETURN_TO_LAUNCH:
            self.mode, self.target, self._leg_start = self.modes["return"], self.home, self.place
        elif command == m.MAV_CMD_NAV_LAND and self.flies:
            self.mode, self.target = self.modes["land"], self.place * [1, 1, 0]
        elif command == m.MAV_CMD_DO_CHANGE_SPEED and (self.flies or self.has_goal):
            self.speed = message.param2
        else:
            return m.MAV_RESULT_FAILED
        return m.MAV_RESULT_ACCEPTED

    def _reposition(self, message, guided):
        changes_mode = int(message.param2) & 1
        if not changes_mode and not guided:
            return m.MAV_RESULT_UNSUPPORTED if self.is_px4 else m.MAV_RESULT_DENIED
        self._enter(self.modes["guided"])
        if self.flies and not self.is_px4:
            # Copter ignores the speed here, and resets it on starting its position controller.
            self.speed = self.speed if self.has_goal else self.usual_speed
        elif message.param1 > 0:
            # Rover sets the speed first, which it can only on its way to a goal.
            if not self.is_px4 and not self.has_goal:
                return m.MAV_RESULT_FAILED
            self.speed = message.param1
        self.has_goal, self._leg_start, self.turning = True, self.place, None
        above_sea = self.is_px4 or message.frame in (m.MAV_FRAME_GLOBAL, m.MAV_FRAME_GLOBAL_INT)
        height = (message.z - HOME_ALTITUDE * above_sea) if self.flies else 0.0
        if self.place[2] or not self.flies:
            self.target = np.append(
                (np.array([message.x, message.y]) / 1e7 - self.origin) * self.metres, height
            )
        # PX4 1.14 obeys it in Hold, whatever it answers.
        is_disowned = self.is_px4 and not changes_mode
        return m.MAV_RESULT_UNSUPPORTED if is_disowned else m.MAV_RESULT_ACCEPTED
