"""L-BFGS on points that are spread over the nodes, with one sum for each trial."""

from collections.abc import Callable

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.planners.distributed.node_collective import NodeCollective

MEMORY = 6
ARMIJO_TOLERANCE = 1e-4
MAX_REJECTIONS = 4
# It ends when so many steps in a row have together gained less than this for each point.
PATIENCE, MIN_PROGRESS = 5, 2e-4

# From the own points (o, 2): this node's share of the value, and their whole gradient.
Function = Callable[[Floats], Coroutine[tuple[float, Floats]]]


def minimise(
    function: Function,
    start: Floats,
    collective: NodeCollective,
    trials: int,
    first_move: float,
    reach: float,
) -> Coroutine[tuple[Floats, float]]:
    """The best points found within `reach` of the start, and the value there.

    A direction is a mix of the last moves, the gradient's changes and the gradient. Their dot
    products are all that the nodes need to agree on it, so those are summed with the value.
    """
    points = trial = start
    basis, products = np.empty((0, start.size)), np.empty((0, 0))
    value, length, rejections, history = np.inf, 1.0, 0, [np.inf] * PATIENCE
    for _ in range(trials):
        share, gradient = yield from function(trial)
        new = gradient.reshape(1, -1)
        if len(basis):
            pair = [(trial - points).ravel(), gradient.ravel() - basis[-1]]
            new = np.vstack([basis[:-1][2 - 2 * MEMORY :], *pair, new])
        upper = np.triu_indices(len(new))
        sums = yield from collective.total(np.append((new @ new.T)[upper], [share, len(start)]))
        dots = np.zeros((len(new), len(new)))
        dots[upper] = dots.T[upper] = sums[:-2]
        slope = dots[-3, -1] - dots[-3, -2] if len(basis) else 0.0
        if sums[-2] <= value + ARMIJO_TOLERANCE * min(slope, 0.0):
            points, value, length, rejections = trial, float(sums[-2]), 1.0, 0
            history.append(value)
            if history[-1 - PATIENCE] - value < MIN_PROGRESS * sums[-1]:
                break
            kept = np.full(len(new), True)
            if len(basis) and not dots[-3, -2] > 1e-8 * np.sqrt(dots[-3, -3] * dots[-2, -2]):
                kept[-3:-1] = False
            basis, products = new[kept], dots[np.ix_(kept, kept)]
        else:
            length, rejections = length / 4, rejections + 1
        if not len(basis) or not products[-1, -1] > 0 or rejections > MAX_REJECTIONS:
            break
        mix = _direction(products, first_move * np.sqrt(sums[-1] / products[-1, -1]))
        move = _within(length * (mix @ basis).reshape(-1, 2), reach / 4)
        trial = start + _within(points + move - start, reach)
    return points, value


def _direction(products: Floats, first_scale: float) -> Floats:
    """The two-loop recursion, on the coefficients of the rows s0, y0, s1, y1, ..., gradient."""
    mix, pairs = -np.eye(len(products))[-1], range(0, len(products) - 1, 2)
    amounts = {}
    for move in reversed(pairs):
        amounts[move] = products[move] @ mix / products[move, move + 1]
        mix[move + 1] -= amounts[move]
    mix *= products[-3, -2] / products[-2, -2] if pairs else first_scale
    for move in pairs:
        mix[move] += amounts[move] - products[move + 1] @ mix / products[move, move + 1]
    return mix


def _within(moves: Floats, limit: float) -> Floats:
    return moves * (limit / np.maximum(np.hypot(*moves.T), limit))[:, None]
