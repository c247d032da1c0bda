"""Refuses a bound that cannot be met, or only by a plan of absurd size, and says what would do."""

from bisect import bisect_left

import numpy as np
import shapely

from sampling_planner.errors import InputError
from sampling_planner.model.readings import spread_subset
from sampling_planner.planners.tours.design_variance import variances_at
from sampling_planner.planners.tours.lattice import Lattice, quickest_lattice, stops_by_zone
from sampling_planner.problem.tour_task import MAX_MEASUREMENTS, Design, TourTask


def sized_lattices(task: TourTask, max_stops: int, aspects: tuple[float, ...]) -> list[Lattice]:
    """The quickest lattice for each zone. Raises InputError if there is no sensible one."""

    def attempt(factor: float) -> list[Lattice] | None:
        found = []
        for zone in task.zones:
            bound = min(zone.bound * factor, 0.97)
            lattice = quickest_lattice(task, bound, aspects if factor == 1 else (1.0,))
            if lattice is None:
                return None
            found.append(lattice)
        counts = stops_by_zone(task, found)
        measurements = np.dot(counts, [lattice.repeats for lattice in found])
        return found if sum(counts) <= max_stops and measurements <= MAX_MEASUREMENTS else None

    check_margin(task)
    lattices = attempt(1.0)
    if lattices is not None:
        return lattices
    strictest = task.zones[0].bound
    problem = too_many(max_stops)
    if attempt(1 / strictest) is None:
        raise InputError(
            f"{problem} The region is too large for this correlation; check its units."
        )
    # The advice need only be good to a third, and each attempt takes a while.
    halvings = int(np.ceil(np.log2(max(np.log(1 / strictest) / np.log(1.3), 1))))
    factors = np.geomspace(1, 1 / strictest, 2**halvings + 1)
    enough = bisect_left(factors, True, 1, 2**halvings, key=lambda f: attempt(f) is not None)
    bound = 1.1 * factors[enough] * strictest * task.survey.model.variance
    raise InputError(f"{problem} Raise the bound to {bound:.2g}, or survey a smaller region.")


def too_many(max_stops: int) -> str:
    """The start of an error message."""
    return (
        f"the bound takes more than {max_stops:,} stops or {MAX_MEASUREMENTS:,} measurements, "
        "which is this planner's limit."
    )


def check_margin(task: TourTask) -> None:
    """The places that robots must keep away from can only be seen from a distance."""
    survey = task.survey
    allowed = survey.inner_region
    for zone in task.zones:
        outline = shapely.get_coordinates(shapely.segmentize(zone.shape, survey.region.size / 200))
        nearest = allowed.pull_inside(outline)
        gaps = np.linalg.norm(outline - nearest, axis=1)
        worst = np.argmax(gaps)
        if gaps[worst] <= 100 * survey.region.tolerance:
            continue
        # A design that no plan would exceed: a crowd of stops, as near as they can be.
        reach = min(survey.model.space.half_distance, 8 * gaps[worst])
        around = nearest[worst] + reach * np.mgrid[-1:1:13j, -1:1:13j].reshape(2, -1).T
        earlier = task.earlier[
            np.argsort(np.hypot(*(task.earlier.points - outline[worst]).T))[:100]
        ]
        around = allowed.pull_inside(around)
        design = Design.even(around[spread_subset(around, 150)], 10) + earlier
        (least,) = variances_at(survey.model, design, outline[worst, None])
        if least > zone.bound:
            x, y = outline[worst]
            raise InputError(
                f"robots cannot come closer than {gaps[worst]:.3g} to [{x:.10g}, {y:.10g}], so the "
                f"variance there stays near {least * survey.model.variance:.3g}. Raise the bound "
                "well above that, or lower region.margin or robots.min_separation."
            )
