"""Replaces a folder's outputs so that a command which fails leaves the old ones."""

import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sampling_planner.errors import InputError


def move_files(paths: Iterable[Path], source: Path, target: Path) -> None:
    """Moves files from within `source` to the same places within `target`."""
    for path in paths:
        moved = target / path.relative_to(source)
        moved.parent.mkdir(parents=True, exist_ok=True)
        path.replace(moved)


def files_in(folder: Path) -> list[Path]:
    """Those at any depth."""
    return [path for path in folder.rglob("*") if not path.is_dir()]


@contextmanager
def drafting(folder: Path, earlier: Callable[[], Iterable[Path]]) -> Iterator[Path]:
    """A folder to write to. Once all is written, its files take the place of the `earlier` ones."""
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    # It has the folder's own name, which a report shows.
    draft = folder / f".draft.{os.getpid()}" / folder.name
    try:
        draft.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        problem = f"cannot be written: {error.strerror}. Choose another output folder."
        raise InputError(f"{folder}: {problem}") from None
    try:
        yield draft
        written = files_in(draft)
        stale = set(earlier()) - {folder / path.relative_to(draft) for path in written}
        move_files(written, draft, folder)
        for path in stale:
            path.unlink(missing_ok=True)
    finally:
        shutil.rmtree(draft.parent, ignore_errors=True)
        for path in created:
            with suppress(OSError):  # it holds the result
                path.rmdir()
