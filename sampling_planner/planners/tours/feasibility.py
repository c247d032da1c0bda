"""Refuses a bound that cannot be met, or only by a plan of absurd size, and says what would do."""

import numpy as np
import shapely

from sampling_planner.errors import InputError
from sampling_planner.model.readings import spread_subset
from sampling_planner.planners.tours.lattice import Lattice, quickest_lattice
from sampling_planner.planners.tours.posterior import Posterior
from sampling_planner.problem.tour_task import MAX_MEASUREMENTS, Design, TourTask


def sized_lattices(task: TourTask, most_stops: int, aspects: tuple[float, ...]) -> list[Lattice]:
    """The quickest lattice for each zone. Raises InputError if there is no sensible one."""

    def attempt(factor: float) -> list[Lattice] | None:
        found = []
        for zone in task.zones:
            bound = min(zone.bound * factor, 0.97)
            lattice = quickest_lattice(task, bound, aspects if factor == 1 else (1.0,))
            if lattice is None:
                return None
            found.append(lattice)
        counts = [
            lattice.count(zone.shape) for lattice, zone in zip(found, task.zones, strict=True)
        ]
        measurements = np.dot(counts, [lattice.repeats for lattice in found])
        return found if sum(counts) <= most_stops and measurements <= MAX_MEASUREMENTS else None

    check_margin(task)
    if (lattices := attempt(1.0)) is not None:
        return lattices
    strictest, problem = task.zones[0].bound, too_many(most_stops)
    low, high = 1.0, 1 / strictest
    if attempt(high) is None:
        raise InputError(
            f"{problem} The region is too large for this correlation; check its units."
        )
    while high > 1.3 * low:
        middle = (low * high) ** 0.5
        low, high = (middle, high) if attempt(middle) is None else (low, middle)
    bound = 1.1 * high * strictest * task.survey.model.variance
    raise InputError(f"{problem} Raise the bound to {bound:.2g}, or survey a smaller region.")


def too_many(most_stops: int) -> str:
    return (
        f"the bound takes more than {most_stops:,} stops or {MAX_MEASUREMENTS:,} measurements, "
        "which is this planner's limit."
    )


def check_margin(task: TourTask) -> None:
    """The places that robots must keep away from can only be seen from a distance."""
    survey, allowed = task.survey, task.survey.inner_region
    for zone in task.zones:
        outline = shapely.get_coordinates(shapely.segmentize(zone.shape, survey.region.size / 200))
        nearest = allowed.pull_inside(outline)
        gaps = np.linalg.norm(outline - nearest, axis=1)
        if gaps[worst := np.argmax(gaps)] <= 100 * survey.region.tolerance:
            continue
        reach = min(survey.model.space.half_distance, 8 * gaps[worst])
        around = nearest[worst] + reach * np.mgrid[-1:1:13j, -1:1:13j].reshape(2, -1).T
        earlier = task.earlier[
            np.argsort(np.hypot(*(task.earlier.points - outline[worst]).T))[:100]
        ]
        around = allowed.pull_inside(around)
        design = Design.even(around[spread_subset(around, 150)], 10) + earlier
        (least,), _ = Posterior(survey.model, design).at(outline[worst, None])
        if least > zone.bound:
            x, y = outline[worst]
            raise InputError(
                f"robots cannot come closer than {gaps[worst]:.3g} to [{x:.10g}, {y:.10g}], so the "
                f"variance there stays near {least * survey.model.variance:.3g}. Raise the bound "
                "well above that, or lower region.margin or robots.min_separation."
            )
