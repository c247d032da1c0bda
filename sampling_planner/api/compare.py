"""Runs several planners on one mission."""

import logging
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from sampling_planner.api.check import find_warnings
from sampling_planner.api.run import RunOptions, run_file
from sampling_planner.api.tours import check_tours
from sampling_planner.errors import InputError
from sampling_planner.io.runs.run_folder import RunFolder, write_summary
from sampling_planner.mission.mission_file import MissionFile
from sampling_planner.mission.source import MissionLike, as_overrides
from sampling_planner.simulation.loading import load_world

if TYPE_CHECKING:
    from sampling_planner.reporting.comparison import Comparison
    from sampling_planner.reporting.timed.comparison import TimedComparison

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class ComparisonResult:
    """A comparison's folder.

    Attributes
    ----------
    folder
        Its path.
    results
        The figures by planner, as in its summary.json.
    table
        The same for people to read.
    """

    folder: Path
    results: dict[str, dict[str, float]]
    table: str


def compare(
    mission: MissionLike,
    planners: Sequence[str],
    out: str | PathLike[str],
    *,
    seeds: int = 1,
    transport: str = "local",
    overrides: Iterable[str] = (),
    force: bool = False,
    progress: bool = False,
) -> ComparisonResult:
    """Runs each planner into ``out/NAME``, and writes one summary and one report into ``out``.

    Parameters
    ----------
    mission, overrides, force, progress
        As for `run`. Each planner takes those of the mission's planner options that it has.
    planners
        Their names. A plug-in's will do.
    seeds
        How many seeds to run, from the mission's own. Further ones go to ``out/NAME/seed_K``.
    transport
        ``"local"`` or ``"ros"``. Both give the same samples, unless the mission is timed.

    Raises
    ------
    InputError
        If the mission or an argument is wrong for any of the planners. Nothing has been run.
    RunError
        If a run failed.
    """
    if isinstance(planners, str) or not len(planners) or len(set(planners)) < len(planners):
        raise InputError("planners: list one or more names, each once.")
    if seeds < 1:
        raise InputError(f"seeds: is {seeds}, but should be at least 1.")
    files = _load_each(mission, planners, as_overrides(overrides))
    if transport == "ros":
        for file in files.values():
            file.check_other_processes_can_read()
    first = files[planners[0]]
    first_seed = first.document.simulation.seed
    root = RunFolder.at(out)
    folders = {name: _run_folders(root.path / name, first_seed, seeds) for name in planners}

    if root.samples.exists():
        raise InputError(f"{root.path}: holds a single run. Choose another output folder.")
    root.check_is_free([root.summary, root.report], first, force)
    for name, file in files.items():
        for folder in folders[name]:
            folder.check_is_free(folder.outputs, file, force)

    for name, file in files.items():
        for seed, folder in enumerate(folders[name], start=first_seed):
            file.reseed(seed)
            if progress:
                print(f"{name}, seed {seed}", file=sys.stderr)
            run_file(file, folder.path, transport, RunOptions(force=force, progress=progress))

    comparison = _comparison_of(folders, is_timed=first.mission.survey.timed is not None)
    write_summary(root.summary, {"seeds": seeds, "planners": comparison.results})
    comparison.page(first.path.stem).write(root.report)
    return ComparisonResult(root.path, comparison.results, "\n\n".join(map(str, comparison.tables)))


def _comparison_of(
    folders: dict[str, list[RunFolder]], is_timed: bool
) -> "Comparison | TimedComparison":
    from sampling_planner.reporting.comparison import Comparison, Run
    from sampling_planner.reporting.timed.comparison import TimedComparison, TimedRun

    if is_timed:
        return TimedComparison({name: list(map(TimedRun, own)) for name, own in folders.items()})
    return Comparison({name: list(map(Run, own)) for name, own in folders.items()})


def _load_each(
    mission: MissionLike, planners: Sequence[str], overrides: list[str]
) -> dict[str, MissionFile]:
    """The mission with each planner. Each warning is logged once."""
    files = {name: MissionFile(mission, [*overrides, f"planner.name={name}"]) for name in planners}
    load_world(files[planners[0]])
    # A key that any of the planners uses is not worth a word.
    unused = set.intersection(*(set(file.ignored_keys) for file in files.values()))
    warnings = []
    for file in files.values():
        check_tours(file)
        file.ignored_keys = sorted(unused)
        warnings += find_warnings(file)
    for warning in dict.fromkeys(warnings):
        logger.warning("%s", warning)
    return files


def _run_folders(path: Path, first_seed: int, seeds: int) -> list[RunFolder]:
    """The first seed's run is in the planner's own folder, and the others are within that."""
    further = [path / f"seed_{seed}" for seed in range(first_seed + 1, first_seed + seeds)]
    return [RunFolder(folder) for folder in (path, *further)]
