"""Projected gradient descent with an Armijo line search, shared among the nodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.geometry.moves import AllowedMoves
from sampling_planner.planners.distributed.node_collective import NodeCollective
from sampling_planner.planners.on_nodes import Situation

ARMIJO_TOLERANCE = 0.1
SHRINKAGE = 0.5
TRIALS_PER_BATCH = 5
MAX_TRIALS = 15
# The next search starts this far above the last accepted step length.
GROWTH = 4.0
MAX_ITERATIONS = 12
# An iteration that adds less than this share to the gain over standing still is the last.
MIN_PROGRESS = 2e-3

_RINGS = ((1.0, 16), (0.6, 8))  # share of the step limit, points
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


class Objective(Protocol):
    """One node's share of a function of the robots' next positions, to be minimised."""

    def gains(self, candidates: Floats) -> Coroutine[Floats]:
        """For the owned robots' candidates (trials, o, 2), what each would gain alone."""

    def totals(self, trials: Floats, extra_sums: Floats) -> Coroutine[Floats]:
        """For trials (trials, n, 2), sums over the nodes: the rider's, then c of its own.

        They are NaN if they could not be found, which ends the search where it is.
        """

    def value(self, totals: Floats) -> float:
        """The objective, from one trial's sums (c,)."""

    def gradient(self, trial: int, totals: Floats) -> Coroutine[Floats]:
        """The owned robots' gradient (o, 2) at one of the trials last given to `totals`."""


@dataclass(frozen=True)
class _Trial:
    index: int
    points: Floats
    totals: Floats
    value: float
    squared_move: float


def ring_around(moves: AllowedMoves, robot: int, step: int) -> Floats:
    """Turned differently for each robot, or rounding would settle a symmetric mission's ties."""
    radii = np.concatenate([np.full(count, radius) for radius, count in _RINGS])
    angles = np.concatenate([2 * np.pi * np.arange(count) / count for _, count in _RINGS])
    angles += _GOLDEN_ANGLE * (robot + step / 7)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    return moves.position + moves.radius * radii[:, None] * directions


def starting_candidates(situation: Situation) -> Floats:
    """Allowed points (candidates, o, 2) on rings around each owned robot.

    A robot has just sampled where it stands, so the gradient there says nothing.
    """
    targets = np.empty((sum(count for _, count in _RINGS), len(situation.moves), 2))
    for column, robot in enumerate(situation.robots[situation.owned]):
        targets[:, column] = ring_around(situation.moves[column], robot, situation.step)
    return project(situation.moves, targets)


def project(moves: Sequence[AllowedMoves], targets: Floats) -> Floats:
    """The allowed points nearest to the targets (trials, o, 2)."""
    points = np.empty_like(targets)
    for column, allowed in enumerate(moves):
        points[:, column] = allowed.project(targets[:, column])
    return points


class Descent:
    """One step's search for the robots' next positions."""

    def __init__(
        self, objective: Objective, situation: Situation, collective: NodeCollective
    ) -> None:
        self._objective = objective
        self._situation = situation
        self._collective = collective

    def run(self, max_step: float) -> Coroutine[Floats]:
        """The positions (n, 2) of the robots in range. They are allowed at every iteration."""
        standing, current = yield from self._start()
        length = None
        for _ in range(0 if np.isnan(current.value) else MAX_ITERATIONS):
            gradient = yield from self._objective.gradient(current.index, current.totals)
            if length is None:
                norms = np.linalg.norm(gradient, axis=1)
                (steepest,) = yield from self._collective.largest(
                    norms.max(initial=0.0, keepdims=True)
                )
                if not steepest > 0:
                    break
                length = max_step / steepest
            found = yield from self._line_search(current, gradient, length)
            if found is None:
                break
            progress = current.value - found[0].value
            current, length = found[0], GROWTH * found[1]
            if progress <= MIN_PROGRESS * abs(standing - current.value):
                break
        return current.points

    def _start(self) -> Coroutine[tuple[float, _Trial]]:
        """The value of standing still, and each robot's best candidate taken together."""
        candidates = starting_candidates(self._situation)
        gains = yield from self._objective.gains(candidates)
        best = candidates[np.argmax(gains, axis=0), np.arange(candidates.shape[1])]
        here = np.reshape([moves.position for moves in self._situation.moves], (-1, 2))
        standing, start = yield from self._evaluate(np.stack([here, best]), here)
        return standing.value, start

    def _line_search(
        self, current: _Trial, gradient: Floats, longest: float
    ) -> Coroutine[tuple[_Trial, float] | None]:
        """The longest step that passes the Armijo test, with its length."""
        own = current.points[self._situation.owned]
        batch = TRIALS_PER_BATCH if self._collective.batches_trials else 1
        for lengths in (longest * SHRINKAGE ** np.arange(MAX_TRIALS)).reshape(-1, batch):
            targets = own - lengths[:, None, None] * gradient
            trials = yield from self._evaluate(project(self._situation.moves, targets), own)
            for trial, length in zip(trials, lengths, strict=True):
                if np.isnan(trial.value):
                    return None
                if current.value - trial.value >= ARMIJO_TOLERANCE / length * trial.squared_move:
                    return trial, length
        return None

    def _evaluate(self, own_trials: Floats, origin: Floats) -> Coroutine[list[_Trial]]:
        trials = yield from self._collective.share_points(own_trials)
        squared_moves = ((own_trials - origin) ** 2).sum(axis=(1, 2))
        sums = yield from self._objective.totals(trials, squared_moves)
        values = [np.nan if np.isnan(row[0]) else self._objective.value(row[1:]) for row in sums]
        return [_Trial(i, trials[i], row[1:], values[i], row[0]) for i, row in enumerate(sums)]
