"""The files for Gazebo. scripts/check-gazebo runs Gazebo 11 itself."""

import os
import select
import shutil
import signal
import socket
import subprocess
import time
from contextlib import suppress
from xml.etree import ElementTree

import numpy as np
import psutil
import pytest
import yaml
from support import ROOT, BackgroundRun, wait_until, write_mission

from sampling_planner import InputError
from sampling_planner.api.launch import prepare_launch
from sampling_planner.api.run import load
from sampling_planner.simulation.gazebo import classic_wire
from sampling_planner.simulation.gazebo.scene import Scene

FLEET = {
    "vehicles": [{"robots": [2], "type": "holonomic", "height": 3}],
    "sensors": [{"topic": "thermometer"}],
}
# As the sources of gz-sim name them.
PLUGINS = {
    "gz-sim-physics-system": "Physics",
    "gz-sim-scene-broadcaster-system": "SceneBroadcaster",
    "gz-sim-user-commands-system": "UserCommands",
    "gz-sim-diff-drive-system": "DiffDrive",
    "gz-sim-odometry-publisher-system": "OdometryPublisher",
    "gz-sim-multicopter-motor-model-system": "MulticopterMotorModel",
    "gz-sim-multicopter-control-system": "MulticopterVelocityControl",
}


@pytest.fixture
def scene(tmp_path):
    return Scene(load(write_mission(tmp_path, **FLEET, one_step=True), [], "gazebo"))


def test_plugins_joints_and_topics_lead_from_the_world_to_the_agents(scene):
    world = ElementTree.fromstring(scene.world(classic=False)).find("world")
    found = {plugin.get("filename"): plugin.get("name") for plugin in world.iter("plugin")}
    assert found == {file: f"gz::sim::systems::{name}" for file, name in PLUGINS.items()}
    bridge = {row["gz_topic_name"]: row for row in yaml.safe_load(scene.bridge())}
    for robot, vehicle in scene.file.devices.vehicles.items():
        model = world.find(f"model[@name='robot_{robot}']")
        for tags, part in (
            (("left_joint", "right_joint", "jointName"), "joint"),
            (("linkName", "comLinkName"), "link"),
        ):
            named = {element.text for tag in tags for element in model.iter(tag)}
            assert named <= {element.get("name") for element in model.findall(part)}
        control = model.find("plugin[@filename='gz-sim-multicopter-control-system']")
        assert (control is not None) == (robot == 2) == (vehicle.type == "holonomic")
        topic = (
            model.findtext("plugin/topic")
            if control is None
            else "/{}/{}".format(*map(control.findtext, ["robotNamespace", "commandSubTopic"]))
        )
        command, pose = bridge[topic], bridge[model.findtext("plugin/odom_topic")]
        assert (command["ros_topic_name"], command["direction"]) == (
            f"robot_{robot}/{vehicle.command_topic}",
            "ROS_TO_GZ",
        )
        assert (pose["ros_topic_name"], pose["direction"]) == (
            f"robot_{robot}/{vehicle.pose_topic}",
            "GZ_TO_ROS",
        )
        assert pose["ros_type_name"].endswith(vehicle.pose_type) and not vehicle.stamped
        x, y = map(float, model.findtext("pose").split()[:2])
        start = scene.file.mission.survey.starts[robot - 1]
        assert start == pytest.approx([vehicle.origin[0] + x / 1.5, vehicle.origin[1] + y / 1.5])


@pytest.mark.skipif(not shutil.which("ign"), reason="ign comes with scripts/check-gazebo")
def test_the_world_is_valid_sdf(scene, tmp_path):
    def authority(text):
        (tmp_path / "world.sdf").write_text(text)
        done = subprocess.run(
            ["ign", "sdf", "-k", tmp_path / "world.sdf"], capture_output=True, text=True
        )
        return done.stdout.strip()

    assert authority(scene.world(classic=False)) == "Valid."
    assert (
        authority(scene.world(classic=False).replace("<child>left_wheel", "<child>none"))
        != "Valid."
    )


def test_the_launch_file_starts_gazebo_the_bridge_and_a_process_for_each_robot(
    tmp_path, monkeypatch
):
    arguments = {"mission": str(write_mission(tmp_path, **FLEET)), "out": str(tmp_path / "run")}
    monkeypatch.setattr(shutil, "which", lambda name: None)
    with pytest.raises(InputError, match="Install ros_gz"):
        prepare_launch(arguments | {"simulator": "gazebo"})
    monkeypatch.setattr(shutil, "which", str)
    processes = prepare_launch(arguments | {"simulator": "gazebo"})
    commands, logs = processes.commands, processes.folder.logs
    assert f"--word={logs / 'world.sdf'}" in commands["gazebo"] and "window" not in commands
    assert f"--word=config_file:={logs / 'bridge.yaml'}" in commands["bridge"]
    assert (logs / "bridge.yaml").exists()
    timed = [name for name, command in commands.items() if "use_sim_time:=true" in command]
    assert timed == [f"robot_agent_{robot}" for robot in range(1, 5)]
    assert processes.environment["GZ_IP"] == "127.0.0.1"


def test_robots_of_a_timed_mission_can_drive_its_arcs_in_real_time(tmp_path):
    robots = {"positions": [[2, 2], [8, 2]], "min_separation": 0.6}
    robots |= {"speed": [1.6, 0.4], "turn_radius": [0.8, 1]}
    keys = {"steps": None, "duration": 60, "sensing__rate": 20, "planner__name": "lawnmower"}
    scene = Scene(load(write_mission(tmp_path, robots=robots, **keys), [], "gazebo"))
    quick, slow = scene.file.devices.vehicles.values()
    assert (quick.max_speed, slow.max_speed) == (1.6, 0.4) and quick.max_turn_rate > 1.6 / 0.8
    for classic in True, False:
        physics = ElementTree.fromstring(scene.world(classic)).find("world/physics")
        step, rate = map(physics.findtext, ["max_step_size", "real_time_update_rate"])
        assert float(step) * float(rate) == float(physics.findtext("real_time_factor")) == 1


def test_the_ground_of_current_gazebo_is_under_every_robot_of_a_large_site():
    scene = Scene(load(ROOT / "config/terrain.yaml", [], "gazebo"))
    world = ElementTree.fromstring(scene.world(classic=False)).find("world")
    ground = world.find("model[@name='ground']//collision")
    size = np.array(ground.findtext("geometry/box/size").split(), dtype=float)
    middle = np.array(ground.findtext("pose").split()[:3], dtype=float)
    region = scene.file.mission.survey.region
    assert np.all(middle[:2] - size[:2] / 2 < 0) and middle[2] + size[2] / 2 == 0
    assert np.all(middle[:2] + size[:2] / 2 > region.high - region.low)


# Like the real ones, it passes no signal on to the program that it starts.
WRAPPER = """#!/bin/sh
echo "$(basename "$0") $* $GZ_PARTITION" >> {folder}/calls
case "$*" in "sim -g") exit 0;; {fails}) sleep 1; exit 0;; esac
sleep 600 &
echo $! >> {folder}/programs
wait
"""


@pytest.fixture
def wrappers(tmp_path, monkeypatch):
    def install(fails="never"):
        for name in "gz", "ros2":
            (tmp_path / name).write_text(WRAPPER.format(folder=tmp_path, fails=fails))
            (tmp_path / name).chmod(0o755)
        monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
        lone = {"static_nodes": {"count": 1}, "robots__positions": [[1, 1]]}
        return write_mission(tmp_path, **lone, one_step=True)

    def programs():
        path = tmp_path / "programs"
        return [int(word) for word in path.read_text().split()] if path.exists() else []

    yield install, programs
    for number in filter(is_alive, programs()):
        os.kill(number, signal.SIGKILL)


def is_alive(number):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(number).status() != psutil.STATUS_ZOMBIE
    return False


def test_a_world_that_does_not_load_ends_the_run_and_the_bridge(tmp_path, wrappers):
    install, programs = wrappers
    with BackgroundRun(install(fails="sim*"), tmp_path / "run", "--simulator", "gazebo") as run:
        status, errors = run.finish()
    assert status == 1 and "ended before the mission, with status 0" in errors
    assert len(programs()) == 1 and not any(map(is_alive, programs()))


def test_the_window_may_be_closed_and_nothing_outlives_a_killed_run(tmp_path, wrappers):
    install, programs = wrappers
    with BackgroundRun(install(), tmp_path / "run", "--simulator", "gazebo", "--window") as run:
        wait_until(lambda: len(programs()) == 2 and "sim -g" in (tmp_path / "calls").read_text())
        time.sleep(1)
        assert run.process.poll() is None and run.children()
        run.process.kill()
        wait_until(lambda: not run.survivors())
    calls = (tmp_path / "calls").read_text().splitlines()
    assert len({call.split()[-1] for call in calls}) == 1  # one partition
    assert [call.split()[0] for call in calls if "__ns:=/simulation_" in call] == ["ros2"]


def test_a_simulation_never_opens_a_connection_off_loopback(tmp_path):
    vehicles = [{"robots": [1], "type": "px4", "connection": "/dev/ttyACM0"}]
    mission = write_mission(
        tmp_path, region__crs=32631, vehicles=vehicles, sensors=FLEET["sensors"]
    )
    with pytest.raises(InputError, match="not on loopback"):
        prepare_launch(
            {"mission": str(mission), "out": str(tmp_path / "run"), "simulator": "external"}
        )


def test_the_wire_format_is_protobufs():
    """The examples of the protobuf encoding guide."""
    assert classic_wire.encode({1: 150, 2: "testing"}) == b"\x08\x96\x01\x12\x07testing"
    assert classic_wire.decode(b"\x08\x96\x01\x19" + bytes(6) + b"\xf8\x3f") == {1: [150], 3: [1.5]}


def test_gazebos_master_is_not_spoken_to_before_it_has_named_a_publisher():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        client = classic_wire.Client(listener.getsockname()[1])
        master, _ = listener.accept()

    def is_spoken_to_after(news, body):
        packet = classic_wire.encode({2: news, 3: body})
        master.sendall(b"%08x" % len(packet) + packet)
        client.poll(10)
        client.poll(0)
        return bool(select.select([master], [], [], 10 if body else 0.1)[0])

    with master:
        client.subscribe("/poses", "gazebo.msgs.PosesStamped", print)
        assert not is_spoken_to_after("publishers_init", b"")
        assert is_spoken_to_after("publisher_add", classic_wire.encode({1: "/clock"}))
        assert b"/poses" in master.recv(1000)
