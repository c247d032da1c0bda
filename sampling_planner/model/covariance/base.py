"""The interface through which kriging and the planners see a field's structure in space."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import Field, fields, replace
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.model.sites import Sites

# Planning ignores a correlation below this, which keeps a node's range short.
NEGLIGIBLE_CORRELATION = 0.01
# The step of a numerical derivative, as a share of `half_distance`. A shorter one would drown in
# the rounding of map coordinates.
DIFFERENCE_STEP = 1e-5


class Linearised(NamedTuple):
    """A `Covariance.matrix`, and its `Covariance.gradient` as a function of the weights."""

    matrix: Floats
    gradient: Callable[[Floats], Floats]


class Covariance(ABC):
    """How the field's values at two places go together, in units of the model's `variance`.

    A subclass is a frozen dataclass whose fields are its keys in a mission. It needs `matrix` and
    `reach_at`, and may depend on direction, on place, on z and on covariates. The times are left to
    the model's kernel in time. If only the distance matters, subclass `Kernel` instead.
    """

    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]

    #: The parameters that are lengths. They must be positive, and fitting scales them together.
    lengths: ClassVar[tuple[str, ...]] = ("length_scale", "range")
    #: Whether it is the same all over the region, with a `diagonal` of 1.
    is_stationary: ClassVar[bool] = False

    @abstractmethod
    def matrix(self, first: Sites, second: Sites) -> Floats:
        """Between sites (..., a) and (..., b), as a new (..., a, b). Leading axes broadcast."""

    @abstractmethod
    def reach_at(self, negligible: float) -> float:
        """A distance beyond which no correlation is above `negligible`, in any direction."""

    def diagonal(self, sites: Sites) -> Floats:
        """The variance (...) at each of the sites (...)."""
        if self.is_stationary:
            return np.ones(sites.shape)
        each_alone = sites[(slice(None),) * len(sites.shape) + (None,)]
        return self.matrix(each_alone, each_alone)[..., 0, 0]

    def gradient(self, first: Sites, second: Sites, weights: Floats) -> Floats:
        """The gradient (..., a, 2) of sum_j weights[i, j] * matrix[i, j] by first.points[i].

        This one is numerical. Override it with the formula to plan faster.
        """
        step = DIFFERENCE_STEP * self.half_distance
        slopes = []
        for shift in step * np.eye(2):
            ahead = self.matrix(first.moved_to(first.points + shift), second)
            behind = self.matrix(first.moved_to(first.points - shift), second)
            slopes.append((weights * (ahead - behind)).sum(axis=-1) / (2 * step))
        return np.stack(slopes, axis=-1)

    def linearised(self, first: Sites, second: Sites) -> Linearised:
        """`matrix` and `gradient` together, for a search that needs both many times."""
        return Linearised(self.matrix(first, second), partial(self.gradient, first, second))

    def roughly_linearised(self, first: Sites, second: Sites) -> Linearised:
        """`linearised`, but it may be in single precision."""
        return self.linearised(first, second)

    def frequencies(self, rng: np.random.Generator, count: int) -> Floats | None:
        """Draws (count, 2 or more) from its spectral density, in radians per length.

        They give a simulated field all of its fine detail. None if the density is not known.
        """
        return None

    @cached_property
    def reach(self) -> float:
        """The distance beyond which planning ignores the correlation."""
        return self.reach_at(NEGLIGIBLE_CORRELATION)

    @cached_property
    def half_distance(self) -> float:
        """Its typical scale: the distance at which the correlation is down to a half."""
        return self.reach_at(0.5)

    @property
    def parameters(self) -> dict[str, Any]:
        """Its fields, as a mission names them."""
        return {field.name: getattr(self, field.name) for field in fields(self) if field.init}

    @property
    def length_parameters(self) -> dict[str, float]:
        """Those of the `parameters` that are `lengths`."""
        return {name: value for name, value in self.parameters.items() if name in self.lengths}

    @property
    def name(self) -> str:
        """What a mission calls it."""
        from sampling_planner.model.covariance.kernels import KERNELS

        return KERNELS.name_of(type(self))

    def stretched(self, factor: float) -> Self:
        """With its lengths multiplied by the factor, and its other parameters as they are."""
        lengths = {name: factor * value for name, value in self.length_parameters.items()}
        return replace(self, **lengths)
