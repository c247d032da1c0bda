"""How well a model predicts samples that are left out."""

from dataclasses import dataclass

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.model.field import FieldModel
from sampling_planner.model.kriging.exact import Kriging
from sampling_planner.model.readings import Readings

MAX_TARGETS = 500  # samples that are left out in turn, which is enough to rank models
MAX_TRACK_TARGETS = 1_000  # their errors vary more, since their buffers do
NEIGHBOURS = 60  # that each is predicted from; farther ones hardly count


@dataclass(frozen=True)
class Validation:
    """The variances are those of a new measurement, so they include the noise."""

    observed: Floats
    predicted: Floats
    variances: Floats

    @property
    def rmse(self) -> float:
        """In the field's unit."""
        return float(np.sqrt(np.mean((self.predicted - self.observed) ** 2)))

    @property
    def standard_errors(self) -> Floats:
        """Each error (n,), in standard deviations of its prediction."""
        return (self.observed - self.predicted) / np.sqrt(self.variances)

    @property
    def coverage(self) -> float:
        """The share of the samples within their 95% interval."""
        return float(np.mean(np.abs(self.standard_errors) <= 1.96))

    @property
    def log_score(self) -> float:
        """The mean of minus the log density, which punishes both error and false confidence."""
        return float(np.mean(self.standard_errors**2 + np.log(2 * np.pi * self.variances)) / 2)


def _draw_targets(readings: Readings, buffers: Floats) -> tuple[Ints, Floats]:
    """Which readings (k,) are left out in turn, and the buffer (k,) of each."""
    if not buffers.any():
        count = min(len(readings), MAX_TARGETS)
        return np.random.default_rng(0).choice(len(readings), count, replace=False), np.zeros(count)
    turn, share = readings.lots().T
    chosen = np.argsort(turn, kind="stable")[:MAX_TRACK_TARGETS]
    return chosen, np.quantile(buffers, share[chosen])


class LeaveOut:
    """Predicts samples without those at their own place, or within one of the `buffers` of it.

    On a dense track, the next sample all but gives the answer away. With the map's own gaps as
    buffers, each prediction is as hard as one of the map's (Mila and others, 2022).
    """

    def __init__(self, readings: Readings, guess: FieldModel, buffers: Floats) -> None:
        chosen, buffers = _draw_targets(readings, buffers)
        self._targets = readings[chosen]
        self._neighbours = []
        x, y, t = guess.as_lengths(readings.sites).T.copy()
        targets = guess.as_lengths(self._targets.sites)
        for site, buffer in zip(targets, buffers, strict=True):
            squares = (x - site[0]) ** 2 + (y - site[1]) ** 2
            allowed = np.flatnonzero(squares > buffer**2)
            remoteness = squares[allowed] + (t[allowed] - site[2]) ** 2
            if len(allowed) > NEIGHBOURS:
                allowed = allowed[np.argpartition(remoteness, NEIGHBOURS)[:NEIGHBOURS]]
            self._neighbours.append(readings[allowed])

    def __call__(self, model: FieldModel) -> Validation:
        """How well the model predicts the samples that are left out."""
        mean, variance = np.hstack(
            [
                Kriging(model, near.sites, near.values).predict(self._targets.sites[[index]])
                for index, near in enumerate(self._neighbours)
            ]
        )
        return Validation(self._targets.values, mean, variance + model.noise_variance)
