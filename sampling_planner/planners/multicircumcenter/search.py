"""One robot's part in improving the trajectories of a collective.

It moves only its own samples, and needs only those of the robots whose cells can touch its own.
Every member must make the same calls in the same order.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats, Mask
from sampling_planner.coroutines import Coroutine
from sampling_planner.planners.distributed.robot_collective import Summaries
from sampling_planner.planners.multicircumcenter.covering_function import MAX_ROUNDS
from sampling_planner.planners.multicircumcenter.neighbourhood import (
    LEVEL_TOLERANCE,
    Cells,
    Neighbourhood,
)
from sampling_planner.planners.multicircumcenter.relocation import relocate
from sampling_planner.planners.multicircumcenter.sample_rows import XY, sample_rows
from sampling_planner.planners.multicircumcenter.trajectory import Trajectory
from sampling_planner.planners.multicircumcenter.trajectory_problem import TrajectoryProblem


@dataclass(frozen=True)
class SearchTuning:
    """How far and how long a robot searches. Each iteration costs rounds on the radio."""

    momentum: float = 0.7  # the share of a relaxation's last move that carries on into the next
    # How far beyond its samples a robot looks, in radii at the collective's level. The level may
    # rise by the next round, and more so when whole trajectories move.
    relaxing_margin: float = 1.4
    relocating_margin: float = 1.6
    # A level is believed only if its radius is within this share of how far the robots looked.
    trusted_share: float = 0.9
    forecast_power: float = 7.0  # between chasing the worst place and the most ground
    max_swaps: int = 20
    max_centrings: int = 30
    min_progress: float = 1e-3  # the share of H that two centrings must gain for another


SEARCH = SearchTuning()


class Optimised(NamedTuple):
    """A robot's finished trajectory."""

    points: Floats  # (k, 2)
    history: list[float]  # H before each iteration, and after the last


class Search:
    """One robot's trajectory as it improves.

    `level`, an estimate of H, and `cost` are the same for all members of the collective.
    """

    def __init__(self, problem: TrajectoryProblem, guess: Floats, level: float = np.inf) -> None:
        self._problem = problem
        self._coverage = problem.coverage
        self._collective = problem.collective
        self.trajectory = Trajectory(problem, guess)
        self.level = level
        self.cost = np.inf
        self._heard: Summaries  # set by every announcement
        self._cells: Cells  # set by `measure`

    @property
    def worst_member(self) -> int:
        """The index of the member that last announced the highest cost."""
        return int(np.argmax(self._heard.costs))

    def relax(self, powers: Sequence[float], on_corners: bool = False) -> Coroutine[None]:
        """Descends the sum of distance ** power, a round for each, and keeps the best plan seen."""
        trajectory = self.trajectory
        own_level = self.level
        own_cost = np.inf
        previous = trajectory.points
        best_score = np.inf
        best_level = np.inf
        best_points = previous
        searched = 0.0
        for power in powers:
            near = yield from self._trade(own_level, own_cost, SEARCH.relaxing_margin)
            # What has just been agreed is about the points before the last move. It is complete
            # only if the worst place lay well within the ground that was searched.
            radius = self._coverage.radius(self.level)
            score = self.level * (1 + self.cost) if on_corners else self.cost
            if score < best_score and radius < SEARCH.trusted_share * searched:
                best_score = score
                best_level = self.level
                best_points = previous
            searched = SEARCH.relaxing_margin * radius
            pull = near.corner_pull(power) if on_corners else near.probe_pull(power)
            own_level = pull.level
            own_cost = pull.cost
            momentum = SEARCH.momentum * pull.stiffness[:, None] * (trajectory.points - previous)
            previous = trajectory.points
            trajectory.yield_to(pull.force + momentum, pull.stiffness)
        self.cost = best_score
        self.level = best_level
        trajectory.points = best_points

    def relocate(self, movers: Mask, power: float, rng: np.random.Generator) -> Coroutine[None]:
        """The chosen members (n,) look for new trajectories. Neighbours take turns."""
        problem = self._problem
        waiting = movers.copy()
        while waiting.any():
            near = yield from self._trade(self.level, np.inf, SEARCH.relocating_margin)
            close = self._heard.within(2 * self._coverage.radius(self.level))
            moving = np.zeros_like(waiting)
            for member in np.flatnonzero(waiting):
                moving[member] = not close[member, moving].any()
            if moving[problem.member]:
                points = relocate(
                    problem,
                    start=self.trajectory.points[0] if problem.anchor is None else problem.anchor,
                    steps=self.trajectory.steps,
                    max_step=problem.max_step,
                    probes=near.probes,
                    others=near.without_own_future,
                    level=self.level,
                    power=power,
                    rng=rng,
                )
                self.trajectory = Trajectory(problem, points)
            waiting &= ~moving

    def untangle(self) -> Coroutine[None]:
        """Robots whose legs meet swap the rest of their trajectories, if each picks the other."""
        for _ in range(SEARCH.max_swaps):
            near = yield from self._trade(self.level, np.inf, SEARCH.relaxing_margin)
            swap = near.best_swap()
            # Here a member's cost is the gain of the swap that it wants.
            yield from self._announce(self.level, swap.gain if swap else 0.0)
            if not self.cost:
                return
            if swap and self._heard.costs[self._collective.members.index(swap.robot)] == swap.gain:
                self.trajectory = Trajectory(self._problem, swap.points)

    def forecast(self, missing: Floats, rng: np.random.Generator) -> Coroutine[Floats]:
        """The samples (n, 3) that robots at these places (m, 2) would take if back at once."""
        problem = self._problem
        near = yield from self.measure(np.inf)
        steps = self.trajectory.steps
        # The places do not say which robots these are.
        max_step = problem.survey.limits.longest_step
        reach = len(steps) * max_step + self._coverage.radius(self.level)
        known = near.samples
        for position in missing:
            known = np.vstack([known, sample_rows(position[None], steps[0])])
            in_reach = np.abs(problem.probes - position).max(axis=1) <= reach
            later = relocate(
                problem,
                start=position,
                steps=steps[1:],
                max_step=max_step,
                probes=problem.probes[in_reach],
                others=known,
                level=self.level,
                power=SEARCH.forecast_power,
                rng=rng,
            )
            known = np.vstack([known, sample_rows(later, steps[1:])])
        return known[len(near.samples) :]

    def measure(self, own_bound: float) -> Coroutine[Neighbourhood]:
        """Finds this robot's cells, and sets the level to H. No robot's bound may be too low."""
        near = yield from self._trade(own_bound, np.inf, margin=1 + LEVEL_TOLERANCE)
        for _ in range(MAX_ROUNDS):
            bound = self.level
            self._cells = near.cells(bound)
            yield from self._announce(self._cells.worst, np.inf)
            if self._coverage.is_power_diagram or self.level >= bound * (1 - LEVEL_TOLERANCE):
                break
        return near

    def centre(self) -> Coroutine[Optimised]:
        """The published iteration: centres the samples in their cells, and finds the cells anew.

        Call `measure` first.
        """
        history = [self.level]
        for _ in range(SEARCH.max_centrings):
            cells = self._cells
            self.trajectory.centre(cells.corners, cells.owners, self.level)
            values = self._coverage.distance(cells.corners, self.trajectory.samples[cells.owners])
            yield from self.measure(values.max(initial=cells.worst_fixed))
            history.append(self.level)
            if len(history) > 2 and self.level >= history[-3] * (1 - SEARCH.min_progress):
                break
        return Optimised(self.trajectory.points, history)

    def _announce(self, own_level: float, own_cost: float) -> Coroutine[Floats]:
        """Agrees on the level and the cost, and returns all this robot's samples (n, 3)."""
        own = np.vstack([self.trajectory.samples, self._problem.fixed])
        box = np.array([own[:, XY].min(axis=0), own[:, XY].max(axis=0)])
        self._heard = yield from self._collective.announce(float(own_level), float(own_cost), box)
        # A level of 0 says that no robot has seen any of the region yet.
        self.level = float(self._heard.levels.max()) or np.inf
        self.cost = float(self._heard.costs.sum())
        return own

    def _trade(self, own_level: float, own_cost: float, margin: float) -> Coroutine[Neighbourhood]:
        """Announces, and then swaps samples with those who matter within `margin` radii."""
        problem = self._problem
        own = yield from self._announce(own_level, own_cost)
        reach = margin * self._coverage.radius(self.level)
        near = compress(self._collective.members, self._heard.within(2 * reach, problem.member))
        neighbours = [robot for robot in near if robot != problem.robot]
        theirs = yield from self._collective.trade(own, neighbours)
        box = self._heard.boxes[problem.member] + np.array([[-reach], [reach]])
        known = theirs | {problem.robot: own}
        return Neighbourhood(problem, self.trajectory, known, box, self.level)
