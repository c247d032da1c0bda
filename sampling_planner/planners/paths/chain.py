"""The control points of all sorties in one array, and the sites that they stand for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.model.sites import Sites
from sampling_planner.planners.paths.draft import Course
from sampling_planner.planners.paths.scales import Scales
from sampling_planner.planners.paths.sorties import Sortie


@dataclass(frozen=True, eq=False)
class Chain:
    """Control points (n, 2) in driving order. All other arrays are (n,)."""

    points: Floats
    sorties: Ints  # the index of each one's
    ranks: Ints  # its place in that sortie's course
    times: Floats  # since the mission's start
    is_sample: Mask
    is_free: Mask  # not the head or the home
    is_last: Mask  # of its sortie

    @classmethod
    def of(cls, courses: list[Course], sorties: list[Sortie], scales: Scales) -> "Chain":
        """The whole of each course."""
        parts = []
        for index, (course, sortie) in enumerate(zip(courses, sorties, strict=True)):
            ranks = np.arange(len(course.points))
            times = sortie.departure.time + course.times(sortie, scales)
            is_last = ranks == ranks[-1]
            is_free = (ranks >= len(sortie.head)) & ~(is_last & (sortie.home is not None))
            numbers = np.full(len(ranks), index)
            parts.append((course.points, numbers, ranks, times, course.is_sample, is_free, is_last))
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def __getitem__(self, chosen: Mask) -> "Chain":
        return Chain(
            points=self.points[chosen],
            sorties=self.sorties[chosen],
            ranks=self.ranks[chosen],
            times=self.times[chosen],
            is_sample=self.is_sample[chosen],
            is_free=self.is_free[chosen],
            is_last=self.is_last[chosen],
        )

    @cached_property
    def is_leg(self) -> Mask:
        """Whether (n - 1,) a robot drives from each point to the next in the array."""
        return (np.diff(self.sorties) == 0) & (np.diff(self.ranks) == 1)

    @cached_property
    def legs(self) -> Ints:
        """The indices (m, 2) of the two ends of each leg."""
        return np.flatnonzero(self.is_leg)[:, None] + np.arange(2)

    def lengths(self, count: int, counted: Mask | None = None) -> Floats:
        """In each of `count` sorties. Each of the `counted` points stands for half of its legs."""
        legs = np.hypot(*np.diff(self.points, axis=0).T) * self.is_leg
        if counted is not None:
            legs *= np.mean([counted[:-1], counted[1:]], axis=0)
        return np.bincount(self.sorties[:-1], legs, minlength=count).astype(float)


class Sensing:
    """The sites (m,) that a chain reads, with their `noise` (m,). They are `jacobian` @ points."""

    def __init__(self, chain: Chain, sorties: list[Sortie], scales: Scales) -> None:
        if scales.stops:
            ends = np.repeat(np.flatnonzero(chain.is_sample)[:, None], 2, axis=1)
            shares = np.ones(len(ends))
        else:
            count = scales.sites_per_leg
            ends = np.repeat(chain.legs, count, axis=0)
            shares = np.tile(np.arange(1, count + 1) / count, len(chain.legs))
        entries = np.column_stack([1 - shares, shares]).ravel()
        rows = np.repeat(np.arange(len(ends)), 2)
        self.jacobian = csr_matrix((entries, (rows, ends.ravel())), (len(ends), len(chain.points)))
        self.sites = Sites(self.jacobian @ chain.points, self.jacobian @ chain.times)
        spacing = scales.leg / scales.sites_per_leg
        by_sortie = np.array([scales.noise(spacing, own.departure.speed) for own in sorties])
        self.noise = by_sortie[chain.sorties[ends[:, 0]]]
