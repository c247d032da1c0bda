"""The processes of a mission. The launch file and `sampling-planner run` start this list."""

import os
import secrets
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from sampling_planner.errors import InputError
from sampling_planner.io.mission_file import MissionFile
from sampling_planner.io.run_folder import RunFolder
from sampling_planner.ros.isolation import MOST_PROCESSES, isolated_environment

RECORDER = "recorder"
# Robots that plan for themselves get a process each, and share them beyond this many.
MOST_ROBOT_PROCESSES = 12


@dataclass(frozen=True)
class ProcessList:
    folder: RunFolder
    commands: dict[str, list[str]]
    environment: dict[str, str]
    description: str


def ros_is_installed() -> bool:
    return all(find_spec(name) for name in ("rclpy", "sampling_planner.msg"))


def check_fits_one_computer(file: MissionFile) -> None:
    if len(file.mission.nodes) + 2 > MOST_PROCESSES:
        raise InputError(
            f"{file.path}: static_nodes: one computer holds at most {MOST_PROCESSES - 2} over "
            "ROS 2. Use fewer, or --transport local."
        )


def process_list(folder: RunFolder, file: MissionFile, domain: int, progress: bool) -> ProcessList:
    """For a folder that has been created. The processes stop if the calling one disappears."""
    namespace = f"/simulation_{secrets.token_hex(3)}"
    mission = str(folder.mission)
    modules = {
        RECORDER: ["sampling_planner.ros.recorder", str(folder.path), *["--progress"] * progress],
    }
    if file.mission.nodes:
        modules["robot_agent"] = ["robot_agent", mission]
    else:
        for first in file.mission.robots[:MOST_ROBOT_PROCESSES]:
            robots = [
                f"--robot={n}" for n in file.mission.robots[first - 1 :: MOST_ROBOT_PROCESSES]
            ]
            modules[f"robot_agent_{first}"] = ["robot_agent", mission, *robots]
    for node in file.mission.nodes:
        modules[f"static_node_{node}"] = ["static_node", mission, "--node", str(node)]
    ending = ["--parent", str(os.getpid()), "--ros-args", "-r", f"__ns:={namespace}"]
    ending += ["--disable-external-lib-logs"]
    commands = {name: [sys.executable, "-m", *start, *ending] for name, start in modules.items()}
    folder.logs.mkdir(exist_ok=True)
    environment = isolated_environment(folder.logs, domain, len(commands))
    _forget_other_environments(environment)
    description = f"{len(commands)} ROS 2 processes on loopback, domain {domain}, in {namespace}"
    return ProcessList(folder, commands, environment, description)


def _forget_other_environments(environment: dict[str, str]) -> None:
    """The ROS 2 wheels set the library path once, perhaps for another Python that started us."""
    if environment.pop("_ROS_WHEELS_BOOTSTRAP_COMPLETE", None):
        paths = environment.get("LD_LIBRARY_PATH", "").split(os.pathsep)
        wheels = [Path(path) for path in paths if Path(path).match("site-packages/ros_*.libs")]
        stale = {*wheels, *(libs.parents[2] for libs in wheels)}
        environment["LD_LIBRARY_PATH"] = os.pathsep.join(p for p in paths if Path(p) not in stale)
