"""Tries a covariance on a few sites, to catch the usual mistakes before they spoil a map."""

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.model.covariance.base import Covariance
from sampling_planner.model.covariance.radial import Kernel
from sampling_planner.model.sites import Sites
from sampling_planner.plugins import describe_exception

TOLERANCE = 1e-6  # in a correlation


def flaw_of(covariance: Covariance) -> str | None:
    """What is wrong with it, as a sentence to follow its name."""
    try:
        with np.errstate(all="ignore"):
            if isinstance(covariance, Kernel):
                return _flaw_of_kernel(covariance)
            return _flaw_of_matrix(covariance)
    except InputError as error:
        return f"cannot be used: {error}"
    except Exception as error:
        return (
            f"raised {describe_exception(error)}. It is given NumPy arrays with any number of "
            "leading axes, so use functions such as np.exp and np.where."
        )


def _flaw_of_kernel(kernel: Kernel) -> str | None:
    at_zero = kernel(np.zeros((2, 3)))
    if np.shape(at_zero) != (2, 3):
        return "should return an array with the shape of the distances."
    if not abs(at_zero[0, 0] - 1) < TOLERANCE:
        return (
            f"should be 1 at the distance 0, and is {at_zero[0, 0]:g}. Return the correlation, "
            "and give the sill as model.variance."
        )
    values = kernel(kernel.half_distance * np.geomspace(1e-3, 1e2, 50))
    if not np.all(np.abs(values) < 1 + TOLERANCE):
        return "should be between -1 and 1 at every distance, as a correlation is."
    return None


def _flaw_of_matrix(covariance: Covariance) -> str | None:
    points: Floats = covariance.half_distance * np.linspace(0, 1, 20).reshape(2, 5, 2)
    sites = Sites.at(points)
    matrix = covariance.matrix(sites[:, :3], sites)
    if np.shape(matrix) != (2, 3, 5):
        return (
            "should return a matrix (..., a, b) for points (..., a, 2) and (..., b, 2). For "
            f"(2, 3, 2) and (2, 5, 2) it gave {np.shape(matrix)}."
        )
    if covariance.is_stationary and not abs(matrix[0, 0, 0] - 1) < TOLERANCE:
        return f"is_stationary, so its variance should be 1, and is {matrix[0, 0, 0]:g}."
    return None
