"""Stand-in vehicles, driven by the processes and the commands that the field has."""

import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import numpy as np
import pyproj
import pytest
from stand_in_autopilot import Autopilot, m
from support import COMMAND, ROOT, read_samples, wait_until, write_mission

from sampling_planner.ros.isolation import choose_domain, isolated_environment

ORIGIN = np.array([500_000.0, 4_000_000.0])
SONAR = {"topic": "sonar", "average": 2}
DEPTH = {"mavlink": "DISTANCE_SENSOR", "field": "current_distance", "scale": 0.01}


def free_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Site(ExitStack):
    """A mission's machines, as processes on loopback in a domain of their own."""

    def __init__(self, folder, starts, vehicles, sensors, **changes):
        super().__init__()
        self.folder, self.starts = folder, ORIGIN + starts
        keys = {
            "region": {
                "polygon": (ORIGIN + np.array([[0, 0], [80, 0], [80, 60], [0, 60]])).tolist(),
                "crs": 32617,
            },
            "model__space": {"kernel": "matern32", "length_scale": 15.0},
            "static_nodes": {"count": 1},
            "robots": {"positions": self.starts.tolist(), "max_step": 12.0, "min_separation": 3.0},
        }
        self.mission = write_mission(folder, **(keys | changes), vehicles=vehicles, sensors=sensors)
        self.environment = isolated_environment(folder, choose_domain(None), 14)

    def start(self, name, *arguments):
        log = self.enter_context((self.folder / f"{name}.log").open("w"))
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            env=self.environment,
            cwd=self.folder,
            stderr=log,
        )
        self.callback(process.wait)
        self.callback(process.kill)
        return process

    def robot(self, number):
        return self.start(f"robot_{number}", "-m", "robot_agent", self.mission, "--robot", number)

    def node(self):
        return self.start("node", "-m", "static_node", self.mission, "--node", 1)

    def recorder(self):
        return self.start(
            "recorder", "-m", "sampling_planner", "record", self.mission, "--out", "run"
        )

    def base(self, number, kind):
        return self.start(
            f"base_{number}",
            ROOT / "test/stand_in_base.py",
            f"robot_{number}",
            kind,
            "commands.txt",
        )

    def autopilot(self, number, port, firmware, kind):
        lon, lat = pyproj.Proj(32617)(*self.starts[number - 1], inverse=True)
        return self.enter_context(Autopilot(port, lat, lon, firmware, kind))

    def operator(self, *words):
        return subprocess.run(
            [*COMMAND, words[0], self.mission, *words[1:]],
            env=self.environment,
            capture_output=True,
            text=True,
        )

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def commands(self):
        path = self.folder / "commands.txt"
        lines = path.read_text().split("\n")[:-1] if path.exists() else []
        return np.array([line.split() for line in lines], dtype=float).reshape(-1, 6)


def test_a_mixed_fleet_completes_through_a_refusal_a_lost_link_and_a_take_over(tmp_path):
    ports = [free_port() for _ in range(3)]
    links = [{"connection": f"udpin:127.0.0.1:{port}"} for port in ports]
    vehicles = [
        {"robots": [1], "type": "ardupilot", "height": 10, "arm": True, **links[0]},
        {"robots": [2], "type": "px4", "height": 15, "arm": True, **links[1]},
        {"robots": [3], "type": "ardupilot", **links[2]},
        {"robots": [4], "type": "holonomic", "stamped": True, "heading": 90, "tolerance": 0.5}
        | {"max_speed": 8, "max_acceleration": 12},
    ]
    starts = np.array([[10, 10], [70, 10], [10, 50], [70, 50]])
    with Site(tmp_path, starts, vehicles, [DEPTH, SONAR | {"robots": [4]}], steps=4) as site:
        recorder, _, *robots = site.recorder(), site.node(), *map(site.robot, (1, 2, 3, 4))
        copter = site.autopilot(1, ports[0], "ardupilot", "copter")
        px4 = site.autopilot(2, ports[1], "px4", "copter")
        boat = site.autopilot(3, ports[2], "ardupilot", "boat")
        copter.refuse[m.MAV_CMD_COMPONENT_ARM_DISARM] = px4.ignore[m.MAV_CMD_DO_REPOSITION] = 1
        wait_until(lambda: "not armed" in site.log("robot_3") and site.log("robot_4"))
        missing = site.operator("check", "--live")
        assert missing.returncode == 1
        assert "robot_agent_3: it is not armed" in missing.stderr
        assert "no pose comes on /robot_4/odom" in missing.stderr
        assert "/robot_4/sonar has sent nothing" in missing.stderr

        site.base(4, "stamped")
        boat.armed = True
        wait_until(lambda: site.operator("check", "--live").returncode == 0)
        assert not copter.commands and not px4.commands and not len(site.commands())
        site.start("start", "-m", "sampling_planner", "command", site.mission, "start")

        wait_until(lambda: boat.velocity.any())
        boat.link_up = False
        wait_until(lambda: "no heartbeat" in site.log("robot_3").partition("not armed")[2])
        boat.link_up = True
        wait_until(lambda: px4.velocity[:2].any())
        px4.pilot_selects("pilot")
        taken_at = time.monotonic()
        wait_until(lambda: "the pilot" in site.log("robot_2"))
        time.sleep(1.5)
        assert px4.mode == px4.modes["pilot"] and px4.commands[-1][0] < taken_at + 0.5
        px4.pilot_selects("guided")

        assert [process.wait(120) for process in (recorder, *robots)] == [0] * 5
        assert "refused MAV_CMD_COMPONENT_ARM_DISARM" in site.log("robot_1")
        assert "it is not a number" in site.log("robot_4") and "out of range" in site.log("robot_4")
        assert m.MAV_CMD_COMPONENT_ARM_DISARM not in [command for _, command in boat.commands]
        assert (copter.highest, px4.highest) == pytest.approx((10, 15), abs=0.2)
        assert all(autopilot.mode == autopilot.modes["return"] for autopilot in (copter, px4, boat))
    table = read_samples(tmp_path / "run")
    # Each stand-in reads 5, plus a hundredth of how far north it is of its start.
    north = table[:, 3] - site.starts[table[:, 1].astype(int) - 1, 1]
    assert len(table) == 16 and np.abs(north).max() > 10
    assert table[:, 4] == pytest.approx(5 + north / 100, abs=0.01)
    assert "Truth" not in (tmp_path / "run/report.html").read_text()


def stands_still(site):
    return len(rows := site.commands()) and not rows[-1, 1:4].any()


@contextmanager
def stopping_within_a_second(site):
    """Waits until the robot drives. What happens in the block must stop it."""
    wait_until(lambda: len(rows := site.commands()) and rows[-1, 1] > 0.1)
    began = time.monotonic()
    yield
    wait_until(lambda: stands_still(site), 10)
    rows = site.commands()
    assert rows[rows[:, 1:4].any(axis=1), 0].max() < began + 1
    assert rows[(rows[:, 0] > began) & ~rows[:, 1:4].any(axis=1), 0].min() < began + 1


def test_a_robot_stops_without_orders_on_pause_without_odometry_and_on_ctrl_c(tmp_path):
    vehicles = [{"type": "differential", "max_speed": 0.25, "max_turn_rate": 3}]
    with Site(tmp_path, np.array([[40, 30]]), vehicles, [SONAR]) as site:
        node, robot, base = site.node(), site.robot(1), site.base(1, "twist")
        wait_until(lambda: site.operator("command", "start") and len(site.commands()))
        with stopping_within_a_second(site):
            node.send_signal(signal.SIGSTOP)
        node.send_signal(signal.SIGCONT)
        wait_until(lambda: not stands_still(site))
        site.operator("command", "pause")
        assert stands_still(site)
        site.operator("command", "resume")
        with stopping_within_a_second(site):
            robot.send_signal(signal.SIGINT)
        assert robot.wait(20) == 130

        site.robot(1)  # goes on from its journal
        wait_until(lambda: site.operator("command", "start") and not stands_still(site))
        with stopping_within_a_second(site):
            base.send_signal(signal.SIGUSR1)
        assert np.abs(site.commands()[:, 1]).max() <= 0.25
        site.operator("command", "abort")
        assert node.wait(20) == 130


def test_nav2_is_sent_to_each_waypoint(tmp_path):
    pytest.importorskip("nav2_msgs", reason="nav2_msgs is not on PyPI; source a workspace with it")
    start = np.array([[40, 30]])
    vehicles = [{"type": "nav2", "origin": (ORIGIN + start[0]).tolist(), "heading": 90}]
    with Site(tmp_path, start, vehicles, [SONAR], steps=3) as site:
        recorder, _, _, _ = site.recorder(), site.node(), site.robot(1), site.base(1, "nav2")
        wait_until(lambda: site.operator("check", "--live").returncode == 0)
        site.operator("command", "start")
        assert recorder.wait(60) == 0
    table = read_samples(tmp_path / "run")
    assert np.hypot(*np.diff(table[:, 2:4], axis=0).T) == pytest.approx([12, 12], abs=1)
    assert table[:, 4] == pytest.approx(5 + (table[:, 3] - site.starts[0, 1]) / 100, abs=0.01)
