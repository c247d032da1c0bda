"""The launch file's process list. `ros2 launch` itself is not on PyPI."""

import json

import pytest
from support import write_mission

from sampling_planner import InputError, RunError
from sampling_planner.jobs.launch import field_command, prepare_launch
from sampling_planner.ros.supervisor import Exits, Sequel


def test_by_default_it_lists_the_papers_experiment(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    processes = prepare_launch({})
    nodes = [f"static_node_{node}" for node in range(1, 6)]
    assert list(processes.commands) == ["recorder", "robot_agent", *nodes]
    assert processes.folder.path.parent == tmp_path / "runs"
    assert all(str(processes.folder.mission) in processes.commands[node] for node in nodes)


def test_robots_that_plan_for_themselves_get_a_process_each_and_no_nodes(tmp_path):
    processes = prepare_launch({"out": str(tmp_path), "set": "planner.name=multicircumcenter"})
    assert list(processes.commands) == ["recorder", *(f"robot_agent_{n}" for n in range(1, 11))]


def test_arguments_reach_the_mission(tmp_path):
    arguments = {"mission": str(write_mission(tmp_path)), "out": str(tmp_path / "run")}
    prepare_launch(arguments)
    changes = {"set": "steps=2 static_nodes={count: 2}", "force": "true", "domain": "17"}
    processes = prepare_launch(arguments | changes)
    assert len(processes.commands) == 4
    assert processes.environment["ROS_DOMAIN_ID"] == "17"
    assert "steps: 2" in processes.folder.mission.read_text()


@pytest.mark.parametrize("wrong", [{"force": "maybe"}, {"domain": "x"}, {"domain": "300"}])
def test_wrong_arguments_are_refused(tmp_path, wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        prepare_launch({"out": str(tmp_path / "run")} | wrong)


def test_a_simulation_ignores_the_users_network_settings(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "42")
    monkeypatch.setenv("ROS_STATIC_PEERS", "localhost")
    environment = prepare_launch({"out": str(tmp_path / "run")}).environment
    assert environment["ROS_DOMAIN_ID"] not in ("0", "42")
    assert "ROS_STATIC_PEERS" not in environment


def test_a_failed_process_fails_the_launch(tmp_path):
    processes = prepare_launch({"out": str(tmp_path / "run")})
    exits = Exits(processes)
    assert (exits.judge("robot_agent", 0), exits.judge("recorder", 0)) == (
        Sequel.NOTHING,
        Sequel.END,
    )
    assert [exits.judge("static_node_2", -9) for _ in range(3)] == [Sequel.RESTART] * 3
    with pytest.raises(RunError, match="static_node_2 was ended by signal 9"):
        exits.judge("static_node_2", -9)
    with pytest.raises(RunError, match="static_node_1 exited with status 1"):
        exits.judge("static_node_1", 1)
    assert json.loads(processes.folder.summary.read_text())["status"] == "failed"


def test_a_field_launch_starts_one_process_in_the_users_own_domain():
    command = field_command("robot", {"mission": "m.yaml", "robot": "2", "namespace": "lake"})
    assert command[1:5] == ["-m", "robot_agent", "m.yaml", "--robot=2"]
    assert "__ns:=/lake" in command and "--simulator" not in command
    with pytest.raises(InputError, match="node:= is missing"):
        field_command("node", {"mission": "m.yaml"})
