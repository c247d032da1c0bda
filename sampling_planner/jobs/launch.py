"""The logic behind the launch files, which can be tested without `ros2 launch`."""

import re
import sys
from collections.abc import Mapping

from sampling_planner.errors import InputError
from sampling_planner.jobs.run import load, prepare_ros_run, reopen
from sampling_planner.ros.processes import ProcessList

# Each is empty by default.
ARGUMENTS = {
    "mission": "The mission file. The default is the packaged example.",
    "out": "The run folder. The default is a new one under runs/.",
    "set": "Changes to the mission, as 'key.path=VALUE', separated by spaces.",
    "force": "'true' replaces an earlier run in the folder.",
    "domain": "The ROS domain. The default is a free one.",
    "simulator": "ideal (the default), gazebo, gazebo_classic or external.",
    "resume": "'true' goes on with the run in the folder.",
}


def prepare_launch(arguments: Mapping[str, str]) -> ProcessList:
    mission, out, changes, _, domain, simulator, _ = (
        arguments.get(name) or None for name in ARGUMENTS
    )
    force, resume = (_flag(arguments, name) for name in ("force", "resume"))
    if domain and not domain.isdecimal():
        raise InputError(f"domain:={domain}: should be a whole number.")
    overrides, simulator, folder = _overrides(changes), simulator or "ideal", None
    if resume:
        file, folder = reopen(mission, out, overrides, simulator, force)
    else:
        file = load(mission, overrides, simulator)
    return prepare_ros_run(
        file, out, force, True, int(domain) if domain else None, simulator, folder
    )


def field_arguments(kind: str) -> dict[str, str]:
    """Of the launch file for one node or one robot."""
    return {
        "mission": "The mission file that all machines have.",
        kind: "Its number, from 1.",
        "journals": "The folder for its journal. The default is journals/.",
        "namespace": "The mission's ROS namespace.",
        "set": ARGUMENTS["set"],
        "use_sim_time": "'true' follows /clock.",
    }


def field_command(kind: str, arguments: Mapping[str, str]) -> list[str]:
    for name in ("mission", kind):
        if not arguments.get(name):
            raise InputError(f"{name}:= is missing. {field_arguments(kind)[name]}")
    return [
        *(sys.executable, "-m", "static_node" if kind == "node" else "robot_agent"),
        *(arguments["mission"], f"--{kind}={arguments[kind]}"),
        f"--journals={arguments.get('journals') or 'journals'}",
        *(f"--set={change}" for change in _overrides(arguments.get("set"))),
        *("--ros-args", "-r", f"__ns:=/{arguments.get('namespace', '').strip('/')}"),
        *("-p", f"use_sim_time:={str(_flag(arguments, 'use_sim_time')).lower()}"),
    ]


def _flag(arguments: Mapping[str, str], name: str) -> bool:
    if (text := arguments.get(name, "").lower()) not in ("", "true", "false"):
        raise InputError(f"{name}:={text}: should be true or false.")
    return text == "true"


def _overrides(text: str | None) -> list[str]:
    return [part for part in re.split(r"\s+(?=[\w.]+=)", (text or "").strip()) if part]
