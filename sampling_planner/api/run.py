"""Runs a mission with simulated robots."""

import logging
import sys
from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from os import PathLike
from pathlib import Path

from sampling_planner.api.check import find_warnings
from sampling_planner.api.report import RunResult, finished_run
from sampling_planner.api.tours import plan_beforehand
from sampling_planner.errors import InputError, RunError
from sampling_planner.io.journal import Journal
from sampling_planner.io.runs.replaced_run import begin_run, restoring
from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.mission.mission_file import MissionFile, default_mission
from sampling_planner.mission.radio import Station
from sampling_planner.mission.source import MissionLike, as_overrides
from sampling_planner.protocol.timed.logbook import BATCH_SECONDS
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

TRANSPORTS = ("ros", "local")

# Where a run goes: to a new folder at a path, to one under runs/, or on in one that is reopened.
Target = str | PathLike[str] | RunFolder | None


@dataclass(frozen=True)
class RunOptions:
    """How a mission is run. Each of these is an argument of `run`."""

    force: bool = False
    progress: bool = False
    domain: int | None = None
    simulator: str = "ideal"
    namespace: str | None = None
    window: bool = False


DEFAULT_OPTIONS = RunOptions()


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
        The mission file, or a dict of its keys. The default is the packaged example.
    out
        The run folder. The default is a new one under ``runs/``.
    transport
        ``"ros"`` or ``"local"``. The default is ``"ros"`` where ROS 2 is installed, unless the
        mission names a kernel or a planner that was only passed to `register`.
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
        file, resumed = reopen(mission, out, overrides, simulator, force)
        transport = transport or resumed.read_summary().get("transport")
    else:
        file = load(mission, overrides, simulator)
        resumed = None
    options = RunOptions(
        force=force,
        progress=progress,
        domain=domain,
        simulator=simulator,
        namespace=namespace,
        window=window,
    )
    return run_file(file, resumed or out, transport, options)


def load(
    mission: MissionLike | None, overrides: Iterable[str] = (), simulator: str = "ideal"
) -> MissionFile:
    """Reads a mission, checks the files that it names, and logs its warnings. It writes nothing."""
    if simulator not in SIMULATORS:
        raise InputError(
            f"simulator: '{simulator}' is not known. Choose from: {', '.join(SIMULATORS)}."
        )
    if mission is None:
        mission = default_mission()
    changes = as_overrides(overrides)
    file = MissionFile(mission, changes)
    if "gazebo" in simulator:
        file = MissionFile(mission, changes + overrides_for(file, simulator))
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
    """The run in `out` and the mission that it began with. One that is given must be the same."""
    if out is None or force:
        raise InputError("resume: name the run's folder with --out, and leave out --force.")
    folder = RunFolder.at(out)
    if folder.may_have_vehicles or simulator != "ideal":
        raise InputError(
            f"{folder.path}: only a run with ideal robots can be resumed here. In the field, start "
            "each process again, and `record` with --resume."
        )
    changes = as_overrides(overrides)
    if not mission and not changes:
        return folder.reopen(None), folder
    given = MissionFile(mission or folder.mission, changes)
    if given.planner.tied_options:
        given.settle_ties_as(MissionFile(folder.mission))
    return folder.reopen(given), folder


def run_file(
    file: MissionFile, out: Target, transport: str | None, options: RunOptions
) -> RunResult:
    """As `run`, for a mission that is loaded."""
    if _choose_transport(file, transport, options) == "local":
        folder = _ready_folder(file, out, "local", options)
        with restoring(folder):
            _run_locally(file, folder, options.progress)
            return finished_run(folder)
    processes = prepare_ros_run(file, out, options)
    if options.progress:
        print(f"Starting {processes.description}", file=sys.stderr)
    with restoring(processes.folder):
        try:
            supervise(processes)
        finally:
            processes.folder.settle_failure()
        return finished_run(processes.folder)


def _choose_transport(file: MissionFile, asked: str | None, options: RunOptions) -> str:
    """The one that was asked for, or else `ros` if the mission can run on it."""
    if asked is not None and asked not in TRANSPORTS:
        choices = ", ".join(TRANSPORTS)
        raise InputError(f"transport: '{asked}' is not known. Choose from: {choices}.")
    if asked == "local" and options.simulator != "ideal":
        raise InputError(f"simulator: {options.simulator} needs the transport ros.")
    if asked == "local" and options.window:
        raise InputError("window: only the simulator gazebo has one.")
    if asked is not None or options.simulator != "ideal":
        return asked or "ros"
    if file.registered_parts:
        return "local"
    if not ros_is_installed():
        logger.warning("ROS 2 is not installed, so the mission runs on the local transport.")
        return "local"
    return "ros"


def prepare_ros_run(
    file: MissionFile, out: Target, options: RunOptions = DEFAULT_OPTIONS
) -> ProcessList:
    """Checks that the mission can start, readies its folder, and lists the processes."""
    if not ros_is_installed():
        raise InputError(
            "transport: ROS 2 or this package's messages are not installed. Use local."
        )
    simulator = options.simulator
    file.check_other_processes_can_read()
    check_can_start(file, simulator, options.window)
    checked_namespace(options.namespace or "")
    if simulator == "gazebo_classic":
        installation()  # raises if there is none
    domain = choose_domain(options.domain)
    folder = _ready_folder(file, out, "ros", options)
    helpers = simulator_processes(folder, file, simulator, options.window)
    return process_list(
        folder, file, domain, options.progress, simulator, helpers, options.namespace
    )


def _ready_folder(file: MissionFile, out: Target, transport: str, options: RunOptions) -> RunFolder:
    if isinstance(out, RunFolder):
        return out
    folder = RunFolder.at(_new_name(file) if out is None else out)
    if file.plans_tours or file.bounded_paths:
        folder.check_is_free(folder.outputs, file, options.force)  # before the long search
        plan_beforehand(file, options.progress)
    begin_run(folder, file, transport, options.force, options.simulator)
    return folder


def _new_name(file: MissionFile) -> Path:
    stem = f"runs/{file.path.stem}-{datetime.now():%Y%m%d-%H%M%S}"
    names = (Path(stem if number == 1 else f"{stem}-{number}") for number in count(1))
    return next(name for name in names if not name.exists())


def _run_locally(file: MissionFile, folder: RunFolder, progress: bool) -> None:
    from sampling_planner.reporting.recorder import Recorder

    with ExitStack() as stack:

        def open_journal(station: Station) -> Journal:
            journal = stack.enter_context(closing(file.open_journal(folder.journals, *station)))
            if file.mission.survey.timed:
                journal.seconds_between_syncs = BATCH_SECONDS
            return journal

        transport = LocalTransport(file.mission, load_world(file), open_journal)
        recorder = stack.enter_context(closing(Recorder(folder, file, transport.base, progress)))
        try:
            for message, addressee in transport.run():
                if addressee is None:
                    recorder.note(message)
        except Exception as error:
            folder.note_failure(str(error) if isinstance(error, RunError) else repr(error))
            raise
        folder.write_summary(folder.read_summary() | transport.figures)
