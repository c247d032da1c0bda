"""One line that mows all of some ground, in lanes that can be lengthened or shortened."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.geometry.lanes import LanePattern, cut_into_bands, lane_axes
from sampling_planner.geometry.region import simple_parts

SHORTEST_LANE_WIDTHS = 0.5  # a shorter piece of a lane is not worth the way to it
MOST_INSET_SHARE = 0.4  # of a lane's length, at each end


@dataclass(frozen=True, eq=False)
class Sweep:
    """`lanes` (n, 2, 2) from edge to edge, in driving order. Each mows one of the `widths` (n,)."""

    lanes: Floats
    widths: Floats

    @classmethod
    def over(
        cls,
        ground: shapely.Geometry,
        pattern: LanePattern,
        turn_width: float,
        edge: float,
        may_widen: bool = True,
    ) -> "Sweep":
        """Up one band and down the next. It skips lanes until a turn is `turn_width` wide.

        The outermost lanes lie `edge` widths inside the ground. The spacing is changed to fit a
        whole number of lanes, and without `may_widen` only to a closer one.
        """
        axes = lane_axes(pattern.direction)
        origin = np.array(ground.bounds[:2])
        # In the turned ground, the lanes run along x.
        turned = shapely.transform(ground, lambda points: (points - origin) @ axes.T)
        bands = [turned] if pattern.bands == 1 else cut_into_bands(turned, [1.0] * pattern.bands)
        chains: list[Floats] = []
        widths = []
        for band in bands:
            lanes, width = _lanes(band, pattern.spacing, edge, round if may_widen else math.ceil)
            if not len(lanes):
                continue
            if len(chains) % 2:
                lanes = lanes[::-1]
            if chains:
                from_east = bool(np.argmin(np.abs(lanes[0, :, 0] - chains[-1][-1, 1, 0])))
            else:
                from_east = pattern.direction % 360 >= 180
            chains.append(_chain(lanes, from_east, width, math.ceil(turn_width / width) or 1))
            widths.append(np.full(len(lanes), width))
        if not chains:
            point = ground.representative_point().coords[0]
            return cls(np.array([[point, point]]), np.array([pattern.spacing]))
        return cls(np.concatenate(chains) @ axes + origin, np.concatenate(widths))

    def ends(self, inset: float) -> Floats:
        """The lanes' ends (2n, 2), drawn in from the edges by so many widths."""
        spans = self.lanes[:, 1] - self.lanes[:, 0]
        lengths = np.maximum(np.hypot(*spans.T), np.finfo(float).eps)
        shifts = spans * np.minimum(inset * self.widths / lengths, MOST_INSET_SHARE)[:, None]
        return (self.lanes + np.stack([shifts, -shifts], axis=1)).reshape(-1, 2)


def _lanes(
    band: shapely.Geometry, spacing: float, edge: float, whole: Callable[[float], int]
) -> tuple[Floats, float]:
    """Segments (n, 2, 2) from west to east, the southern ones first, and their real spacing."""
    if not band.area:
        return np.empty((0, 2, 2)), spacing
    west, south, east, north = band.bounds
    gaps = max(0, whole((north - south) / spacing - 2 * edge))
    width = (north - south) / (gaps + 2 * edge)
    ys = south + width * (np.arange(gaps + 1) + edge)
    lines = shapely.linestrings([[(west, y), (east, y)] for y in ys])
    pieces = simple_parts(shapely.intersection(lines, band))
    lengths = shapely.length(pieces)
    least = min(SHORTEST_LANE_WIDTHS * width, lengths.max(initial=0.0))
    lanes = shapely.bounds(pieces[(lengths >= least) & (lengths > 0)]).reshape(-1, 2, 2)
    return lanes[np.lexsort(lanes[:, 0].T)], width


def _chain(lanes: Floats, from_east: bool, width: float, skip: int) -> Floats:
    """The lanes in driving order. A bay is finished at once, and `skip` is the narrowest turn."""
    driven = [lanes[0, ::-1] if from_east else lanes[0]]
    remaining = lanes[1:]
    while len(remaining):
        last = driven[-1]
        gaps = np.linalg.norm(remaining - last[1], axis=-1)  # to both ends of each lane
        overlaps = (remaining[:, 0, 0] <= last[:, 0].max()) & (
            remaining[:, 1, 0] >= last[:, 0].min()
        )
        rows = np.round(np.abs(remaining[:, 0, 1] - last[1, 1]) / width)
        is_next = overlaps & (rows >= skip) & (rows < 2 * skip)
        if is_next.any():
            # Of lanes that are skipped, the earliest comes first, so that none is left behind.
            first_y = remaining[np.argmax(is_next), 0, 1]
            gaps[~is_next | ((remaining[:, 0, 1] != first_y) & (skip > 1))] = np.inf
        index, is_east = divmod(int(np.argmin(gaps)), 2)
        driven.append(remaining[index, ::-1] if is_east else remaining[index])
        remaining = np.delete(remaining, index, axis=0)
    return np.array(driven)
