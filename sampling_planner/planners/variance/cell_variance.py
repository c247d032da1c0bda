"""A cell's share of the mean kriging variance, as a function of the next samples."""

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from sampling_planner.arrays import Floats
from sampling_planner.geometry.distances import distances
from sampling_planner.model.field import FieldModel, sites_at
from sampling_planner.model.kriging.averaging import Averaging


class CellVariance:
    """The variance given some past samples and n new ones, in units of the model's variance.

    Let c(s, t) hold a site's correlations to the past samples and then the trend, and let M be
    the kriging matrix [[K, F], [F^T, -prior precision]]. The variance is 1 - c^T M^-1 c. New
    samples lower its average by tr(S^-1 R), where S is their covariance given the past, and R
    is the average of r r^T over the cell, with r their covariance to a site given the past.
    """

    def __init__(self, model: FieldModel, averaging: Averaging, past: Floats, time: float) -> None:
        self._model, self._averaging, self._past = model, averaging, past
        self._noise = model.planning_noise
        trend = model.trend(past)
        correlation = model.correlation(past, past) + self._noise * np.eye(len(past))
        matrix = np.block([[correlation, trend], [trend.T, -model.coefficient_precision]])
        self._factors = lu_factor(matrix) if matrix.size else None

        now = sites_at(np.zeros((1, 2)), time)
        self._time_features = model.time_features(now[:, 2], past)[0]
        self._own_time_gram = averaging.time_gram(model, now, now)[0, 0]
        features = model.space_features(averaging.points, past)
        weighted = features * averaging.point_weights[:, None]
        self._gram = (features.T @ weighted) * averaging.time_gram(model, past, past)
        self._to_cross_gram = weighted * averaging.time_gram(model, past, now)[:, 0]
        self.before = float(averaging.point_weights.sum() - np.trace(self._solve(self._gram)))

    def reductions(self, trials: Floats) -> Floats:
        """How far each trial (trials, n, 2) lowers the share below `before`."""
        covariance, spread, *_ = self._moments(trials)
        return np.trace(np.linalg.solve(covariance, spread), axis1=1, axis2=2)

    def single_reductions(self, candidates: Floats) -> Floats:
        """The reduction by each point of the candidates (trials, n, 2) alone."""
        return self.reductions(candidates.reshape(-1, 1, 2)).reshape(candidates.shape[:2])

    def reduction_gradient(self, points: Floats) -> Floats:
        """The gradient (n, 2) of the reduction at the points (n, 2)."""
        model, averaging, count = self._model, self._averaging, len(self._past)
        covariance, spread, to_cell, weights, misfit = (a[0] for a in self._moments(points[None]))
        inverse = np.linalg.inv(covariance)
        curvature = inverse @ spread @ inverse
        by_features = inverse @ self._solve(misfit) + curvature @ weights
        by_features *= self._time_features
        by_cell = inverse @ (
            self._own_time_gram * to_cell * averaging.point_weights
            - weights @ self._to_cross_gram.T
        )
        return 2 * (
            model.space.weighted_gradient(
                points,
                np.vstack([averaging.points, self._past[:, :2], points]),
                np.hstack([by_cell, by_features[:, :count], -curvature]),
            )
            + model.trend.weighted_gradient(points, by_features[:, count:])
        )

    def _moments(self, trials: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """S and R for each trial, then the terms that the gradient reuses, a row per robot."""
        model, averaging = self._model, self._averaging
        points = trials.reshape(-1, 2)
        features = model.space_features(points, self._past) * self._time_features
        weights = self._solve(features)
        to_cell = model.space(distances(points, averaging.points))
        cross_gram = to_cell @ self._to_cross_gram
        misfit = weights @ self._gram - cross_gram
        features, weights, to_cell, cross_gram, misfit = (
            rows.reshape(*trials.shape[:2], rows.shape[1])
            for rows in (features, weights, to_cell, cross_gram, misfit)
        )
        covariance = model.space(distances(trials, trials)) - features @ weights.swapaxes(1, 2)
        covariance += self._noise * np.eye(trials.shape[1])
        spread = (
            self._own_time_gram * (to_cell * averaging.point_weights) @ to_cell.swapaxes(1, 2)
            - cross_gram @ weights.swapaxes(1, 2)
            + weights @ misfit.swapaxes(1, 2)
        )
        return covariance, spread, to_cell, weights, misfit

    def _solve(self, rows: Floats) -> Floats:
        """rows @ M^-1."""
        if self._factors is None or rows.size == 0:
            return rows
        return lu_solve(self._factors, rows.T, check_finite=False).T
