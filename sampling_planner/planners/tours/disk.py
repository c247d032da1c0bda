"""DiskCover (Suryan and Tokekar, 2020): every place is close enough to one sample alone."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats, Ints
from sampling_planner.errors import InputError
from sampling_planner.geometry.region import quadrature
from sampling_planner.model.field import FieldModel
from sampling_planner.planners.tours.feasibility import too_many
from sampling_planner.planners.tours.route_search import short_tour
from sampling_planner.problem.tour_task import MAX_MEASUREMENTS, Design, TourTask, Zone

MAX_STOPS = 40_000  # more would take hours to prove
MAX_SUBDIVISIONS = 4  # of a square that the boundary cuts, to find places to sample it from
# The ratios of the large disks' radius to the small ones' that are tried.
ALPHAS = (1 + np.geomspace(0.002, 5, 120)).round(3).tolist()


def largest_radius(model: FieldModel, bound: float) -> float:
    """r_max: how far endless measurements at one place keep the bound, a share of the variance."""
    bound = min(bound, 0.999)
    return model.radial_kernel.distance_at(1 - bound / 2 if model.trend else math.sqrt(1 - bound))


def repeat_count(model: FieldModel, bound: float, alpha: float) -> int:
    """n_alpha: the measurements that keep it within r_max / alpha (Lemma 3, for any kernel)."""
    correlation = float(model.radial_kernel(np.array([largest_radius(model, bound) / alpha]))[0])
    bound = min(bound, 0.999)
    # With an unknown mean, the one sample is the prediction.
    room = bound - 2 * (1 - correlation) if model.trend else correlation**2 / (1 - bound) - 1
    return max(math.ceil(model.planning_noise / max(room, 1e-300)), 1)


def quickest_alpha(task: TourTask) -> float:
    """The ratio of the disks' radii for which the survey takes the least time."""

    def seconds(alpha: float) -> float:
        total = 0.0
        for zone in task.zones:
            side = math.sqrt(2) * largest_radius(task.survey.model, zone.bound) / alpha
            repeats = repeat_count(task.survey.model, zone.bound, alpha)
            total += (
                zone.shape.area
                / side**2
                * (
                    repeats * task.seconds_per_measurement(side)
                    + side / task.survey.limits.mean_speed
                )
            )
        return total

    return min(ALPHAS, key=seconds)


@dataclass(frozen=True)
class DiskCover:
    """The paper's design."""

    centres: Floats  # of the large disks, in the order of the tour
    design: Design  # in that order too


def disk_cover(task: TourTask, alpha: float) -> DiskCover:
    """Small disks, `alpha` times smaller than the large ones, which are toured one by one."""
    check_size(task, alpha)
    centres: list[Floats] = []
    designs = []
    disks = []
    for zone in task.zones:
        radius = largest_radius(task.survey.model, zone.bound)
        own = independent_set(quadrature(zone.shape, math.sqrt(2) * radius)[0], 2 * radius)
        points = _small_disks(task, zone, radius / alpha)
        # All large disks share one lattice, so a point in two of them is simply kept once.
        disks.append(KDTree(own).query(points)[1] + sum(len(earlier) for earlier in centres))
        centres.append(own)
        designs.append(Design.even(points, repeat_count(task.survey.model, zone.bound, alpha)))
    design = sum(designs[1:], designs[0])
    disk_of = np.concatenate(disks)
    middles = np.vstack(centres)
    order = short_tour(task.survey, task.survey.inner_region.pull_inside(middles))
    members = np.split(
        np.argsort(disk_of, kind="stable"), np.cumsum(np.bincount(disk_of, minlength=len(middles)))
    )
    here = task.survey.starts[0]
    visits = []
    for disk in order:
        if len(members[disk]):
            visits.append(members[disk][_mow(design.points[members[disk]], here)])
            here = design.points[visits[-1][-1]]
    return DiskCover(middles[order], design[np.concatenate(visits)])


def independent_set(centres: Floats, apart: float) -> Floats:
    """Greedily maximal: no two are within the distance, and every other centre is of one."""
    tree = KDTree(centres)
    free = np.full(len(centres), True)
    chosen = []
    for index in np.lexsort(centres.T):
        if free[index]:
            chosen.append(index)
            free[tree.query_ball_point(centres[index], apart * (1 + 1e-9))] = False
    return centres[chosen]


def check_size(task: TourTask, alpha: float) -> None:
    """Raises InputError if the design would be absurdly large, with a bound that would do."""
    model = task.survey.model

    def fits(factor: float) -> bool:
        bounds = [zone.bound * factor for zone in task.zones]
        radii = np.array([largest_radius(model, bound) / alpha for bound in bounds])
        stops = [zone.shape.area for zone in task.zones] / (2 * radii**2)
        repeats = [float(repeat_count(model, bound, alpha)) for bound in bounds]
        return bool(stops.sum() <= MAX_STOPS and stops @ repeats <= MAX_MEASUREMENTS)

    if not fits(1.0):
        strictest = task.zones[0].bound
        factor = next(filter(fits, np.geomspace(1, 1 / strictest, 60)), None)
        advice = ""
        if factor is not None:
            advice = f"Raise it to {1.1 * factor * strictest * model.variance:.2g}. "
        raise InputError(f"{too_many(MAX_STOPS)} {advice}certified_cover needs far fewer.")


def _small_disks(task: TourTask, zone: Zone, radius: float) -> Floats:
    """The centres of squares that fit the small disks. One that is cut is sampled from inside."""
    half = radius / math.sqrt(2)
    allowed = task.survey.inner_region
    low = np.array(zone.shape.bounds[:2])
    seen, _ = quadrature(zone.shape.buffer(2 * half), half)
    centres = low + half * (2 * np.unique(np.floor((seen - low) / (2 * half)), axis=0) + 1)
    found = [np.empty((0, 2))]
    for _ in range(MAX_SUBDIVISIONS):
        pieces = shapely.intersection(
            shapely.box(*(centres - half).T, *(centres + half).T), zone.shape
        )
        is_in_zone = shapely.area(pieces) > 0
        centres = centres[is_in_zone]
        pieces = pieces[is_in_zone]
        points = allowed.pull_inside(centres)
        corners, piece_of = shapely.get_coordinates(pieces, return_index=True)
        missed = piece_of[np.hypot(*(corners - points[piece_of]).T) > radius * (1 + 1e-9)]
        found.append(np.delete(points, missed, axis=0))
        half /= 2
        quarters = half * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
        centres = (centres[np.unique(missed), None] + quarters).reshape(-1, 2)
        if not len(centres):
            return np.unique(np.vstack(found), axis=0)
    raise InputError(
        f"disk_cover needs a sample within {radius:.3g} of every place, and robots must keep "
        "farther than that from the boundary. Use certified_cover, or lower region.margin or "
        "robots.min_separation."
    )


def _mow(points: Floats, start: Floats) -> Ints:
    """Row by row, back and forth, from the corner nearest to the start."""
    rows = np.unique(points[:, 1].round(6), return_inverse=True)[1]
    orders = [
        np.lexsort([across * (-1) ** rows * points[:, 0], up * rows])
        for across in (1, -1)
        for up in (1, -1)
    ]
    return min(orders, key=lambda order: math.dist(points[order[0]], start))
