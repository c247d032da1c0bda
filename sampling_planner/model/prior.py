"""The conjugate prior of the Bayesian model (Kitanidis, 1986; Graham, 2010, section 2.5).

A sample has the unknown variance s^2 ~ InverseGamma(nu / 2, q nu / 2), of which `field_share` is
the field's and the rest is noise. The coefficients are N(beta, s^2 root root^T).
"""

from dataclasses import dataclass

import numpy as np

from sampling_planner.arrays import Floats


@dataclass(frozen=True)
class Evidence:
    """All that some samples say about the variance. It adds up over uncorrelated blocks.

    `gram` (p + 1, p + 1) is B^T K^-1 B, where B holds the trend and then the values less their
    prior mean.
    """

    gram: Floats
    count: int

    def __add__(self, other: "Evidence") -> "Evidence":
        return Evidence(self.gram + other.gram, self.count + other.count)


@dataclass(frozen=True, eq=False)
class Prior:
    """`beta` (p,) and `root` (p, p) are for the scaled basis of the model's trend."""

    beta: Floats
    root: Floats
    nu: float
    q: float
    field_share: float
    is_flat: bool = False  # so wide that it says nothing about the coefficients

    @property
    def precision(self) -> Floats:
        """Of the coefficients, in units of the field's variance."""
        inverse = np.linalg.inv(self.root).astype(float)
        return self.field_share * inverse.T @ inverse

    def shift(self, evidence: Evidence) -> Floats:
        """How far the evidence moves the coefficients from `beta`."""
        gram = evidence.gram
        return np.linalg.solve(self.precision + gram[:-1, :-1], gram[:-1, -1]).astype(float)

    def sigma_mean(self, evidence: Evidence) -> float:
        """The posterior mean of s^2."""
        misfit = evidence.gram[-1, -1] - evidence.gram[-1, :-1] @ self.shift(evidence)
        return float(self.q * self.nu + misfit / self.field_share) / self.divisor(evidence.count)

    def divisor(self, count: int) -> float:
        """With two degrees of freedom or fewer the mean is infinite, and the scale stands in."""
        freedom = self.nu + count
        return freedom - 2 if freedom > 2 else freedom
