"""From a mission's `model:` block to the model."""

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.io.schema import BasisSection, KernelSection, ModelSection, Wave
from sampling_planner.model.field import FieldModel
from sampling_planner.model.kernels import KERNELS, Kernel
from sampling_planner.model.trend import AXES, Term, Trend


def build_model(section: ModelSection, low: Floats, high: Floats) -> FieldModel:
    """`low` and `high` are opposite corners (x, y, t) of where the model will be used."""
    mean = section.mean
    return FieldModel(
        variance=section.variance,
        noise_variance=section.noise_variance,
        space=_kernel(section.space),
        time=_kernel(section.time) if section.time else None,
        known_mean=0.0 if isinstance(mean, BasisSection) else mean,
        trend=_trend(mean, low, high) if isinstance(mean, BasisSection) else Trend(),
    )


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
