"""One robot's part in improving a crew's trajectories.

It moves only its own samples, and needs only those of the robots whose cells can touch its own.
"""

from itertools import compress
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.coroutines import Coroutine
from sampling_planner.planners.distributed.robot_collective import Summaries
from sampling_planner.planners.multicircumcenter.neighbourhood import (
    Cells,
    Neighbourhood,
    TrajectoryProblem,
)
from sampling_planner.planners.multicircumcenter.relocation import relocate
from sampling_planner.planners.multicircumcenter.trajectory import Trajectory

MOMENTUM = 0.7
# How far beyond its samples a robot looks, as a multiple of the radius at the crew's level.
RELAXING_MARGIN, RELOCATING_MARGIN = 1.4, 1.6
FORECAST_POWER = 7.0
MAX_SWAPS = 20
MAX_ITERATIONS = 30
MIN_PROGRESS = 1e-3


class Optimised(NamedTuple):
    points: Floats
    history: list[float]  # H before each iteration, and after the last


class Search:
    """`level` (an estimate of H) and `cost` are the same for all robots of the crew."""

    def __init__(self, task: TrajectoryProblem, guess: Floats, level: float = np.inf) -> None:
        self._task, self._coverage, self._collective = task, task.coverage, task.collective
        self.trajectory = Trajectory(task.survey, task.coverage, task.anchor, guess)
        self.level, self.cost = level, np.inf
        self._heard: Summaries
        self._cells: Cells

    @property
    def worst_member(self) -> int:
        return int(np.argmax(self._heard.costs))

    def relax(self, powers: Floats, on_corners: bool = False) -> Coroutine[None]:
        """Descends the sum of distance ** power, and keeps the best plan seen."""
        trajectory, level, cost = self.trajectory, self.level, np.inf
        previous = trajectory.points
        best, searched = (np.inf, np.inf, previous), 0.0
        for power in powers:
            near = yield from self._trade(level, cost, RELAXING_MARGIN)
            # What has just been agreed is about the points before the last move. It is complete
            # only if the worst place lay well within the ground that was searched.
            radius = self._coverage.radius(self.level)
            score = self.level * (1 + self.cost) if on_corners else self.cost
            if score < best[0] and radius < 0.9 * searched:
                best = score, self.level, previous
            searched = RELAXING_MARGIN * radius
            pull = near.corner_pull if on_corners else near.probe_pull
            level, cost, force, stiffness = pull(power)
            force += MOMENTUM * stiffness[:, None] * (trajectory.points - previous)
            previous = trajectory.points
            trajectory.yield_to(force, stiffness)
        self.cost, self.level, trajectory.points = best

    def relocate(self, movers: Mask, power: float, rng: np.random.Generator) -> Coroutine[None]:
        """The chosen members look for new trajectories. Neighbours take turns."""
        task, waiting = self._task, movers.copy()
        while waiting.any():
            near = yield from self._trade(self.level, np.inf, RELOCATING_MARGIN)
            close = self._heard.within(2 * self._coverage.radius(self.level))
            turn = np.zeros_like(waiting)
            for member in np.flatnonzero(waiting):
                turn[member] = not close[member, turn].any()
            if turn[self._collective.members.index(self._collective.number)]:
                own, others = self.trajectory.samples, near.without_own_future
                start = own[0, :2] if task.anchor is None else task.anchor
                points = relocate(
                    task, start, own[:, 2], near.probes, others, self.level, power, rng
                )
                self.trajectory = Trajectory(task.survey, task.coverage, task.anchor, points)
            waiting &= ~turn

    def untangle(self) -> Coroutine[None]:
        """Robots whose legs meet swap the rest of their trajectories, if each picks the other."""
        task = self._task
        for _ in range(MAX_SWAPS):
            swap = (yield from self._trade(self.level, np.inf, RELAXING_MARGIN)).best_swap()
            yield from self._announce(self.level, swap.gain if swap else 0.0)
            if not self.cost:
                return
            if swap and self._heard.costs[self._collective.members.index(swap.robot)] == swap.gain:
                self.trajectory = Trajectory(task.survey, task.coverage, task.anchor, swap.points)

    def forecast(self, missing: Floats, rng: np.random.Generator) -> Coroutine[Floats]:
        """The samples (n, 3) that robots at these places would take if they were back at once."""
        task, near = self._task, (yield from self.measure(np.inf))
        steps, known = self.trajectory.samples[:, 2], near.samples
        reach = len(steps) * task.survey.limits.longest_step + self._coverage.radius(self.level)
        for position in missing:
            known = np.vstack([known, [*position, steps[0]]])
            probes = task.probes[np.abs(task.probes - position).max(axis=1) <= reach]
            later = relocate(
                task, position, steps[1:], probes, known, self.level, FORECAST_POWER, rng
            )
            known = np.vstack([known, np.column_stack([later, steps[1:]])])
        return known[len(near.samples) :]

    def measure(self, own_bound: float) -> Coroutine[Neighbourhood]:
        """Finds this robot's cells, and sets the level to H. No robot's bound may be too low."""
        near = yield from self._trade(own_bound, np.inf, margin=1 + 1e-6)
        for _ in range(100):
            bound = self.level
            self._cells = near.cells(bound)
            yield from self._announce(self._cells.worst, np.inf)
            if self._coverage.is_power_diagram or self.level >= bound * (1 - 1e-6):
                break
        return near

    def centre(self) -> Coroutine[Optimised]:
        """The published iteration: centre the samples in their cells, then find the cells anew."""
        history = [self.level]
        while len(history) <= MAX_ITERATIONS:
            corners, owners, _, worst_fixed = self._cells
            self.trajectory.centre(corners, owners, self.level)
            values = self._coverage.distance(corners, self.trajectory.samples[owners])
            yield from self.measure(values.max(initial=worst_fixed))
            history.append(self.level)
            if len(history) > 2 and self.level >= history[-3] * (1 - MIN_PROGRESS):
                break
        return Optimised(self.trajectory.points, history)

    def _announce(self, level: float, cost: float) -> Coroutine[Floats]:
        own = np.vstack([self.trajectory.samples, self._task.fixed])
        box = np.array([own[:, :2].min(axis=0), own[:, :2].max(axis=0)])
        self._heard = yield from self._collective.announce(float(level), float(cost), box)
        # A level of 0 says that no robot has seen any of the region yet.
        self.level = float(self._heard.levels.max()) or np.inf
        self.cost = float(self._heard.costs.sum())
        return own

    def _trade(self, level: float, cost: float, margin: float) -> Coroutine[Neighbourhood]:
        collective, own = self._collective, (yield from self._announce(level, cost))
        index, reach = (
            collective.members.index(collective.number),
            margin * self._coverage.radius(self.level),
        )
        near = compress(collective.members, self._heard.within(2 * reach, index))
        known = yield from collective.trade(
            own, [robot for robot in near if robot != collective.number]
        )
        box = self._heard.boxes[index] + np.array([[-reach], [reach]])
        return Neighbourhood(
            self._task, self.trajectory, known | {collective.number: own}, box, self.level
        )
