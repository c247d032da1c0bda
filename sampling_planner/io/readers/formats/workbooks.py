"""The sheets of Excel's and OpenDocument's workbooks, each read as a text table would be."""

import json
import subprocess
import sys
from functools import partial
from pathlib import Path

from sampling_planner.errors import InputError
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.formats import sheet_texts
from sampling_planner.io.readers.formats.parts import Part
from sampling_planner.io.readers.positions import read_positions
from sampling_planner.io.readers.sample_table import SampleTable
from sampling_planner.io.readers.tabular.layout import HEAD_LINES, find_layout
from sampling_planner.io.readers.tabular.names import columns_meant
from sampling_planner.io.readers.tabular.table import MAX_ROWS, Table
from sampling_planner.io.readers.tabular.text_table import TextTable
from sampling_planner.io.text import MAX_MEGABYTES

# Many times what a workbook at the limits takes.
MAX_SECONDS = 300


def workbook_parts(path: Path, columns: SampleColumns) -> list[Part]:
    """The sheets that hold a table, the hidden ones last."""
    tables = {}
    problem = f"{path}: has no sheet with a table. Give rows of at least two numbers."
    for name, text in _sheet_texts(path):
        try:
            if (trimmed := _table_alone(text)) and len(table := TextTable(path, trimmed)):
                tables[name] = table
        except InputError as error:
            problem = f"{error} That is in the sheet '{name}'."
    if not tables:
        raise InputError(problem)
    return [
        Part(
            name=name,
            columns=table.names,
            has_positions=len(tables) == 1 or _has_positions(table, columns),
            read=partial(_read_sheet, name, table, columns),
        )
        for name, table in tables.items()
    ]


def _sheet_texts(path: Path) -> list[tuple[str, str]]:
    limits = [str(MAX_MEGABYTES * 1_000_000), str(MAX_ROWS)]
    # With -P, the modules beside the program do not hide those of Python.
    command = [sys.executable, "-P", sheet_texts.__file__, str(path.absolute()), *limits]
    try:
        done = subprocess.run(command, capture_output=True, timeout=MAX_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        raise InputError("is a workbook that takes too long. Save the sheet as CSV.") from None
    if done.returncode == sheet_texts.REFUSED:
        reason = done.stderr.decode(errors="replace").splitlines()[-1]
        raise InputError(
            f"is an Office file that cannot be read as a workbook ({reason}). Save its table as "
            "CSV, or as .xlsx without a password."
        )
    if done.returncode:
        raise InputError(
            f"is a workbook that needs more than {sheet_texts.MAX_MEMORY_MEGABYTES} MB of memory, "
            "the limit. Delete any stray cell far from the table, which Ctrl+End finds, or save "
            "the sheet as CSV."
        )
    return [json.loads(line) for line in done.stdout.splitlines()]


def _table_alone(text: str) -> str | None:
    """With each row as wide as the header, since what stands beside a table is a note."""
    lines = text.split("\n")
    layout = find_layout(lines[:HEAD_LINES])
    if layout is None:
        return None
    if layout.separator != sheet_texts.SEPARATOR:
        return text
    blanks = [""] * layout.width
    rows = ((line.split(layout.separator) + blanks)[: layout.width] for line in lines)
    return "\n".join(map(layout.separator.join, rows))


def _has_positions(table: Table, columns: SampleColumns) -> bool:
    try:
        read_positions(table, columns.x, columns.y, columns.crs, "")
    except InputError:
        return False
    return True


def _read_sheet(name: str, table: Table, columns: SampleColumns) -> SampleTable:
    table.line_word = "row"
    meant = columns_meant(str(columns.value), table.names)
    if len(meant) == 1 and not any(table.cells(meant[0])):
        raise InputError(
            f"{table.label(meant[0])} is empty in the sheet '{name}'. If it holds formulas, open "
            "the workbook in a spreadsheet and save it, so that their results are stored."
        )
    return SampleTable(table, part=f"the sheet '{name}'")
