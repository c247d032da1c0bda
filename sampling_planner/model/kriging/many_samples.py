"""Stands in for `Kriging` where a mission has too many samples for one matrix."""

from dataclasses import replace

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.model.field import FieldModel
from sampling_planner.model.kriging.averaging import Averaging
from sampling_planner.model.kriging.exact import Kriging
from sampling_planner.model.kriging.local import Predictor
from sampling_planner.model.readings import Readings
from sampling_planner.model.sites import Sites

# These keep a long mission's report within a minute or so.
PROBES = 4_000  # random sites, over which a variance is averaged
STAGES = 6  # counts of samples at which that is done
SUBSET = 1_500  # samples from which the field's variance and trend are judged


class ManySamples:
    """Predicts from local neighbourhoods. What is global is judged by a random subset."""

    def __init__(self, model: FieldModel, readings: Readings, measured: bool) -> None:
        self.sites = readings.sites
        self._readings = readings
        some = readings[np.random.default_rng(0).permutation(len(readings))[:SUBSET]]
        self._subset = Kriging(model, some.sites, some.values if measured else None)
        self._variance = self._subset.field_variance(len(some))
        noise = self._variance * model.noise_ratio
        self._model = replace(model, variance=self._variance, noise_variance=noise, prior=None)

    def predict(self, sites: Sites, count: int | None = None) -> tuple[Floats, Floats]:
        """As `Kriging.predict`."""
        first = self._readings[np.arange(len(self.sites) if count is None else count)]
        return Predictor(self._model, first.merged() if len(first) else first).predict(sites)

    def mean_variances(self, averaging: Averaging, counts: Ints) -> Floats:
        """Over random places and times, for a few of the counts; the rest are interpolated."""
        rng = np.random.default_rng(0)

        def draw(values: Floats, weights: Floats) -> Floats:
            return rng.choice(values, PROBES, p=weights / weights.sum())

        probes = Sites(
            points=draw(averaging.points, averaging.point_weights),
            times=draw(averaging.times, averaging.time_weights),
        )
        stages = np.unique(counts[np.linspace(0, len(counts) - 1, STAGES).round().astype(int)])
        return np.interp(counts, stages, [self.predict(probes, n)[1].mean() for n in stages])

    def field_variance(self, count: int) -> float:
        """That of the subset, whatever the count."""
        return self._variance

    def margin(self, probability: float) -> float:
        """As `Kriging.margin`."""
        return self._subset.margin(probability)

    def determines_trend(self, count: int) -> bool:
        """Whether the subset does, whatever the count."""
        return self._subset.determines_trend(SUBSET)
