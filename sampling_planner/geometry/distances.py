"""Distances between many points."""

import numpy as np
from scipy.spatial.distance import cdist

from sampling_planner.arrays import Floats


def distances(first: Floats, second: Floats) -> Floats:
    """Distances between points (..., a, 2) and (..., b, 2), as (..., a, b)."""
    if first.ndim == second.ndim == 2:
        return cdist(first[:, :2], second[:, :2])
    across = first[..., :, None, 0] - second[..., None, :, 0]
    along = first[..., :, None, 1] - second[..., None, :, 1]
    across *= across
    along *= along
    return np.sqrt(across + along)
