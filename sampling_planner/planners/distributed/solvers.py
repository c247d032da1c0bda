"""Solves K X = B when each node holds only the rows of its own cell.

Vectors are (trials, rows in range, columns), as for a `LocalMatrix`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.planners.distributed.local_matrix import LocalMatrix
from sampling_planner.planners.distributed.node_collective import NodeCollective, Rows

# Of the residual, relative to the right-hand side.
TOLERANCE = 1e-6
# Iterations between two tests of the residual, each of which costs a sum over all nodes.
JOR_CHECK_INTERVAL = 20
# How many earlier directions a new one is made conjugate to.
CG_MEMORY = 20


@dataclass(frozen=True)
class System:
    """K X = B. Rounds are the cost, so other sums (trials, k) ride along with the solver's own."""

    matrix: LocalMatrix
    right: Floats
    rows: Rows
    extra_sums: Floats

    def parts(self, solution: Floats, residual: Floats, correction: Floats) -> Floats:
        """The extra sums, then this node's share of B^T K^-1 B.

        `correction` approximates K^-1 times the residual, both for the owned rows. The estimate's
        error is then of higher order than the solution's.
        """
        own = self.rows.owned
        grams = solution[:, own].swapaxes(1, 2) @ (self.right[:, own] + residual)
        grams += residual.swapaxes(1, 2) @ correction
        return np.hstack(
            [self.extra_sums, (grams + grams.swapaxes(1, 2)).reshape(len(grams), -1) / 2]
        )


class Solution(NamedTuple):
    """X for each trial, as far as the iterations got."""

    vectors: Floats
    totals: Floats  # the sums of `System.parts`
    converged: bool


def _dots(first: Floats, second: Floats) -> Floats:
    return (first * second).sum(axis=-2)


def _pack(dots: list[Floats], parts: Floats) -> Floats:
    """Dot products (any, trials, columns) and parts (trials, k) as one row for each trial."""
    return np.hstack([np.concatenate(dots).swapaxes(0, 1).reshape(len(parts), -1), parts])


def _unpack(sums: Floats, parts: Floats, columns: int) -> tuple[Floats, Floats]:
    dots, totals = np.split(sums, [sums.shape[1] - parts.shape[1]], axis=1)
    return dots.reshape(len(sums), -1, columns).swapaxes(0, 1), totals


def conjugate_gradients(
    system: System, guess: Floats, collective: NodeCollective, iterations: int
) -> Coroutine[Solution]:
    """Flexible conjugate gradients from a guess, preconditioned by restricted Schwarz.

    Each node solves the system within its range and keeps its own rows of the answer. That is
    nearly exact, but not symmetric, so directions are made conjugate explicitly.
    """
    matrix = system.matrix
    right = system.right
    rows = system.rows
    own = rows.owned
    solution = yield from rows.share(guess[:, own])
    residual = yield from rows.share((right - matrix.times(solution))[:, own])
    # Each direction p is kept with K p, and scaled so that p^T K p = 1.
    directions = images = np.empty((0, *right.shape))
    for _ in range(iterations):
        direction = yield from rows.share(matrix.solve(residual)[:, own])
        own_image = matrix.times(direction)[:, own]
        basis = np.concatenate([[residual[:, own], own_image], images[:, :, own]])
        own_dots = [
            _dots(right[:, own], right[:, own])[None],
            _dots(basis, direction[:, own]),
            _dots(basis[:, None], basis[None]).reshape(-1, *right.shape[::2]),
        ]
        parts = system.parts(solution, residual[:, own], direction[:, own])
        image, sums = yield from rows.share_and_total(own_image, _pack(own_dots, parts))
        dots, totals = _unpack(sums, parts, right.shape[2])
        size, descent, energy = dots[:3]
        overlaps, products = np.split(dots[3:], [len(directions)])

        energy = energy - (overlaps**2).sum(axis=0)
        scale = 1 / np.sqrt(np.where(energy > 0, energy, np.inf))
        direction = (direction - (overlaps[:, :, None] * directions).sum(axis=0)) * scale[:, None]
        image = (image - (overlaps[:, :, None] * images).sum(axis=0)) * scale[:, None]
        step = descent * scale
        solution = solution + step[:, None] * direction
        residual = residual - step[:, None] * image
        directions = np.concatenate([directions[1 - CG_MEMORY :], [direction]])
        images = np.concatenate([images[1 - CG_MEMORY :], [image]])

        # The new residual is a mix of the basis, so its norm needs no further round.
        mix = np.concatenate([[np.ones_like(step), -step * scale], step * scale * overlaps])
        squared = ((mix[:, None] * mix[None]).reshape(products.shape) * products).sum(axis=0)
        if np.all(squared <= TOLERANCE**2 * size):
            return Solution(solution, totals, True)
    return Solution(solution, totals, False)


def jacobi_over_relaxation(
    system: System, guess: Floats, collective: NodeCollective, iterations: int
) -> Coroutine[Solution]:
    """The papers' iteration x += h (b - K x), from zero. It needs h < 2 / (largest eigenvalue).

    The largest absolute row sum bounds that eigenvalue.
    """
    matrix = system.matrix
    right = system.right
    rows = system.rows
    own = rows.owned
    row_sums = matrix.absolute_row_sums()[:, own, None]
    step = 1.9 / (yield from collective.largest(row_sums.max(axis=1, keepdims=True, initial=1.0)))
    solution = np.zeros_like(right)
    residual = right[:, own]
    for iteration in range(1, iterations + 1):
        solution = yield from rows.share(solution[:, own] + step * residual)
        residual = (right - matrix.times(solution))[:, own]
        if iteration % JOR_CHECK_INTERVAL == 0 or iteration == iterations:
            vectors = np.stack([residual, right[:, own]])
            parts = system.parts(solution, residual, step * residual)
            sums = yield from collective.total(_pack([_dots(vectors, vectors)], parts))
            (squared, size), totals = _unpack(sums, parts, right.shape[2])
            if np.all(squared <= TOLERANCE**2 * size):
                return Solution(solution, totals, True)
    return Solution(solution, totals, False)


Iteration = Callable[[System, Floats, NodeCollective, int], Coroutine[Solution]]

# With the iterations that each gets unless the mission says otherwise.
SOLVERS: dict[str, tuple[Iteration, int]] = {
    "cg": (conjugate_gradients, 100),
    "jor": (jacobi_over_relaxation, 3000),
}
