"""Runs a mission with simulated robots."""

import logging
import sys
from collections.abc import Iterable
from datetime import datetime
from itertools import count
from os import PathLike
from pathlib import Path

from sampling_planner.errors import InputError, RunError
from sampling_planner.io.mission_file import MissionFile, default_mission
from sampling_planner.io.run_folder import RunFolder
from sampling_planner.io.world import load_world
from sampling_planner.jobs.check import find_warnings
from sampling_planner.jobs.report import RunResult
from sampling_planner.jobs.tours import plan_tours
from sampling_planner.protocol.mission import TourMission
from sampling_planner.ros.isolation import choose_domain
from sampling_planner.ros.processes import (
    ProcessList,
    check_fits_one_computer,
    process_list,
    ros_is_installed,
)
from sampling_planner.ros.supervisor import supervise
from sampling_planner.simulation.local import LocalTransport

logger = logging.getLogger(__name__)


def run(
    mission: str | PathLike[str] | None = None,
    out: str | PathLike[str] | None = None,
    *,
    transport: str | None = None,
    overrides: Iterable[str] = (),
    force: bool = False,
    progress: bool = False,
    domain: int | None = None,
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

    Raises
    ------
    InputError
        If the mission or an argument is wrong. Nothing has been started or written.
    RunError
        If the mission failed. As after Ctrl-C, the folder keeps the samples taken.
    """
    return run_file(load(mission, overrides), out, transport, force, progress, domain)


def load(mission: str | PathLike[str] | None, overrides: Iterable[str]) -> MissionFile:
    """Reads a mission, checks the files that it names, and logs its warnings."""
    file = MissionFile(default_mission() if mission is None else Path(mission), overrides)
    load_world(file)
    for warning in find_warnings(file):
        logger.warning("%s", warning)
    return file


def run_file(
    file: MissionFile,
    out: str | PathLike[str] | None,
    transport: str | None,
    force: bool,
    progress: bool,
    domain: int | None = None,
) -> RunResult:
    if transport not in (None, "ros", "local"):
        raise InputError(f"transport: '{transport}' is not known. Choose from: ros, local.")
    if transport is None and not ros_is_installed():
        logger.warning("ROS 2 is not installed, so the mission runs on the local transport.")
        transport = "local"
    if transport == "local":
        folder = _create_folder(file, out, transport, force, progress)
        _run_locally(file, folder, progress)
    else:
        processes = prepare_ros_run(file, out, force, progress, domain)
        folder = processes.folder
        if progress:
            print(f"Starting {processes.description}", file=sys.stderr)
        try:
            supervise(processes)
        finally:
            folder.settle_failure()
    return RunResult(folder.path, folder.read_summary())


def prepare_ros_run(
    file: MissionFile,
    out: str | PathLike[str] | None,
    force: bool = False,
    progress: bool = False,
    domain: int | None = None,
) -> ProcessList:
    """Creates the run folder, and lists the processes to start."""
    if not ros_is_installed():
        raise InputError(
            "transport: ROS 2 or this package's messages are not installed. Use local."
        )
    check_fits_one_computer(file)
    domain = choose_domain(domain)
    return process_list(_create_folder(file, out, "ros", force, progress), file, domain, progress)


def _create_folder(
    file: MissionFile, out: str | PathLike[str] | None, transport: str, force: bool, progress: bool
) -> RunFolder:
    if out is None:
        stem = f"runs/{file.path.stem}-{datetime.now():%Y%m%d-%H%M%S}"
        names = (Path(stem if number == 1 else f"{stem}-{number}") for number in count(1))
        out = next(name for name in names if not name.exists())
    folder = RunFolder(Path(out).expanduser().absolute())
    if isinstance(file.mission, TourMission):
        folder.check_is_free(folder.outputs, file, force)
        plan_tours(file, progress)
    folder.create(file, transport, force)
    return folder


def _run_locally(file: MissionFile, folder: RunFolder, progress: bool) -> None:
    from sampling_planner.reporting.recorder import Recorder

    recorder = Recorder(folder, file, progress)
    try:
        for message, node in LocalTransport(file.mission, load_world(file)).run():
            if node is None:
                recorder.receive(message)
                recorder.advance(0.0)
    except Exception as error:
        folder.note_failure(str(error) if isinstance(error, RunError) else repr(error))
        raise
    finally:
        recorder.close()
