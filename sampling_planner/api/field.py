"""The base station's jobs in the field, in the user's own ROS domain."""

import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike

from sampling_planner.api.report import RunResult, finished_run
from sampling_planner.errors import InputError, RunError
from sampling_planner.io.runs.replaced_run import begin_run, restoring
from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.mission.source import MissionLike
from sampling_planner.ros.commands import WORDS
from sampling_planner.runtime.processes import ros_arguments, ros_is_installed


def _load_for_the_field(mission: MissionLike, overrides: Iterable[str]) -> MissionFile:
    file = MissionFile(mission, overrides)
    _check_is_ready(file)
    return file


def _check_is_ready(file: MissionFile) -> None:
    if not ros_is_installed():
        raise InputError("ROS 2 or this package's messages are not installed.")
    file.check_is_deployable()


@contextmanager
def _catching_signals() -> Iterator[threading.Event]:
    """An event that Ctrl-C or a kill sets. Only the main thread may catch those."""
    stopping = threading.Event()
    earlier_handlers = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            earlier_handlers[number] = signal.signal(number, lambda *_: stopping.set())
    try:
        yield stopping
    finally:
        for number, handler in earlier_handlers.items():
            signal.signal(number, handler)


def record(
    mission: MissionLike,
    out: str | PathLike[str],
    *,
    namespace: str = "",
    overrides: Iterable[str] = (),
    resume: bool = False,
    force: bool = False,
    progress: bool = False,
) -> RunResult:
    """Records a mission whose nodes and robots run elsewhere, as its base station, to its end.

    Parameters
    ----------
    mission, out, overrides, resume, force, progress
        As for `run`.
    namespace
        The ROS namespace of the mission's processes.

    Raises
    ------
    RunError
        If a robot gave up, all fell silent, or no sample was taken. The folder has what there is.
    """
    file = _load_for_the_field(mission, overrides)
    from sampling_planner.ros import recorder

    arguments = ros_arguments(namespace)
    folder = RunFolder.at(out)
    if resume:
        folder.reopen(file)
    else:
        begin_run(folder, file, "field", force)
    with _catching_signals() as stopping, restoring(folder):
        if not recorder.record(folder.path, progress, arguments, stopping.is_set):
            raise KeyboardInterrupt
        return finished_run(folder)


def command(
    mission: MissionLike,
    action: str,
    *,
    namespace: str = "",
    overrides: Iterable[str] = (),
    robot: int | None = None,
) -> int:
    """Tells a mission's processes to start, pause, resume or abort. Returns how many listened.

    It is repeated until the robots confirm it. A warning names those that do not.
    ``"recharged"`` sends on the `robot` that waits for a battery, or without one all that do.

    Parameters
    ----------
    mission, namespace, overrides
        As for `record`.

    Raises
    ------
    RunError
        If no process listened.
    """
    if action not in WORDS:
        raise InputError(f"action: '{action}' is not known. Choose from: {', '.join(WORDS)}.")
    file = _load_for_the_field(mission, overrides)
    if robot is not None and (action != "recharged" or robot not in file.mission.robots):
        count = len(file.mission.robots)
        raise InputError(f"robot: goes with recharged, and should be from 1 to {count}.")
    from sampling_planner.ros.operator import send_command

    listeners = send_command(file.mission, file.fingerprint, namespace, action, robot)
    if not listeners:
        raise RunError("no process listens. Check the ROS domain and the namespace.")
    return listeners


def live_findings(file: MissionFile, namespace: str) -> tuple[list[str], list[str]]:
    """The problems of the running processes, and their remarks."""
    _check_is_ready(file)
    from sampling_planner.ros.operator import ask_health

    return ask_health(file.mission, file.fingerprint, namespace)
