"""What an unknown mean adds to the variance. No cell can tell that from its own samples."""

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.model.field import FieldModel
from sampling_planner.model.sites import Sites


class TrendError:
    """Roughly tr(P^-1 U), where P is the precision of the coefficients and U the `exposure`.

    For P, each sample counts by the inverse of its row sum in the correlation matrix. `elsewhere`
    is the `information` of the samples that are not among the sites.
    """

    def __init__(
        self, model: FieldModel, sites: Sites, exposure: Floats, elsewhere: Floats | None = None
    ) -> None:
        self._model = model
        self._exposure = exposure
        self._elsewhere = 0.0 if elsewhere is None else _without_negatives(elsewhere)
        self._weights = _weights(model, sites, sites)
        self._in_time = model.trend.time_part(sites.times)

    @staticmethod
    def information(model: FieldModel, sites: Sites, chosen: Mask | slice) -> Floats:
        """What the chosen ones of the sites add to P, as (p, p)."""
        basis = model.trend(sites[chosen])
        return basis.T @ (basis * _weights(model, sites[chosen], sites))

    def __call__(self, points: Floats) -> tuple[float, Floats]:
        """The error and its gradient (n, 2), with the sites moved to these points."""
        trend = self._model.trend
        basis = trend.space_part(points) * self._in_time
        weighted = basis * self._weights
        information = self._elsewhere + basis.T @ weighted
        error, covariance = error_of(self._model, information, self._exposure)
        by_basis = -2 * weighted @ covariance @ self._exposure @ covariance
        return error, trend.gradient(points, by_basis * self._in_time)


def error_of(model: FieldModel, information: Floats, exposure: Floats) -> tuple[float, Floats]:
    """tr(P^-1 U) and P^-1 (p, p), from the information of all samples."""
    covariance = np.linalg.inv(model.coefficient_precision + information).astype(float)
    return float(np.vdot(covariance, exposure)), covariance


def _weights(model: FieldModel, some: Sites, sites: Sites) -> Floats:
    return 1 / (model.covariance(some, sites).sum(axis=1, keepdims=True) + model.noise_ratio)


def _without_negatives(information: Floats) -> Floats:
    """A node overrates the samples at the edge of its range, and so subtracts too much for them."""
    values, vectors = np.linalg.eigh(information)
    return vectors * np.maximum(values, 0) @ vectors.T
