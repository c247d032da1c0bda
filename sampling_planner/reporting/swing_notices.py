"""Says plainly when a map cannot be right, and what to do."""

from sampling_planner.arrays import Floats
from sampling_planner.model.field import FieldModel
from sampling_planner.model.fitting.swing import Span, Swing

LEAST_READINGS = 10  # fewer say too little about the field's range
ROUGHER = "a rougher kernel (--kernel exponential, or that kernel in the model) or more noise"


def swing_notices(
    values: Floats, sampled: Span, extrapolated: Span, model: FieldModel
) -> list[str]:
    """From the readings (n,), and the spans of their map within the sampled area and beyond it."""
    if len(values) < LEAST_READINGS:
        return []
    read = Span.of(values)
    # Far from its samples, a map rightly returns to a mean that the user has given.
    allowed = read if len(model.trend) else read | Span(model.known_mean, model.known_mean)
    whole = Swing(sampled | extrapolated, allowed)
    within = Swing(sampled, allowed)
    notices = []
    if whole.is_wide:
        remedy = f"Use {ROUGHER}, and look for outliers."
        notices.append(
            f"The map runs from {whole.mapped}, far beyond the range of the readings, {read}. That "
            f"overshoot is a fault of the model. {remedy if within.is_wide else _where(remedy)}"
        )
    if whole.is_below_zero:
        remedy = "If the quantity cannot be negative, "
        if read.low > 0:
            remedy += "map its logarithm with --log."
        else:
            remedy += "read those places as 0, or use --log, which leaves out the readings of 0."
        notices.append(
            f"The map falls below zero, to {whole.mapped.low:.3g}, though no reading is negative. "
            f"{remedy if within.is_below_zero else _where(remedy)}"
        )
    return notices


def _where(remedy: str) -> str:
    return (
        f"It does so only where it extrapolates, which a boundary (--region) leaves out. {remedy}"
    )
