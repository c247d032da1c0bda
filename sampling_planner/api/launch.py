"""The logic behind the launch files, which can be tested without `ros2 launch`.

A `scope` is a launch file's configurations: its arguments, and what a parent launch file has set.
"""

import re
import sys
from collections.abc import Mapping
from typing import Any

from sampling_planner.api.run import RunOptions, load, prepare_ros_run, reopen
from sampling_planner.errors import InputError
from sampling_planner.runtime.processes import ProcessList, checked_namespace

Scope = Mapping[str, Any]
NodeOptions = dict[str, Any]  # the keyword arguments of launch_ros's Node

SIGKILL_SECONDS = 120  # the recorder builds the report after Ctrl-C too

# Each is empty by default.
ARGUMENTS = {
    "mission": "The mission file. The default is the packaged example.",
    "out": "The run folder. The default is a new one under runs/.",
    "set": "Changes to the mission, as 'key.path=VALUE', separated by spaces.",
    "force": "'true' replaces an earlier run in the folder.",
    "domain": "The ROS domain. The default is a free one.",
    "simulator": "ideal (the default), gazebo, gazebo_classic or external.",
    "resume": "'true' goes on with the run in the folder.",
    "namespace": "The mission's ROS namespace. The default is a parent's, or else a random one.",
    "window": "'true' opens Gazebo's window.",
}


def prepare_launch(scope: Scope) -> ProcessList:
    """Loads the mission, creates or reopens its run folder, and lists the processes to start."""
    mission = scope.get("mission") or None
    out = scope.get("out") or None
    force = _flag(scope, "force")
    resume = _flag(scope, "resume")
    window = _flag(scope, "window")
    domain = scope.get("domain")
    if domain and not domain.isdecimal():
        raise InputError(f"domain:={domain}: should be a whole number.")
    overrides = _overrides(scope.get("set"))
    simulator = scope.get("simulator") or "ideal"
    namespace = "/".join(filter(None, [_parent_namespace(scope), _own_namespace(scope)]))
    options = RunOptions(
        force=force,
        progress=True,
        domain=int(domain) if domain else None,
        simulator=simulator,
        namespace=namespace or None,
        window=window,
    )
    if resume:
        file, folder = reopen(mission, out, overrides, simulator, force)
        return prepare_ros_run(file, folder, options)
    return prepare_ros_run(load(mission, overrides, simulator), out, options)


def mission_nodes(processes: ProcessList, scope: Scope) -> dict[str, NodeOptions]:
    """The options of each process's Node, by its name."""
    # launch_ros puts the parent's namespace before the one that a node is given.
    own = processes.namespace.strip("/").removeprefix(_parent_namespace(scope)).strip("/")
    return {
        name: {
            "executable": sys.executable,
            "arguments": ["-m", *process.arguments],
            "ros_arguments": process.ros_arguments,
            "namespace": own or None,
            "exec_name": name,
            "env": processes.environment,
            "cwd": str(processes.folder.logs),
            "output": "screen",
            "sigkill_timeout": str(SIGKILL_SECONDS),
        }
        for name, process in processes.processes.items()
    }


def field_arguments(kind: str) -> dict[str, str]:
    """The arguments of the launch file for one "node" or one "robot", with their help."""
    return {
        "mission": "The mission file that all machines have.",
        kind: "Its number, from 1.",
        "journals": "The folder for its journal. The default is journals/.",
        "namespace": "The mission's ROS namespace, within that of a parent launch file.",
        "set": ARGUMENTS["set"],
        "use_sim_time": "'true' follows /clock.",
    }


def field_node(kind: str, scope: Scope) -> NodeOptions:
    """The options of the Node that runs one "node" or one "robot" in the field."""
    for name in ("mission", kind):
        if not scope.get(name):
            raise InputError(f"{name}:= is missing. {field_arguments(kind)[name]}")
    parameters = []
    if scope.get("use_sim_time"):  # or else a parent launch file's parameter holds
        parameters.append({"use_sim_time": _flag(scope, "use_sim_time")})
    return {
        "executable": sys.executable,
        "arguments": [
            "-m",
            "static_node" if kind == "node" else "robot_agent",
            scope["mission"],
            f"--{kind}={scope[kind]}",
            f"--journals={scope.get('journals') or 'journals'}",
            *(f"--set={change}" for change in _overrides(scope.get("set"))),
        ],
        "namespace": _own_namespace(scope) or None,
        "parameters": parameters,
        "exec_name": kind,
        "output": "screen",
    }


def _parent_namespace(scope: Scope) -> str:
    return str(scope.get("ros_namespace") or "").strip("/")


def _own_namespace(scope: Scope) -> str:
    """Many parents push an argument of this same name, which must not count twice."""
    own = checked_namespace(scope.get("namespace") or "").strip("/")
    return "" if f"/{_parent_namespace(scope)}".endswith(f"/{own}") else own


def _flag(scope: Scope, name: str) -> bool:
    text: str = scope.get(name, "").lower()
    if text not in ("", "true", "false"):
        raise InputError(f"{name}:={text}: should be true or false.")
    return text == "true"


def _overrides(text: str | None) -> list[str]:
    """Splits only before a key, since a value may hold spaces."""
    return [part for part in re.split(r"\s+(?=[\w.]+=)", (text or "").strip()) if part]
