"""Chooses among the sheets or layers of one file."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from sampling_planner.errors import InputError
from sampling_planner.io.readers.columns import Column
from sampling_planner.io.readers.sample_table import SampleTable
from sampling_planner.io.readers.tabular.names import columns_meant
from sampling_planner.io.readers.tabular.table import LISTED_COLUMNS

logger = logging.getLogger(__name__)

# How many parts a message lists.
LISTED_PARTS = 10
# Between a part's name and a column's. The second is Excel's own.
_JOINTS = (".", "!")


class Part(NamedTuple):
    """A sheet or a layer, which need not have been read yet."""

    name: str
    columns: list[str]
    has_positions: bool
    read: Callable[[], SampleTable]


def read_part(path: Path, parts: Sequence[Part], value: Column | None, option: str) -> SampleTable:
    """The part that the value names, as in 'June.depth', or else the first with such a column.

    `option` is where the user gives the value.
    """
    if value is not None:
        if named := _named_part(parts, str(value)):
            part, column = named
            opened = part.read()
            return replace(opened, value=opened.table.find(column, option))
        parts = _with_column(parts, str(value), option)
    first, *others = [part for part in parts if part.has_positions] or parts
    if others:
        logger.warning(
            "%s: only '%s' is read, and not %s. To read another, %s.",
            path,
            first.name,
            ", ".join(f"'{part.name}'" for part in others[:LISTED_PARTS]),
            "save it alone" if value is None else f"set {option} to '{others[0].name}.{value}'",
        )
    return first.read()


def _named_part(parts: Sequence[Part], value: str) -> tuple[Part, str] | None:
    """The part whose name starts the value, and the rest of that."""
    if any(value in part.columns for part in parts):
        return None
    for part in sorted(parts, key=lambda part: -len(part.name)):
        if value.lower().startswith(tuple(part.name.lower() + joint for joint in _JOINTS)):
            return part, value[len(part.name) + 1 :]
    return None


def _with_column(parts: Sequence[Part], value: str, option: str) -> Sequence[Part]:
    if len(parts) == 1 or value.isdecimal():
        return parts
    if found := [part for part in parts if columns_meant(value, part.columns)]:
        return found
    lines = [f"  {part.name}: {', '.join(part.columns[:LISTED_COLUMNS])}" for part in parts]
    listed = "\n".join(lines[:LISTED_PARTS])
    raise InputError(f"{option}: there is no column '{value}'. The file has:\n{listed}")
