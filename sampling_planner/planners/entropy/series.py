"""The Taylor series that stands in for log det K in the entropy."""

from dataclasses import dataclass

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.model.field import FieldModel
from sampling_planner.model.sites import Sites

# The cubic is concave in an eigenvalue only up to this multiple of the centre.
CONCAVE_UP_TO = 1.5


@dataclass(frozen=True)
class Series:
    """n `per_sample` - `pairs` tr(A^2) / 2 + `triples` tr(A^3) / 3, for n samples.

    A is their correlation matrix K, scaled to a unit diagonal, less the identity.
    """

    per_sample: float = 0.0
    pairs: float = 1.0
    triples: float = 0.0

    @classmethod
    def of_third_order(cls, largest_row_sum: float) -> "Series":
        """Expanded around a multiple of the identity that is near enough to all eigenvalues.

        Around the identity itself, as published, it pays robots to sample one spot for ever.
        """
        centre = max(1.0, largest_row_sum / CONCAVE_UP_TO)
        offset = 1 / centre - 1
        per_sample = np.log(centre) + offset - offset**2 / 2 + offset**3 / 3
        return cls(float(per_sample), (1 - 2 * offset) / centre**2, 1 / centre**3)


def off_diagonal(model: FieldModel, correlation: Floats) -> Floats:
    """A, from the field's correlations (..., n, n)."""
    return model.field_share * correlation * (1 - np.eye(correlation.shape[-1]))


def taylor_log_determinants(model: FieldModel, sites: Sites, order: int) -> Floats:
    """The series for the first 0, 1, ..., n sites."""
    earlier = np.tril(off_diagonal(model, model.covariance(sites, sites)))
    series = Series()
    triangles = 0.0
    if order == 3:
        series = Series.of_third_order(1 + (earlier + earlier.T).sum(axis=1).max(initial=0))
        triangles = ((earlier @ earlier) * earlier).sum(axis=1)
    squares = (earlier * earlier).sum(axis=1)
    terms = series.per_sample - series.pairs * squares + 2 * series.triples * triangles
    return np.append(0.0, np.cumsum(terms))
