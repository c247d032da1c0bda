"""Rebuilds the maps and the report of a run folder."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from sampling_planner.errors import RunError
from sampling_planner.io.runs.run_folder import RunFolder


@dataclass(frozen=True)
class RunResult:
    """The folder of a run, a plan or a map.

    Attributes
    ----------
    folder
        Its path.
    summary
        The content of its summary.json.
    """

    folder: Path
    summary: dict[str, Any]


def finished_run(folder: RunFolder) -> RunResult:
    """The result of a run that has ended. Raises RunError unless its mission was completed."""
    error = folder.why_incomplete()
    if error:
        raise RunError(error)
    return RunResult(folder.path, folder.read_summary())


def report(folder: str | PathLike[str]) -> RunResult:
    """Rebuilds summary.json, estimate.tif and report.html from a run's samples, finished or not.

    Raises
    ------
    InputError
        If the folder holds no run, or one of its files is damaged.
    """
    from sampling_planner.reporting.run_outputs import write_outputs

    run_folder = RunFolder(Path(folder))
    write_outputs(run_folder)
    return RunResult(run_folder.path, run_folder.read_summary())
