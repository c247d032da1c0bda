"""The base station's jobs in the field, in the user's own ROS domain."""

import signal
import threading
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from sampling_planner.errors import InputError, RunError
from sampling_planner.io.mission_file import MissionFile
from sampling_planner.io.run_folder import RunFolder
from sampling_planner.jobs.report import RunResult
from sampling_planner.ros.processes import ros_is_installed

ACTIONS = ("start", "pause", "resume", "abort")
LISTENING_SECONDS = 4.0


def _ready(file: MissionFile) -> MissionFile:
    if not ros_is_installed():
        raise InputError("ROS 2 or this package's messages are not installed.")
    file.check_is_deployable()
    return file


def record(
    mission: str | PathLike[str],
    out: str | PathLike[str],
    *,
    namespace: str = "",
    overrides: Iterable[str] = (),
    resume: bool = False,
    force: bool = False,
    progress: bool = False,
) -> RunResult:
    """Is the base station of a mission whose nodes and robots run elsewhere, until it ends.

    Parameters
    ----------
    mission, out, overrides, resume, force, progress
        As for `run`.
    namespace
        The ROS namespace of the mission's processes.
    """
    file = _ready(MissionFile(Path(mission), overrides))
    from sampling_planner.ros import recorder
    from sampling_planner.ros.operator import ros_arguments

    folder = RunFolder(Path(out).expanduser().absolute())
    if resume:
        folder.reopen(file)
    else:
        folder.create(file, "field", force)
    stopping = threading.Event()
    handlers = {
        number: signal.signal(number, lambda *_: stopping.set())
        for number in (signal.SIGINT, signal.SIGTERM)
        if threading.current_thread() is threading.main_thread()
    }
    try:
        if not recorder.record(folder.path, progress, ros_arguments(namespace), stopping.is_set):
            raise KeyboardInterrupt
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    return RunResult(folder.path, folder.read_summary())


def command(
    mission: str | PathLike[str], action: str, *, namespace: str = "", overrides: Iterable[str] = ()
) -> int:
    """Tells a mission's processes to start, pause, resume or abort. Returns how many listened.

    Raises
    ------
    RunError
        If none did.
    """
    if action not in ACTIONS:
        raise InputError(f"action: '{action}' is not known. Choose from: {', '.join(ACTIONS)}.")
    file = _ready(MissionFile(Path(mission), overrides))
    from sampling_planner.ros.operator import send_command

    if not (listeners := send_command(action, file.fingerprint, namespace, LISTENING_SECONDS)):
        raise RunError("no process listens. Check the ROS domain and the namespace.")
    return listeners


def live_problems(file: MissionFile, namespace: str) -> list[str]:
    _ready(file)
    from sampling_planner.ros.operator import find_problems

    return find_problems(file.mission, file.fingerprint, namespace, LISTENING_SECONDS)
