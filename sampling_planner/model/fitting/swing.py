"""How far a map strays from the readings that it was made of."""

from dataclasses import dataclass

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.geometry.grid import box_around
from sampling_planner.model.field import FieldModel
from sampling_planner.model.kriging.local import Predictor
from sampling_planner.model.readings import Readings
from sampling_planner.model.sites import Sites

# A smooth field does rise a little beyond its highest sample. More than this share of the readings'
# range is the model's doing.
WIDE_SHARE = 0.25
# Less than this share of it below zero is a rounding, to any user.
NEGATIVE_SHARE = 0.001
PROBES_ACROSS = 30  # the samples' box, at which a model is tried


@dataclass(frozen=True)
class Span:
    """The lowest and the highest of some values. Of none, it is from infinity to minus infinity."""

    low: float = np.inf
    high: float = -np.inf

    @classmethod
    def of(cls, values: Floats) -> "Span":
        """Of the values (n,)."""
        return cls(float(values.min(initial=np.inf)), float(values.max(initial=-np.inf)))

    def __or__(self, other: "Span") -> "Span":
        return Span(min(self.low, other.low), max(self.high, other.high))

    def __str__(self) -> str:
        return f"{self.low:.5g} to {self.high:.5g}"


@dataclass(frozen=True)
class Swing:
    """The span of a map, beside that of its readings."""

    mapped: Span
    read: Span

    @property
    def is_wide(self) -> bool:
        """Whether the map goes far beyond the readings."""
        beyond = max(self.mapped.high - self.read.high, self.read.low - self.mapped.low)
        return beyond > WIDE_SHARE * self._range > 0

    @property
    def is_below_zero(self) -> bool:
        """Whether the map is negative somewhere, though no reading is."""
        return self.read.low >= 0 and -self.mapped.low > NEGATIVE_SHARE * self._range > 0

    @property
    def _range(self) -> float:
        return self.read.high - self.read.low


def span_over_box(model: FieldModel, readings: Readings) -> Span:
    """That of the map over its default grid, at the time of the last."""
    box = box_around(readings.points)
    x, y = np.linspace(box.low, box.high, PROBES_ACROSS).T
    probes = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    sites = Sites.at(probes, float(readings.times.max()))
    return Span.of(Predictor(model, readings.merged()).predict(sites)[0])
