"""Samples as rows (n, 3) of x, y and the number of the step in which each is taken.

The last column is a step and not a time, so these rows are not sites of a covariance.
"""

import numpy as np

from sampling_planner.arrays import Floats

# The columns, as in `samples[:, XY]` and `samples[:, STEP]`.
XY = slice(0, 2)
STEP = 2


def sample_rows(points: Floats, steps: Floats | float) -> Floats:
    """Points (n, 2) as samples (n, 3), given the step of each (n,) or one step for all."""
    rows = np.empty((len(points), 3))
    rows[:, XY] = points
    rows[:, STEP] = steps
    return rows
