"""Draws from the spectral density of a kernel that is known only by its values."""

from collections.abc import Callable

import numpy as np

from sampling_planner.arrays import Floats

# The kernel is fitted by a mixture of terms exp(-d^2 / 2 s^2) J0(w d). The spectrum of each is a
# ring of radius w, blurred by 1 / s. Lengths are in half-correlation distances.
SCALES = np.geomspace(1e-3, 1e3, 70)
RINGS = np.array([0.0, 1.0, 2.0, 3.0, 5.0])  # w s; the rings serve kernels with a range or a dip
DISTANCES = np.union1d(np.geomspace(1e-3, 1e3, 200), np.linspace(0, 10, 300))
MAX_MISFIT = 0.02  # in the correlation, which is about what a few thousand waves are off by anyway


def fitted_frequencies(
    kernel: Callable[[Floats], Floats], half_distance: float, rng: np.random.Generator, count: int
) -> Floats | None:
    """Draws (count, 2), in radians per length. None if no mixture comes close to the kernel."""
    from scipy.optimize import nnls
    from scipy.special import j0

    scales = np.repeat(SCALES, len(RINGS))
    radii = np.tile(RINGS, len(SCALES)) / scales
    terms = np.exp(-0.5 * (DISTANCES[:, None] / scales) ** 2) * j0(DISTANCES[:, None] * radii)
    wanted = kernel(half_distance * DISTANCES)
    # Many mixtures fit alike. A small ridge picks one, whatever the rounding.
    ridged = np.vstack([terms, 1e-2 * np.eye(len(scales))])
    weights, _ = nnls(ridged, np.append(wanted, np.zeros(len(scales))), maxiter=30 * len(scales))
    if np.abs(terms @ weights - wanted).max() > MAX_MISFIT:
        return None
    chosen = rng.choice(len(scales), count, p=weights / weights.sum())
    angles = rng.uniform(0, 2 * np.pi, count)
    on_ring = radii[chosen, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return (on_ring + rng.standard_normal((count, 2)) / scales[chosen, None]) / half_distance
