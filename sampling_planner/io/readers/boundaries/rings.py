"""Outlines from a table of corners."""

from itertools import groupby
from pathlib import Path

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.io.readers.boundaries.outlines import MAX_MEGABYTES, Drawing, Outline, ring
from sampling_planner.io.readers.coordinates import DEGREES
from sampling_planner.io.readers.positions import column_named, read_positions
from sampling_planner.io.readers.tabular.table import Table
from sampling_planner.io.text import read_text

_RING = {"ring", "part", "polygon", "hole", "shape", "zone", "name", "id", "field"}


def read_rings(path: Path, crs: str | None, prefix: str) -> Drawing:
    """A ring ends where it closes, or a column such as `ring` changes. Inner ones are holes."""
    table = Table(path, read_text(path, MAX_MEGABYTES))
    table.check_first_row()
    is_numbered = not table.names and table.width == 3 and (np.diff(table.numbers(0)) == 1).all()
    x, y = (2, 3) if is_numbered else (None, None)
    try:
        positions = read_positions(table, x, y, crs, prefix)
    except InputError as error:
        if "cannot tell which" not in str(error):
            raise
        raise InputError("should have columns named x and y, or lon and lat.") from None
    # A corner that is left out would move the fence.
    for line in table.lines[~positions.known]:
        raise InputError(f"{path}, line {line}: is no corner. Correct or delete it.")
    if positions.in_degrees and np.ptp(positions.points[:, 0]) > 180:
        positions.points[:, 0] %= 360  # astride the antimeridian
    names = ["ring"] * len(table)
    for column in column_named(table, _RING):
        cells = table.cells(column)
        if all(len(list(rows)) >= 3 for _, rows in groupby(cells)):
            names = cells
    rings = [
        Outline(name.strip(), ring(corners, f"the ring '{name}'"))
        for name, rows in groupby(range(len(table)), names.__getitem__)
        for corners in _closed_runs(positions.points[list(rows)])
    ]
    drawing = Drawing(DEGREES if positions.in_degrees else None)
    shapes = [outline.polygon.buffer(0) for outline in rings]
    for outline, own in zip(rings, shapes, strict=True):
        inner = any(other.area > own.area and other.covers(own) for other in shapes)
        (drawing.exclusions if inner else drawing.areas).append(outline)
    return drawing


def _closed_runs(points: Floats) -> list[Floats]:
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    runs = []
    while len(returns := np.flatnonzero((points[1:] == points[0]).all(axis=1))):
        runs.append(points[: returns[0] + 2])
        if not len(points := points[returns[0] + 2 :]):
            return runs
    return [*runs, points]
