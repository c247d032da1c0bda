"""The launch file's process list. `ros2 launch` itself is not on PyPI."""

import ast
import json
import signal
import subprocess
import time
from xml.etree import ElementTree

import pytest
from support import ROOT, wait_until, write_mission

from sampling_planner import InputError, RunError
from sampling_planner.api.launch import field_node, mission_nodes, prepare_launch
from sampling_planner.runtime.supervisor import ExitAction, Exits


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
    exits, folder = Exits(processes), processes.folder
    with pytest.raises(RunError, match="all robots fell silent"):
        exits.judge("recorder", 0)
    folder.write_summary(folder.read_summary() | {"status": "complete"})
    assert (exits.judge("robot_agent", 0), exits.judge("recorder", 0)) == (
        ExitAction.NOTHING,
        ExitAction.END,
    )
    assert [exits.judge("static_node_2", -9) for _ in range(3)] == [ExitAction.RESTART] * 3
    with pytest.raises(RunError, match="static_node_2 was ended by signal 9"):
        exits.judge("static_node_2", -9)
    with pytest.raises(RunError, match="static_node_1 exited with status 1"):
        exits.judge("static_node_1", 1)
    assert json.loads(processes.folder.summary.read_text())["status"] == "failed"
    with pytest.raises(RunError, match="static_node_2"):  # the first reason
        exits.judge("recorder", 0)


def test_a_field_launch_starts_one_node_in_the_users_own_domain():
    node = field_node("robot", {"mission": "m.yaml", "robot": "2", "namespace": "lake"})
    assert node["arguments"][:4] == ["-m", "robot_agent", "m.yaml", "--robot=2"]
    assert "--simulator" not in node["arguments"] and "env" not in node
    # With no parameter of its own, a parent's use_sim_time holds.
    assert (node["namespace"], node["parameters"]) == ("lake", [])
    timed = field_node("node", {"mission": "m.yaml", "node": "1", "use_sim_time": "true"})
    assert (timed["namespace"], timed["parameters"]) == (None, [{"use_sim_time": True}])
    with pytest.raises(InputError, match="node:= is missing"):
        field_node("node", {"mission": "m.yaml"})


@pytest.mark.parametrize(
    ("scope", "own", "whole"),
    [
        ({"ros_namespace": "/fleet"}, None, "/fleet"),
        ({"ros_namespace": "/fleet", "namespace": "lake"}, "lake", "/fleet/lake"),
        ({"ros_namespace": "/fleet", "namespace": "fleet"}, None, "/fleet"),
        ({"namespace": "/lake"}, "lake", "/lake"),
    ],
)
def test_a_parents_namespace_reaches_every_node(tmp_path, scope, own, whole):
    scope = scope | {"mission": str(write_mission(tmp_path)), "out": str(tmp_path / "run")}
    processes = prepare_launch(scope)
    nodes = [*mission_nodes(processes, scope).values(), field_node("robot", scope | {"robot": "1"})]
    assert processes.namespace == whole
    assert {node["namespace"] for node in nodes} == {own}
    # The first of two would win.
    assert not any("__ns" in str(node) for node in nodes)


@pytest.mark.parametrize("path", sorted((ROOT / "launch").glob("*.py")), ids=lambda path: path.name)
def test_the_launch_files_start_nodes_with_launch_ros(path):
    tree = ast.parse(path.read_text())
    called = {getattr(call.func, "id", "") for call in ast.walk(tree) if isinstance(call, ast.Call)}
    assert "Node" in called and "ExecuteProcess" not in called


def test_rosdep_installs_gazebo_only_when_asked():
    needs = ElementTree.parse(ROOT / "package.xml").findall("exec_depend")
    always = {need.text for need in needs if need.get("condition") is None}
    assert {"launch_ros", "tf2_msgs"} <= always
    assert {need.text for need in needs} - always == {"ros_gz_bridge", "ros_gz_sim"}


def test_a_node_that_is_stopped_after_the_missions_end_exits_well(tmp_path):
    """`ros2 launch` calls any other status an error, and stops all once the recorder has ended."""
    processes = prepare_launch(
        {"mission": str(write_mission(tmp_path, one_step=True)), "out": str(tmp_path / "run")}
    )
    folder = processes.folder
    folder.write_summary(folder.read_summary() | {"status": "complete"})
    for name, journal in ("static_node_1", "node_1"), ("robot_agent", "robot_4"):
        with subprocess.Popen(processes.commands[name], env=processes.environment) as process:
            wait_until((folder.journals / f"{journal}.journal").exists)
            while process.poll() is None:
                process.send_signal(signal.SIGINT)
                time.sleep(0.002)
        assert process.returncode == 0
