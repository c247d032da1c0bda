"""The basis functions of an unknown mean."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.model.sites import Sites

AXES = ("x", "y", "t")
TIME_AXIS = 2


@dataclass(frozen=True)
class Term:
    """A function of one coordinate u of a site: of (u - origin) / scale, to be exact."""

    shape: Literal["constant", "linear", "sin", "cos"]
    axis: int = 0  # an index into AXES
    origin: float = 0.0
    scale: float = 1.0

    def __call__(self, coordinate: Floats) -> Floats:
        scaled = (coordinate - self.origin) / self.scale
        if self.shape == "constant":
            return np.ones_like(scaled)
        if self.shape == "linear":
            return scaled
        return np.sin(scaled) if self.shape == "sin" else np.cos(scaled)

    def slope(self, coordinate: Floats) -> Floats:
        """The derivative by the coordinate."""
        scaled = (coordinate - self.origin) / self.scale
        if self.shape in ("constant", "linear"):
            return np.full_like(scaled, (self.shape == "linear") / self.scale)
        return (np.cos(scaled) if self.shape == "sin" else -np.sin(scaled)) / self.scale


@dataclass(frozen=True)
class Trend:
    """p basis functions, each the product of a space part and a time part. p may be 0."""

    terms: tuple[Term, ...] = ()

    def __len__(self) -> int:
        return len(self.terms)

    def __call__(self, sites: Sites) -> Floats:
        """The functions at sites (...), as (..., p)."""
        return self.space_part(sites.points) * self.time_part(sites.times)

    @property
    def varies_in_time(self) -> bool:
        """Whether any of the functions does."""
        return any(term.axis == TIME_AXIS for term in self.terms)

    @property
    def varies_in_space(self) -> bool:
        """Whether any of the functions does."""
        return any(term.shape != "constant" and term.axis != TIME_AXIS for term in self.terms)

    def space_part(self, points: Floats) -> Floats:
        """The factors (..., p) that depend on the points (..., 2)."""
        values = np.ones((*points.shape[:-1], len(self)))
        for column, term in enumerate(self.terms):
            if term.axis != TIME_AXIS:
                values[..., column] = term(points[..., term.axis])
        return values

    def time_part(self, times: Floats) -> Floats:
        """The factors (..., p) that depend on the times (...)."""
        values = np.ones((*times.shape, len(self)))
        for column, term in enumerate(self.terms):
            if term.axis == TIME_AXIS:
                values[..., column] = term(times)
        return values

    def gradient(self, points: Floats, weights: Floats) -> Floats:
        """The gradient (n, 2) of sum_l weights[i, l] * space_part[i, l] by points[i]."""
        gradient = np.zeros((len(points), 2))
        for column, term in enumerate(self.terms):
            if term.axis != TIME_AXIS:
                gradient[:, term.axis] += weights[:, column] * term.slope(points[:, term.axis])
        return gradient
