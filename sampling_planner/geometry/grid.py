"""Square cells over a region."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from sampling_planner.arrays import Floats, Mask
from sampling_planner.geometry.region import Region

# A thin slanting region gets finer cells, so that those inside it are at most this many times fewer
# than were asked for. But its box never gets more than the second number times as many.
MAX_SHORTFALL = 3
MAX_EXCESS = 40
# The share of a cell by which a region may stick out of the grid, for rounding.
ROUNDING = 1e-9
BOX_PADDING = 0.02  # as a share of the diagonal, so that no sample lies on the edge


def box_around(points: Floats) -> Region:
    """A rectangle that holds the points (n, 2), and has an area even if they are all one."""
    low = points.min(axis=0)
    high = points.max(axis=0)
    padding = BOX_PADDING * float(np.linalg.norm(high - low)) or 1.0
    west, south = low - padding
    east, north = high + padding
    return Region(shapely.box(west, south, east, north))


@dataclass(frozen=True)
class Grid:
    """Cells over a region's bounding box, in rows from north to south."""

    region: Region
    cell: float  # the length of a side

    @classmethod
    def with_cells(cls, region: Region, cells: int) -> "Grid":
        """A grid of about so many cells, whose side is a round number."""
        box_area = (region.high - region.low).prod()
        area = np.clip(MAX_SHORTFALL * region.area, box_area / MAX_EXCESS, box_area)
        side = np.sqrt(area / cells)
        return cls(region, float(f"{side:.2g}"))

    @property
    def corner(self) -> Floats:
        """The north-west corner (2,)."""
        return np.array([self.region.low[0], self.region.high[1]])

    @property
    def shape(self) -> tuple[int, int]:
        """The number of rows and of columns."""
        columns, rows = np.ceil((self.region.high - self.region.low) / self.cell - ROUNDING)
        return max(int(rows), 1), max(int(columns), 1)

    @cached_property
    def xs(self) -> Floats:
        """The middle of each column (columns,)."""
        return self.corner[0] + self.cell * (np.arange(self.shape[1]) + 0.5)

    @cached_property
    def ys(self) -> Floats:
        """The middle of each row (rows,)."""
        return self.corner[1] - self.cell * (np.arange(self.shape[0]) + 0.5)

    def centres(self, rows: slice = slice(None), columns: slice = slice(None)) -> Floats:
        """The centres (rows, columns, 2) of a block of cells, or of all."""
        return np.stack(np.meshgrid(self.xs[columns], self.ys[rows]), axis=-1)

    @cached_property
    def inside(self) -> Mask:
        """Which cells (rows, columns) have their centre in the region."""
        return self.region.contains(self.centres())

    @cached_property
    def points(self) -> Floats:
        """The centres (n, 2) that lie in the region."""
        return self.centres()[self.inside]

    def spread(self, values: Floats) -> Floats:
        """The values (n,) at `points` as an image (rows, columns), with NaN outside the region."""
        image = np.full(self.shape, np.nan)
        image[self.inside] = values
        return image
