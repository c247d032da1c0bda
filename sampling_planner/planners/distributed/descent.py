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


@dataclass(frozen=True)
class DescentTuning:
    """Rounds of messages are the cost, so several step lengths are tried at once."""

    armijo_tolerance: float = 0.1  # the share of the promised decrease that a step must deliver
    shrinkage: float = 0.5  # from one step length to the next
    trials_per_batch: int = 5
    max_trials: int = 15  # by then, a step is too short to matter
    growth: float = 4.0  # the next search starts this far above the last accepted length
    max_iterations: int = 12
    # An iteration that adds less than this share to the gain over standing still is the last.
    min_progress: float = 2e-3
    # Where it starts from: the best point on rings, each as a share of the step limit and a count.
    rings: tuple[tuple[float, int], ...] = ((1.0, 16), (0.6, 8))


TUNING = DescentTuning()

_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


class Objective(Protocol):
    """One node's share of a function of the robots' next positions, to be minimised."""

    def gains(self, candidates: Floats) -> Coroutine[Floats]:
        """For the owned robots' candidates (trials, o, 2), what each would gain alone."""

    def totals(self, trials: Floats, extra_sums: Floats) -> Coroutine[Floats]:
        """For trials (trials, n, 2), sums over the nodes: of `extra_sums`, then c of its own.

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
    """Points (candidates, 2) around a robot, which need not be allowed.

    They are turned differently for each, or rounding would settle a symmetric mission's ties.
    """
    radii = np.concatenate([np.full(count, radius) for radius, count in TUNING.rings])
    angles = np.concatenate([2 * np.pi * np.arange(count) / count for _, count in TUNING.rings])
    angles += _GOLDEN_ANGLE * (robot + step / 7)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    return moves.position + moves.radius * radii[:, None] * directions


def starting_candidates(situation: Situation) -> Floats:
    """Allowed points (candidates, o, 2) on rings around each owned robot.

    A robot has just sampled where it stands, so the gradient there says nothing.
    """
    targets = np.empty((sum(count for _, count in TUNING.rings), len(situation.moves), 2))
    for column, robot in enumerate(situation.own_robots):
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
        if np.isnan(current.value):
            return current.points
        length = None
        for _ in range(TUNING.max_iterations):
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
            accepted, accepted_length = found
            progress = current.value - accepted.value
            current = accepted
            length = TUNING.growth * accepted_length
            if progress <= TUNING.min_progress * abs(standing - current.value):
                break
        return current.points

    def _start(self) -> Coroutine[tuple[float, _Trial]]:
        """The value of standing still, and each robot's best candidate taken together."""
        candidates = starting_candidates(self._situation)
        gains = yield from self._objective.gains(candidates)
        best = candidates[np.argmax(gains, axis=0), np.arange(candidates.shape[1])]
        here = self._situation.own_positions
        standing, start = yield from self._evaluate(np.stack([here, best]), here)
        return standing.value, start

    def _line_search(
        self, current: _Trial, gradient: Floats, longest: float
    ) -> Coroutine[tuple[_Trial, float] | None]:
        """The longest step that passes the Armijo test, with its length."""
        own = current.points[self._situation.owned]
        batch = TUNING.trials_per_batch if self._collective.batches_trials else 1
        for lengths in (longest * TUNING.shrinkage ** np.arange(TUNING.max_trials)).reshape(
            -1, batch
        ):
            targets = own - lengths[:, None, None] * gradient
            trials = yield from self._evaluate(project(self._situation.moves, targets), own)
            for trial, length in zip(trials, lengths, strict=True):
                if np.isnan(trial.value):
                    return None
                if (
                    current.value - trial.value
                    >= TUNING.armijo_tolerance / length * trial.squared_move
                ):
                    return trial, length
        return None

    def _evaluate(self, own_trials: Floats, origin: Floats) -> Coroutine[list[_Trial]]:
        trials = yield from self._collective.share_points(own_trials)
        squared_moves = ((own_trials - origin) ** 2).sum(axis=(1, 2))
        sums = yield from self._objective.totals(trials, squared_moves)
        return [
            _Trial(
                index=index,
                points=trials[index],
                totals=row[1:],
                value=np.nan if np.isnan(row[0]) else self._objective.value(row[1:]),
                squared_move=row[0],
            )
            for index, row in enumerate(sums)
        ]
