"""Positions from a second table, for measurements that only name their station."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sampling_planner.errors import InputError
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.formats.opening import open_places
from sampling_planner.io.readers.positions import Positions, read_positions
from sampling_planner.io.readers.tabular.table import Table

_UNKNOWN_STATION = -1


def positions_of_stations(
    table: Table, path: Path, columns: SampleColumns, prefix: str
) -> Positions:
    """Each row's position, from the table of stations at the path.

    The two are joined by the shared column that finds a station for the most rows.
    """
    opened = open_places(path, prefix)
    stations = opened.table
    found = opened.positions if columns.x is None and columns.y is None else None
    found = found or read_positions(stations, columns.x, columns.y, columns.crs, prefix)
    joins = _joins(table, stations)
    if not joins:
        raise InputError(f"shares no column with {path} that names each station once.")
    misses = {name: rows.count(_UNKNOWN_STATION) for name, rows in joins.items()}
    best = min(misses, key=misses.__getitem__)
    for other in joins:
        if misses[other] == misses[best] and joins[other] != joins[best]:
            raise InputError(
                f"{best} and {other} lead to different rows of {path}. Rename the column "
                "that does not name the stations."
            )
    rows = np.array(joins[best])
    points = found.points[rows]
    points[rows == _UNKNOWN_STATION] = np.nan
    column = table.names.index(best)
    theirs = opened.positions_from or found.label_in(stations)
    label = f"{theirs} of {path.name}, joined by {best}"
    return replace(found, columns=(column, column), points=points, label=label)


def _joins(table: Table, stations: Table) -> dict[str, list[int]]:
    """By the name of each shared column that tells the stations apart: each row's station."""
    joins = {}
    for name in filter(None, table.names):
        their_column = stations.column_called(name)
        if their_column is None:
            continue
        keys = stations.cells(their_column)
        if len(set(keys)) == len(stations):
            row_of = {key.strip(): row for row, key in enumerate(keys)}
            own_keys = table.cells(table.names.index(name))
            joins[name] = [row_of.get(key.strip(), _UNKNOWN_STATION) for key in own_keys]
    return joins
