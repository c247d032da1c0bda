"""Outlines from a table of corners."""

from itertools import groupby
from pathlib import Path

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.io.readers.boundaries.outlines import MAX_MEGABYTES, Drawing, Outline, ring
from sampling_planner.io.readers.coordinates import DEGREES
from sampling_planner.io.readers.position_columns import UnknownPositionColumns, columns_named
from sampling_planner.io.readers.positions import Positions, read_positions
from sampling_planner.io.readers.tabular.table import Table
from sampling_planner.io.readers.tabular.text_table import TextTable
from sampling_planner.io.text import read_text

# The names of a column that may say which ring a corner belongs to.
_RING_WORDS = {"ring", "part", "polygon", "hole", "shape", "zone", "name", "id", "field"}


def read_rings(path: Path, crs: str | None, prefix: str) -> Drawing:
    """A ring ends where it closes, or a column such as `ring` changes. Inner ones are holes."""
    table = TextTable(path, read_text(path, MAX_MEGABYTES))
    table.check_first_row()
    positions = _read_corners(table, crs, prefix)
    names = _ring_names(table)
    outlines = []
    for name, rows in groupby(range(len(table)), key=names.__getitem__):
        for corners in _split_where_closed(positions.points[list(rows)]):
            outlines.append(Outline(name.strip(), ring(corners, f"the ring '{name}'")))

    drawing = Drawing(DEGREES if positions.in_degrees else None)
    shapes = [outline.polygon.buffer(0) for outline in outlines]
    for outline, own in zip(outlines, shapes, strict=True):
        if any(other.area > own.area and other.covers(own) for other in shapes):
            drawing.exclusions.append(outline)
        else:
            drawing.areas.append(outline)
    return drawing


def _read_corners(table: Table, crs: str | None, prefix: str) -> Positions:
    is_numbered = not table.names and table.width == 3 and (np.diff(table.numbers(0)) == 1).all()
    x, y = (2, 3) if is_numbered else (None, None)
    try:
        positions = read_positions(table, x, y, crs, prefix)
    except UnknownPositionColumns:
        # A boundary has no options that name its columns.
        raise InputError("should have columns named x and y, or lon and lat.") from None
    # A corner that is left out would move the fence.
    table.refuse_rows(~positions.known, "is no corner. Correct or delete it.")
    if positions.in_degrees and np.ptp(positions.points[:, 0]) > 180:
        positions.points[:, 0] %= 360  # astride the antimeridian
    return positions


def _ring_names(table: Table) -> list[str]:
    """Each row's ring, by the last column that stays the same for three corners at a time."""
    names = ["ring"] * len(table)
    for column in columns_named(table, _RING_WORDS):
        cells = table.cells(column)
        if all(len(list(run)) >= 3 for _, run in groupby(cells)):
            names = cells
    return names


def _split_where_closed(points: Floats) -> list[Floats]:
    """Runs of the points (n, 2), each up to where it comes back to its first."""
    differs_from_last = np.append(True, np.diff(points, axis=0).any(axis=1))
    remaining = points[differs_from_last]
    runs = []
    while len(remaining):
        at_first = np.flatnonzero((remaining == remaining[0]).all(axis=1))
        length = at_first[1] + 1 if len(at_first) > 1 else len(remaining)
        runs.append(remaining[:length])
        remaining = remaining[length:]
    return runs
