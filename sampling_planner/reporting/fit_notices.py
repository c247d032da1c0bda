"""Why a fitted model may serve badly."""

import math
from dataclasses import dataclass

from sampling_planner.model.fitting.selection import Selection
from sampling_planner.reporting.assessment import INTERVAL_PROBABILITY


@dataclass(frozen=True)
class Doubts:
    """When a fit is worth a warning."""

    useless_rmse: float = 0.95  # as a share of the values' standard deviation
    long_half_distance: float = 0.5  # as a share of the site's diagonal
    # Chance alone lowers the coverage by up to so many standard errors, and so little more is fine.
    coverage_standard_errors: float = 3.0
    coverage_slack: float = 0.01


DOUBTS = Doubts()


def fit_notices(selection: Selection) -> list[str]:
    """Each is a cause for doubt in the chosen model, with what follows from it."""
    model = selection.best.model
    validation = selection.best.validation
    readings = selection.readings
    notices = []
    first, swing = next(iter(selection.swings.items()))
    if first != selection.kernel:
        notices.append(
            f"The {first} kernel predicts the samples best, but its map would overshoot: it runs "
            f"from {swing.mapped}, far beyond the range of the readings, {swing.read}. So the "
            f"{selection.kernel} kernel is used."
        )
    if validation.rmse > DOUBTS.useless_rmse * readings.values.std():
        notices.append(
            "The model predicts hardly better than the mean of all samples. They lie too far apart "
            "for this field, or the readings are mostly noise, or outliers hide the rest."
        )
    elif model.space.half_distance > DOUBTS.long_half_distance * readings.size:
        notices.append(
            "The correlation reaches across the whole site, so the variance and the length scale "
            "are uncertain, and so is any map beyond the samples."
        )
    if validation.coverage < _least_coverage(len(validation.observed)):
        notices.append(
            f"Only {validation.coverage:.0%} of the left-out samples lie in their 95% interval, so "
            "the variances are too small in places. Look for outliers, or try the logarithm."
        )
    return notices


def _least_coverage(count: int) -> float:
    expected = INTERVAL_PROBABILITY
    standard_error = math.sqrt(expected * (1 - expected) / count)
    return expected - DOUBTS.coverage_standard_errors * standard_error - DOUBTS.coverage_slack
