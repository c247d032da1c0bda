"""Keeps the run that --force replaces, until the new one is complete."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sampling_planner.errors import InputError
from sampling_planner.io.runs.drafts import files_in, move_files
from sampling_planner.io.runs.run_folder import RunFolder
from sampling_planner.mission.mission_file import MissionFile

logger = logging.getLogger(__name__)


def begin_run(
    folder: RunFolder, file: MissionFile, transport: str, force: bool, simulator: str = "ideal"
) -> None:
    """Sets an earlier run aside, and writes the first files of the new one."""
    folder.check_can_hold(file, force)
    try:
        _set_aside(folder)
        with restoring(folder):
            _delete(folder.own_logs())
            folder.create(file, transport, simulator)
    except OSError as error:
        problem = f"cannot hold the run: {error.strerror}. Choose another output folder."
        raise InputError(f"{folder.path}: {problem}") from None


@contextmanager
def restoring(folder: RunFolder) -> Iterator[None]:
    """If the run in the block fails before its first sample, the one before it is put back."""
    try:
        yield
    except BaseException:
        if folder.replaced.exists() and folder.has_samples():
            logger.warning("The run that this one was to replace is in %s.", folder.replaced)
        elif folder.replaced.exists():
            _restore(folder)
            logger.warning("No sample was taken, so %s holds the earlier run again.", folder.path)
        raise


def drop_replaced(folder: RunFolder) -> None:
    """Deletes the runs that were set aside, once the new one is complete."""
    if folder.replaced.exists():
        older = RunFolder(folder.replaced)
        drop_replaced(older)
        _delete(older.results())
        _remove_empty_folders(folder.replaced)


def _set_aside(folder: RunFolder) -> None:
    """A run that never got a sample is not worth keeping beside the one that it was to replace."""
    if folder.replaced.exists() and folder.samples.exists() and not folder.has_samples():
        _delete(folder.results())
        return
    results = folder.results()
    if results:
        older = RunFolder(folder.replaced)
        earlier = older.results() + files_in(older.replaced)
        # Deepest first, so that none lands on one that has yet to move.
        earlier.sort(key=lambda path: -len(path.parts))
        move_files(earlier, older.path, older.replaced)
        move_files(results, folder.path, folder.replaced)


def _restore(folder: RunFolder) -> None:
    _delete([*folder.results(), folder.failure])
    kept = sorted(files_in(folder.replaced), key=lambda path: len(path.parts))
    move_files(kept, folder.replaced, folder.path)
    _remove_empty_folders(folder.replaced)


def _delete(paths: Iterable[Path]) -> None:
    for path in paths:
        path.unlink(missing_ok=True)


def _remove_empty_folders(top: Path) -> None:
    for folder in sorted([top, *top.rglob("*")], reverse=True):
        with suppress(OSError):
            folder.rmdir()
