"""From a mission's `model:` block to the model."""

from dataclasses import replace
from typing import Any

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.mission.schema import (
    BasisSection,
    KernelSection,
    ModelSection,
    PriorSection,
    Wave,
)
from sampling_planner.model.covariance.kernels import KERNELS, Kernel
from sampling_planner.model.field import FieldModel
from sampling_planner.model.prior import Prior
from sampling_planner.model.trend import AXES, Term, Trend
from sampling_planner.options import BadKey

# The flat prior's spread, in standard deviations of a sample. A field may lie far from zero.
FLAT_CONSTANT, FLAT_TERM = 1e7, 1e3


def with_guesses(keys: dict[str, Any], size: float) -> dict[str, Any]:
    """A learned model's keys, with a rough start for those left out, in a region of that size."""
    given = {key: value for key, value in keys.items() if value is not None}
    variance = given.get("variance", 1.0)
    guesses = {
        "variance": 1.0,
        "noise_variance": 0.01 * variance if isinstance(variance, int | float) else 0.0,
        "space": {"kernel": "matern32", "length_scale": float(f"{size / 8:.3g}")},
    }
    return guesses | given


def build_model(section: ModelSection, low: Floats, high: Floats) -> FieldModel:
    """`low` and `high` are opposite corners (x, y, t) of where the model will be used."""
    mean = section.mean
    model = FieldModel(
        variance=section.variance,
        noise_variance=section.noise_variance,
        space=_kernel(section.space),
        time=_kernel(section.time) if section.time else None,
        known_mean=0.0 if isinstance(mean, BasisSection) else mean,
        trend=_trend(mean, low, high) if isinstance(mean, BasisSection) else Trend(),
    )
    if section.prior is None:
        return model
    return replace(model, prior=_prior(section.prior, model))


def _prior(section: PriorSection, model: FieldModel) -> Prior:
    """Fills in the section's defaults, and restates it for the scaled basis."""
    size = len(model.trend)
    if section.beta is None:
        section.beta = [0.0] * size
    if section.q is None:
        section.q = model.variance + model.noise_variance
    if len(section.beta) != size:
        problem = f"has {len(section.beta)} numbers. Give one for each of the {size} basis terms."
        raise BadKey("model.prior.beta", problem)
    key, given = "model.prior.beta_correlation", section.beta_correlation
    constant = np.array([term.shape == "constant" for term in model.trend.terms], dtype=bool)
    rescale = np.eye(size)
    for index, term in enumerate(model.trend.terms):
        if term.shape == "linear":
            rescale[index, index], rescale[constant, index] = term.scale, term.origin
    beta, nu, q = rescale @ section.beta, section.nu, section.q
    if given == "flat":
        root = np.diag(np.where(constant, FLAT_CONSTANT, FLAT_TERM))
        return Prior(beta, root, nu, q, model.field_share, is_flat=True)

    if isinstance(given, list) and [len(row) for row in given] != [size] * size:
        raise BadKey(key, f"should be a number, or {size} rows of {size} numbers.")
    matrix = np.reshape(given, (size, size)) if isinstance(given, list) else given * np.eye(size)
    if not np.allclose(matrix, matrix.T, atol=0) or np.any(np.linalg.eigvalsh(matrix) <= 0):
        raise BadKey(key, "should be symmetric and positive definite, as a covariance is.")
    return Prior(beta, rescale @ np.linalg.cholesky(matrix), nu, q, model.field_share)


def _kernel(section: KernelSection) -> Kernel:
    return KERNELS[section.kernel](**section.parameters)


def _trend(section: BasisSection, low: Floats, high: Floats) -> Trend:
    """Linear terms are scaled to about 1, and centred where a constant makes up for the shift."""
    origin = (low + high) / 2 if "constant" in section.basis else np.zeros(3)
    scale = np.maximum(np.abs(low - origin), np.abs(high - origin))
    terms = []
    for term in section.basis:
        if isinstance(term, Wave):
            axis = AXES.index(term.sin or term.cos)
            terms.append(Term("sin" if term.sin else "cos", axis, 0.0, term.period / (2 * np.pi)))
        elif term == "constant":
            terms.append(Term("constant"))
        else:
            axis = AXES.index(term)
            terms.append(Term("linear", axis, origin[axis], scale[axis] or 1.0))
    return Trend(tuple(terms))
