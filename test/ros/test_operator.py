"""The operator's commands, when a robot is slow to be found or has gone."""

import signal
import time

import numpy as np
import pytest
from field_site import SONAR, Site
from support import wait_until

from sampling_planner.ros.operator import LISTENING_SECONDS

pytestmark = pytest.mark.slow
STARTS = np.array([[20, 30], [60, 30]])
MIXED = [{"robots": [1], "type": "holonomic"}, {"robots": [2], "type": "ideal"}]


def test_an_ideal_robot_waits_for_the_start_and_a_vehicle_that_is_found_late_gets_it(tmp_path):
    with Site(tmp_path, STARTS, MIXED, [SONAR]) as site:
        vehicle, _, _ = site.robot(1), site.robot(2), site.base(1)
        wait_until(lambda: site.journal("robot_1") and site.journal("robot_2"))
        answer = site.operator("command", "pause")
        assert (answer.returncode, answer.stderr) == (0, "")
        assert not site.journalled(2, "sample")

        vehicle.send_signal(signal.SIGSTOP)
        start = site.tell("start")
        wait_until(lambda: site.journalled(2, "sample"))
        time.sleep(LISTENING_SECONDS + 1)
        vehicle.send_signal(signal.SIGCONT)
        wait_until(lambda: site.journalled(1, "sample"), 30)
        assert start.wait(30) == 0


def test_a_robot_that_does_not_confirm_is_named_and_a_start_yields_to_an_abort(tmp_path):
    with Site(tmp_path, STARTS, MIXED, [SONAR]) as site:
        robot = site.robot(2)
        wait_until(lambda: site.journal("robot_2"))
        start = site.tell("start")
        wait_until(lambda: site.journalled(2, "sample"))
        answer = site.operator("command", "abort")
        assert (start.wait(30), robot.wait(30), answer.returncode) == (0, 130, 0)
        assert "start is not repeated: another gives abort" in site.log("start")
        assert "abort is not confirmed by static_node_1, robot_agent_1, recorder." in answer.stderr
