"""Square cells over a region."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.geometry.region import Region


@dataclass(frozen=True)
class Grid:
    """Its rows run from north to south, and `corner` is the north-west one."""

    region: Region
    cell: float

    @classmethod
    def with_cells(cls, region: Region, cells: int) -> "Grid":
        box = (region.high - region.low).prod()
        # A thin slanting region gets finer cells, most of which lie outside it.
        rough = np.sqrt(np.clip(3 * region.area, box / 40, box) / cells)
        return cls(region, float(f"{rough:.2g}"))

    @property
    def corner(self) -> Floats:
        return np.array([self.region.low[0], self.region.high[1]])

    @property
    def shape(self) -> tuple[int, int]:
        columns, rows = np.ceil((self.region.high - self.region.low) / self.cell - 1e-9)
        return max(int(rows), 1), max(int(columns), 1)

    @cached_property
    def xs(self) -> Floats:
        return self.corner[0] + self.cell * (np.arange(self.shape[1]) + 0.5)

    @cached_property
    def ys(self) -> Floats:
        return self.corner[1] - self.cell * (np.arange(self.shape[0]) + 0.5)

    def centres(self, rows: slice = slice(None), columns: slice = slice(None)) -> Floats:
        return np.stack(np.meshgrid(self.xs[columns], self.ys[rows]), axis=-1)

    @cached_property
    def inside(self) -> Mask:
        return self.region.contains(self.centres())

    @cached_property
    def points(self) -> Floats:
        return self.centres()[self.inside]

    def spread(self, values: Floats) -> Floats:
        """The values at `points` as an image, with NaN outside the region."""
        image = np.full(self.shape, np.nan)
        image[self.inside] = values
        return image
