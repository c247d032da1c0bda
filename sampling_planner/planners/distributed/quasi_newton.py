"""L-BFGS on points in the plane, which can pause between its trials.

A direction is a mix of the rows s0, y0, s1, y1, ..., g: the last moves, each with the change that
it made to the gradient, and then the gradient. Their dot products are all that the mix needs.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine


@dataclass(frozen=True)
class QuasiNewtonTuning:
    """A trial is costly, so there is no line search beyond backtracking."""

    memory: int = 6  # moves
    armijo_tolerance: float = 1e-4  # the usual share of the promised decrease
    shrinkage: float = 0.25  # of a move that is rejected
    max_rejections: int = 4  # in a row, as at a cusp of the kernel
    # It ends when so many moves in a row have together gained less than this for each point.
    stalled_moves: int = 5
    min_progress: float = 2e-4


TUNING = QuasiNewtonTuning()

# The last rows of the basis.
_MOVE = -3
_CHANGE = -2
_GRADIENT = -1

# From the points (n, 2): the value, and its gradient (n, 2).
Function = Callable[[Floats], Coroutine[tuple[float, Floats]]]


def minimise(
    function: Function, start: Floats, trials: int, first_move: float, reach: float
) -> Coroutine[tuple[Floats, float]]:
    """The best points (n, 2) found within `reach` of the start, and the value there.

    `first_move` is the length by which a typical point moves in the first trial.
    """
    count = len(start)
    points = trial = start
    basis = np.empty((0, start.size))
    products = np.empty((0, 0))
    values = [np.inf] * TUNING.stalled_moves
    rejections = 0
    for _ in range(trials):
        value, gradient = yield from function(trial)
        rows = _extended(basis, trial - points, gradient)
        dots = rows @ rows.T
        slope = dots[_MOVE, _GRADIENT] - dots[_MOVE, _CHANGE] if len(basis) else 0.0
        if value <= values[-1] + TUNING.armijo_tolerance * min(slope, 0.0):
            points = trial
            rejections = 0
            values.append(value)
            if values[-1 - TUNING.stalled_moves] - value < TUNING.min_progress * count:
                break
            kept = np.full(len(rows), True)
            if len(basis) and not _curves_upwards(dots):
                kept[[_MOVE, _CHANGE]] = False
            basis = rows[kept]
            products = dots[np.ix_(kept, kept)]
        else:
            rejections += 1
        has_slope = len(basis) and products[_GRADIENT, _GRADIENT] > 0
        if not has_slope or rejections > TUNING.max_rejections:
            break
        mix = _direction(products, first_move * np.sqrt(count / products[_GRADIENT, _GRADIENT]))
        move = TUNING.shrinkage**rejections * (mix @ basis).reshape(-1, 2)
        trial = start + _within(points + _within(move, reach / 4) - start, reach)
    return points, values[-1]


def _extended(basis: Floats, move: Floats, gradient: Floats) -> Floats:
    """The basis with one more move, less the oldest if the memory is full."""
    if not len(basis):
        return gradient.reshape(1, -1)
    remembered = basis[:_GRADIENT][2 - 2 * TUNING.memory :]
    change = gradient.ravel() - basis[_GRADIENT]
    return np.vstack([remembered, move.ravel(), change, gradient.ravel()])


def _curves_upwards(dots: Floats) -> bool:
    """Along the last move. If not, remembering it could turn a direction uphill."""
    return bool(dots[_MOVE, _CHANGE] > 1e-8 * np.sqrt(dots[_MOVE, _MOVE] * dots[_CHANGE, _CHANGE]))


def _direction(products: Floats, first_scale: float) -> Floats:
    """The two-loop recursion, on the coefficients of the rows."""
    mix = -np.eye(len(products))[_GRADIENT]
    moves = range(0, len(products) - 1, 2)
    amounts = {}
    for move in reversed(moves):
        amounts[move] = products[move] @ mix / products[move, move + 1]
        mix[move + 1] -= amounts[move]
    mix *= products[_MOVE, _CHANGE] / products[_CHANGE, _CHANGE] if moves else first_scale
    for move in moves:
        mix[move] += amounts[move] - products[move + 1] @ mix / products[move, move + 1]
    return mix


def _within(moves: Floats, limit: float) -> Floats:
    return moves * (limit / np.maximum(np.hypot(*moves.T), limit))[:, None]
