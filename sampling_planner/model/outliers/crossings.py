"""Tells a narrow trench or bank with sheer sides from spikes, since several passes cross it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats, Mask


@dataclass(frozen=True)
class Crossing:
    """A run is a crossing if two others lie near it, at about its level."""

    least_readings: int = 3
    reach_in_lengths: float = 3  # of the run
    level_share: float = 0.25  # of the jump to it; its own readings also stay within this
    neighbours: int = 4  # the nearest so many runs are looked at


CROSSING = Crossing()


def without_crossings(spikes: Mask, points: Floats, values: Floats) -> Mask:
    """The spikes (n,) among a track's values (n,) at the points (n, 2), less such runs."""
    edges = np.flatnonzero(np.diff(spikes, prepend=False, append=False)).reshape(-1, 2)
    runs = []
    rows = []
    for start, stop in edges[np.diff(edges)[:, 0] >= CROSSING.least_readings].tolist():
        own = values[start:stop]
        slack = CROSSING.level_share * abs(own[0] - values[max(start - 1, 0)])
        # A faulty sensor is stuck at one value, or goes wild.
        if 0 < np.ptp(own) < slack:
            runs.append(slice(start, stop))
            length = np.linalg.norm(points[stop - 1] - points[start])
            rows.append([*points[start:stop].mean(axis=0), length, own.mean(), slack])
    if len(runs) < 3:
        return spikes
    middles, lengths, levels, slacks = np.hsplit(np.array(rows), [2, 3, 4])
    ranks = list(range(2, min(CROSSING.neighbours + 1, len(runs)) + 1))
    distances, nearest = KDTree(middles).query(middles, ranks)
    agrees = distances < CROSSING.reach_in_lengths * lengths
    agrees &= np.abs(levels[nearest, 0] - levels) < slacks
    between_two = agrees.sum(axis=1) >= 2
    left = spikes.copy()
    for run in {*np.flatnonzero(between_two), *nearest[between_two][agrees[between_two]]}:
        left[runs[run]] = False
    return left
