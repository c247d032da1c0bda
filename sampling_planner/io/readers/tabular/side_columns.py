"""Laboratories give a result's unit, and the sign of a limit, in columns beside it."""

from collections import Counter
from dataclasses import replace
from itertools import chain

import numpy as np

from sampling_planner.arrays import Mask
from sampling_planner.errors import InputError
from sampling_planner.io.readers.tabular.measures import ABOVE, BELOW, NOT_DETECTED, Measures
from sampling_planner.io.readers.tabular.names import LAT, LON, QUALITY, X, Y
from sampling_planner.io.readers.tabular.numbers import split_quantity
from sampling_planner.io.readers.tabular.table import Table
from sampling_planner.io.readers.tabular.units import is_known, unit_called

_UNIT_WORDS = {"unit", "units", "uom", "einheit"}
_SIGN_WORDS = {"qualifier", "qual", "sign", "flag", "remark", "censor", "censored", "operator"}
_FILLERS = {"result", "measure", "code", "cd", "lab", "value"}
# Columns with these words may hold numbers, but have no side column of their own.
_NOT_MEASURED = LON | LAT | X | Y | QUALITY | _UNIT_WORDS | _SIGN_WORDS
_NOT_MEASURED |= {"id", "no", "date", "time", "year"}
_NOT_MEASURED |= {"limit", "lod", "loq", "dl", "mdl", "rl", "pql", "dilution"}
_SIGNS = {"<": BELOW, ">": ABOVE}
# As mere flags, these letters may mean unchecked and no data.
_QUALIFIERS = _SIGNS | {"U": BELOW, "ND": BELOW}
MAX_UNITS = 50  # a column with more holds something else


def with_side_columns(
    table: Table, column: int, measures: Measures, wanted: Mask, option: str
) -> Measures:
    """The column's measures, with the wanted rows (rows,), which `option` picks, in one unit."""
    signs = _side_column(table, column, _SIGN_WORDS)
    if signs is not None:
        meant = _QUALIFIERS if {"qualifier", "qual"} & set(table.words(signs)) else _SIGNS
        kinds = np.array([meant.get(cell.strip(), 0) for cell in table.each_cell(signs)], np.int8)
        measures = replace(measures, kinds=np.where(kinds, kinds, measures.kinds))
    units = _side_column(table, column, _UNIT_WORDS)
    if units is None:
        return measures
    return _converted(table, measures, units, wanted & np.isfinite(measures.numbers), option)


def _side_column(table: Table, column: int, words: set[str]) -> int | None:
    """The one that is named after this column, or else a neighbour that is about no other."""
    own = set(table.words(column))
    others = {other: set(table.words(other)) for other in range(len(table.names))}
    rests = {other: name - words for other, name in others.items() if name & words}
    rests.pop(column, None)
    named = (other for other, rest in rests.items() if rest and rest <= own)
    general = (other for other, rest in rests.items() if rest <= _FILLERS)
    beside = (other for other in general if _owner(table, other, column) == column)
    return next(chain(named, beside), None)


def _owner(table: Table, side: int, value: int) -> int | None:
    """The measured column that a side column with a general name is about."""
    near = [side - 1, side - 2, side + 1, side + 2]
    measured = [
        column
        for column in near
        if column == value or (0 <= column < table.width and _is_measured(table, column))
    ]
    # A sign may stand before a laboratory's result, but a unit there is that of another number.
    is_sign = bool(_SIGN_WORDS.intersection(table.words(side)))
    results = [
        column
        for column in measured
        if {"result", "value"}.intersection(table.words(column)) and (is_sign or column < side)
    ]
    return next(iter(results + measured), None)


def _is_measured(table: Table, column: int) -> bool:
    words = set(table.words(column))
    is_other = bool(words & _NOT_MEASURED) or words <= {"sample", "site", "station"}
    cells = table.first_cells(column)
    count = sum(bool(split_quantity(cell) or NOT_DETECTED.fullmatch(cell)) for cell in cells)
    return 2 * count > len(cells) and not is_other


def _converted(table: Table, measures: Measures, units: int, rows: Mask, option: str) -> Measures:
    """With those rows (rows,) in the commonest of the units that a column names."""
    codes = table.codes(units)
    counts = Counter(codes[rows & (codes != 0)].tolist())
    firsts = {
        code: int(np.argmax(rows & (codes == code))) for code, _ in counts.most_common(MAX_UNITS)
    }
    spellings = {code: table.cell(row, units).strip() for code, row in firsts.items()}
    # A unit may also be a layer of rock, or a vehicle.
    are_units = all(is_known(name) or "/" in name for name in spellings.values())
    if not are_units or not 1 <= len(counts) <= MAX_UNITS or (len(counts) == 1 and measures.unit):
        return measures
    usual = unit_called(next(iter(spellings.values())))
    numbers = measures.numbers.copy()
    converted = []
    for code, spelling in spellings.items():
        unit = unit_called(spelling)
        if unit.kind != usual.kind:
            raise InputError(
                f"{table.path}, {table.place(firsts[code])}: {table.label(units)} is {spelling}, "
                f"which cannot be converted to {usual.name}. Pick the rows of one quantity with "
                f"{option}."
            )
        if not unit.equals(usual):
            numbers[codes == code] = unit.convert(numbers[codes == code], usual)
            converted.append(spelling)
    return replace(measures, numbers=numbers, unit=usual, converted=converted)
