"""The CSV tables of a run folder, a message to a row."""

import csv
import logging
import math
from collections.abc import Iterable
from dataclasses import MISSING, dataclass, fields
from pathlib import Path
from typing import TypeVar

from sampling_planner.errors import InputError
from sampling_planner.io.text import read_text
from sampling_planner.protocol.messages import Sample, Status

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Iteration:
    step: int
    iteration: int
    covering_function: float


Row = TypeVar("Row", Sample, Status, Iteration)


def format_row(cells: Iterable[object]) -> str:
    """Python writes a float with all the digits that it takes to read it back."""
    return ",".join(map(str, cells)) + "\n"


def read_rows(path: Path, kind: type[Row], may_be_torn: bool) -> list[Row]:
    """With `may_be_torn`, a last line that lacks its newline was cut short, and is left out."""
    text = read_text(path)
    lines = text.splitlines()
    if may_be_torn and len(lines) > 1 and not text.endswith("\n"):
        logger.warning("%s, line %d: cut short, so it is left out.", path, len(lines))
        lines.pop()
    needed = [field.name for field in fields(kind) if field.default is MISSING]
    start, delimiter, header = _find_header(path, lines, needed)
    rows = []
    for number, cells in enumerate(csv.reader(lines[start:], delimiter=delimiter), start + 1):
        if not any(cell.strip() for cell in cells):
            continue
        if any(cell.strip() for cell in cells[len(header) :]):
            raise InputError(f"{path}, line {number}: more cells than the header has names.")
        record = dict(zip(header, cells + [""] * len(header), strict=False))
        values = {}
        for field in fields(kind):
            if field.name in record:
                place = f"{path}, line {number}: {field.name}"
                cell = record[field.name]
                values[field.name] = _number(cell, field.type is int, delimiter, place)
        rows.append(kind(**values))  # type: ignore[arg-type]
    return rows


def _find_header(path: Path, lines: list[str], needed: list[str]) -> tuple[int, str, list[str]]:
    """The header's line number, its delimiter and its names."""
    for number, line in enumerate(lines[:10], start=1):
        for delimiter in ",;\t|":
            names = [name.strip(' "').strip().lower() for name in line.split(delimiter)]
            if set(needed) <= set(names):
                return number, delimiter, names
    raise InputError(f"{path}: no header. Its first line should name {', '.join(needed)}.")


def _number(cell: str, whole: bool, delimiter: str, place: str) -> float:
    try:
        # Spreadsheets that separate by semicolons write decimal commas.
        number = float(cell.replace(",", ".") if delimiter == ";" else cell)
    except ValueError:
        number = math.nan
    if not math.isfinite(number) or (whole and not number.is_integer()):
        expected = "a whole number" if whole else "a number"
        raise InputError(f"{place} is {cell!r}, not {expected}. Correct or delete the line.")
    return int(number) if whole else number
