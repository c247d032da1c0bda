"""Where and when the field is sampled or estimated."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sampling_planner.arrays import Floats


@dataclass(frozen=True, eq=False, slots=True)
class Sites:
    """Any array of sites, with the shape `...`. It is indexed as an array of that shape is."""

    points: Floats  # (..., 2), x and y
    times: Floats  # (...), in seconds
    z: Floats | None = None  # (...), a height or a depth, in the unit of x and y
    covariates: Floats | None = None  # (..., k), what else is known there

    @classmethod
    def at(cls, points: Floats, time: float = 0.0) -> "Sites":
        """Points (..., 2), all at one time."""
        return cls(points, np.full(points.shape[:-1], time, dtype=float))

    @classmethod
    def none(cls) -> "Sites":
        """An empty list of sites."""
        return cls.at(np.empty((0, 2)))

    @classmethod
    def joined(cls, *lists: "Sites") -> "Sites":
        """One list after the other. All must have the same parts."""
        parts: list[Any] = [
            None if same[0] is None else np.concatenate(same)
            for same in zip(*(sites._parts for sites in lists), strict=True)
        ]
        return cls(*parts)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape `...`."""
        return self.times.shape

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, chosen: Any) -> "Sites":
        parts: list[Any] = [None if part is None else part[chosen] for part in self._parts]
        return Sites(*parts)

    def moved_to(self, points: Floats) -> "Sites":
        """The same sites at other points (..., 2)."""
        return Sites(points, self.times, self.z, self.covariates)

    def as_table(self) -> Floats:
        """A list of n sites with a row for each: x, y, the time, then z and the covariates."""
        return np.column_stack([part for part in self._parts if part is not None])

    def like_table(self, table: Floats) -> "Sites":
        """The reverse of `as_table`, for rows that have the same parts as these sites."""
        first_covariate = 3 if self.z is None else 4
        return Sites(
            points=table[:, :2],
            times=table[:, 2],
            z=None if self.z is None else table[:, 3],
            covariates=None if self.covariates is None else table[:, first_covariate:],
        )

    @property
    def _parts(self) -> tuple[Floats | None, ...]:
        return self.points, self.times, self.z, self.covariates
