"""The CSV tables of a run folder, a message to a row."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import MISSING, dataclass, fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from sampling_planner.arrays import Floats, Mask
from sampling_planner.errors import InputError
from sampling_planner.io.readers.tabular.table import Table
from sampling_planner.io.readers.tabular.text_table import TextTable
from sampling_planner.io.text import read_text
from sampling_planner.protocol.core.messages import Sample, Status

logger = logging.getLogger(__name__)

MAX_MEGABYTES = 500  # room for the most readings that a timed mission may take
LARGEST_WHOLE = 2**53  # beyond it, a float no longer holds every whole number


@dataclass(frozen=True)
class Iteration:
    """The covering function after one iteration of a step's planning."""

    step: int
    iteration: int
    covering_function: float


@dataclass(frozen=True)
class Stop:
    """A row of waypoints.csv. A corner or a home has no samples."""

    robot: int
    order: int
    x: float
    y: float
    samples: int


Row = TypeVar("Row", Sample, Status, Iteration, Stop)


def format_row(cells: Iterable[object]) -> str:
    """One line of CSV. A float gets all the digits that it takes to read it back."""
    return ",".join(map(str, cells)) + "\n"


def read_rows(path: Path, kind: type[Row], may_be_torn: bool) -> list[Row]:
    """Each row as the dataclass `kind`, whose fields the header names. See `read_columns`."""
    kinds = {field.name: float if field.type is float else int for field in fields(kind)}
    needed = [field.name for field in fields(kind) if field.default is MISSING]
    columns = read_columns(path, kinds, needed, may_be_torn)
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [kind(**dict(zip(columns, row, strict=True))) for row in rows]


def read_columns(
    path: Path, kinds: Mapping[str, type], needed: Sequence[str], may_be_torn: bool
) -> dict[str, NDArray[Any]]:
    """Those of the columns, each of `int` or `float`, that the header names.

    With `may_be_torn`, a last line that lacks its newline was cut short, and is left out.
    """
    text = read_text(path, MAX_MEGABYTES)
    if may_be_torn and "\n" in text and not text.endswith("\n"):
        logger.warning("%s, line %d: cut short, so it is left out.", path, text.count("\n") + 1)
        text, _, _ = text.rpartition("\n")
    with suppress(ValueError):
        columns = _as_written(text, kinds)
        if columns.keys() >= set(needed):
            return columns
    table = TextTable(path, text)
    if any(table.column_called(name) is None for name in needed):
        raise InputError(f"{path}: no header. Its first line should name {', '.join(needed)}.")
    found = {name: table.column_called(name) for name in kinds}
    return {
        name: _numbers(table, column, whole=kinds[name] is int)
        for name, column in found.items()
        if column is not None
    }


def _as_written(text: str, kinds: Mapping[str, type]) -> dict[str, NDArray[Any]]:
    """Many times faster than `Table`. Raises ValueError for anything but rows of plain numbers."""
    header, *lines = text.rstrip("\n").split("\n")
    names = header.split(",")
    if not any(lines) or not all(name.isidentifier() and name.islower() for name in names):
        raise ValueError("no rows, or a header that has been edited")
    numbers = np.loadtxt(lines, delimiter=",", ndmin=2)
    columns = dict(zip(names, numbers.T, strict=True))
    wanted = {name: kind for name, kind in kinds.items() if name in columns}
    wholes = (columns[name] for name, kind in wanted.items() if kind is int)
    if not np.isfinite(numbers).all() or any(_are_not_whole(column).any() for column in wholes):
        raise ValueError("not the right numbers")
    return {name: columns[name].astype(kind) for name, kind in wanted.items()}


def _are_not_whole(numbers: Floats) -> Mask:
    return (numbers % 1 != 0) | (np.abs(numbers) > LARGEST_WHOLE)


def _numbers(table: Table, column: int, whole: bool) -> NDArray[Any]:
    numbers = table.numbers(column)
    wrong = np.isnan(numbers)
    if whole:
        wrong |= _are_not_whole(numbers)
    if wrong.any():
        cell = table.cells(column)[np.argmax(wrong)]
        expected = "a whole number" if whole else "a number"
        problem = f"{table.label(column)} is {cell!r}, not {expected}. Correct or delete the line."
        table.refuse_rows(wrong, problem)
    return numbers.astype(int) if whole else numbers
