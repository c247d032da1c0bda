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
    step: int
    iteration: int
    covering_function: float


@dataclass(frozen=True)
class Stop:
    robot: int
    order: int
    x: float
    y: float
    samples: int


Row = TypeVar("Row", Sample, Status, Iteration, Stop)


def format_row(cells: Iterable[object]) -> str:
    """Python writes a float with all the digits that it takes to read it back."""
    return ",".join(map(str, cells)) + "\n"


def read_rows(path: Path, kind: type[Row], may_be_torn: bool) -> list[Row]:
    """With `may_be_torn`, a last line that lacks its newline was cut short, and is left out."""
    text = read_text(path)
    if may_be_torn and "\n" in text and not text.endswith("\n"):
        logger.warning("%s, line %d: cut short, so it is left out.", path, text.count("\n") + 1)
        text = text.rpartition("\n")[0]
    table = Table(path, text)
    names = [name.lower() for name in table.names]
    needed = [field.name for field in fields(kind) if field.default is MISSING]
    if not set(needed) <= set(names):
        raise InputError(f"{path}: no header. Its first line should name {', '.join(needed)}.")
    columns = {}
    for field in fields(kind):
        if field.name in names:
            columns[field.name] = _column(table, names.index(field.name), field.type is not float)
    return [
        kind(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)
    ]


def _column(table: Table, column: int, whole: bool) -> list[Any]:
    numbers = table.numbers(column)
    for row in np.flatnonzero(np.isnan(numbers) | (whole & (numbers % 1 != 0))):
        raise InputError(
            f"{table.path}, line {table.lines[row]}: {table.label(column)} is "
            f"{table.cells(column)[row]!r}, not a {'whole ' * whole}number. "
            "Correct or delete the line."
        )
    return [int(number) for number in numbers] if whole else numbers.tolist()
