"""The operator's commands: what a process makes of them, and robots that are slow to be found."""

import signal
import time
from types import SimpleNamespace

import numpy as np
import pytest
from field_site import SONAR, Site
from support import wait_until

from sampling_planner.ros import commands
from sampling_planner.ros.operator import LISTENING_SECONDS

STARTS = np.array([[20, 30], [60, 30]])
MIXED = [{"robots": [1], "type": "holonomic"}, {"robots": [2], "type": "ideal"}]
# It repeats for longer than usual, so that a slow machine gets all else done meanwhile.
PATIENT_START = """
import sys, sampling_planner, sampling_planner.ros.operator
sampling_planner.ros.operator.LONGEST_SECONDS = 80
sampling_planner.command(sys.argv[1], "start")
"""


@pytest.mark.parametrize(
    ("heard", "is_running", "confirmed"),
    [
        ({0: "start"}, True, "start"),
        ({0: "start 7"}, True, "start"),
        ({0: "start 8"}, False, ""),
        ({0: "pause"}, False, "pause"),
        ({0: "resume"}, False, ""),
        ({0: "start", 5: "pause", 6: "resume"}, True, "resume"),
        ({0: "start", 0.1: "pause", 0.2: "start"}, False, "pause"),
        ({0: "start", 0.1: "pause", 1.5: "start"}, True, "start"),
        ({0: "start", 5: "abort", 6: "resume"}, False, "abort"),
        ({0: "recharged 7 2"}, False, "recharged 2"),
        ({0: "start", 3: "recharged 7 two"}, True, ""),
    ],
)
def test_only_a_command_that_holds_is_confirmed(monkeypatch, heard, is_running, confirmed):
    process = commands.Commands(fingerprint=7)
    for seconds, text in heard.items():
        monkeypatch.setattr(commands, "time", SimpleNamespace(monotonic=lambda now=seconds: now))
        process.hear(text)
    assert (process.is_running, process.confirmed) == (is_running, confirmed)


@pytest.mark.slow
def test_an_ideal_robot_waits_for_the_start_and_a_vehicle_that_is_found_late_gets_it(tmp_path):
    with Site(tmp_path, STARTS, MIXED, [SONAR]) as site:
        vehicle, _, _ = site.robot(1), site.robot(2), site.base(1)
        wait_until(lambda: site.journal("robot_1") and site.journal("robot_2"))
        assert "is not confirmed" not in site.operator("command", "pause").stderr
        assert not site.journalled(2, "sample")

        vehicle.send_signal(signal.SIGSTOP)
        start = site.start("start", "-c", PATIENT_START, site.mission)
        wait_until(lambda: site.journalled(2, "sample"))
        time.sleep(LISTENING_SECONDS + 1)
        vehicle.send_signal(signal.SIGCONT)
        wait_until(lambda: site.journalled(1, "sample"))
        assert start.wait(30) == 0 and "not yet confirmed by robot_agent_1" in site.log("start")


@pytest.mark.slow
def test_ideal_robots_without_vehicles_can_be_told_to_wait_for_the_start(tmp_path):
    with Site(tmp_path, STARTS, None, None) as site:
        site.robot(1, "--wait-for-start")
        site.robot(2)
        wait_until(lambda: site.journal("robot_1") and site.journalled(2, "sample"))
        assert "is not confirmed" not in site.operator("command", "pause").stderr
        assert not site.journalled(1, "sample")
        site.tell("start")
        wait_until(lambda: site.journalled(1, "sample"))


@pytest.mark.slow
def test_a_process_that_does_not_confirm_is_named_and_a_start_yields_to_an_abort(tmp_path):
    with Site(tmp_path, STARTS, MIXED, [SONAR]) as site:
        robot = site.robot(2)
        start = site.start("start", "-c", PATIENT_START, site.mission)
        wait_until(lambda: site.journalled(2, "sample"))
        answer = site.operator("command", "abort")
        assert (start.wait(30), robot.wait(30), answer.returncode) == (0, 130, 0)
    assert "start is given up: another operator gives abort" in site.log("start")
    missing = answer.stderr.partition("abort is not confirmed:\n")[2].splitlines()
    assert [line.split(":")[0].strip() for line in missing] == [
        "static_node_1",
        "robot_agent_1",
        "recorder",
    ]
