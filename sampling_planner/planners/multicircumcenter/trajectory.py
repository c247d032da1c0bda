"""One robot's future samples, and the moves that it makes with them."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dptsv

from sampling_planner.arrays import Floats, Ints
from sampling_planner.planners.multicircumcenter.sample_rows import sample_rows
from sampling_planner.planners.multicircumcenter.trajectory_problem import TrajectoryProblem


@dataclass(frozen=True)
class SpringTuning:
    """The springs that hold legs to the step limit. Stiffness is in the samples' mean stiffness."""

    updates: int = 4  # for each move; the springs are kept, so they settle over several moves
    initial: float = 0.1
    # A slack leg's spring fades away, but must be able to grow again.
    least_when_slack: float = 1e-9
    least_when_taut: float = 0.05  # in the stiffness of the leg's own sample
    stiffest: float = 1e6  # keeps the equations well conditioned
    # Holds in place a sample that nothing draws, so that the equations have a solution.
    least_of_sample: float = 1e-6


@dataclass(frozen=True)
class CentringTuning:
    """How samples move towards the circumcenters of fixed cells."""

    moves: int = 4
    # A corner's importance grows e-fold with each 1/sharpness of the level: a soft maximum.
    sharpness: float = 60.0
    # Cells far from the worst still centre themselves, but give way. None counts as better than
    # the worst by more than the level over this.
    lead_divisor: float = 20


SPRINGS = SpringTuning()
CENTRING = CentringTuning()


class Trajectory:
    """`points` (k, 2) for the `steps` (k,) up to the last, within the step limit and the region."""

    def __init__(self, problem: TrajectoryProblem, guess: Floats) -> None:
        self._survey = problem.survey
        self._coverage = problem.coverage
        self._anchor = problem.anchor
        self._max_step = problem.max_step
        self._springs = np.full(len(guess), SPRINGS.initial)
        last_step = problem.survey.steps
        self.steps: Floats = np.arange(last_step - len(guess), last_step, dtype=np.float64) + 1
        self.points = self._drivable(guess)

    @property
    def samples(self) -> Floats:
        """The points with their steps (k, 3)."""
        return sample_rows(self.points, self.steps)

    def pull(
        self, places: Floats, owners: Ints, importance: Floats, steepness: Floats | float
    ) -> tuple[Floats, Floats]:
        """The force (k, 2) and stiffness (k,) of a sum of f(correlation distance) over places.

        Each place (p, 2) draws the point that `owners` (p,) names. `importance` (p,) is f' there,
        and `steepness` is f'' / f'.
        """

        def sum_by_owner(values: Floats) -> Floats:
            return np.bincount(owners, values, len(self.points)).astype(float)

        offsets = places - self.points[owners]
        lengths = np.maximum(np.hypot(*offsets.T), self._survey.region.tolerance)
        slopes = self._coverage.phi.slope(lengths)
        tension = importance * slopes / lengths
        bending = importance * steepness * slopes**2 / 2
        force = np.column_stack([sum_by_owner(tension * axis) for axis in offsets.T])
        return force, sum_by_owner(tension + bending)

    def yield_to(self, force: Floats, stiffness: Floats) -> None:
        """Moves the points as far as a force (k, 2) pulls them against a stiffness (k,)."""
        self.points = self._drivable(self._balance(force, stiffness))

    def centre(self, corners: Floats, owners: Ints, level: float) -> None:
        """Moves towards the circumcenters of fixed cells. The worst corner never gets worse."""
        if not len(corners):
            return
        steepness = CENTRING.sharpness / level
        values = self._coverage.distance(corners, self.samples[owners])
        best_points = self.points
        best_value = values.max()
        for _ in range(CENTRING.moves):
            worst_of_cells = np.zeros(len(self.points))
            np.maximum.at(worst_of_cells, owners, values)
            own_worst = worst_of_cells[owners]
            cell_lead = np.maximum(own_worst - values.max(), -level / CENTRING.lead_divisor)
            importance = np.exp(steepness * (values - own_worst + cell_lead))
            force, stiffness = self.pull(corners, owners, importance, steepness)
            self.yield_to(force, stiffness)
            values = self._coverage.distance(corners, self.samples[owners])
            if values.max() <= best_value:
                best_points = self.points
                best_value = values.max()
        self.points = best_points

    def _balance(self, force: Floats, stiffness: Floats) -> Floats:
        """Where the forces balance, with a spring on each leg as stiff as its limit needs."""
        if not stiffness.max() > 0:
            return self.points
        scale = stiffness.mean()
        stiffness = stiffness / scale + SPRINGS.least_of_sample
        origin = self.points[0] if self._anchor is None else self._anchor
        loads = stiffness[:, None] * (self.points - origin) + force / scale
        least_when_taut = SPRINGS.least_when_taut * stiffness
        springs = self._springs
        for _ in range(SPRINGS.updates):
            if self._anchor is None:
                springs[0] = 0
            moved = _solve_chain(stiffness, springs, loads)
            legs = moved.copy()
            legs[1:] -= moved[:-1]
            strain = (legs * legs).sum(axis=1) / self._max_step**2
            least = np.where(strain > 1, least_when_taut, SPRINGS.least_when_slack)
            springs = np.minimum(np.maximum(springs * strain, least), SPRINGS.stiffest)
        self._springs = springs
        return origin + moved

    def _drivable(self, targets: Floats) -> Floats:
        """The points (k, 2) that the robot reaches if it heads for each target in turn."""
        router = self._survey.router
        points = self._survey.inner_region.pull_inside(targets)
        position = points[0] if self._anchor is None else self._anchor
        for index, target in enumerate(points):
            position = router.advance(position, target, self._max_step)
            points[index] = position
        return points


def _solve_chain(stiffness: Floats, springs: Floats, loads: Floats) -> Floats:
    """Where points (k, 2) come to rest, when spring i ties point i to the one before it.

    The first spring ties the first point to the origin.
    """
    diagonal = stiffness + springs
    diagonal[:-1] += springs[1:]
    if len(loads) == 1:
        return loads / diagonal
    _, _, solution, _ = dptsv(diagonal, -springs[1:], loads)
    return solution
