"""What one robot can work out alone, from its own and its neighbours' samples."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.geometry.region import leg_shapes
from sampling_planner.geometry.voronoi import nearest_site
from sampling_planner.planners.multicircumcenter.covering_function import SETTLED
from sampling_planner.planners.multicircumcenter.sample_rows import STEP, XY
from sampling_planner.planners.multicircumcenter.trajectory import Trajectory
from sampling_planner.planners.multicircumcenter.trajectory_problem import TrajectoryProblem

# Levels that differ by less than this share are the same but for rounding.
LEVEL_TOLERANCE = 1e-6


@dataclass(frozen=True)
class PullTuning:
    """How plans are judged, and how places draw samples."""

    # Plans are compared by the sum over the probes of the correlation distance to this power.
    # Unlike H, it does not let one place out of reach excuse a poor cover everywhere else.
    judging_power: float = 12.0
    # Robots whose legs meet must both give way, which raises H by about this share.
    meeting_penalty: float = 0.15
    # The share of a place's pull that also acts on the nearest future sample, whoever's cell it is.
    spare_pull: float = 0.02
    # No correlation distance counts as less than this share of the worst, since it is divided by.
    least_distance: float = 1e-3


PULL = PullTuning()


class Pull(NamedTuple):
    """How the badly covered places draw a robot's k future samples."""

    level: float  # the worst of the robot's own cells
    cost: float
    force: Floats  # (k, 2)
    stiffness: Floats  # (k,)


class Cells(NamedTuple):
    """One robot's cells."""

    corners: Floats  # (c, 2), of the future samples' cells
    owners: Ints  # (c,), the index in the trajectory of each corner's sample
    worst: float  # the largest correlation distance in any of them
    worst_fixed: float  # and in those of its fixed samples


class Swap(NamedTuple):
    """An exchange of the rest of their trajectories between this robot and another."""

    gain: float
    robot: int
    points: Floats  # (k, 2), this robot's afterwards


class _Legs(NamedTuple):
    neighbours: list[int]
    own: Floats  # (k, 2, 2)
    theirs: Floats  # (neighbours, k, 2, 2)
    meet: Mask  # (neighbours, k), where the two legs of a step come within the separation


class Neighbourhood:
    """One robot's view of the samples around it.

    `known` holds each robot's future samples and then its fixed ones, this robot's included.
    Within `box` (2, 2), no other robot's samples matter at the collective's `level`.
    """

    def __init__(
        self,
        problem: TrajectoryProblem,
        trajectory: Trajectory,
        known: dict[int, Floats],
        box: Floats,
        level: float,
    ) -> None:
        self._problem = problem
        self._coverage = problem.coverage
        self._trajectory = trajectory
        self._known = known
        self._box = box
        self._level = level
        self.samples = np.vstack([known[robot] for robot in sorted(known)])
        self._first_own_row = sum(len(known[robot]) for robot in known if robot < problem.robot)

    @property
    def probes(self) -> Floats:
        """The probes (p, 2) within the box."""
        return self._problem.probes[self._in_box(self._problem.probes)]

    @property
    def without_own_future(self) -> Floats:
        """The samples (n, 3) that this robot cannot move."""
        return self.samples[~self._is_movable(np.arange(len(self.samples)))]

    def cells(self, bound: float) -> Cells:
        """This robot's cells, given an upper bound on H."""
        corners, owners, _ = self._coverage.corners(self.samples, bound * (1 + SETTLED))
        values = self._coverage.distance(corners, self.samples[owners])
        # A corner beyond the bound is in the cell of a robot that is out of reach.
        own = self._is_own(owners) & (values <= bound * (1 + LEVEL_TOLERANCE))
        movable = own & self._is_movable(owners)
        return Cells(
            corners=corners[movable],
            owners=owners[movable] - self._first_own_row,
            worst=values[own].max(initial=0.0),
            worst_fixed=values[own & ~movable].max(initial=0.0),
        )

    def probe_pull(self, power: float) -> Pull:
        """The pull of the sum of distance ** power over the probes, which see the whole region."""
        probes = self.probes
        values, owners = self._coverage.best_samples(probes, self.samples, self._level)
        own_values = values[self._is_own(owners)]
        penalty = (1 + self._meeting_penalty()) ** PULL.judging_power
        cost = np.sum(own_values**PULL.judging_power) * penalty

        # Each probe is listed twice: it draws its owner, and weakly the nearest future sample.
        future = np.flatnonzero(self.samples[:, STEP] >= self._trajectory.steps[0])
        nearest_future = future[nearest_site(self.samples[future, XY], probes)]
        drawn = np.concatenate([owners, nearest_future])
        movable = np.flatnonzero(self._is_movable(drawn))
        is_spare, probe = divmod(movable, len(probes))
        pulling = np.maximum(values[probe], PULL.least_distance * values.max(initial=0))
        shares = np.where(is_spare, PULL.spare_pull, 1)
        force, stiffness = self._trajectory.pull(
            places=probes[probe],
            owners=drawn[movable] - self._first_own_row,
            importance=shares * (pulling / pulling.max(initial=0)) ** (power - 1),
            steepness=(power - 1) / pulling,
        )
        return Pull(own_values.max(initial=0.0), cost, force, stiffness)

    def corner_pull(self, power: float) -> Pull:
        """The pull of that sum over the corners, which see H. Its cost is the meeting penalty."""
        corners, owners, shares = self._coverage.corners(self.samples, self._level)
        values = self._coverage.distance(corners, self.samples[owners])
        own = self._is_own(owners) & self._in_box(corners)
        movable = own & self._is_movable(owners)
        worst = values[movable].max(initial=0)
        pulling = np.maximum(values[movable], PULL.least_distance * worst)
        force, stiffness = self._trajectory.pull(
            places=corners[movable],
            owners=owners[movable] - self._first_own_row,
            importance=(shares[movable] + PULL.spare_pull) * (pulling / worst) ** (power - 1),
            steepness=(power - 1) / pulling,
        )
        return Pull(values[own].max(initial=0.0), self._meeting_penalty(), force, stiffness)

    def best_swap(self) -> Swap | None:
        """The swap with a robot that this one meets which most shortens their two legs, if any.

        Nobody then has to overtake. The samples stay the same, unless a robot gets longer legs
        than it can drive and falls behind them. Both sides find the same gain.
        """
        legs = self._legs()
        starts = legs.own[:, 0]
        ends = legs.own[:, 1]
        their_starts = legs.theirs[:, :, 0]
        their_ends = legs.theirs[:, :, 1]
        gains = legs.meet * ((starts - their_starts) * (their_ends - ends)).sum(axis=-1)
        if not np.any(gains > 0):
            return None
        other, step = divmod(int(np.argmax(gains)), len(starts))
        points = np.vstack([ends[:step], their_ends[other, step:]])
        return Swap(gains[other, step], legs.neighbours[other], points)

    def _meeting_penalty(self) -> float:
        return PULL.meeting_penalty if self._legs().meet.any() else 0.0

    def _legs(self) -> _Legs:
        own = self._problem.robot
        neighbours = [robot for robot in self._known if robot != own]
        legs = np.array([self._legs_of(robot) for robot in [own, *neighbours]])
        shapes = leg_shapes(legs)
        gaps = shapely.distance(shapes[0], shapes[1:])
        meet = gaps < self._problem.survey.limits.min_separation
        return _Legs(neighbours, own=legs[0], theirs=legs[1:], meet=meet)

    def _legs_of(self, robot: int) -> Floats:
        """Its future legs (k, 2, 2). Without a sample of the present step, the first is a point."""
        samples = self._known[robot]
        steps = self._trajectory.steps
        present = samples[samples[:, STEP] == steps[0] - 1]
        start = present[0] if len(present) else samples[0]
        path = np.vstack([start, samples[: len(steps)]])[:, XY]
        return np.stack([path[:-1], path[1:]], axis=1)

    def _in_box(self, points: Floats) -> Mask:
        x, y = points.T
        (west, south), (east, north) = self._box
        return (x >= west) & (x <= east) & (y >= south) & (y <= north)

    def _is_movable(self, rows: Ints) -> Mask:
        """Which rows of `samples` are this robot's future samples."""
        first = self._first_own_row
        return (rows >= first) & (rows < first + len(self._trajectory.points))

    def _is_own(self, rows: Ints) -> Mask:
        """Which rows of `samples` are this robot's, future or fixed."""
        first = self._first_own_row
        return (rows >= first) & (rows < first + len(self._known[self._problem.robot]))
