"""The measured column of a table, with what had to be made of its cells."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.errors import InputError
from sampling_planner.io.readers.tabular.measures import ABOVE, BELOW, EMPTY
from sampling_planner.io.readers.tabular.side_columns import with_side_columns
from sampling_planner.io.readers.tabular.table import Table
from sampling_planner.io.readers.tabular.units import Unit, any_unit_in, is_known

logger = logging.getLogger(__name__)

_LIMITS = {BELOW: "below a detection limit, and are taken as half of it"}
_LIMITS |= {ABOVE: "above a limit, and are taken as that"}


class SettledUnit(NamedTuple):
    """The unit of the values of several files, and the file that named it."""

    unit: Unit
    path: Path


class Values:
    """`numbers` (rows,) has NaN for none, and a stand-in where a cell gives only a limit."""

    def __init__(self, table: Table, column: int, option: str) -> None:
        """`option` is where the user names the column."""
        self._table = table
        self._measures = table.measures(column)
        self.column = column
        self.label = table.label(column)
        self.numbers: Floats = self._measures.estimates()
        if np.isnan(self.numbers).all():
            raise InputError(
                f"{self.label} holds no numbers. Choose another {option}. "
                f"The columns are {table.listed()}."
            )

    @property
    def blank(self) -> Mask:
        """The rows (rows,) whose cell is empty."""
        return self._measures.kinds == EMPTY

    def settle(self, wanted: Mask, option: str) -> None:
        """Follows columns of units and signs, once `option` has picked the wanted rows (rows,)."""
        self._measures = with_side_columns(self._table, self.column, self._measures, wanted, option)
        # Other rows may be of another quantity, with other limits.
        of_wanted = np.where(wanted, self._measures.numbers, np.nan)
        self.numbers = replace(self._measures, numbers=of_wanted).estimates()

    def convert(self, into: SettledUnit | None) -> SettledUnit | None:
        """Puts the numbers in an earlier file's unit, aloud. Returns the one for later files."""
        path = self._table.path
        own = self._measures.unit or any_unit_in(self._table.heading(self.column))
        if own is None:
            return into
        if into is None:
            return SettledUnit(own, path)
        if own.equals(into.unit):
            return into
        ours = f"{path}: {self.label} is in {own.name}"
        theirs = f"{into.unit.name}, the unit of {into.path}"
        if own.kind == into.unit.kind:
            self.numbers = own.convert(self.numbers, into.unit)
            logger.warning("%s, which is converted to %s.", ours, theirs)
        elif is_known(own.name) and is_known(into.unit.name):
            raise InputError(f"{ours}, which cannot be converted to {theirs}. Map them apart.")
        else:
            # Brackets may also hold a remark, or another name of the same unit.
            logger.warning("%s, which is taken to be the same as %s.", ours, theirs)
        return into if is_known(into.unit.name) else SettledUnit(own, path)

    def warn_of_changes(self, kept: Mask) -> None:
        """Says what was put in the place of the cells in those rows (rows,)."""
        table = self._table
        measures = self._measures
        if measures.unit and measures.converted:
            logger.warning(
                "%s: %s has cells in %s, which are converted to %s.",
                table.path,
                self.label,
                " and ".join(measures.converted),
                measures.unit.name,
            )
        for kind, treatment in _LIMITS.items():
            rows = np.flatnonzero(kept & (measures.kinds == kind))
            if not len(rows):
                continue
            # Where a cell states no limit, the stand-in needs showing most.
            row = int(rows[np.argmax(np.isnan(measures.numbers[rows]))])
            logger.warning(
                "%s: %d of %d values are %s, such as %g for %r in %s.",
                table.path,
                len(rows),
                kept.sum(),
                treatment,
                self.numbers[row],
                table.cell(row, self.column).strip(),
                table.place(row),
            )
