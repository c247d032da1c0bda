"""From a mission's `model:` block to the model."""

from dataclasses import replace
from typing import Any

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.mission.schema import BasisSection, ModelSection, PriorSection, Wave
from sampling_planner.model.field import FieldModel
from sampling_planner.model.prior import Prior
from sampling_planner.model.trend import AXES, Term, Trend
from sampling_planner.options import BadKey, with_values

# The flat prior's spread, in standard deviations of a sample. A field may lie far from zero.
FLAT_CONSTANT = 1e7
FLAT_TERM = 1e3
# Where learning starts: a decent sensor, and a field with a few hills across the region.
GUESSED_NOISE_RATIO = 0.01
GUESSED_SCALES_ACROSS = 8


def with_guesses(keys: dict[str, Any], size: float) -> dict[str, Any]:
    """A learned model's keys, with a rough start for those left out, in a region of that size."""
    given = with_values(keys)
    variance = given.get("variance", 1.0)
    is_number = isinstance(variance, int | float)  # if not, the check that follows says so
    length_scale = float(f"{size / GUESSED_SCALES_ACROSS:.3g}")
    guesses = {
        "variance": variance,
        "noise_variance": GUESSED_NOISE_RATIO * variance if is_number else 0.0,
        "space": {"kernel": "matern32", "length_scale": length_scale},
    }
    return guesses | given


def with_prior_defaults(section: ModelSection) -> ModelSection:
    """With the `beta` and `q` of its prior filled in, if it has one."""
    prior = section.prior
    if prior is None:
        return section
    if prior.beta is None:
        terms = section.mean.basis if isinstance(section.mean, BasisSection) else []
        prior = prior.with_keys(beta=[0.0] * len(terms))
    if prior.q is None:
        prior = prior.with_keys(q=section.variance + section.noise_variance)
    return section.with_keys(prior=prior)


def build_model(section: ModelSection, low: Floats, high: Floats) -> FieldModel:
    """`low` and `high` are opposite corners (x, y, t) of where the model will be used."""
    mean = section.mean
    model = FieldModel(
        variance=section.variance,
        noise_variance=section.noise_variance,
        space=section.space.build(),
        time=section.time.build() if section.time else None,
        known_mean=0.0 if isinstance(mean, BasisSection) else mean,
        trend=_trend(mean, low, high) if isinstance(mean, BasisSection) else Trend(),
    )
    prior = with_prior_defaults(section).prior
    return model if prior is None else replace(model, prior=_prior(prior, model))


def _prior(section: PriorSection, model: FieldModel) -> Prior:
    """The section speaks of the mission's own coordinates, and the prior of the scaled basis."""
    assert section.beta is not None and section.q is not None
    size = len(model.trend)
    if len(section.beta) != size:
        problem = f"has {len(section.beta)} numbers. Give one for each of the {size} basis terms."
        raise BadKey("model.prior.beta", problem)
    is_constant = np.array([term.shape == "constant" for term in model.trend.terms], dtype=bool)
    rescale = np.eye(size)
    for index, term in enumerate(model.trend.terms):
        if term.shape == "linear":
            rescale[index, index] = term.scale
            rescale[is_constant, index] = term.origin
    correlation = section.beta_correlation
    if correlation == "flat":
        root = np.diag(np.where(is_constant, FLAT_CONSTANT, FLAT_TERM))
    else:
        root = rescale @ np.linalg.cholesky(_correlation_matrix(correlation, size))
    return Prior(
        beta=rescale @ section.beta,
        root=root,
        nu=section.nu,
        q=section.q,
        field_share=model.field_share,
        is_flat=correlation == "flat",
    )


def _correlation_matrix(given: float | list[list[float]], size: int) -> Floats:
    key = "model.prior.beta_correlation"
    if not isinstance(given, list):
        return given * np.eye(size)
    if [len(row) for row in given] != [size] * size:
        raise BadKey(key, f"should be a number, or {size} rows of {size} numbers.")
    matrix = np.reshape(given, (size, size))
    if not np.allclose(matrix, matrix.T, atol=0) or np.any(np.linalg.eigvalsh(matrix) <= 0):
        raise BadKey(key, "should be symmetric and positive definite, as a covariance is.")
    return matrix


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
