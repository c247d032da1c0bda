"""Finds the columns of a table that hold the position."""

import logging
from itertools import groupby
from typing import NamedTuple

import numpy as np

from sampling_planner.errors import InputError
from sampling_planner.io.readers.columns import Column
from sampling_planner.io.readers.tabular.names import LAT, LON, QUALITY, X, Y, words_of
from sampling_planner.io.readers.tabular.numbers import LETTERED_ANGLE, WKT_POINT
from sampling_planner.io.readers.tabular.table import Table

logger = logging.getLogger(__name__)

# With one of these words, a column is about something else than its other words say.
_SOMETHING_ELSE = {"vel", "velocity", "speed", "acc", "accel", "acceleration", "gyro", "mag"}
_SOMETHING_ELSE |= {"orientation", "angular", "twist", "fract", "fraction", *QUALITY}
# With one of these, it is a place, but hardly that of the reading.
_ANOTHER_PLACE = {"home", "origin", "ref", "reference", "base", "target", "setpoint", "desired"}
_ANOTHER_PLACE |= {"wp", "waypoint", "goal", "dest", "destination", "min", "max", "sec"}
# In these words, the names of a pair may differ.
_AXIS_WORDS = LON | LAT | X | Y | {"n", "s", "e", "w", "south", "west"}
# Positions that do not vary in so many places stand still. A home is zero until it is set.
_PLACES_OF_A_STANDING_PAIR = 2


class UnknownPositionColumns(InputError):
    """The names of a table's columns do not tell which hold the position."""


class _Pair(NamedTuple):
    rank: tuple[bool, int, int]  # the least is the likeliest
    columns: tuple[int, int]


def columns_named(table: Table, words: set[str]) -> list[int]:
    """The columns with the shortest name that holds one of the words."""
    holding = _holding(table, words)
    fewest = min(map(len, holding.values()), default=0)
    return [column for column, own in holding.items() if len(own) == fewest]


def position_columns(
    table: Table, x: Column | None, y: Column | None, prefix: str
) -> tuple[int, int]:
    """The columns that the user named, or else those whose names or cells say so.

    The two are the same if they hold points as well-known text.
    """
    if x is None and y is None:
        return _columns_by_name(table, prefix) or _columns_by_cells(table, prefix)
    if x is None or y is None:
        raise InputError(f"{table.path}: give both {prefix}x and {prefix}y, or neither.")
    columns = table.find(x, f"{prefix}x"), table.find(y, f"{prefix}y")
    if columns[0] == columns[1] and not _holds_points(table, columns[0]):
        raise InputError(f"{table.path}: {prefix}x and {prefix}y are the same column.")
    _check_order(table, columns, prefix)
    return columns


def other_pairs(table: Table, columns: tuple[int, int]) -> list[tuple[int, int]]:
    """The columns besides those whose names say that they hold a position."""
    return [pair.columns for pair in _pairs(table) if not set(pair.columns) & set(columns)]


def has_letters(table: Table, column: int, letters: str) -> bool:
    """Whether most of the column's cells are angles with one of the letters, as 4717.99995N is."""
    cells = table.first_cells(column)
    angles = [cell for cell in cells if LETTERED_ANGLE.fullmatch(cell) or "°" in cell]
    return 2 * sum(cell[0] in letters or cell[-1] in letters for cell in angles) > len(cells)


def _holding(table: Table, words: set[str]) -> dict[int, set[str]]:
    """The words of each column's name that holds one of those."""
    named = {column: set(words_of(name)) for column, name in enumerate(table.names)}
    return {
        column: own for column, own in named.items() if own & words and not own & _SOMETHING_ELSE
    }


def _columns_by_name(table: Table, prefix: str) -> tuple[int, int] | None:
    """Of several pairs, the likeliest one that moves."""
    pairs = sorted(_pairs(table))
    if len(pairs) < 2:
        return pairs[0].columns if pairs else None
    ranks = [[pair.columns for pair in same] for _, same in groupby(pairs, lambda pair: pair.rank)]
    moving = ([columns for columns in rank if _moves(table, columns)] for rank in ranks)
    best = next(filter(None, moving), ranks[0])
    if len(best) > 1:
        choices = ", or ".join(" and ".join(map(table.label, columns)) for columns in best)
        raise UnknownPositionColumns(
            f"{table.path}: the position may be {choices}. Name them with {prefix}x and {prefix}y."
        )
    return best[0]


def _pairs(table: Table) -> list[_Pair]:
    """The columns whose names differ only in the axis, and those with the shortest names."""
    found = []
    for family, (x_words, y_words) in enumerate([(LON, LAT), (X, Y)]):
        xs = _holding(table, x_words)
        ys = _holding(table, y_words)
        shortest = (*columns_named(table, x_words), *columns_named(table, y_words))
        for x, own_x in xs.items():
            for y, own_y in ys.items():
                if x != y and ((x, y) == shortest or own_x ^ own_y <= _AXIS_WORDS):
                    rank = (bool(own_x & _ANOTHER_PLACE), family, len(own_x) + len(own_y))
                    found.append(_Pair(rank, (x, y)))
    # Another place is no stand-in, even for one that never moves.
    return [pair for pair in found if not pair.rank[0]] or found


def _moves(table: Table, columns: tuple[int, int]) -> bool:
    """Whether the pair holds many places, or as many as there are rows."""
    least = min(_PLACES_OF_A_STANDING_PAIR + 1, len(table))
    x, y = (table.numbers(column, angles=True) for column in columns)
    return len(np.unique((x + 1j * y)[np.isfinite(x + y)])) >= least


def _columns_by_cells(table: Table, prefix: str) -> tuple[int, int]:
    columns = range(table.width)
    points = [column for column in columns if _holds_points(table, column)]
    if len(points) == 1:
        return points[0], points[0]
    xs = [column for column in columns if has_letters(table, column, "EW")]
    ys = [column for column in columns if has_letters(table, column, "NS")]
    if len(xs) == len(ys) == 1:
        return xs[0], ys[0]
    if not table.names and 2 <= table.width <= 3:
        return 0, 1
    listed = table.listed() if table.names else f"1 to {table.width}, with no header"
    raise UnknownPositionColumns(
        f"{table.path}: cannot tell which columns hold the position. Name them with {prefix}x and "
        f"{prefix}y. The columns are {listed}."
    )


def _holds_points(table: Table, column: int) -> bool:
    cells = table.first_cells(column)
    return 2 * sum(WKT_POINT.fullmatch(cell) is not None for cell in cells) > len(cells)


def _check_order(table: Table, columns: tuple[int, int], prefix: str) -> None:
    """Refuses a latitude as x. A northing as x only gets a warning, since some grids do that."""
    x_words, y_words = (set(words_of(table.label(column))) for column in columns)
    are_in_order = x_words & LON or y_words & LAT
    seem_swapped = x_words & (LAT | Y) and y_words & (LON | X) and not are_in_order
    if (seem_swapped and x_words & LAT) or has_letters(table, columns[0], "NS"):
        raise InputError(f"{table.path}: {prefix}x is the longitude and {prefix}y the latitude.")
    if seem_swapped:
        logger.warning("%s: x is taken from '%s', as asked.", table.path, table.label(columns[0]))
