"""A column whose cells may have a unit, or give only a limit: 12.3 m, 40 ft, <1.0, ND."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sampling_planner.arrays import Floats, Mask
from sampling_planner.io.readers.tabular import numbers
from sampling_planner.io.readers.tabular.units import Unit, is_known, unit_called

# What a cell says besides its number.
EXACT, BELOW, ABOVE, EMPTY = range(4)
_SIDES = {"": EXACT, "<": BELOW, "≤": BELOW, ">": ABOVE, "≥": ABOVE}
NOT_DETECTED = re.compile(
    r"n\.?d\.?|b\.?d\.?l?\.?|bql|blq|(<|below) ?(lod|loq|m?dl|[mp]?[rq]l|detection( limit)?)"
    r"|(not|non)[- ]?detect(ed)?",
    re.IGNORECASE,
)
# Laboratories write 0.5 U for what is below 0.5.
_UNDETECTED_FLAG = "U"
# These follow a coordinate, whose sign would be lost if they passed for units.
_HEMISPHERES = set("NSEWnsew")
_NO_UNIT = 0


class MixedUnits(ValueError):
    """A row's unit is of another kind than the usual one."""

    def __init__(self, row: int, usual: str) -> None:
        super().__init__(row, usual)
        self.row = row
        self.usual = usual


@dataclass(frozen=True)
class Measures:
    """A column's numbers (rows,) in one unit, and for each whether it is EXACT, BELOW and so on."""

    numbers: Floats  # NaN for none, also where a value is below a limit that is not stated
    kinds: NDArray[np.int8]
    unit: Unit | None
    converted: list[str]  # the other units that cells had

    def exact(self) -> Floats:
        """A new array (rows,), with NaN for limits."""
        return np.where(self.kinds == EXACT, self.numbers, np.nan)

    def estimates(self) -> Floats:
        """A new array (rows,), with half the limit for what is below one, as is the custom.

        Where none is stated, the limit is the least positive number. What is above one gets that.
        """
        values = self.numbers.copy()
        below = self.kinds == BELOW
        positive = values[values > 0]
        if len(positive):
            values[below & np.isnan(values)] = positive.min()
        values[below & (values > 0)] /= 2
        return values


@dataclass(frozen=True)
class Parsed:
    """As `Measures`, while each row still has its own unit."""

    numbers: Floats
    kinds: NDArray[np.int8]
    unit_numbers: NDArray[np.int32]  # (rows,) in `spellings`
    spellings: list[str]  # the first is empty

    @classmethod
    def of_numbers(cls, plain: Floats) -> "Parsed":
        """Plain numbers (rows,), with NaN for none."""
        kinds = np.where(np.isnan(plain), np.int8(EMPTY), np.int8(EXACT))
        finite = np.where(np.isfinite(plain), plain, np.nan)
        return cls(finite, kinds, np.zeros(len(plain), np.int32), [""])

    def in_one_unit(self, of_header: Unit | None) -> Measures:
        """In the header's unit, or else in the commonest. A number in a doubtful unit is NaN."""
        if len(self.spellings) == 1:
            return Measures(self.numbers, self.kinds, of_header, [])
        counts = np.bincount(
            self.unit_numbers[np.isfinite(self.numbers)], minlength=len(self.spellings)
        )
        commonest = 1 + int(np.argmax(counts[1:]))
        usual = unit_called(self.spellings[commonest])
        is_in_header = of_header is not None and of_header.kind == usual.kind
        if counts[_NO_UNIT] > counts[1:].sum() and not is_in_header:
            # Nothing tells what unit the many others have.
            plain = np.where(self.unit_numbers == _NO_UNIT, self.numbers, np.nan)
            return Measures(plain, self.kinds, of_header, [])

        target = of_header if of_header and is_in_header else usual
        values = np.full(len(self.numbers), np.nan)
        converted = []
        for number, spelling in enumerate(self.spellings[1:], 1):
            # Anything else is a remark, as in '5 or so'.
            if number == commonest or is_known(spelling) or _is_like_a_unit(spelling, target):
                rows = self.unit_numbers == number
                unit = unit_called(spelling)
                if unit.kind != target.kind:
                    raise MixedUnits(int(np.argmax(rows)), target.name)
                values[rows] = self.numbers[rows]
                if not unit.equals(target):
                    values[rows] = unit.convert(values[rows], target)
                    converted.append(unit.name)
        if is_in_header or not converted:
            bare: Mask = self.unit_numbers == _NO_UNIT
            values[bare] = self.numbers[bare]
        return Measures(values, self.kinds, target, converted)


def parse_cells(blocks: Iterable[Sequence[str]], mark: str, angles: bool) -> Parsed:
    """A column that comes in blocks of cells. `mark` is its decimal mark."""
    spellings = {"": _NO_UNIT}
    parts = [_parse_block([], mark, angles, spellings)]
    parts += [_parse_block(cells, mark, angles, spellings) for cells in blocks]
    return Parsed(
        numbers=np.concatenate([part.numbers for part in parts]),
        kinds=np.concatenate([part.kinds for part in parts]),
        unit_numbers=np.concatenate([part.unit_numbers for part in parts]),
        spellings=list(spellings),
    )


def _parse_block(
    cells: Sequence[str], mark: str, angles: bool, spellings: dict[str, int]
) -> Parsed:
    """Adds the units that it meets to `spellings`."""
    parse = numbers.parse_angles if angles else numbers.parse_numbers
    block = Parsed.of_numbers(parse(cells, mark))
    for row in np.flatnonzero(block.kinds == EMPTY).tolist():
        cell = cells[row].strip()
        if not cell:
            continue
        number, kind, unit = (math.nan, EXACT, "") if angles else _parse_cell(cell, mark)
        block.numbers[row] = number
        block.kinds[row] = kind
        block.unit_numbers[row] = spellings.setdefault(unit, len(spellings))
    return block


def _parse_cell(cell: str, mark: str) -> tuple[float, int, str]:
    """The number, its kind and its unit."""
    quantity = numbers.split_quantity(cell)
    if quantity is None or quantity.unit in _HEMISPHERES:
        return math.nan, BELOW if NOT_DETECTED.fullmatch(cell) else EXACT, ""
    number = numbers.parse_number(quantity.number, mark)
    if not math.isfinite(number):
        return math.nan, EXACT, ""
    if quantity.unit == _UNDETECTED_FLAG:
        return number, BELOW, ""
    return number, _SIDES[quantity.side], quantity.unit


def _is_like_a_unit(spelling: str, usual: Unit) -> bool:
    return "/" in spelling or unit_called(spelling).kind == usual.kind
