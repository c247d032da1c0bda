"""The covariance of noisy samples, factored."""

from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri, dtrtrs

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.model.regularisation import NOISE_FLOOR

# Rows of L^-1 in one product. Blocks skip most of the zeros above the diagonal.
BLOCK_ROWS = 128


class SampleMatrix:
    """K = L L^T, for one set of n samples or for a stack (s, n) of small sets.

    The first m rows of anything that is whitened by L^-1 depend on the first m samples alone.
    """

    def __init__(self, lower: Floats) -> None:
        self.lower = lower

    @classmethod
    def factored(cls, covariance: Floats, noise: Floats | float) -> "SampleMatrix":
        """From the field's covariance (..., n, n), which it overwrites, and the noise (n,)."""
        diagonal = np.einsum("...ii->...i", covariance)
        without_noise = diagonal.copy()
        for floor in NOISE_FLOOR.to_factor:
            diagonal[...] = without_noise + np.maximum(noise, floor)
            lower = _cholesky(covariance)
            if lower is not None:
                return cls(lower)
        raise InputError(
            "the model's kernel is no valid covariance: its matrix at the samples is not positive "
            "definite. Check the kernel's formula and its parameters."
        )

    def __len__(self) -> int:
        return self.lower.shape[-1]

    def first(self, count: int) -> "SampleMatrix":
        """That of the first `count` samples, with no new factorisation."""
        return self if count == len(self) else SampleMatrix(self.lower[..., :count, :count])

    def whiten(self, columns: Floats) -> Floats:
        """L^-1 times the columns (..., n, k)."""
        if columns.size == 0:
            return columns
        if self.lower.ndim == 2:
            return dtrtrs(self.lower, columns, lower=True)[0]
        # LAPACK takes one matrix at a time, so a stack is solved row by row, all sets together.
        whitened = np.empty(columns.shape)
        for row in range(len(self)):
            known = np.einsum("sj,sjk->sk", self.lower[:, row, :row], whitened[:, :row])
            whitened[:, row] = (columns[:, row] - known) / self.lower[:, row, row, None]
        return whitened

    def whiten_many(self, columns: Floats) -> Floats:
        """`whiten` for far more columns than samples. Its products let other threads run."""
        whitened = np.empty(columns.shape)
        for start in range(0, len(self), BLOCK_ROWS):
            end = min(start + BLOCK_ROWS, len(self))
            np.matmul(self._whitener[start:end, :end], columns[:end], out=whitened[start:end])
        return whitened

    def finish_solve(self, whitened: Floats) -> Floats:
        """K^-1 times columns (n, k) that are already whitened."""
        if whitened.size == 0:
            return whitened
        return dtrtrs(self.lower, whitened, lower=True, trans=1)[0]

    def solve(self, columns: Floats) -> Floats:
        """K^-1 times the columns (n, k)."""
        return self.finish_solve(self.whiten(columns))

    @cached_property
    def inverse(self) -> Floats:
        """K^-1, as (..., n, n)."""
        return self._whitener.swapaxes(-1, -2) @ self._whitener

    @property
    def log_determinant(self) -> float:
        """log det K."""
        return 2 * float(np.log(self.lower.diagonal()).sum())

    @cached_property
    def _whitener(self) -> Floats:
        """L^-1."""
        if self.lower.ndim == 2:
            return dtrtri(self.lower, lower=True)[0] if len(self) else self.lower
        return np.stack([dtrtri(lower, lower=True)[0] for lower in self.lower])


def _cholesky(matrix: Floats) -> Floats | None:
    if matrix.size == 0:
        return matrix
    if matrix.ndim == 2:
        lower, failed = dpotrf(matrix, lower=True)
        return None if failed or np.isnan(lower[-1, -1]) else lower
    try:
        return np.linalg.cholesky(matrix).astype(float, copy=False)
    except np.linalg.LinAlgError:
        return None
