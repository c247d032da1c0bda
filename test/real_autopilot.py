"""An autopilot's own simulator, with a pilot's link to it that also records where it goes."""

import ctypes
import os
import subprocess
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pyproj
import pytest
from support import wait_until

os.environ["MAVLINK20"] = "1"
from pymavlink import mavutil

m = mavutil.mavlink
NEW_NETWORK = 0x40000000
PX4_AGENT_PORT = 14540
# Accelerometers count as calibrated once these are not exactly their defaults.
CALIBRATED = {
    f"INS_ACC{unit}{kind}_{axis}": value
    for unit in ("", "2")
    for kind, value in (("OFFS", 0.001), ("SCAL", 1.001))
    for axis in "XYZ"
}
DOWNWARD = {"RNGFND1_ORIENT": 25, "RNGFND1_MIN_CM": 10, "RNGFND1_MAX_CM": 5000}
SOUNDER = DOWNWARD | {"RNGFND1_TYPE": 17, "SERIAL7_PROTOCOL": 9, "SERIAL7_BAUD": 9600}
FULL_RANGE = {
    f"{part}{n}_{end}": pwm
    for part in ("RC", "SERVO")
    for n in (1, 3)
    for end, pwm in (("MIN", 1000), ("MAX", 2000))
}
# A boat with a rudder, in a breeze and waves. Its sounder is mounted 3 m above the flat bed.
BOAT = CALIBRATED | SOUNDER | FULL_RANGE | {"FRAME_CLASS": 2, "SIM_SONAR_POS_Z": -3}
BOAT |= {"CRUISE_SPEED": 5, "CRUISE_THROTTLE": 30, "ATC_SPEED_P": 0.1, "ATC_STR_RAT_FF": 0.75}
BOAT |= {"SIM_WIND_SPD": 3, "SIM_WAVE_ENABLE": 1}
COPTER = CALIBRATED | DOWNWARD | {"RNGFND1_TYPE": 100}
COPTER |= {"FRAME_CLASS": 1, "FRAME_TYPE": 0, "MOT_THST_HOVER": 0.39}
KINDS = {"boat": ("ardurover", "motorboat", BOAT), "copter": ("arducopter", "+", COPTER)}


def named_folder(variable, what):
    if not (folder := os.environ.get(variable)):
        pytest.skip(f"set {variable} to {what}")
    return Path(folder)


@contextmanager
def own_network():
    """The simulators listen on every interface, so what this thread starts gets only loopback."""
    libc = ctypes.CDLL(None, use_errno=True)
    with Path("/proc/thread-self/ns/net").open() as former:
        assert not libc.unshare(NEW_NETWORK), "a network namespace needs root"
        try:
            subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
            yield
        finally:
            assert not libc.setns(former.fileno(), NEW_NETWORK)


class Pilot(ExitStack):
    """`track` has rows of the autopilot's time, x, y, the height and the speed."""

    def __init__(self, connection, crs):
        super().__init__()
        self.projection = pyproj.Proj(crs)
        self.link = mavutil.mavlink_connection(connection)
        self.callback(self.link.close)
        self.latest, self.texts, self.rows, self.heard_at, self.inbox = {}, [], [], [], []
        self.truth = []  # rows of the Unix time, and x and y as ArduPilot's simulator has them
        self.roll = None  # from -1 to 1, once the pilot holds the sticks; the others are centred
        self._ending, self._sending = threading.Event(), threading.Lock()
        thread = threading.Thread(target=self._listen, daemon=True)
        thread.start()
        self.callback(thread.join)
        self.callback(self._ending.set)

    def _listen(self):
        next_beat = 0.0
        while not self._ending.is_set():
            if time.monotonic() > next_beat:
                next_beat = time.monotonic() + 0.1
                if self.roll is not None:
                    self._send_sticks(self.roll)
                self.send("heartbeat", m.MAV_TYPE_GCS, m.MAV_AUTOPILOT_INVALID, 0, 0, 0)
            message = self.link.recv_match(blocking=True, timeout=0.1)
            if message is None or message.get_srcComponent() != 1:
                continue
            self.latest[name := message.get_type()] = message
            if name == "STATUSTEXT":
                self.texts.append(message.text)
            elif name == "MISSION_ACK" and message.type == m.MAV_MISSION_INVALID_SEQUENCE:
                pass  # it has asked for an item twice, and got it twice
            elif name.startswith(("MISSION_REQUEST", "MISSION_ACK")):
                self.inbox.append(message)
            elif name == "SIMSTATE":
                place = self.projection(message.lng / 1e7, message.lat / 1e7)
                self.truth.append([time.time(), *place])
            elif name == "GLOBAL_POSITION_INT" and message.lat:
                x, y = self.projection(message.lon / 1e7, message.lat / 1e7)
                speed = np.hypot(message.vx, message.vy) / 100
                self.heard_at.append(time.monotonic())
                self.rows.append(
                    [message.time_boot_ms / 1e3, x, y, message.relative_alt / 1e3, speed]
                )

    @property
    def track(self):
        return np.array(self.rows[:])

    @property
    def position(self):
        return np.array(self.rows[-1][1:3])

    @property
    def is_armed(self):
        return bool(self.latest["HEARTBEAT"].base_mode & m.MAV_MODE_FLAG_SAFETY_ARMED)

    def send(self, name, *fields):
        with self._sending:
            getattr(self.link.mav, f"{name}_send")(*fields)

    def command(self, number, *parameters):
        self.send(
            "command_long", self.link.target_system, 1, number, 0, *[*parameters, *[0] * 7][:7]
        )

    def insist(self, act, is_done, seconds=90):
        wait_until(lambda: is_done() or act() or time.sleep(0.3), seconds)

    def watch(self):
        stream = m.MAV_CMD_SET_MESSAGE_INTERVAL, m.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, 1e5
        wait_until(lambda: "HEARTBEAT" in self.latest)
        self.insist(lambda: self.command(*stream), lambda: len(self.rows) > 20)
        self.command(m.MAV_CMD_SET_MESSAGE_INTERVAL, m.MAVLINK_MSG_ID_SYS_STATUS, 1e6)
        self.command(m.MAV_CMD_SET_MESSAGE_INTERVAL, m.MAVLINK_MSG_ID_SIMSTATE, 1e5)

    def select(self, mode):
        parts = [mode >> 16 & 255, mode >> 24] if self.is_px4 else [mode]
        self.insist(
            lambda: self.command(m.MAV_CMD_DO_SET_MODE, 1, *parts), lambda: self.mode == mode
        )

    @property
    def is_px4(self):
        return self.latest["HEARTBEAT"].autopilot == m.MAV_AUTOPILOT_PX4

    @property
    def mode(self):
        return self.latest["HEARTBEAT"].custom_mode

    def arm(self):
        self.insist(lambda: self.command(m.MAV_CMD_COMPONENT_ARM_DISARM, 1), lambda: self.is_armed)

    def guide_to(self, point):
        lon, lat = self.projection(*point, inverse=True)
        place = round(lat * 1e7), round(lon * 1e7), 0
        head = self.link.target_system, 1, m.MAV_FRAME_GLOBAL_RELATIVE_ALT, m.MAV_CMD_DO_REPOSITION
        self.send("command_int", *head, 0, 0, -1, 0, 0, np.nan, *place)

    def is_near(self, point, metres):
        return np.hypot(*self.position - point) < metres

    def _send_sticks(self, roll):
        if self.is_px4:
            self.send("manual_control", self.link.target_system, 0, round(1000 * roll), 500, 0, 0)
        else:
            channels = [round(1500 + 500 * roll), 1500, 1500, 1500, 0, 0, 0, 0]
            self.send("rc_channels_override", self.link.target_system, 1, *channels)

    def upload(self, kind, items):
        """Items are a frame, a command and its seven parameters. Returns the autopilot's answer."""
        target = self.link.target_system, 1
        self.send("mission_count", *target, len(items), kind)
        while True:
            message = wait_until(lambda: self.inbox and self.inbox.pop(0), 10)
            if message.mission_type != kind:
                continue
            if message.get_type() == "MISSION_ACK":
                return message.type
            frame, command, parameters = items[message.seq]
            *first, lat, lon, height = (np.nan if p is None else p for p in parameters)
            place = round(lat * 1e7), round(lon * 1e7), height
            self.send(
                "mission_item_int", *target, message.seq, frame, command, 0, 1, *first, *place, kind
            )

    def upload_plan(self, plan):
        """As a ground station sends a .plan to ArduPilot, whose item 0 is the home."""
        home = (0, m.MAV_CMD_NAV_WAYPOINT, [0, 0, 0, 0, *plan["mission"]["plannedHomePosition"]])
        items = [(i["frame"], i["command"], i["params"]) for i in plan["mission"]["items"]]
        corners = [
            (0, 5001 if ring["inclusion"] else 5002, [len(ring["polygon"]), 0, 0, 0, lat, lon, 0])
            for ring in plan["geoFence"]["polygons"]
            for lat, lon in ring["polygon"]
        ]
        assert self.upload(m.MAV_MISSION_TYPE_MISSION, [home, *items]) == m.MAV_MISSION_ACCEPTED
        assert self.upload(m.MAV_MISSION_TYPE_FENCE, corners) == m.MAV_MISSION_ACCEPTED
        return len(items)


def start_process(stack, command, folder, **options):
    log = stack.enter_context((folder / "simulator.log").open("w"))
    process = subprocess.Popen(
        list(map(str, command)),
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=log,
        stderr=log,
        **options,
    )
    stack.callback(process.wait)
    stack.callback(process.kill)


def ardupilot(stack, folder, kind, number, place, crs, speedup=1, **parameters):
    """Starts one at a place. Its link for the robot's agent goes to `agent_port(number)`."""
    binaries = named_folder(
        "SAMPLING_PLANNER_ARDUPILOT", "the folder with ardurover and arducopter"
    )
    program, model, defaults = KINDS[kind]
    (folder := folder / f"{kind}_{number}").mkdir()
    settings = defaults | parameters | {"SYSID_THISMAV": number}
    (folder / "defaults.parm").write_text("".join(f"{k} {v}\n" for k, v in settings.items()))
    lon, lat = pyproj.Proj(crs)(*place, inverse=True)
    command = [binaries / program, "--model", model, "--speedup", speedup, "--instance", number]
    command += ["--home", f"{lat},{lon},10,0", "--defaults", "defaults.parm", "--wipe"]
    command += ["--serial0", f"udpclient:127.0.0.1:{agent_port(number) + 1}"]
    command += ["--serial1", f"udpclient:127.0.0.1:{agent_port(number)}"]
    command += ["--serial7", "sim:nmea"]
    pilot = stack.enter_context(Pilot(f"udpin:127.0.0.1:{agent_port(number) + 1}", crs))
    start_process(stack, command, folder)
    pilot.watch()
    return pilot


def px4(stack, folder, place, crs):
    """A quadrotor in PX4's built-in simulator. Its link for the agent goes to `PX4_AGENT_PORT`."""
    build = named_folder("SAMPLING_PLANNER_PX4", "the folder of a px4_sitl build, with bin and etc")
    (folder := folder / "px4").mkdir()
    lon, lat = pyproj.Proj(crs)(*place, inverse=True)
    # Version 1.14 takes them in units of 1e-7 degrees.
    home = {"PX4_HOME_LAT": str(round(lat * 1e7)), "PX4_HOME_LON": str(round(lon * 1e7))}
    model = {"PX4_SIM_MODEL": "sihsim_quadx", "PX4_SIMULATOR": "sihsim"}
    pilot = stack.enter_context(Pilot("udpin:127.0.0.1:14550", crs))
    command = [build / "bin/px4", "-d", "-w", folder, build / "etc"]
    start_process(stack, command, folder, env=os.environ | home | model)
    pilot.watch()
    return pilot


def agent_port(number):
    return 61_000 + 10 * number
