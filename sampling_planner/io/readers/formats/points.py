"""Points with attributes, from any format that has a place for their positions."""

import logging
import math
import re
from array import array
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
import pyproj

from sampling_planner.arrays import Floats, Ints
from sampling_planner.errors import InputError
from sampling_planner.io.readers.columns import SampleColumns
from sampling_planner.io.readers.coordinates import DEGREES
from sampling_planner.io.readers.formats.parts import Part
from sampling_planner.io.readers.formats.sheet_texts import number_as_text
from sampling_planner.io.readers.positions import Positions
from sampling_planner.io.readers.sample_table import SampleTable
from sampling_planner.io.readers.tabular.array_table import ArrayTable
from sampling_planner.io.readers.tabular.table import MAX_ROWS

logger = logging.getLogger(__name__)

# Rows times columns. As numbers, they take 400 MB.
MAX_CELLS = 50_000_000
# Longer texts are descriptions, of which nothing needs more.
MAX_TEXT_CHARACTERS = 200
# Not 007 or 1e3, which may be names, and not more digits than a float holds exactly.
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+)?", re.ASCII)
_GEOMETRY = "geometry."


@dataclass(frozen=True)
class PointLayer:
    """The points of one layer of a file."""

    points: Floats  # (rows, 3) of x, y and z, with NaN for none
    attributes: dict[str, Floats | list[str]]
    numbers: Ints  # (rows,) by which a user finds each
    word: str  # what those numbers count, such as 'feature'
    origin: str  # for people, such as 'the track points'
    crs: pyproj.CRS | None
    # The count of each other type of shape, such as 'Polygon'.
    other_shapes: Counter[str] = field(default_factory=Counter)

    def as_part(self, name: str, path: Path, columns: SampleColumns) -> Part:
        """To choose it among others."""
        names = [*self._coordinates(), *self.attributes]
        return Part(name, names, len(self.points) > 0, partial(self.as_table, path, columns))

    def as_table(self, path: Path, columns: SampleColumns) -> SampleTable:
        """Its first columns are the coordinates: the positions, unless others are named."""
        self._check_shapes(path)
        coordinates = self._coordinates()
        table = ArrayTable(path, coordinates | self.attributes, self.numbers, self.word)
        named = [str(name).lower() for name in (columns.x, columns.y) if name is not None]
        if not coordinates or columns.stations or named not in ([], list(coordinates)[:2]):
            return SampleTable(table)
        points = self.points[:, :2].copy()
        if self.crs is not None:
            points[(points == 0).all(axis=1)] = np.nan  # a receiver without a fix
        in_degrees = self.crs is not None and self.crs.equals(DEGREES, ignore_axis_order=True)
        positions = Positions((0, 1), points, in_degrees, None if in_degrees else self.crs)
        return SampleTable(table, positions, positions_from=self.origin)

    def _coordinates(self) -> dict[str, Floats | list[str]]:
        """Under names that no attribute has. Many programs write a z of 0 for none."""
        x, y, z = self.points.T
        if np.isnan(x).all():
            return {}
        is_geographic = self.crs is not None and self.crs.is_geographic
        axes = {"lon": x, "lat": y} if is_geographic else {"x": x, "y": y}
        if np.nan_to_num(z).any():
            axes["z"] = z
        taken = {name.lower() for name in self.attributes}
        return {(_GEOMETRY + name if name in taken else name): axis for name, axis in axes.items()}

    def _check_shapes(self, path: Path) -> None:
        others = " and ".join(
            f"{count:,} of type {kind}" for kind, count in self.other_shapes.items()
        )
        if others and np.isnan(self.points[:, 0]).all():
            raise InputError(
                f"holds no points, but other shapes: {others}. If it is the boundary, give it as "
                "that. If the shapes have values, make points of them, for example with "
                "Centroids or Extract Vertices in QGIS."
            )
        if not len(self.points):
            raise InputError("holds no points.")
        if others:
            logger.warning("%s: shapes that are no points are left out: %s.", path, others)


class PointCollector:
    """Gathers points one by one in little memory, though each may have other attributes."""

    def __init__(self, word: str) -> None:
        self.other_shapes: Counter[str] = Counter()
        self._word = word
        self._numbers = array("q")
        self._coordinates = array("d")
        self._columns: dict[str, array[float] | list[str]] = {}

    def __len__(self) -> int:
        return len(self._numbers)

    @property
    def places(self) -> Floats:
        """The x and y (n, 2) so far."""
        return np.array(self._coordinates).reshape(-1, 3)[:, :2]

    def add(
        self, number: int, place: Sequence[object], attributes: Mapping[str, str | float]
    ) -> None:
        """`place` is x, y and perhaps z. What is no number among them counts as missing."""
        row = len(self._numbers)
        self._numbers.append(number)
        self._coordinates.extend([*map(as_number, place), math.nan, math.nan, math.nan][:3])
        for name, cell in attributes.items():
            if name not in self._columns:
                self._columns[name] = array("d")
                check_counts(row + 1, len(self._columns))  # before it is filled up
            self._put(name, row, cell)
        check_counts(row + 1, len(self._columns))

    def layer(self, origin: str, crs: pyproj.CRS | None) -> PointLayer:
        """All that has been added."""
        attributes: dict[str, Floats | list[str]] = {}
        for name, column in self._columns.items():
            _pad(column, len(self))
            attributes[name] = column if isinstance(column, list) else np.frombuffer(column)
        return PointLayer(
            points=np.frombuffer(self._coordinates).reshape(-1, 3),
            attributes=attributes,
            numbers=np.array(self._numbers, dtype=int),
            word=self._word,
            origin=origin,
            crs=crs,
            other_shapes=self.other_shapes,
        )

    def _put(self, name: str, row: int, cell: str | float) -> None:
        """A column holds numbers until its first text comes."""
        column = self._columns[name]
        if len(column) < row:
            _pad(column, row)
        if isinstance(column, list):
            column.append(_as_text(cell))
        elif isinstance(cell, float) or _PLAIN_NUMBER.fullmatch(cell):
            column.append(float(cell))
        else:
            self._columns[name] = [*map(_as_text, column), _as_text(cell)]


def check_counts(rows: int, columns: int) -> None:
    """Raises if a layer is too large to hold."""
    if rows > MAX_ROWS:
        raise InputError(f"has more than {MAX_ROWS:,} points, the limit. Thin it out.")
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"has more than {MAX_CELLS:,} cells of attributes, the limit. Export fewer columns."
        )


def as_number(coordinate: object) -> float:
    """A finite number, or else NaN. Some programs write their own country's decimal comma."""
    try:
        number = float(str(coordinate).replace(",", "."))
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan


def _pad(column: "array[float] | list[str]", length: int) -> None:
    missing = length - len(column)
    if isinstance(column, list):
        column.extend([""] * missing)
    else:
        column.extend([math.nan] * missing)


def _as_text(cell: str | float) -> str:
    return cell[:MAX_TEXT_CHARACTERS] if isinstance(cell, str) else number_as_text(cell)
