"""Real processes, real DDS."""

import json
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest
from support import (
    BackgroundRun,
    assert_safe,
    read_samples,
    simulate,
    wait_until,
    write_mission,
)

import sampling_planner
from sampling_planner.api.run import prepare_ros_run
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.runtime.supervisor import supervise

ENDLESS = {"steps": 600, "model__time": {"kernel": "spherical", "range": 3}}


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def test_ros_gives_the_samples_of_local_through_failure_and_recovery(tmp_path):
    events = [
        {"step": 2, "robot": 3, "action": "fail"},
        {"step": 4, "robot": 3, "action": "recover"},
    ]
    # A robot that is back has a tenth of the time-out to say so, and the machine may be busy.
    mission = write_mission(
        tmp_path, steps=6, simulation__events=events, robots__silence_timeout=8, one_step=True
    )
    result = sampling_planner.run(mission, tmp_path / "run")
    assert (result.summary["transport"], result.summary["status"]) == ("ros", "complete")
    table = read_samples(result.folder)
    assert table.shape == (22, 5)
    assert np.abs(table - simulate(MissionFile(mission))).max() < 1e-6
    assert_safe(MissionFile(mission), table)


def test_ctrl_c_keeps_the_samples_and_leaves_nothing_running(tmp_path):
    with BackgroundRun(write_mission(tmp_path, **ENDLESS, one_step=True), tmp_path / "run") as run:
        run.wait_for_samples(12)
        assert sum("static_node" in child.cmdline() for child in run.children()) == 3
        sockets = [s for child in run.children() for s in child.net_connections("inet")]
        assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1"}
        run.signal(signal.SIGINT)
        status, errors = run.finish()
        assert (status, run.survivors()) == (130, [])
    assert "Traceback" not in errors
    summary = summary_of(run.out)
    assert summary["status"] == "interrupted"
    assert summary["samples"] == len(read_samples(run.out)) >= 12
    assert (run.out / "report.html").exists()


@pytest.mark.slow
def test_the_processes_stop_when_the_command_is_killed(tmp_path):
    with BackgroundRun(write_mission(tmp_path, **ENDLESS, one_step=True), tmp_path / "run") as run:
        run.wait_for_samples(4)
        run.process.kill()
        wait_until(lambda: not run.survivors())
    assert summary_of(run.out)["samples"] >= 4


def test_a_node_that_dies_at_start_up_fails_the_run_with_its_reason(tmp_path):
    processes = prepare_ros_run(
        MissionFile(write_mission(tmp_path, one_step=True)), tmp_path / "run"
    )
    command = processes.commands["static_node_2"]
    command[command.index("--node") + 1] = "9"
    with pytest.raises(sampling_planner.RunError, match=r"static_node_2 .*has nodes 1 to 3"):
        supervise(processes)
    assert summary_of(tmp_path / "run")["status"] == "failed"
    assert not psutil.Process().children()


@pytest.mark.slow
def test_a_mission_goes_on_without_a_recorder_and_with_a_process_per_robot(tmp_path):
    mission = write_mission(tmp_path, steps=3, robots__positions=[[1, 1], [9, 4]], one_step=True)
    processes = prepare_ros_run(MissionFile(mission), tmp_path / "run")
    commands = [processes.commands[f"static_node_{node}"] for node in (1, 2, 3)]
    agent = processes.commands["robot_agent"]
    commands += [[*agent[:4], "--robot", robot, *agent[4:]] for robot in "12"]
    started = [subprocess.Popen(command, env=processes.environment) for command in commands]
    try:
        assert [process.wait(100) for process in started] == [0] * 5
    finally:
        for process in started:
            process.kill()
            process.wait()


OPERATOR = """
import sys, rclpy
from sampling_planner.msg import MissionUpdate
rclpy.init(args=["--ros-args", "-r", sys.argv[1]])
node = rclpy.create_node("operator")
publisher = node.create_publisher(MissionUpdate, "updates", 10)
update = MissionUpdate(x=[0.0, 5.0, 5.0, 0.0], y=[0.0, 0.0, 7.0, 7.0])
node.create_timer(0.2, lambda: publisher.publish(update))
rclpy.spin(node)
"""


@pytest.mark.slow
def test_an_operator_shrinks_the_region_over_a_topic(tmp_path):
    # The failed robot makes every step wait a little, so the operator is heard in time.
    mission = write_mission(
        tmp_path,
        planner={"name": "circumcenter"},
        robots__positions=[[1, 1], [9, 4], [8, 1]],
        simulation__events=[{"step": 1, "robot": 1, "action": "fail"}],
        steps=25,
    )
    processes = prepare_ros_run(MissionFile(mission), tmp_path / "run")
    (namespace,) = (word for word in processes.commands["recorder"] if word.startswith("__ns"))
    operator = subprocess.Popen(
        [sys.executable, "-c", OPERATOR, namespace], env=processes.environment
    )
    try:
        supervise(processes)
    finally:
        operator.kill()
        operator.wait()
    table = read_samples(tmp_path / "run")
    assert_safe(MissionFile(mission), table)
    assert table[-2:, 2:4].ravel()[::2] == pytest.approx([2.5, 2.5], abs=0.2)
    assert summary_of(tmp_path / "run")["covering_radius"] < 3.2
