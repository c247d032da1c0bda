"""The processes of a mission. The launch file and `sampling-planner run` start this list."""

import os
import secrets
import shutil
import sys
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from sampling_planner.devices.built_in import AutopilotOptions
from sampling_planner.devices.options import ROS_NAME, VehicleOptions
from sampling_planner.errors import InputError
from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.runtime.isolation import MAX_PROCESSES, isolated_environment

RECORDER = "recorder"
SIMULATORS = ("ideal", "gazebo", "gazebo_classic", "external")
# Ideal robots that plan for themselves get a process each, and share them beyond this many.
MAX_ROBOT_PROCESSES = 12
# Besides the nodes and the vehicles: the recorder, the ideal robots and the simulator's own.
MAX_OTHER_PROCESSES = 4
_NO_LOG_FILES = "--disable-external-lib-logs"


class Process(NamedTuple):
    """What follows `python -m` on its command line."""

    arguments: list[str]  # a module of ours, and its own arguments
    ros_arguments: list[str]  # all but the namespace


@dataclass(frozen=True)
class ProcessList:
    """The mission is over when the recorder ends."""

    folder: RunFolder
    processes: dict[str, Process]
    namespace: str
    environment: dict[str, str]
    description: str

    @cached_property
    def commands(self) -> dict[str, list[str]]:
        """The whole command line of each process, by its name."""
        namespace = ["--ros-args", "-r", f"__ns:={self.namespace}"]
        return {
            name: [sys.executable, "-m", *process.arguments, *namespace, *process.ros_arguments]
            for name, process in self.processes.items()
        }


def checked_namespace(namespace: str) -> str:
    """The namespace with its leading slash. Raises InputError if it is no ROS name."""
    name = namespace.strip("/")
    if name and not ROS_NAME.fullmatch(name):
        raise InputError(f"namespace: '{namespace}' is no ROS name. Use letters, digits, _ and /.")
    return f"/{name}"


def node_name(node: int) -> str:
    """The name of a static node's process."""
    return f"static_node_{node}"


def agent_name(robot: int | str) -> str:
    """A process that holds several robots is named after its first."""
    return f"robot_agent_{robot}"


def ros_arguments(namespace: str) -> list[str]:
    """For a process that joins a mission in that namespace, and writes no log files."""
    return ["--ros-args", "-r", f"__ns:={checked_namespace(namespace)}", _NO_LOG_FILES]


def ros_is_installed() -> bool:
    """Whether rclpy and this package's messages are there. Neither is imported."""
    return all(find_spec(name) for name in ("rclpy", "sampling_planner.msg"))


def check_can_start(file: MissionFile, simulator: str, window: bool) -> None:
    """Raises InputError if the mission cannot be simulated so on this computer."""
    if window and simulator != "gazebo":
        raise InputError("window: only the simulator gazebo has one. Watch the others in RViz.")
    room = MAX_PROCESSES - MAX_OTHER_PROCESSES
    if len(file.mission.nodes) + len(file.devices.vehicles) > room:
        raise InputError(
            f"{file.path}: static_nodes: one computer holds at most {room} over "
            "ROS 2. Use fewer, or --transport local."
        )
    if simulator == "gazebo" and not (shutil.which("gz") and shutil.which("ros2")):
        raise InputError(
            "simulator: gazebo needs the commands gz and ros2. Install ros_gz, and source ROS 2."
        )
    if simulator == "external":
        for vehicle in file.devices.vehicles.values():
            _check_is_safe_to_simulate(vehicle, file)


def _check_is_safe_to_simulate(vehicle: VehicleOptions, file: MissionFile) -> None:
    if vehicle.is_safe_to_simulate:
        return
    if isinstance(vehicle, AutopilotOptions):
        doubt = f"{vehicle.connection} is not on loopback"
    else:
        doubt = (
            f"the Options of the plug-in '{vehicle.type}' do not say that it is_safe_to_simulate"
        )
    raise InputError(
        f"{file.path}: vehicles: {doubt}, and a simulation must never command a real vehicle. "
        "Start robot_agent for that."
    )


def process_list(
    folder: RunFolder,
    file: MissionFile,
    domain: int,
    progress: bool,
    simulator: str,
    helpers: dict[str, list[str]],
    namespace: str | None,
) -> ProcessList:
    """For a folder that has been created. The processes stop if the calling one disappears.

    `helpers` are the simulator's own, each a module with its arguments.
    """
    token = f"simulation_{secrets.token_hex(3)}"
    namespace = checked_namespace(namespace or token)
    modules = _own_modules(folder, file, simulator, progress)
    processes = {}
    for name, arguments in (modules | helpers).items():
        # Only vehicles follow the simulator's clock, which would load every other process.
        is_timed = arguments[0] == "robot_agent" and "gazebo" in simulator
        clock = ["-p", "use_sim_time:=true"] if is_timed else []
        processes[name] = Process(
            arguments=[*arguments, "--parent", str(os.getpid())],
            ros_arguments=[_NO_LOG_FILES, *clock],
        )
    folder.logs.mkdir(exist_ok=True)
    environment = isolated_environment(folder.logs, domain, len(processes))
    environment |= {"GZ_IP": "127.0.0.1", "GZ_PARTITION": token}
    environment.pop("GZ_RELAY", None)
    _forget_other_environments(environment)
    description = f"{len(processes)} ROS 2 processes on loopback, domain {domain}, in {namespace}"
    return ProcessList(folder, processes, namespace, environment, description)


def _own_modules(
    folder: RunFolder, file: MissionFile, simulator: str, progress: bool
) -> dict[str, list[str]]:
    """The recorder, the robots and the nodes, each as a module with its arguments."""
    robots = file.mission.robots
    common = [str(folder.mission), "--journals", str(folder.journals), "--simulator", simulator]
    modules = {RECORDER: ["sampling_planner.ros.recorder", str(folder.path)]}
    if progress:
        modules[RECORDER].append("--progress")
    if simulator == "ideal" and file.mission.nodes:
        modules["robot_agent"] = ["robot_agent", *common]
    else:
        groups = MAX_ROBOT_PROCESSES if simulator == "ideal" else len(robots)
        for first in robots[:groups]:
            own = [f"--robot={number}" for number in robots[first - 1 :: groups]]
            modules[agent_name(first)] = ["robot_agent", *common, *own]
    for node in file.mission.nodes:
        modules[node_name(node)] = ["static_node", *common, "--node", str(node)]
    return modules


def _forget_other_environments(environment: dict[str, str]) -> None:
    """The ROS 2 wheels set the library path once, perhaps for another Python that started us."""
    if environment.pop("_ROS_WHEELS_BOOTSTRAP_COMPLETE", None):
        paths = environment.get("LD_LIBRARY_PATH", "").split(os.pathsep)
        wheels = [Path(path) for path in paths if Path(path).match("site-packages/ros_*.libs")]
        stale = {*wheels, *(libs.parents[2] for libs in wheels)}
        environment["LD_LIBRARY_PATH"] = os.pathsep.join(p for p in paths if Path(p) not in stale)
