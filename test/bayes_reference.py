"""The Bayesian model by its dense textbook formulas, in unscaled coordinates."""

import numpy as np

BETA = np.array([3.0, 0.2, -1.0])
BETA_CORRELATION = np.array([[2.0, 0.1, 0.3], [0.1, 0.05, 0.0], [0.3, 0.0, 1.0]])
NU, Q, SHARE = 5.0, 1.5, 2.0 / 2.2
MODEL = {
    "variance": 2.0,
    "noise_variance": 0.2,
    "mean": {"basis": ["constant", "x", {"sin": "y", "period": 6.0}]},
    "prior": {
        "beta": BETA.tolist(),
        "beta_correlation": BETA_CORRELATION.tolist(),
        "nu": NU,
        "q": Q,
    },
    "space": {"kernel": "spherical", "range": 3.0},
    "time": {"kernel": "spherical", "range": 2.5},
}


def basis(sites):
    return np.column_stack([np.ones(len(sites)), sites[:, 0], np.sin(2 * np.pi * sites[:, 1] / 6)])


def spherical(scaled):
    return np.where(scaled < 1, 1 - 1.5 * scaled + 0.5 * scaled**3, 0)


def field_correlation(first, second):
    apart = first[:, None] - second
    in_space = spherical(np.linalg.norm(apart[..., :2], axis=-1) / 3)
    return SHARE * in_space * spherical(np.abs(apart[..., 2]) / 2.5)


def correlation(sites):
    return field_correlation(sites, sites) + (1 - SHARE) * np.eye(len(sites))


def marginal(sites):
    return correlation(sites) + basis(sites) @ BETA_CORRELATION @ basis(sites).T


def sigma_mean(sites, values):
    misfit = values - basis(sites) @ BETA
    return (Q * NU + misfit @ np.linalg.solve(marginal(sites), misfit)) / (NU + len(sites) - 2)


def predict(sites, values, targets):
    """The mean, and the variance in units of the sigma mean."""
    cross = field_correlation(sites, targets) + basis(sites) @ BETA_CORRELATION @ basis(targets).T
    weights = np.linalg.solve(marginal(sites), cross)
    before = SHARE + (basis(targets) @ BETA_CORRELATION * basis(targets)).sum(axis=1)
    mean = basis(targets) @ BETA + weights.T @ (values - basis(sites) @ BETA)
    return mean, before - (cross * weights).sum(axis=0)


def log_det_upsilon(sites):
    information = basis(sites).T @ np.linalg.solve(correlation(sites), basis(sites))
    return np.linalg.slogdet(np.linalg.inv(BETA_CORRELATION) + information)[1]


def log_det_series(sites, order, centre=1.0):
    shifted = np.linalg.eigvalsh(correlation(sites)) / centre - 1
    powers = np.arange(1, order + 1)[:, None]
    return len(sites) * np.log(centre) - ((-shifted) ** powers / powers).sum()
