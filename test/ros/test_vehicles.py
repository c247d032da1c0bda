"""Stand-in vehicles, driven by the processes and the commands that the field has."""

import os
import signal
import socket
import time
from contextlib import ExitStack, contextmanager, suppress
from types import SimpleNamespace

import numpy as np
import pytest
from field_site import DEPTH, ORIGIN, SONAR, Site, free_port
from stand_in_autopilot import m
from support import read_samples, wait_until
from way_rig import Drive

from robot_agent.guide import Guide
from robot_agent.vehicles.autopilots import PX4, ArduPilot
from robot_agent.vehicles.mavlink_link import MavlinkLink
from sampling_planner.geometry.turns import rounded
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.protocol.core.way import Way


@pytest.mark.slow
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

        site.base(4, "--stamped")
        boat.arm()
        wait_until(site.is_ready)
        assert not copter.commands and not px4.commands and not len(site.commands())
        site.tell("start")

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
        assert all(np.hypot(*autopilot.place[:2]) < 1.6 for autopilot in (copter, px4, boat))
        assert not copter.armed and not px4.armed and boat.mode == boat.modes["guided"]
        assert np.hypot(*site.commands()[-1, 4:]) < 0.5
    table = read_samples(tmp_path / "run")
    # Each stand-in reads 5, plus a hundredth of how far north it is of its start.
    north = table[:, 3] - site.starts[table[:, 1].astype(int) - 1, 1]
    assert len(table) == 16 and np.abs(north).max() > 10
    assert table[:, 4] == pytest.approx(5 + north / 100, abs=0.01)
    assert "Truth" not in (tmp_path / "run/report.html").read_text()


class Bench:
    """One vehicle, ready at its start, which the test steers itself."""

    def __init__(self, site, firmware, kind, port):
        self.autopilot = site.autopilot(1, port, firmware, kind)
        self.vehicle = (PX4 if firmware == "px4" else ArduPilot)(MissionFile(site.mission), 1, None)
        site.callback(self.vehicle._link._port.close)
        self.goal = site.starts[0] + [60.0, 0.0]
        self.until(lambda: not self.vehicle.problem() and self.vehicle.get_ready())

    def until(self, condition):
        wait_until(lambda: self.vehicle.tick() or condition(), 20)

    def steer(self):
        if self.vehicle.problem():
            self.vehicle.stop()
        else:
            self.vehicle.head_for(self.vehicle.position, self.goal)

    def keep_on(self, seconds, action=lambda: None):
        limit = time.monotonic() + seconds
        self.until(lambda: action() or time.monotonic() > limit)


@pytest.fixture
def bench(tmp_path):
    def make(firmware, kind):
        port = free_port()
        vehicle = {"type": firmware, "connection": f"udpin:127.0.0.1:{port}", "arm": True}
        vehicle |= {"max_speed": 2} | ({"height": 5} if kind == "copter" else {})
        site = stack.enter_context(Site(tmp_path, np.array([[10, 10]]), [vehicle], [DEPTH]))
        return Bench(site, firmware, kind, port)

    with ExitStack() as stack:
        yield make


@pytest.mark.parametrize(
    ("firmware", "kind"), [("ardupilot", "rover"), ("ardupilot", "copter"), ("px4", "copter")]
)
def test_an_autopilot_keeps_to_its_speed_stops_and_goes_on(bench, firmware, kind):
    rig = bench(firmware, kind)
    for _ in range(2):
        rig.until(
            lambda: rig.steer() or np.hypot(*rig.autopilot.velocity[:2]) == pytest.approx(2, 0.1)
        )
        rig.keep_on(0.5, rig.steer)
        rig.vehicle.stop()
        rig.until(lambda: not rig.autopilot.velocity.any())
        # A rover is not sent back to where it was.
        assert (rig.autopilot.target is None) == (kind == "rover")
        assert rig.autopilot.place[1] < 20


def test_a_boat_is_steered_round_to_a_way_behind_it_and_can_be_stopped_meanwhile(bench):
    rig = bench("ardupilot", "boat")
    way = Way(rig.vehicle.place)
    way.extend(rig.vehicle.place + np.array([[-3.0, -9.0]]))  # it faces north
    guide = Guide(way, cut=1, straying=3)

    def follow():
        guide.locate(rig.vehicle.place, 6)
        rig.vehicle.follow(guide)

    rig.until(lambda: follow() or rig.autopilot.heading < -0.3)
    assert rig.autopilot.target is None
    rig.vehicle.stop()
    rig.until(lambda: not rig.autopilot.velocity.any())
    rig.until(lambda: follow() or rig.autopilot.target is not None)
    assert rig.autopilot.target[0] < -3


class FieldSession:
    commands = SimpleNamespace(is_running=True)
    seconds = property(lambda self: time.monotonic())

    def __init__(self):
        self.problems, self.remarks = [], []


@pytest.mark.slow
@pytest.mark.parametrize(("firmware", "kind"), [("ardupilot", "boat"), ("px4", "copter")])
def test_an_autopilot_rounds_a_bend_without_a_stop_and_reads_under_way(tmp_path, firmware, kind):
    """Its sounder is 2 m ahead and 1 m to the right, and tells how far north it was 0.5 s ago."""
    port, start = free_port(), ORIGIN + 10
    vehicle = {"type": firmware, "connection": f"udpin:127.0.0.1:{port}", "arm": True}
    vehicle |= {"height": 5} if kind == "copter" else {}
    sensor = {"mavlink": "WATER_DEPTH", "field": "distance", "latency": 0.5, "mounting": [2, -1]}
    keys = {"steps": None, "duration": 99, "sensing": {"rate": 12}, "planner__name": "lawnmower"}
    keys["robots"] = {"positions": [start.tolist()], "speed": 6}
    with Site(tmp_path, np.array([[10, 10]]), [vehicle], [sensor], **keys) as site:
        autopilot, history = site.autopilot(1, port, firmware, kind), []

        def sound():
            ahead, right = np.cos(autopilot.heading), -np.sin(autopilot.heading)
            history.append([time.monotonic(), autopilot.place[0] + 2 * ahead + right])
            return True, np.interp(time.monotonic() - 0.5, *np.transpose(history))

        autopilot.sounders[0] = sound
        file, session = MissionFile(site.mission), FieldSession()
        own = (PX4 if firmware == "px4" else ArduPilot)(file, 1, session)
        site.callback(own._link._port.close)
        corners = start + np.array([[0, 0], [0, 20], [17, 20], [17, 5]])
        points = rounded(corners, 8, file.mission.survey.drivable)
        drive = Drive(own, own.make_sensor(file.devices.sensors[1]), file, session, points)
        speeds = []

        def turn():
            if 2 < drive.way.along < drive.path.length - 2:
                speeds.append(np.hypot(*autopilot.velocity[:2]))
            return drive.turn()

        wait_until(lambda: turn() or drive.way.along > 30, 60)
        goals = [goal for goal in autopilot.heard if goal.get_type() == "COMMAND_INT"]
        assert len(goals) > 10 and not any(goal.param2 for goal in goals[-10:])  # changes no mode
        assert wait_until(turn, 60)
    rows, (times, _, north, values) = np.array(drive.rows), drive.readings.T
    assert np.median(speeds) == pytest.approx(6) and np.mean(np.equal(speeds, 0)) < 0.03
    assert np.hypot(*(rows[:, 1:3] - drive.path.at(rows[:, 3])).T).max() < 1.5
    assert len(times) / np.ptp(times) > 10 and np.median(np.abs(north - start[1] - values)) < 0.2


@pytest.mark.parametrize("event", ["pilot", "failsafe"])
def test_px4_is_not_taken_back_between_two_heartbeats(bench, event):
    rig = bench("px4", "copter")
    rig.until(lambda: 0.3 < rig.vehicle._link.age("HEARTBEAT") < 0.6)
    if event == "pilot":
        rig.autopilot.pilot_selects("pilot")
    else:
        rig.autopilot.in_failsafe = True
    sent = len(rig.autopilot.commands)
    rig.keep_on(1.5, rig.steer)
    assert "the pilot or a failsafe" in rig.vehicle.problem()
    assert len(rig.autopilot.commands) == sent


def test_px4_is_not_taken_back_on_a_heartbeat_that_waited_in_the_port(bench):
    rig = bench("px4", "copter")
    rig.keep_on(0.5)
    time.sleep(1.2)  # the process is held up, and a heartbeat comes meanwhile
    rig.autopilot.pilot_selects("pilot")
    rig.vehicle.tick()
    rig.steer()
    rig.keep_on(1.5, rig.steer)
    assert rig.autopilot.mode == rig.autopilot.modes["pilot"]


def test_a_lost_landing_is_not_repeated_once_the_pilot_has_the_vehicle(bench):
    rig = bench("ardupilot", "copter")
    rig.autopilot.ignore[m.MAV_CMD_NAV_LAND] = 1
    rig.until(lambda: rig.vehicle.land() or rig.vehicle._link._pending[m.MAV_CMD_NAV_LAND].tries)
    wait_until(lambda: not rig.autopilot.ignore[m.MAV_CMD_NAV_LAND])
    rig.autopilot.pilot_selects("pilot")
    rig.keep_on(1.5, lambda: rig.vehicle.land() and None)
    assert rig.autopilot.mode == rig.autopilot.modes["pilot"]


def test_an_autopilot_is_asked_why_it_will_not_arm_but_not_while_it_boots(bench):
    rig = bench("ardupilot", "boat")
    rig.autopilot.armed, rig.autopilot.failing_check = False, "Gyros inconsistent"
    rig.until(lambda: "Gyros inconsistent" in (rig.vehicle.refusal() or ""))
    rig.autopilot.is_booting = True
    rig.keep_on(3)
    assert not rig.autopilot.has_crashed


def test_the_answer_to_a_goal_does_not_pass_for_that_of_a_lost_stop(bench):
    rig = bench("ardupilot", "copter")
    rig.keep_on(0.3)
    rig.vehicle.head_for(rig.vehicle.position, rig.goal)
    wait_until(lambda: rig.autopilot.velocity[:2].any())
    rig.autopilot.ignore[m.MAV_CMD_DO_REPOSITION] = 1
    link, place = rig.vehicle._link, rig.autopilot.lat_lon.tolist()
    frame = m.MAV_FRAME_GLOBAL_RELATIVE_ALT

    def halt():
        return link.command(m.MAV_CMD_DO_REPOSITION, -1, 0, 0, 0, *place, 5, frame=frame)

    halt()
    rig.until(halt)
    assert np.hypot(*rig.autopilot.target[:2]) < 30


def test_a_serial_port_is_opened_again_and_never_hears_a_ground_station(tmp_path):
    def plug_in():
        ours, theirs = os.openpty()
        device.unlink(missing_ok=True)
        device.symlink_to(os.ttyname(theirs))
        os.set_blocking(ours, False)
        return ours, theirs

    def listen():
        link.poll()
        with suppress(BlockingIOError):
            return m.MAVLink(None).parse_buffer(os.read(ends[0], 1000))

    device, link = tmp_path / "tty", None
    for _ in range(2):
        ends = plug_in()
        link = link or MavlinkLink(str(device), None)
        (heartbeat, *_) = wait_until(listen, 10)
        assert heartbeat.get_srcSystem() != 255
        for end in ends:
            os.close(end)
    link._port.close()


def test_a_lost_tcp_connection_neither_blocks_nor_raises():
    with socket.create_server(("127.0.0.1", 0)) as server:
        link = MavlinkLink(f"tcp:127.0.0.1:{server.getsockname()[1]}", 7)
        server.accept()[0].close()
    began = time.monotonic()
    for _ in range(3):
        link.request("HEARTBEAT", 5)
        link.request("HEARTBEAT", 5)
        link.poll()
    assert time.monotonic() - began < 1


def stands_still(site):
    return len(rows := site.commands()) and not rows[-1, 1:4].any()


@contextmanager
def stopping_within_a_second(site):
    """Waits until the robot drives. What happens in the block must stop it."""
    wait_until(lambda: len(rows := site.commands()) and rows[-1, 1] > 0.1)
    yield
    began = time.monotonic()
    wait_until(lambda: stands_still(site), 10)
    rows = site.commands()
    stopped = rows[np.flatnonzero(rows[:, 1:4].any(axis=1))[-1] + 1, 0]
    # Commands come 30 times a second, so a longer gap shows that the machine held a process up.
    gaps = np.diff(rows[(rows[:, 0] > began - 0.5) & (rows[:, 0] <= stopped), 0])
    held_up = np.clip(gaps.max(initial=0) - 0.1, 0, 0.5)
    assert stopped < began + 1 + held_up


@pytest.mark.slow
def test_a_robot_rides_out_its_node_and_stops_on_pause_without_odometry_and_on_ctrl_c(tmp_path):
    vehicles = [{"type": "differential", "max_speed": 0.25, "max_turn_rate": 3}]
    with Site(tmp_path, np.array([[40, 30]]), vehicles, [SONAR], steps=8) as site:
        node, robot, base = site.node(), site.robot(1), site.base(1)
        wait_until(lambda: site.operator("command", "start") and len(site.commands()))
        wait_until(lambda: len(rows := site.commands()) and rows[-1, 1] > 0.1)
        node.send_signal(signal.SIGSTOP)
        time.sleep(2.5)
        assert not stands_still(site), "its order holds to the end of its leg"
        node.send_signal(signal.SIGCONT)
        wait_until(lambda: not stands_still(site))
        site.operator("command", "pause")
        wait_until(lambda: stands_still(site), 2)
        site.operator("command", "resume")
        with stopping_within_a_second(site):
            robot.send_signal(signal.SIGINT)
        assert robot.wait(20) == 130

        time.sleep(8)  # long enough for all steps to run out, if the node did not wait
        site.robot(1)  # goes on from its journal
        wait_until(lambda: site.operator("command", "start") and not stands_still(site))
        with stopping_within_a_second(site):
            base.send_signal(signal.SIGUSR1)
        assert np.abs(site.commands()[:, 1]).max() <= 0.25
        site.operator("command", "abort")
        assert node.wait(20) == 130
