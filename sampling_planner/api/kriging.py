"""The steps that kriging a file and kriging arrays have in common."""

import logging
from dataclasses import dataclass

import numpy as np

from sampling_planner.errors import InputError
from sampling_planner.mission.model_section import build_model
from sampling_planner.mission.schema import BasisSection, ModelSection
from sampling_planner.model.field import FieldModel
from sampling_planner.model.fitting.selection import averaged_along_tracks
from sampling_planner.model.kriging.local import MAX_EXACT
from sampling_planner.model.readings import Readings
from sampling_planner.model.sites import Sites
from sampling_planner.options import BadKey

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Mismatch:
    """When a model is so far from the samples that a unit is probably wrong."""

    # Its reach is this many times shorter than the site's diagonal, or than the samples' spacing.
    reaches_across: float = 1e5
    reaches_apart: float = 20
    # The values' variance over the model's is outside these. A small site may hardly vary.
    variance_ratios: tuple[float, float] = (1e-4, 100)
    few_samples: int = 20  # so few say too little about their variance


MISMATCH = Mismatch()


def needs_time(section: ModelSection) -> bool:
    """Whether the kernel or the mean depends on the time."""
    terms = section.mean.basis if isinstance(section.mean, BasisSection) else []
    axes = [term if isinstance(term, str) else term.sin or term.cos for term in terms]
    return section.time is not None or "t" in axes


def model_around(section: ModelSection, sites: Sites) -> FieldModel:
    """The model, with its trend scaled for the box of the sites (n,). n must not be 0."""
    table = sites.as_table()
    try:
        return build_model(section, low=table.min(axis=0), high=table.max(axis=0))
    except BadKey as error:
        raise InputError(f"{error.key}: {error}") from None


def ready_to_krige(readings: Readings) -> Readings:
    """One for each site, unless so many lie along tracks that they are averaged, as in a fit."""
    merged = readings.merged()
    return merged if len(merged) <= MAX_EXACT else averaged_along_tracks(readings).merged()


def warn_of_mismatch(model: FieldModel, readings: Readings, source: object) -> None:
    """Logs signs that the model was not made for the readings from that source."""
    if model.time is not None and not np.ptp(readings.times):
        logger.warning("%s: has no times, so all its samples count as taken at once.", source)
    if len(readings.places) > 1:
        least_reach = max(
            readings.size / MISMATCH.reaches_across, readings.spacing / MISMATCH.reaches_apart
        )
        if model.space.reach < least_reach:
            logger.warning(
                "The model's correlation dies out far short of the next sample. Check its units."
            )
    ratio = readings.values.var() / (model.variance + model.noise_variance)
    low, high = MISMATCH.variance_ratios
    if model.prior is None and len(readings) > MISMATCH.few_samples and not low < ratio < high:
        logger.warning(
            "%s: its values vary %.2g times as much as the model says. Check the column, its unit, "
            "and whether the model was fitted to logarithms, as with --log.",
            source,
            ratio,
        )
