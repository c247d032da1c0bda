"""What a planner may ask of a model, beyond the `Covariance` interface."""

from collections.abc import Collection
from enum import Enum, auto

from sampling_planner.model.covariance.radial import Kernel
from sampling_planner.model.field import FieldModel


class Need(Enum):
    """A property of a model that a planner cannot do without."""

    ISOTROPY = auto()  # the correlation depends on the distance alone, and falls with it
    STATIONARITY = auto()  # the covariance is the same all over the region
    CURVATURE_BOUND = auto()  # the kernel says how sharply it can bend
    STATIC_FIELD = auto()  # nothing depends on the time


def unmet(needs: Collection[Need], model: FieldModel) -> str | None:
    """The first need that the model does not meet, as a sentence to follow the planner's name."""
    space = model.space
    otherwise = "Choose another kernel, or use average_variance."
    if Need.STATIC_FIELD in needs and (model.time or model.trend.varies_in_time):
        return "plans for a field that does not change. Remove the time, or use average_variance."
    if Need.ISOTROPY in needs and not isinstance(space, Kernel):
        return (
            "needs a correlation that depends on the distance alone, and that of the "
            f"{space.name} kernel does not. {otherwise}"
        )
    if Need.ISOTROPY in needs and not model.radial_kernel.falls_steadily:
        return (
            "needs a correlation that only falls with the distance, and that of the "
            f"{space.name} kernel rises again or goes below 0. {otherwise}"
        )
    if Need.STATIONARITY in needs and not space.is_stationary:
        return (
            "needs a covariance that is the same everywhere, and the "
            f"{space.name} kernel does not declare is_stationary. {otherwise}"
        )
    bound = getattr(type(space), "curvature_bound", Kernel.curvature_bound)
    if Need.CURVATURE_BOUND in needs and bound is Kernel.curvature_bound:
        return (
            f"proves its bound from the kernel's curvature_bound, which the {space.name} kernel "
            f"lacks. {otherwise}"
        )
    return None
