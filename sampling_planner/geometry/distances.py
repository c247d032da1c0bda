"""Distances between many points."""

import numpy as np
from scipy.spatial.distance import cdist

from sampling_planner.arrays import Floats


def distances(first: Floats, second: Floats) -> Floats:
    """Distances (..., a, b) between points (..., a, 2) and (..., b, 2).

    Any columns after x and y are ignored.
    """
    if first.ndim == second.ndim == 2:
        return cdist(first[:, :2], second[:, :2])
    dx = first[..., :, None, 0] - second[..., None, :, 0]
    dy = first[..., :, None, 1] - second[..., None, :, 1]
    # In place, since the arrays may be large.
    dx *= dx
    dy *= dy
    dx += dy
    return np.sqrt(dx)
