"""A cell's share of the mean kriging variance, as a function of the next samples."""

from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.model.field import FieldModel
from sampling_planner.model.kriging.averaging import Averaging
from sampling_planner.model.kriging.conditioning import Conditioning
from sampling_planner.model.sites import Sites


class _Moments(NamedTuple):
    """For each trial, with a row for each of its n new samples."""

    covariance: Floats  # S
    spread: Floats  # R
    to_cell: Floats  # the covariances in space with the cell's points
    weights: Floats  # b^T M^-1
    misfit: Floats  # the average over the cell of -r b^T


class CellVariance:
    """The variance given some past samples and n new ones, in units of the model's variance.

    With b and M as in `Conditioning`, the past explains b^T M^-1 b at a site. New samples lower the
    average over the cell by a further tr(S^-1 R). S is their covariance given the past, and R is
    the average of r r^T, with r their covariance with a site of the cell given the past.
    """

    def __init__(self, model: FieldModel, averaging: Averaging, past: Sites, time: float) -> None:
        self._model = model
        self._averaging = averaging
        self._past = past
        self._time = time
        self._given = Conditioning.on(
            model, past, model.planning_noise, model.coefficient_precision
        )

        now = np.array([time])
        self._time_features = model.time_features(now, past.times)[0]
        self._own_time_gram = averaging.time_gram(model, now, now)[0, 0]
        features = model.space_features(averaging.places, past)
        weighted = features * averaging.point_weights[:, None]
        self._gram = (features.T @ weighted) * averaging.time_gram(model, past.times, past.times)
        self._to_cross_gram = weighted * averaging.time_gram(model, past.times, now)[:, 0]
        #: The share without any new sample.
        self.before = averaging.prior_variance(model) - self._given.explained(self._gram)

    def reductions(self, trials: Floats) -> Floats:
        """How far each trial (trials, n, 2) lowers the share below `before`."""
        moments = self._moments(trials)
        return np.trace(np.linalg.solve(moments.covariance, moments.spread), axis1=1, axis2=2)

    def single_reductions(self, candidates: Floats) -> Floats:
        """The reduction (trials, n) by each point of the candidates (trials, n, 2) alone."""
        return self.reductions(candidates.reshape(-1, 1, 2)).reshape(candidates.shape[:2])

    def reduction_gradient(self, points: Floats) -> Floats:
        """The gradient (n, 2) of the reduction at the points (n, 2)."""
        model = self._model
        averaging = self._averaging
        moments = _Moments(*(stack[0] for stack in self._moments(points[None])))
        inverse = np.linalg.inv(moments.covariance)
        by_new = -inverse @ moments.spread @ inverse
        by_features = inverse @ self._given.solve(moments.misfit) - by_new @ moments.weights
        by_features *= self._time_features
        by_past, by_trend = np.split(by_features, [len(self._past)], axis=1)
        by_cell = inverse @ (
            self._own_time_gram * moments.to_cell * averaging.point_weights
            - moments.weights @ self._to_cross_gram.T
        )
        new = Sites.at(points, self._time)
        others = Sites.joined(averaging.places, self._past, new)
        in_space = model.space.gradient(new, others, np.hstack([by_cell, by_past, by_new]))
        return 2 * (in_space + model.trend.gradient(points, by_trend))

    def _moments(self, trials: Floats) -> _Moments:
        model = self._model
        averaging = self._averaging

        def by_trial(rows: Floats) -> Floats:
            return rows.reshape(*trials.shape[:2], rows.shape[1])

        every_point = Sites.at(trials.reshape(-1, 2), self._time)
        features = model.space_features(every_point, self._past) * self._time_features
        weights = self._given.solve(features)
        to_cell = model.space.matrix(every_point, averaging.places)
        cross_gram = to_cell @ self._to_cross_gram
        misfit = weights @ self._gram - cross_gram
        features, weights, to_cell, cross_gram, misfit = map(
            by_trial, (features, weights, to_cell, cross_gram, misfit)
        )

        new = Sites.at(trials, self._time)
        covariance = model.space.matrix(new, new) - features @ weights.swapaxes(1, 2)
        covariance += model.planning_noise * np.eye(trials.shape[1])
        spread = (
            self._own_time_gram * (to_cell * averaging.point_weights) @ to_cell.swapaxes(1, 2)
            - cross_gram @ weights.swapaxes(1, 2)
            + weights @ misfit.swapaxes(1, 2)
        )
        return _Moments(covariance, spread, to_cell, weights, misfit)
