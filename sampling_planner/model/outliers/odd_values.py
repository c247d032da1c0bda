"""Finds the odd values among sparse samples. Each may be a fault, or a hot spot."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats, Mask
from sampling_planner.model.readings import Readings


@dataclass(frozen=True)
class Oddness:
    """A value is odd if it lies so many spreads beyond all of its neighbours but one."""

    neighbours: int = 8
    spreads: float = 6
    least_sites: int = 12  # fewer do not show what is usual


ODDNESS = Oddness()
BLOCK_SITES = 100_000  # whose neighbours are in memory at once


def find_odd_values(readings: Readings) -> Mask:
    """Which readings (n,) are odd, against those at the nearest other sites."""
    sites = readings.merged()
    if len(sites) < ODDNESS.least_sites or len(sites.places) < 2:
        return np.full(len(readings), False)
    tree = KDTree(_with_time_as_length(sites, like=sites))
    ranks = list(range(2, ODDNESS.neighbours + 2))
    summaries = []
    for block in np.array_split(tree.data, len(sites) // BLOCK_SITES + 1):
        around = np.sort(sites.values[tree.query(block, ranks)[1]], axis=1)
        # Two odd values may be neighbours, so the highest and the lowest neighbour do not count.
        summaries.append([around[:, 1], np.median(around, axis=1), around[:, -2]])
    site = tree.query(_with_time_as_length(readings, like=sites))[1]
    low, middle, high = np.hstack(summaries)[:, site]
    # A spread is about a standard deviation: among these neighbours, or as is usual on the site.
    misses = np.abs(readings.values - middle)
    spread = np.maximum((high - low) / 2, np.quantile(misses, 0.8) / 1.28)
    beyond = np.maximum(readings.values - high, low - readings.values)
    return beyond > ODDNESS.spreads * spread


def _with_time_as_length(readings: Readings, like: Readings) -> Floats:
    """Points (n, 3) in which the next moment of `like` is as far away as its next place."""
    ticks = np.diff(np.unique(like.times))
    scale = like.spacing / np.median(ticks) if len(ticks) else 0.0
    return np.column_stack([readings.points, scale * (readings.times - like.times.min())])
