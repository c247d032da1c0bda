"""What one robot can work out alone, from its own and its neighbours' samples."""

from typing import NamedTuple

import numpy as np
import shapely

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.geometry.region import leg_shapes
from sampling_planner.geometry.voronoi import nearest_site
from sampling_planner.planners.distributed.robot_collective import RobotCollective
from sampling_planner.planners.multicircumcenter.covering_function import SETTLED, CoveringFunction
from sampling_planner.planners.multicircumcenter.trajectory import Trajectory
from sampling_planner.problem.survey import Survey

# Plans are compared by the sum over the probes of the correlation distance to this power. Unlike
# H, it does not let one place out of reach excuse a poor cover everywhere else.
JUDGING_POWER = 12.0
# Robots whose legs meet must both give way, which raises H by about this share.
MEETING_PENALTY = 0.15
# The pull of a badly covered place on the nearest future sample, whoever's cell it is in.
SPARE_PULL = 0.02


class TrajectoryProblem(NamedTuple):
    survey: Survey
    coverage: CoveringFunction
    probes: Floats  # places that stand for the region
    collective: RobotCollective
    anchor: Floats | None
    fixed: Floats  # (n, 3), the past samples that this robot answers for


class Pull(NamedTuple):
    level: float  # the worst of the robot's own cells
    cost: float
    force: Floats
    stiffness: Floats


class Cells(NamedTuple):
    corners: Floats  # of the future samples' cells
    owners: Ints
    worst: float
    worst_fixed: float


class Swap(NamedTuple):
    gain: float
    robot: int
    points: Floats


class Neighbourhood:
    """`known` holds each robot's future samples, then its fixed ones, this robot's included.

    Within `box` (2, 2), no other robot's samples matter at the crew's `level`.
    """

    def __init__(
        self,
        task: TrajectoryProblem,
        trajectory: Trajectory,
        known: dict[int, Floats],
        box: Floats,
        level: float,
    ) -> None:
        self._task, self._coverage, self._trajectory = task, task.coverage, trajectory
        self._known, self._box, self._level = known, box, level
        self.samples = np.vstack([known[robot] for robot in sorted(known)])
        self._first = sum(len(known[robot]) for robot in known if robot < task.collective.number)

    @property
    def probes(self) -> Floats:
        return self._task.probes[self._in_box(self._task.probes)]

    @property
    def without_own_future(self) -> Floats:
        return self.samples[~self._is_free(np.arange(len(self.samples)))]

    def cells(self, bound: float) -> Cells:
        """This robot's, for an upper bound on H."""
        corners, owners, _ = self._coverage.corners(self.samples, bound * (1 + SETTLED))
        values = self._coverage.distance(corners, self.samples[owners])
        # A corner beyond the bound is in the cell of a robot that is out of reach.
        own = self._is_own(owners) & (values <= bound * (1 + 1e-6))
        free = own & self._is_free(owners)
        worst, worst_fixed = values[own].max(initial=0.0), values[own & ~free].max(initial=0.0)
        return Cells(corners[free], owners[free] - self._first, worst, worst_fixed)

    def probe_pull(self, power: float) -> Pull:
        """Of the sum of distance ** power over the probes, which see the whole region."""
        probes, samples = self.probes, self.samples
        values, owners = self._coverage.best_samples(probes, samples, self._level)
        own = values[self._is_own(owners)]
        cost = np.sum(own**JUDGING_POWER) * (1 + self._meeting_penalty()) ** JUDGING_POWER
        future = np.flatnonzero(samples[:, 2] >= self._trajectory.samples[0, 2])
        takers = np.concatenate([owners, future[nearest_site(samples[future, :2], probes)]])
        taken = np.flatnonzero(self._is_free(takers))
        spare, probe = divmod(taken, len(probes))
        values = np.maximum(values[probe], 1e-3 * values.max(initial=0))
        importance = np.where(spare, SPARE_PULL, 1) * (values / values.max(initial=0)) ** (
            power - 1
        )
        takers = takers[taken] - self._first
        pull = self._trajectory.pull(probes[probe], takers, importance, (power - 1) / values)
        return Pull(own.max(initial=0.0), cost, *pull)

    def corner_pull(self, power: float) -> Pull:
        """Of that sum over the corners, which see H. The cost is the penalty for a meeting."""
        corners, owners, shares = self._coverage.corners(self.samples, self._level)
        values = self._coverage.distance(corners, self.samples[owners])
        own = self._is_own(owners) & self._in_box(corners)
        free = own & self._is_free(owners)
        worst = values[free].max(initial=0)
        pulling = np.maximum(values[free], 1e-3 * worst)
        importance = (shares[free] + SPARE_PULL) * (pulling / worst) ** (power - 1)
        takers = owners[free] - self._first
        pull = self._trajectory.pull(corners[free], takers, importance, (power - 1) / pulling)
        return Pull(values[own].max(initial=0.0), self._meeting_penalty(), *pull)

    def best_swap(self) -> Swap | None:
        """The exchange of tails with a robot that it meets, that most shortens the two legs.

        The samples stay the same, but nobody has to overtake. Both sides find the same gain.
        """
        (_, *robots), legs, meetings = self._legs_and_meetings()
        (starts, ends), (their_starts, their_ends) = (
            legs[0].swapaxes(0, 1),
            np.moveaxis(legs[1:], 2, 0),
        )
        gains = meetings * ((starts - their_starts) * (their_ends - ends)).sum(axis=-1)
        if not np.any(gains > 0):
            return None
        other, step = divmod(int(np.argmax(gains)), len(starts))
        return Swap(
            gains[other, step], robots[other], np.vstack([ends[:step], their_ends[other, step:]])
        )

    def _meeting_penalty(self) -> float:
        return MEETING_PENALTY * bool(self._legs_and_meetings()[2].any())

    def _legs_and_meetings(self) -> tuple[list[int], Floats, Mask]:
        """The robots, this one first; their legs (robots, k, 2, 2); and which legs it meets."""
        future, number = self._trajectory.samples, self._task.collective.number

        def legs(samples: Floats) -> Floats:
            anchor = samples[samples[:, 2] == future[0, 2] - 1]
            path = np.vstack([anchor[:1] if len(anchor) else samples[:1], samples[: len(future)]])
            return np.stack([path[:-1, :2], path[1:, :2]], axis=1)

        robots = [number, *(robot for robot in self._known if robot != number)]
        all_legs = np.array([legs(self._known[robot]) for robot in robots])
        shapes = leg_shapes(all_legs)
        gaps = shapely.distance(shapes[0], shapes[1:])
        return robots, all_legs, gaps < self._task.survey.limits.min_separation

    def _in_box(self, points: Floats) -> Mask:
        (x, y), ((west, south), (east, north)) = points.T, self._box
        return (x >= west) & (x <= east) & (y >= south) & (y <= north)

    def _is_free(self, rows: Ints) -> Mask:
        return (rows >= self._first) & (rows < self._first + len(self._trajectory.points))

    def _is_own(self, rows: Ints) -> Mask:
        return (rows >= self._first) & (
            rows < self._first + len(self._known[self._task.collective.number])
        )
