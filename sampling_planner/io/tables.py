"""The CSV tables of a run folder, a message to a row."""

import logging
from collections.abc import Iterable
from dataclasses import MISSING, dataclass, fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from sampling_planner.errors import InputError
from sampling_planner.io.readers.tabular.table import Table
from sampling_planner.io.text import read_text
from sampling_planner.protocol.core.messages import Sample, Status

logger = logging.getLogger(__name__)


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
    """Each row as the dataclass `kind`, whose fields the header names.

    With `may_be_torn`, a last line that lacks its newline was cut short, and is left out.
    """
    text = read_text(path)
    if may_be_torn and "\n" in text and not text.endswith("\n"):
        logger.warning("%s, line %d: cut short, so it is left out.", path, text.count("\n") + 1)
        text, _, _ = text.rpartition("\n")
    table = Table(path, text)
    needed = [field.name for field in fields(kind) if field.default is MISSING]
    if any(table.column_called(name) is None for name in needed):
        raise InputError(f"{path}: no header. Its first line should name {', '.join(needed)}.")
    columns = {}
    for field in fields(kind):
        column = table.column_called(field.name)
        if column is not None:
            columns[field.name] = _numbers(table, column, whole=field.type is not float)
    rows = zip(*columns.values(), strict=True)
    return [kind(**dict(zip(columns, row, strict=True))) for row in rows]


def _numbers(table: Table, column: int, whole: bool) -> list[Any]:
    numbers = table.numbers(column)
    wrong = np.isnan(numbers)
    if whole:
        wrong |= numbers % 1 != 0
    if wrong.any():
        cell = table.cells(column)[np.argmax(wrong)]
        expected = "a whole number" if whole else "a number"
        problem = f"{table.label(column)} is {cell!r}, not {expected}. Correct or delete the line."
        table.refuse_rows(wrong, problem)
    return [int(number) for number in numbers] if whole else numbers.tolist()
