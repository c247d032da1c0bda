"""What an unknown mean adds to the variance. No cell can tell that from its own samples."""

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.coroutines import Coroutine
from sampling_planner.model.field import FieldModel
from sampling_planner.model.sites import Sites
from sampling_planner.planners.distributed.node_collective import NodeCollective


class TrendError:
    """Roughly tr(P^-1 U), where P is the precision of the coefficients and U the `exposure`.

    For P, each sample counts by the inverse of its row sum in the correlation matrix.
    """

    def __init__(self, model: FieldModel, sites: Sites, owned: Mask, exposure: Floats) -> None:
        self._model = model
        self._owned = owned
        self._exposure = exposure
        own = sites[owned]
        self._weights = 1 / (model.covariance(own, sites).sum(axis=1) + model.noise_ratio)
        self._in_time = model.trend.time_part(own.times)

    def __call__(
        self, points: Floats, collective: NodeCollective
    ) -> Coroutine[tuple[float, Floats]]:
        """This node's share and its gradient (n, 2), with the sites moved to these points."""
        trend = self._model.trend
        own = points[self._owned]
        basis = trend.space_part(own) * self._in_time
        weighted = basis * self._weights[:, None]
        sums = yield from collective.total(np.append(basis.T @ weighted, 1.0))
        information = sums[:-1].reshape(self._exposure.shape)
        node_count = sums[-1]
        precision = self._model.coefficient_precision + information
        covariance = np.linalg.inv(precision)
        by_basis = -2 * weighted @ covariance @ self._exposure @ covariance
        gradient = np.zeros_like(points)
        gradient[self._owned] = trend.gradient(own, by_basis * self._in_time)
        return float(np.vdot(covariance, self._exposure) / node_count), gradient
