"""Whole missions on a stand-in base, with the poses, commands and clocks that real robots have."""

import re
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from field_site import ORIGIN, SONAR, Site, lat_lon
from support import COMMAND, wait_until

import sampling_planner

START = np.array([[40, 30]])
QUICK = {"max_speed": 8, "max_acceleration": 12, "max_turn_rate": 4, "tolerance": 0.5}
# The stand-in's map has its start at (3, 4). Here it is turned by 90 degrees.
TURNED_MAP = {"origin": (ORIGIN + START[0] + [4, -3]).tolist(), "heading": 90}


def assert_samples_are_where_they_say(site, axis, count=3):
    """The sensor tells how far the base has truly gone along the way that it faced at first."""
    samples = site.samples()
    gone = samples[axis] - site.starts[0, "xy".index(axis)]
    assert len(samples) == count and np.abs(gone).max() > 3
    assert samples["value"] == pytest.approx(5 + gone / 100, abs=0.005)


def survey(site, *base_options):
    ending = [site.recorder(), site.robot(1)]
    site.node(), site.base(1, *base_options)
    site.set_off()
    assert [process.wait(90) for process in ending] == [0, 0]


@pytest.mark.slow
def test_a_base_that_was_driven_there_takes_stamped_commands_and_has_its_own_clocks(tmp_path):
    vehicles = [{"type": "differential", "heading": 90} | QUICK]
    with Site(tmp_path, START, vehicles, [SONAR], steps=3) as site:
        ending = [site.recorder(), site.robot(1)]
        site.node()
        site.base(1, "--stamped", "--odometry", 1.5, -1, 2, "--skew", 2, "--sensor-skew", -5)
        wait_until(site.is_ready)
        remarks = site.operator("check", "--live").stderr
        assert re.search(r"the stamps on /robot_1/sonar are 3\.\d s behind", remarks)
        assert "the odometry on /robot_1/odom is not zero" in remarks
        site.tell("start")
        assert [process.wait(90) for process in ending] == [0, 0]
    assert_samples_are_where_they_say(site, "y")
    assert np.hypot(*site.commands()[-1, 4:]) < 0.5


@pytest.mark.slow
def test_the_odometrys_frame_outlasts_a_restart_and_its_reset_is_noticed(tmp_path):
    vehicles = [{"type": "holonomic"} | QUICK | {"max_speed": 4}]
    with Site(tmp_path, START, vehicles, [SONAR], steps=9) as site:
        _, _, robot = site.recorder(), site.node(), site.robot(1)
        base = site.base(1, "--odometry", 70, -30, 1)
        site.set_off()
        wait_until(lambda: len(site.moves(1)) >= 2)
        robot.send_signal(signal.SIGINT)
        robot.wait(20)
        site.robot(1)
        site.set_off()
        wait_until(lambda: len(site.moves(1)) >= 4)
        base.send_signal(signal.SIGUSR2)
        wait_until(lambda: "has been reset" in site.log("robot_1"))
        wait_until(lambda: not site.commands()[-1, 1:4].any(), 10)
        assert_samples_are_where_they_say(site, "x", len(site.samples()))
    assert np.all(np.diff(site.samples()["elapsed"]) > 0)
    assert np.ptp(site.samples()["unix_time"] - site.samples()["elapsed"]) < 1


@pytest.mark.slow
def test_a_paused_base_is_left_to_its_operator(tmp_path):
    with Site(tmp_path, START, [{"type": "differential"}], [SONAR]) as site:
        site.node(), site.robot(1), site.base(1)
        wait_until(lambda: site.operator("command", "start") and site.commands()[:, 1].any())
        site.operator("command", "pause")
        time.sleep(1)
        commands = site.commands()
        time.sleep(1)
        assert len(site.commands()) == len(commands) and not commands[-1, 1:4].any()


@pytest.mark.slow
def test_a_receiver_and_an_imu_give_the_pose(tmp_path):
    vehicles = [{"type": "differential", "pose_type": "NavSatFix"} | QUICK]
    with Site(tmp_path, START, vehicles, [SONAR], steps=3) as site:
        survey(site, "--fix", *lat_lon(site.starts[0]))
    assert_samples_are_where_they_say(site, "x")


@pytest.mark.slow
def test_an_external_simulators_clock_is_followed(tmp_path):
    site = Site(tmp_path, START, [{"type": "differential"} | QUICK], [SONAR], steps=3)
    domain = site.environment["ROS_DOMAIN_ID"]
    words = ["run", site.mission, "--simulator", "external", "--domain", domain, "--out", "run"]
    with site:
        run = site.start("run", *COMMAND[1:], *words)
        namespace = wait_until(lambda: site.log("run").partition(", in ")[2].partition("\n")[0])
        site.base(1, "--simulated", "--stamped", "--ros-args", "-r", f"__ns:={namespace}")
        assert run.wait(90) == 0
    assert_samples_are_where_they_say(site, "x")
    # The simulator's clock runs at half speed, and the samples are timed by it.
    samples = site.samples()
    assert np.ptp(samples["elapsed"]) == pytest.approx(np.ptp(samples["unix_time"]) / 2, rel=0.25)


def test_a_robot_that_the_vehicles_leave_out_is_refused_in_the_field(tmp_path):
    starts, vehicles = np.array([[20, 30], [60, 30]]), [{"robots": [1], "type": "differential"}]
    with Site(tmp_path, starts, vehicles, [SONAR]) as site:
        assert site.robot(2).wait(30) == 2
        assert "no item is for robot 2" in site.log("robot_2")


@pytest.mark.slow
def test_an_ideal_robots_values_are_marked_and_kept_out_of_a_real_map(tmp_path):
    vehicles = [{"robots": [1], "type": "holonomic"} | QUICK, {"robots": [2], "type": "ideal"}]
    with Site(tmp_path, np.array([[20, 30], [60, 30]]), vehicles, [SONAR], steps=3) as site:
        site.robot(2)
        survey(site)
    samples = site.samples()
    assert samples["simulated"].tolist() == (samples["robot"] == 2).tolist() == [False, True] * 3
    assert (site.summary()["samples"], site.summary()["simulated_samples"]) == (3, 3)
    assert "made up" in (tmp_path / "run/report.html").read_text()
    table = tmp_path / "run/samples.csv"
    mapped = sampling_planner.map(table, "value", tmp_path / "map", model=site.mission, cell=5)
    assert mapped.summary["samples"] == 3


def needs(*packages):
    for package in packages:
        if subprocess.run([sys.executable, "-c", f"import {package}"]).returncode:
            pytest.skip(f"{package} is not on PyPI; source a workspace that has it")


@pytest.mark.parametrize("topic", ["tf", "/tf"])
def test_tf_gives_the_pose(tmp_path, topic):
    needs("tf2_msgs")
    vehicles = [{"type": "differential", "pose_type": "TF"} | TURNED_MAP | QUICK]
    with Site(tmp_path, START, vehicles, [SONAR], steps=3) as site:
        survey(site, "--tf", topic, "--odometry", 5, 1, -2)
    assert_samples_are_where_they_say(site, "y")


@pytest.mark.parametrize(
    ("keys", "options"),
    [({}, ["--tf", "/tf"]), ({"pose_topic": "localisation/pose"}, ["--amcl", "localisation/pose"])],
    ids=["slam_toolbox", "amcl"],
)
def test_nav2_is_sent_to_each_waypoint_and_its_result_is_read(tmp_path, keys, options):
    needs("nav2_msgs", "tf2_msgs")
    vehicles = [{"type": "nav2", "tolerance": 0.1, "stuck_timeout": 600} | TURNED_MAP | keys]
    with Site(tmp_path, START, vehicles, [SONAR], steps=4) as site:
        survey(site, "--nav2", "--aborts", 3, *options)
    assert_samples_are_where_they_say(site, "y", count=4)
    assert site.log("robot_1").count("given up by Nav2 (error 208: no valid path)") == 1
    assert np.hypot(*site.commands()[-1, 4:]) < 0.3


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["differential", "nav2"])
def test_a_base_reads_under_way_for_a_given_time(tmp_path, kind):
    """Two in three of its readings are bad, and its sensor's clock is a minute ahead."""
    vehicle, options = {"type": kind, "heading": 90} | QUICK, ["--sensor-skew", 60]
    if kind == "nav2":
        needs("nav2_msgs", "tf2_msgs")
        vehicle, options = {"type": kind} | TURNED_MAP, [*options, "--nav2", "--tf", "/tf"]
    keys = {"steps": None, "duration": 20, "sensing": {"rate": 5}, "planner": {"name": "lawnmower"}}
    keys["robots"] = {"positions": (ORIGIN + START).tolist(), "speed": 4, "turn_radius": 2}
    strip = ORIGIN + np.array([[36, 26], [50, 26], [50, 50], [36, 50]])
    keys["region"] = {"polygon": strip.tolist(), "crs": 32617}
    with Site(tmp_path, START, [vehicle | {"at_end": "hold"}], [SONAR], **keys) as site:
        survey(site, *options)
    samples = site.samples()
    gone = samples["y"] - site.starts[0, 1]
    assert len(samples) / np.ptp(samples["time"]) > 4 and np.ptp(gone) > 5
    assert np.median(np.abs(100 * (samples["value"] - 5) - gone)) < 0.15
    speeds = np.trim_zeros(site.commands()[:, 1])
    assert np.median(speeds) == pytest.approx(4) and np.mean(speeds == 0) < 0.03
    assert "it is not a number" in site.log("robot_1")
