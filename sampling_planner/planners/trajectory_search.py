"""One robot's part in improving a crew's trajectories.

It moves only its own samples, and needs only those of the robots whose cells can touch its own.
"""

from itertools import compress
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from sampling_planner.arrays import Floats, Ints, Mask
from sampling_planner.geometry.region import leg_shapes
from sampling_planner.planners.coverage import SETTLED, Coverage
from sampling_planner.planners.crew import Crew, Summaries
from sampling_planner.planners.relocation import relocate
from sampling_planner.planners.survey import Survey
from sampling_planner.planners.team import Talk
from sampling_planner.planners.trajectory import Trajectory

# Plans are compared by the sum over the probes of the correlation distance to this power. Unlike
# H, it does not let one place out of reach excuse a poor cover everywhere else.
JUDGING_POWER = 12.0
MOMENTUM = 0.7
SEARCH_MARGIN = 1.4
# The pull of a badly covered place on the nearest future sample, whoever's cell it is in.
SPARE_PULL = 0.02
# Robots whose legs meet must both give way, which spoils the plan by about this share.
MEETING_PENALTY = 0.15
FORECAST_POWER = 7.0
MOST_RELOCATION_PROBES = 600
MOST_ITERATIONS = 30
LEAST_PROGRESS = 1e-3


class Optimised(NamedTuple):
    points: Floats
    history: list[float]  # H before each iteration, and after the last


class Task(NamedTuple):
    survey: Survey
    coverage: Coverage
    probes: Floats  # places that stand for the region
    crew: Crew
    anchor: Floats | None
    fixed: Floats  # (n, 3), the past samples that this robot answers for


class _Neighbourhood(NamedTuple):
    samples: Floats  # this robot's and its neighbours', by robot
    first: int  # where its own begin: the future ones, then the fixed
    box: Floats  # around the ground for which those are all the samples that matter
    by_neighbour: list[Floats]


class Search:
    """`level` (an estimate of H) and `cost` are the same for all robots of the crew."""

    def __init__(self, task: Task, guess: Floats, level: float = np.inf) -> None:
        self._task, self._coverage, self._crew = task, task.coverage, task.crew
        self.trajectory = Trajectory(task.survey, task.coverage, task.anchor, guess)
        self.level, self.cost = level, np.inf
        self._heard: Summaries

    def relax(self, powers: Floats, on_corners: bool = False) -> Talk[None]:
        """Descends the sum of distance ** power, and keeps the best plan seen.

        The sum is over the probes, which see the whole region, or over the corners, which see H.
        """
        forces = self._corner_forces if on_corners else self._probe_forces
        trajectory, own = self.trajectory, (self.level, np.inf)
        previous = trajectory.points
        best, searched = (np.inf, np.inf, previous), 0.0
        for power in powers:
            near = yield from self._trade(*own, margin=SEARCH_MARGIN)
            # What has just been agreed is about the points before the last move. Its cost is
            # complete only if the worst probe lay well within the ground that was searched.
            radius = self._coverage.radius(self.level)
            score = self.level * (1 + self.cost) if on_corners else self.cost
            if score < best[0] and radius < 0.9 * searched:
                best = score, self.level, previous
            searched = SEARCH_MARGIN * radius
            own, force, stiffness = forces(near, power)
            if self._meets_a_neighbour(near):
                own = (
                    own[0],
                    (
                        own[1] + MEETING_PENALTY
                        if on_corners
                        else own[1] * (1 + MEETING_PENALTY) ** JUDGING_POWER
                    ),
                )
            force += MOMENTUM * stiffness[:, None] * (trajectory.points - previous)
            previous = trajectory.points
            trajectory.yield_to(force, stiffness)
        self.cost, self.level, trajectory.points = best

    def relocate(self, movers: Mask, power: float, rng: np.random.Generator) -> Talk[None]:
        """The chosen members look for new trajectories. Neighbours take turns."""
        waiting, index = movers.copy(), self._crew.members.index(self._crew.number)
        while waiting.any():
            near = yield from self._trade(self.level, np.inf, margin=1.6)
            close, turn = self._heard.within(2 * self._coverage.radius(self.level)), waiting & False
            for member in np.flatnonzero(waiting):
                turn[member] = not close[member, turn].any()
            if turn[index]:
                self._relocate(near, power, rng)
            waiting &= ~turn

    def forecast(self, missing: Floats, rng: np.random.Generator) -> Talk[Floats]:
        """The samples (n, 3) that robots at these places would take if they were back at once."""
        near = yield from self._trade(np.inf, np.inf, margin=1.0)
        steps, known = self.trajectory.samples[:, 2], near.samples
        yield from self.measure(np.inf)
        for position in missing:
            known = np.vstack([known, [*position, steps[0]]])
            reach = len(steps) * self._task.survey.limits.max_step + self._coverage.radius(
                self.level
            )
            probes = self._task.probes[np.abs(self._task.probes - position).max(axis=1) <= reach]
            later = self._beam(position, steps[1:], probes, known, FORECAST_POWER, rng)
            known = np.vstack([known, np.column_stack([later, steps[1:]])])
        return known[len(near.samples) :]

    def measure(self, own_bound: float) -> Talk[None]:
        """Finds this robot's cells, and sets the level to H. No robot's bound may be too low."""
        samples, first, *_ = yield from self._trade(own_bound, np.inf, margin=1 + 1e-6)
        for _ in range(100):
            bound = self.level
            corners, owners, _ = self._coverage.corners(samples, bound * (1 + SETTLED))
            values = self._coverage.distance(corners, samples[owners])
            owners = owners - first
            # A corner beyond the bound is in the cell of a robot that is out of reach.
            own = self._is_own(owners) & (values <= bound * (1 + 1e-6))
            free = own & self._is_free(owners)
            self._cells: tuple[Floats, Ints] = corners[free], owners[free]
            self._worst_fixed = values[own & ~free].max(initial=0.0)
            yield from self._announce(values[own].max(initial=0.0), np.inf)
            if self._coverage.is_power_diagram or self.level >= bound * (1 - 1e-6):
                return

    def centre(self) -> Talk[Optimised]:
        """The published iteration: centre the samples in their cells, then find the cells anew."""
        history = [self.level]
        while len(history) <= MOST_ITERATIONS:
            corners, owners = self._cells
            self.trajectory.centre(corners, owners, self.level)
            values = self._coverage.distance(corners, self.trajectory.samples[owners])
            yield from self.measure(values.max(initial=self._worst_fixed))
            history.append(self.level)
            if len(history) > 2 and self.level >= history[-3] * (1 - LEAST_PROGRESS):
                break
        return Optimised(self.trajectory.points, history)

    @property
    def worst_member(self) -> int:
        return int(np.argmax(self._heard.costs))

    def _is_free(self, owners: Ints) -> Mask:
        return (owners >= 0) & (owners < len(self.trajectory.points))

    def _is_own(self, owners: Ints) -> Mask:
        return (owners >= 0) & (owners < len(self.trajectory.points) + len(self._task.fixed))

    def _announce(self, level: float, cost: float) -> Talk[Floats]:
        own = np.vstack([self.trajectory.samples, self._task.fixed])
        box = np.array([own[:, :2].min(axis=0), own[:, :2].max(axis=0)])
        self._heard = yield from self._crew.announce(float(level), float(cost), box)
        self.level, self.cost = float(self._heard.levels.max()), float(self._heard.costs.sum())
        return own

    def _trade(self, level: float, cost: float, margin: float) -> Talk[_Neighbourhood]:
        crew, own = self._crew, (yield from self._announce(level, cost))
        index, reach = crew.members.index(crew.number), margin * self._coverage.radius(self.level)
        near = compress(crew.members, self._heard.within(2 * reach, index))
        known = yield from crew.trade(own, [robot for robot in near if robot != crew.number])
        first = sum(len(samples) for robot, samples in known.items() if robot < crew.number)
        neighbours = list(known.values())
        known[crew.number] = own
        samples = np.vstack([known[robot] for robot in sorted(known)])
        return _Neighbourhood(
            samples, first, self._heard.boxes[index] + [[-reach], [reach]], neighbours
        )

    def _meets_a_neighbour(self, near: _Neighbourhood) -> bool:
        separation, own = self._task.survey.limits.min_separation, self.trajectory.samples
        if not (separation and near.by_neighbour):
            return False

        def legs(samples: Floats) -> Floats:
            anchor = samples[samples[:, 2] == own[0, 2] - 1]
            path = np.vstack([anchor[:1] if len(anchor) else samples[:1], samples[: len(own)]])[
                :, :2
            ]
            return np.stack([path[:-1], path[1:]], axis=1)

        all_legs = [
            legs(samples) for samples in (np.vstack([own, self._task.fixed]), *near.by_neighbour)
        ]
        shapes = leg_shapes(np.array(all_legs))
        return bool(np.any(shapely.distance(shapes[0], shapes[1:]) < separation))

    def _probes(self, near: _Neighbourhood) -> Floats:
        (x, y), ((west, south), (east, north)) = self._task.probes.T, near.box
        return self._task.probes[(x >= west) & (x <= east) & (y >= south) & (y <= north)]

    def _best_samples(self, probes: Floats, samples: Floats) -> tuple[Floats, Ints, Floats]:
        """Each probe's correlation distance and sample, and all squared distances."""
        squared = cdist(probes, samples[:, :2], "sqeuclidean")
        radii = self._coverage.squared_radii(samples, self.level)
        owners = np.argmin(squared - radii, axis=1)
        return self._coverage.distance(probes, samples[owners]), owners, squared

    def _corner_forces(
        self, near: _Neighbourhood, power: float
    ) -> tuple[tuple[float, float], Floats, Floats]:
        corners, owners, shares = self._coverage.corners(near.samples, self.level)
        values = self._coverage.distance(corners, near.samples[owners])
        owners = owners - near.first
        own = self._is_own(owners) & np.all(
            (corners >= near.box[0]) & (corners <= near.box[1]), axis=1
        )
        free = own & self._is_free(owners)
        pulling = np.maximum(values[free], 1e-3 * self.level)
        importance = (shares[free] + 0.02) * (pulling / self.level) ** (power - 1)
        force, stiffness = self.trajectory.pull(
            corners[free], owners[free], importance, (power - 1) / pulling
        )
        return (values[own].max(initial=0.0), 0.0), force, stiffness

    def _probe_forces(
        self, near: _Neighbourhood, power: float
    ) -> tuple[tuple[float, float], Floats, Floats]:
        """This robot's level and cost, and the probes' pull on its future samples."""
        probes, samples = self._probes(near), near.samples
        values, owners, squared = self._best_samples(probes, samples)
        owners = owners - near.first
        own = values[self._is_own(owners)]
        future = np.flatnonzero(samples[:, 2] >= self.trajectory.samples[0, 2])
        takers = np.concatenate([owners, future[squared[:, future].argmin(axis=1)] - near.first])
        taken = np.flatnonzero(self._is_free(takers))
        spare, probe = divmod(taken, len(probes))
        values = np.maximum(values[probe], 1e-3 * values.max())
        importance = np.where(spare, SPARE_PULL, 1) * (values / values.max(initial=0)) ** (
            power - 1
        )
        pull = self.trajectory.pull(probes[probe], takers[taken], importance, (power - 1) / values)
        return (own.max(initial=0.0), np.sum(own**JUDGING_POWER)), *pull

    def _relocate(self, near: _Neighbourhood, power: float, rng: np.random.Generator) -> None:
        task, own = self._task, self.trajectory.samples
        others = near.samples[~self._is_free(np.arange(len(near.samples)) - near.first)]
        start = own[0, :2] if task.anchor is None else task.anchor
        points = self._beam(start, own[:, 2], self._probes(near), others, power, rng)
        self.trajectory = Trajectory(task.survey, task.coverage, task.anchor, points)

    def _beam(
        self,
        start: Floats,
        steps: Floats,
        probes: Floats,
        others: Floats,
        power: float,
        rng: np.random.Generator,
    ) -> Floats:
        survey, coverage = self._task.survey, self._coverage
        if len(probes) > MOST_RELOCATION_PROBES:
            probes = rng.choice(probes, MOST_RELOCATION_PROBES, replace=False)
        # Capped, or the search would rush for the middle of the hole that this robot leaves.
        uncovered = np.full(len(probes), self.level)
        if len(others):
            uncovered = np.minimum(uncovered, self._best_samples(probes, others)[0])
        stride = min(survey.limits.max_step, 2 * coverage.radius(self.level))
        weights = coverage.weights(np.column_stack([steps] * 3))
        return relocate(survey, coverage, start, weights, probes, uncovered, stride, power, rng)
