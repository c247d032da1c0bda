"""An operator's changes to the region or the model."""

from dataclasses import MISSING, fields, replace
from typing import Any

import numpy as np
import shapely

from sampling_planner.errors import InputError
from sampling_planner.geometry.region import Region
from sampling_planner.model.covariance.base import Covariance
from sampling_planner.model.covariance.kernels import KERNELS
from sampling_planner.model.covariance.radial import Kernel
from sampling_planner.problem.survey import Survey
from sampling_planner.protocol.core.messages import MAX_MAGNITUDE, MAX_REGION_SHIFT, MissionUpdate

_KERNEL_PARAMETERS = ("length_scale", "range")  # all that the message has fields for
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
    """The survey after an update. Raises `InputError` if the update makes no sense."""
    for name in ("variance", "noise_variance"):
        if not 0 <= getattr(update, name) < MAX_MAGNITUDE:
            raise InputError(f"{name} should be positive")
    model = survey.model
    model = replace(
        model,
        variance=update.variance or model.variance,
        noise_variance=update.noise_variance or model.noise_variance,
        space=_kernel(update, "space", model.space) or model.space,
        time=_kernel(update, "time", model.time) or model.time,
    )
    if model.prior:
        model = replace(model, prior=replace(model.prior, field_share=model.field_share))
    region = _region(update, survey.region)
    if survey.margin and region.shrunk(survey.margin) is None:
        raise InputError("the new region should be wider than twice the margin")
    return replace(survey, model=model, region=region)


def _kernel(update: MissionUpdate, axis: str, present: Covariance | None) -> Kernel | None:
    """The new kernel for "space" or "time", or None if the update leaves it alone.

    One of the `present` kind keeps the parameters that an update cannot carry.
    """
    name = getattr(update, f"{axis}_kernel")
    given = {key: getattr(update, f"{axis}_{key}") for key in _KERNEL_PARAMETERS}
    if not name and not any(given.values()):
        return None
    if name not in KERNELS:
        raise InputError(f"{axis}_kernel should be one of {', '.join(KERNELS)}")
    kind: Any = KERNELS[name]
    # The planners that follow updates need that in space too.
    if not issubclass(kind, Kernel):
        raise InputError(
            f"{axis}_kernel should be a function of distance alone, and {name} is not. "
            "Choose one such as exponential"
        )
    parameters = {}
    for parameter in fields(kind):
        key = parameter.name
        has_default = parameter.default is not MISSING or parameter.default_factory is not MISSING
        if parameter.init and key not in given and type(present) is kind:
            parameters[key] = getattr(present, key)
            continue
        if not parameter.init or (has_default and not given.get(key)):
            continue
        if key not in given:
            raise InputError(
                f"the {name} kernel needs the parameter {key}, and an update can carry only "
                f"{' and '.join(_KERNEL_PARAMETERS)}. Name this kernel in the mission instead"
            )
        if not 0 < given[key] < MAX_MAGNITUDE:
            raise InputError(f"the {name} kernel needs a positive {axis}_{key}")
        parameters[key] = given[key]
    try:
        return kind(**parameters)
    except ValueError as error:  # a kernel from another package may check them itself
        raise InputError(f"the {name} kernel refuses these parameters: {error}") from error


def _region(update: MissionUpdate, original: Region) -> Region:
    if not len(update.x) + len(update.y) + len(update.ring_sizes):
        return original
    sizes = update.ring_sizes if len(update.ring_sizes) else np.array([len(update.x)])
    if not len(update.x) == len(update.y) == sizes.sum() or sizes.min() < 3:
        raise InputError("x, y and ring_sizes should describe rings of three or more corners")
    corners = np.column_stack([update.x, update.y])
    if not np.all(np.abs(corners - original.low) < MAX_REGION_SHIFT * original.size):
        raise InputError("the new region should be near the mission's, in the same frame")
    outline, *holes = np.split(corners, np.cumsum(sizes)[:-1])
    polygon = shapely.Polygon(outline, holes)
    if not polygon.is_valid:
        raise InputError(f"the new region is not a polygon: {shapely.is_valid_reason(polygon)}")
    if not (polygon & original.polygon).area > 0:
        raise InputError("the new region should overlap the mission's")
    return Region(polygon)
