"""The logic behind the launch file, which can be tested without `ros2 launch`."""

import re
from collections.abc import Mapping

from sampling_planner.errors import InputError, RunError
from sampling_planner.jobs.run import load, prepare_ros_run
from sampling_planner.ros.processes import ProcessList
from sampling_planner.ros.supervisor import describe_failure

# Each is empty by default.
ARGUMENTS = {
    "mission": "The mission file. The default is the packaged example.",
    "out": "The run folder. The default is a new one under runs/.",
    "set": "Changes to the mission, as 'key.path=VALUE', separated by spaces.",
    "force": "'true' replaces an earlier run in the folder.",
    "domain": "The ROS domain. The default is a free one.",
}


def prepare_launch(arguments: Mapping[str, str]) -> ProcessList:
    mission, out, overrides, force, domain = (arguments.get(name, "") for name in ARGUMENTS)
    if force.lower() not in ("", "true", "false"):
        raise InputError(f"force:={force}: should be true or false.")
    if domain and not domain.isdecimal():
        raise InputError(f"domain:={domain}: should be a whole number.")
    return prepare_ros_run(
        load(
            mission or None,
            [part for part in re.split(r"\s+(?=[\w.]+=)", overrides.strip()) if part],
        ),
        out or None,
        force=force.lower() == "true",
        progress=True,
        domain=int(domain) if domain else None,
    )


def check_exit(processes: ProcessList, name: str, status: int) -> None:
    """Raises if a process failed, which makes launch stop the others and exit with status 1."""
    if status:
        reason = describe_failure(name, status)
        processes.folder.note_failure(reason)
        processes.folder.settle_failure()
        raise RunError(reason)
