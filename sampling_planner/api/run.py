"""Runs a mission with simulated robots."""

import logging
import sys
from collections.abc import Iterable
from contextlib import ExitStack, closing
from datetime import datetime
from itertools import count
from os import PathLike
from pathlib import Path

from sampling_planner.api.check import find_warnings
from sampling_planner.api.report import RunResult, finished_run
from sampling_planner.api.tours import plan_tours
from sampling_planner.errors import InputError, RunError
from sampling_planner.io.journal import Journal
from sampling_planner.io.runs.replaced_run import begin_run, restoring
from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.mission.mission_file import MissionFile, default_mission
from sampling_planner.mission.source import MissionLike
from sampling_planner.protocol.core.mission import TourMission
from sampling_planner.runtime.isolation import choose_domain
from sampling_planner.runtime.processes import (
    SIMULATORS,
    ProcessList,
    check_can_start,
    checked_namespace,
    process_list,
    ros_is_installed,
)
from sampling_planner.runtime.supervisor import supervise
from sampling_planner.simulation.gazebo.classic_server import installation
from sampling_planner.simulation.gazebo.processes import simulator_processes
from sampling_planner.simulation.gazebo.scene import overrides_for
from sampling_planner.simulation.loading import load_world
from sampling_planner.simulation.local import LocalTransport

logger = logging.getLogger(__name__)


def run(
    mission: MissionLike | None = None,
    out: str | PathLike[str] | None = None,
    *,
    transport: str | None = None,
    overrides: Iterable[str] = (),
    force: bool = False,
    progress: bool = False,
    domain: int | None = None,
    simulator: str = "ideal",
    resume: bool = False,
    window: bool = False,
    namespace: str | None = None,
) -> RunResult:
    """Runs a mission and writes its run folder.

    Parameters
    ----------
    mission
        The mission file. The default is the packaged example.
    out
        The run folder. The default is a new one under ``runs/``.
    transport
        ``"ros"`` or ``"local"``. The default is ``"ros"`` where ROS 2 is installed.
    overrides
        Changes to the mission's keys, each as ``"key.path=VALUE"``.
    force
        Whether to replace an earlier run in the folder.
    progress
        Whether to show a progress bar on standard error.
    domain
        The ROS domain. The default is a free one.
    simulator
        ``"ideal"`` robots, ``"gazebo"``, ``"gazebo_classic"``, or the mission's own vehicles in an
        ``"external"`` simulator on this computer.
    resume
        Whether to go on with the run in ``out``. Its mission need not be given again.
    window
        Whether to open the window of the simulator ``"gazebo"``.
    namespace
        The ROS namespace of the processes. The default is a random one.

    Raises
    ------
    InputError
        If the mission or an argument is wrong. Nothing has been started or written.
    RunError
        If the mission failed. As after Ctrl-C, the folder keeps the samples taken.
    """
    if resume:
        file, folder = reopen(mission, out, overrides, simulator, force)
        transport = transport or folder.read_summary().get("transport")
    else:
        file, folder = load(mission, overrides, simulator), None
    return run_file(
        file, out, transport, force, progress, domain, simulator, folder, namespace, window
    )


def load(
    mission: MissionLike | None, overrides: Iterable[str] = (), simulator: str = "ideal"
) -> MissionFile:
    """Reads a mission, checks the files that it names, and logs its warnings."""
    if simulator not in SIMULATORS:
        raise InputError(
            f"simulator: '{simulator}' is not known. Choose from: {', '.join(SIMULATORS)}."
        )
    path, changes = default_mission() if mission is None else mission, list(overrides)
    file = MissionFile(path, changes)
    if "gazebo" in simulator:
        file = MissionFile(path, changes + overrides_for(file, simulator))
    load_world(file)
    for warning in find_warnings(file):
        logger.warning("%s", warning)
    return file


def reopen(
    mission: MissionLike | None,
    out: str | PathLike[str] | None,
    overrides: Iterable[str],
    simulator: str,
    force: bool,
) -> tuple[MissionFile, RunFolder]:
    if out is None or force:
        raise InputError("resume: name the run's folder with --out, and leave out --force.")
    folder, changes = RunFolder(Path(out).expanduser().absolute()), list(overrides)
    summary = folder.read_summary()
    if simulator != "ideal" or "simulator" in summary or summary.get("transport") == "field":
        raise InputError(
            f"{folder.path}: only a run with ideal robots can be resumed here. In the field, start "
            "each process again, and `record` with --resume."
        )
    given = MissionFile(mission or folder.mission, changes) if mission or changes else None
    return folder.reopen(given), folder


def run_file(
    file: MissionFile,
    out: str | PathLike[str] | None,
    transport: str | None,
    force: bool,
    progress: bool,
    domain: int | None = None,
    simulator: str = "ideal",
    folder: RunFolder | None = None,
    namespace: str | None = None,
    window: bool = False,
) -> RunResult:
    """With a `folder`, the run in it goes on."""
    if transport not in (None, "ros", "local"):
        raise InputError(f"transport: '{transport}' is not known. Choose from: ros, local.")
    if transport == "local" and simulator != "ideal":
        raise InputError(f"simulator: {simulator} needs the transport ros.")
    if transport == "local" and window:
        raise InputError("window: only the simulator gazebo has one.")
    if transport is None and simulator == "ideal" and not ros_is_installed():
        logger.warning("ROS 2 is not installed, so the mission runs on the local transport.")
        transport = "local"
    if transport == "local":
        folder = folder or _create_folder(file, out, transport, force, progress)
        with restoring(folder):
            _run_locally(file, folder, progress)
            return finished_run(folder)
    processes = prepare_ros_run(
        file, out, force, progress, domain, simulator, folder, namespace, window
    )
    if progress:
        print(f"Starting {processes.description}", file=sys.stderr)
    with restoring(processes.folder):
        try:
            supervise(processes)
        finally:
            processes.folder.settle_failure()
        return finished_run(processes.folder)


def prepare_ros_run(
    file: MissionFile,
    out: str | PathLike[str] | None,
    force: bool = False,
    progress: bool = False,
    domain: int | None = None,
    simulator: str = "ideal",
    folder: RunFolder | None = None,
    namespace: str | None = None,
    window: bool = False,
) -> ProcessList:
    """Creates the run folder unless it is given, and lists the processes to start."""
    if not ros_is_installed():
        raise InputError(
            "transport: ROS 2 or this package's messages are not installed. Use local."
        )
    check_can_start(file, simulator, window)
    checked_namespace(namespace or "")
    if simulator == "gazebo_classic":
        installation()
    domain = choose_domain(domain)
    folder = folder or _create_folder(file, out, "ros", force, progress, simulator)
    helpers = simulator_processes(folder, file, simulator, window)
    return process_list(folder, file, domain, progress, simulator, helpers, namespace)


def _create_folder(
    file: MissionFile,
    out: str | PathLike[str] | None,
    transport: str,
    force: bool,
    progress: bool,
    simulator: str = "ideal",
) -> RunFolder:
    if out is None:
        stem = f"runs/{file.path.stem}-{datetime.now():%Y%m%d-%H%M%S}"
        names = (Path(stem if number == 1 else f"{stem}-{number}") for number in count(1))
        out = next(name for name in names if not name.exists())
    folder = RunFolder(Path(out).expanduser().absolute())
    if isinstance(file.mission, TourMission):
        folder.check_is_free(folder.outputs, file, force)
        plan_tours(file, progress)
    begin_run(folder, file, transport, force, simulator)
    return folder


def _run_locally(file: MissionFile, folder: RunFolder, progress: bool) -> None:
    from sampling_planner.reporting.recorder import Recorder

    with ExitStack() as stack:

        def open_journal(station: tuple[str, int]) -> Journal:
            return stack.enter_context(closing(file.open_journal(folder.journals, *station)))

        transport = LocalTransport(file.mission, load_world(file), open_journal)
        recorder = stack.enter_context(closing(Recorder(folder, file, transport.base, progress)))
        try:
            for message, node in transport.run():
                if node is None:
                    recorder.note(message)
        except Exception as error:
            folder.note_failure(str(error) if isinstance(error, RunError) else repr(error))
            raise
