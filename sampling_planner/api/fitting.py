"""The steps that fitting a file and fitting arrays have in common."""

import logging
from collections.abc import Sequence

from sampling_planner.errors import InputError
from sampling_planner.model.covariance.kernels import KERNELS, TaperedExponential
from sampling_planner.model.fitting.selection import CANDIDATES, Selection, select_model
from sampling_planner.model.fitting.variogram import space_variogram
from sampling_planner.model.readings import Readings
from sampling_planner.options import suggest
from sampling_planner.reporting.fit_notices import fit_notices
from sampling_planner.threads import ONE_THREAD

logger = logging.getLogger(__name__)


def kernels_to_try(kernel: str | None, option: str) -> Sequence[str]:
    """The one that a user names with that option, or else the usual ones."""
    if kernel is None:
        return CANDIDATES
    # A fit scales all lengths together, which would leave the taper at a ratio that means nothing.
    if (
        not isinstance(kernel, str)
        or kernel not in KERNELS
        or KERNELS[kernel] is TaperedExponential
    ):
        raise InputError(f"{option}: '{kernel}' cannot be fitted. {suggest(kernel, CANDIDATES)}")
    return [kernel]


def fit_readings(readings: Readings, kernels: Sequence[str], source: object) -> Selection:
    """Fits each kernel, and logs any doubts about the best under the name of the source."""
    # The matrices are small, and threads only wait for each other.
    with ONE_THREAD:
        selection = select_model(readings, kernels)
    for notice in fit_notices(selection):
        logger.warning("%s: %s", source, notice)
    return selection


def variogram_bins(selection: Selection) -> list[tuple[int, float, float]]:
    """For each bin in space: the pairs, their mean distance and their semivariance."""
    bins = space_variogram(selection.readings, selection.best.model)
    columns = bins.pairs.tolist(), bins.lags.tolist(), bins.semivariances.tolist()
    return list(zip(*columns, strict=True))
