"""One robot's future samples, and the moves that it makes with them."""

import numpy as np
from scipy.linalg.lapack import dptsv

from sampling_planner.arrays import Floats, Ints
from sampling_planner.planners.multicircumcenter.covering_function import CoveringFunction
from sampling_planner.problem.survey import Survey

SPRING_UPDATES = 4
CENTRING_MOVES = 4
CENTRING_SHARPNESS = 60.0


class Trajectory:
    """Points (k, 2) for the steps up to the last. They keep to the step limit and the region."""

    def __init__(
        self, survey: Survey, coverage: CoveringFunction, anchor: Floats | None, guess: Floats
    ) -> None:
        self._survey, self._coverage, self._anchor = survey, coverage, anchor
        self._steps = np.arange(survey.steps - len(guess), survey.steps) + 1.0
        self._springs = np.full(len(guess), 0.1)
        self.points = self._drivable(guess)

    @property
    def samples(self) -> Floats:
        return np.column_stack([self.points, self._steps])

    def pull(
        self, places: Floats, owners: Ints, importance: Floats, steepness: Floats | float
    ) -> tuple[Floats, Floats]:
        """The force (k, 2) and stiffness (k,) of a sum of f(correlation distance) over places.

        `importance` is f' at each place, and `steepness` is f'' / f'.
        """
        offsets, count = places - self.points[owners], len(self.points)
        lengths = np.maximum(np.hypot(*offsets.T), self._survey.region.tolerance)
        slopes = self._coverage.phi.slope(lengths)
        tension = importance * slopes / lengths
        bending = importance * steepness * slopes**2 / 2
        parts = np.column_stack([tension[:, None] * offsets, tension + bending])
        sums = np.column_stack([np.bincount(owners, part, count) for part in parts.T]).astype(float)
        return sums[:, :2], sums[:, 2]

    def yield_to(self, force: Floats, stiffness: Floats) -> None:
        self.points = self._drivable(self._balance(force, stiffness))

    def centre(self, corners: Floats, owners: Ints, level: float) -> None:
        """Moves towards the circumcenters of fixed cells. The worst corner never gets worse."""
        if not len(corners):
            return
        steepness = CENTRING_SHARPNESS / level
        values = self._coverage.distance(corners, self.samples[owners])
        best, least = self.points, values.max()
        for _ in range(CENTRING_MOVES):
            # Cells that are far from the worst still centre themselves, but give way.
            worst_of_cell = np.zeros(len(self.points))
            np.maximum.at(worst_of_cell, owners, values)
            own = worst_of_cell[owners]
            importance = np.exp(
                steepness * (values - own + np.maximum(own - values.max(), -level / 20))
            )
            self.yield_to(*self.pull(corners, owners, importance, steepness))
            values = self._coverage.distance(corners, self.samples[owners])
            if values.max() <= least:
                best, least = self.points, values.max()
        self.points = best

    def _balance(self, force: Floats, stiffness: Floats) -> Floats:
        """Where the forces balance, with a spring on each leg as stiff as its limit needs."""
        if not stiffness.max() > 0:
            return self.points
        scale, limit = stiffness.mean(), self._survey.limits.longest_step
        stiffness = stiffness / scale + 1e-6
        origin = self.points[0] if self._anchor is None else self._anchor
        wanted = stiffness[:, None] * (self.points - origin) + force / scale
        springs, weakest = self._springs, 0.05 * stiffness
        for _ in range(SPRING_UPDATES):
            if self._anchor is None:
                springs[0] = 0
            diagonal = stiffness + springs
            diagonal[:-1] += springs[1:]
            moved = (
                dptsv(diagonal, -springs[1:], wanted)[2] if len(wanted) > 1 else wanted / diagonal
            )
            legs = moved.copy()
            legs[1:] -= moved[:-1]
            strain = (legs * legs).sum(axis=1) / limit**2
            springs = np.minimum(
                np.maximum(springs * strain, np.where(strain > 1, weakest, 1e-9)), 1e6
            )
        self._springs = springs
        return origin + moved

    def _drivable(self, targets: Floats) -> Floats:
        router, limits = self._survey.router, self._survey.limits
        points = self._survey.inner_region.pull_inside(targets)
        previous = points[0] if self._anchor is None else self._anchor
        for index, target in enumerate(points):
            previous = points[index] = router.advance(previous, target, limits.longest_step)
        return points
