"""A program that prints a workbook's sheets as delimited text, each in a line of JSON.

It is a process of its own, since calamine sets aside memory for every cell between the first and
the last of a sheet, and aborts if there is none. So that it starts quickly, it imports nothing of
this package. Its arguments are the file, and the most characters and rows to print.
"""

import datetime
import io
import json
import math
import re
import sys
from pathlib import Path
from typing import Any

MAX_MEMORY_MEGABYTES = 900
MAX_CELL_CHARACTERS = 1000
SEPARATOR = ";"
# The exit status of a refusal, whose reason is the last line of standard error.
REFUSED = 3
# A table's reader could take the point of 1.234 for a mark of thousands.
_THREE_DECIMALS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def number_as_text(number: float) -> str:
    """Exactly, and so that it reads the same among cells that have a decimal comma."""
    text = "" if math.isnan(number) else repr(number).removesuffix(".0")
    return f"{text}0" if _THREE_DECIMALS.fullmatch(text) else text


def _cell_as_text(cell: object) -> str:
    if isinstance(cell, float):
        return number_as_text(cell)
    if isinstance(cell, datetime.timedelta):
        return number_as_text(cell.total_seconds())
    # Each row is to be one line, and no cell is to seem quoted.
    return " ".join(str(cell)[:MAX_CELL_CHARACTERS].split()).lstrip('"')


def _row_as_text(row: list[object]) -> str:
    """Up to its last cell. A lone column may hold the lines of a table, which stay as they are."""
    if len(row) == 1:
        return str(row[0]).replace("\n", " ")
    filled = len(row) - row.count("")
    cells = []
    for cell in row:
        if not filled:
            break
        filled -= cell != ""
        cells.append(_cell_as_text(cell).replace(SEPARATOR, " "))
    return SEPARATOR.join(cells)


def _sheet_as_text(sheet: Any, max_characters: int, max_rows: int) -> str:
    """A row's line has its number."""
    if sheet.end is None:
        return ""
    if sheet.height > max_rows:
        raise ValueError(f"'{sheet.name}' has more than {max_rows:,} rows, the limit")
    text = io.StringIO()
    for row in sheet.iter_rows():
        text.write(f"{_row_as_text(row)}\n")
        if text.tell() > max_characters:
            raise ValueError("its cells hold more text than a sample file may")
    return text.getvalue()


def _print_sheets(path: Path, max_characters: int, max_rows: int) -> None:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    # Given the path, calamine would go by its ending.
    with path.open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    for sheet in sorted(sheets, key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible):
        text = _sheet_as_text(workbook.get_sheet_by_name(sheet.name), max_characters, max_rows)
        max_characters -= len(text)
        print(json.dumps([sheet.name, text]))


def _main(file: str, max_characters: str, max_rows: str) -> None:
    if sys.platform == "linux":
        import resource

        limit = MAX_MEMORY_MEGABYTES * 1_000_000
        resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        _print_sheets(Path(file), int(max_characters), int(max_rows))
    except MemoryError:
        raise
    # A panic in calamine is no Exception.
    except BaseException as error:
        print(" ".join(str(error).split()), file=sys.stderr)
        sys.exit(REFUSED)


if __name__ == "__main__":
    _main(*sys.argv[1:])
