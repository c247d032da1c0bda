"""An operator's changes to the region or the model."""

import inspect
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from sampling_planner.errors import InputError
from sampling_planner.geometry.region import Region
from sampling_planner.model.covariance.kernels import KERNELS, Kernel
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.messages import MissionUpdate

# A part's fields change together.
_PARTS = (
    ("x", "y", "ring_sizes"),
    ("space_kernel", "space_length_scale", "space_range"),
    ("time_kernel", "time_length_scale", "time_range"),
    ("variance",),
    ("noise_variance",),
)


def merge(earlier: MissionUpdate, later: MissionUpdate) -> MissionUpdate:
    """Both changes as one. If the later changes nothing, the very object `earlier` comes back."""
    changes: dict[str, Any] = {}
    for names in _PARTS:
        given = [getattr(later, name) for name in names]
        if any(len(value) if isinstance(value, np.ndarray) else value for value in given):
            changes |= dict(zip(names, given, strict=True))
    same = all(np.array_equal(value, getattr(earlier, name)) for name, value in changes.items())
    return earlier if same else replace(earlier, **changes)


def updated(survey: Survey, update: MissionUpdate) -> Survey:
    """Raises InputError if the update makes no sense."""
    for name in ("variance", "noise_variance"):
        if not 0 <= getattr(update, name) < 1e30:
            raise InputError(f"{name} should be positive")
    model = survey.model
    model = replace(
        model,
        variance=update.variance or model.variance,
        noise_variance=update.noise_variance or model.noise_variance,
        space=_kernel(update, "space") or model.space,
        time=_kernel(update, "time") or model.time,
    )
    if model.prior:
        model = replace(model, prior=replace(model.prior, field_share=model.field_share))
    region = _region(update, survey.region)
    if survey.margin and region.shrunk(survey.margin) is None:
        raise InputError("the new region should be wider than twice the margin")
    return replace(survey, model=model, region=region)


def _kernel(update: MissionUpdate, axis: str) -> Kernel | None:
    name = getattr(update, f"{axis}_kernel")
    given = {key: getattr(update, f"{axis}_{key}") for key in ("length_scale", "range")}
    if not name and not any(given.values()):
        return None
    if name not in KERNELS:
        raise InputError(f"{axis}_kernel should be one of {', '.join(KERNELS)}")
    parameters = {key: given[key] for key in inspect.signature(KERNELS[name]).parameters}
    for key, value in parameters.items():
        if not 0 < value < 1e30:
            raise InputError(f"the {name} kernel needs a positive {axis}_{key}")
    return KERNELS[name](**parameters)


def _region(update: MissionUpdate, original: Region) -> Region:
    if not len(update.x) + len(update.y) + len(update.ring_sizes):
        return original
    sizes = update.ring_sizes if len(update.ring_sizes) else np.array([len(update.x)])
    if not len(update.x) == len(update.y) == sizes.sum() or sizes.min() < 3:
        raise InputError("x, y and ring_sizes should describe rings of three or more corners")
    corners = np.column_stack([update.x, update.y])
    if not np.all(np.abs(corners - original.low) < 100 * original.size):
        raise InputError("the new region should be near the mission's, in the same frame")
    outline, *holes = np.split(corners, np.cumsum(sizes)[:-1])
    if not (polygon := shapely.Polygon(outline, holes)).is_valid:
        raise InputError(f"the new region is not a polygon: {shapely.is_valid_reason(polygon)}")
    if not (polygon & original.polygon).area > 0:
        raise InputError("the new region should overlap the mission's")
    return Region(polygon)
