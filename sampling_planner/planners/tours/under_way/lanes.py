"""The quickest straight lanes that keep a bound."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.errors import InputError
from sampling_planner.geometry.lanes import LanePattern, side_directions
from sampling_planner.geometry.polyline import Polyline
from sampling_planner.geometry.sweep import Sweep
from sampling_planner.model.readings import cell_numbers
from sampling_planner.planners.baselines.timed.shares import share_to_end_together
from sampling_planner.planners.baselines.timed.shift import Shift, turn_width
from sampling_planner.planners.tours.probes import excess
from sampling_planner.planners.tours.under_way.cover import CoverTask, Sortie
from sampling_planner.planners.tours.under_way.tuning import COVERING, LANING
from sampling_planner.problem.tour_task import Design


def quickest_lanes(cover: CoverTask, effort: float) -> list[Sortie]:
    """With `effort` 1 all patterns are tried, and with less only so many of them."""
    robots = len(cover.shifts)
    patterns = product(side_directions(cover.survey.region), (0, 180), sorted({1, 2, robots}))
    by_seconds = {}
    for direction, turn, bands in patterns:
        sorties = laid_out(cover, direction + turn, bands, 1.0, LANING.edges[0])
        by_seconds[cover.seconds(cover.routes(sorties))] = direction + turn, bands
    quickest = [by_seconds[seconds] for seconds in sorted(by_seconds)[: LANING.patterns]]
    trials = list(product(quickest, LANING.stretches, LANING.edges))
    best = None
    least_seconds = math.inf
    for pattern, stretch, edge in trials[: math.ceil(effort * len(trials))]:
        for share in LANING.battery_shares:
            try:
                sorties = laid_out(cover, *pattern, stretch, edge, share)
            except InputError:
                continue  # so small a share does not reach these lanes, but others may do
            found = mended(cover, sorties, least_seconds)
            if found is None or cover.overlong(found) <= 1:
                break
        else:
            continue
        if found is not None:
            best = found
            least_seconds = cover.seconds(cover.routes(best))
    if best is None:
        raise _failure(cover, sorties)
    return best


def laid_out(
    cover: CoverTask,
    direction: float,
    bands: int,
    stretch: float,
    edge: float,
    battery_share: float = 1.0,
) -> list[Sortie]:
    """Lanes in each zone, `stretch` times its width apart, shared so that all end together."""
    sweep = _sweep(cover, LanePattern(direction, bands, stretch), edge)
    line = Polyline(cover.survey.router.way_through(sweep.ends(LANING.inset)))
    shifts = [_with_battery_share(shift, battery_share) for shift in cover.shifts]
    paces = np.array([shift.pace for shift in shifts])
    best: list[Sortie] = []
    least_seconds = math.inf
    has_batteries = cover.task.has_endurance
    for _ in range(LANING.balancing_passes if has_batteries else 1):
        works = share_to_end_together(line, shifts, paces)
        sorties = []
        for shift, work in zip(shifts, works, strict=True):
            routes, is_done = shift.sorties(work)
            if not is_done:
                raise _out_of_reach(cover)
            sorties += [Sortie(shift.departure.robot, route.points) for route in routes]
        seconds = np.array([own.times[-1] for own in cover.schedules(cover.routes(sorties))])
        if seconds.max() < least_seconds:
            best = sorties
            least_seconds = seconds.max()
        # The ways home for a battery are not in the shares, so they are corrected for.
        paces *= np.sqrt(seconds.mean() / np.maximum(seconds, 1.0))
    return best


def mended(
    cover: CoverTask, sorties: list[Sortie], most_seconds: float, witnesses: Floats | None = None
) -> list[Sortie] | None:
    """With detours towards all peaks above the target. None if that fails, or takes too long.

    `witnesses` (n, 2) are places that a proof has found above the bound, the worst first.
    """
    if witnesses is not None and len(witnesses):
        sorties = list(sorties)
        cells = cell_numbers(witnesses, cover.widths[0] / 2)
        for place in witnesses[np.unique(cells, return_index=True)[1]]:
            _pull_towards(cover, sorties, place, 2 * LANING.least_pull, cover.widths[0])
    is_sparse = cover.reading_gap > COVERING.sparse_share * cover.gap
    for _ in range(LANING.mending_rounds):
        routes = cover.routes(sorties)
        if cover.seconds(routes) >= most_seconds:
            return None
        for drift in COVERING.drifts if is_sparse else [0.0]:
            peaks, heights = cover.peaks(routes, drift)
            if heights[0] > COVERING.target:
                break
        else:
            return sorties
        sorties = list(sorties)
        done = np.empty((0, 2))
        for peak, height, zone in zip(peaks.points, heights, peaks.zones, strict=True):
            width = cover.widths[zone]
            if height > COVERING.target and np.all(np.hypot(*(done - peak).T) > width / 2):
                pull = LANING.least_pull + LANING.pull_per_log * math.log(height / COVERING.target)
                _pull_towards(cover, sorties, peak, min(pull, 1.0), width)
                done = np.vstack([done, peak])
    return None


def _pull_towards(
    cover: CoverTask, sorties: list[Sortie], peak: Floats, pull: float, width: float
) -> None:
    """Bends the nearest sortie by that share of the way to the peak (2,)."""
    lines = [Polyline(sortie.points) for sortie in sorties]
    alongs = [line.nearest(peak) for line in lines]
    index = int(
        np.argmin(
            [math.dist(line.at(along), peak) for line, along in zip(lines, alongs, strict=True)]
        )
    )
    line = lines[index]
    along = alongs[index]
    shift = cover.shifts[sorties[index].robot - 1]
    nearest = line.at(along)
    apex = cover.survey.drivable.pull_inside((nearest + pull * (peak - nearest))[None])
    # A corner that is this near moves, and otherwise the leg gets a new one.
    corner = int(np.argmin(np.abs(line.lengths - along)))
    is_fixed = corner == 0 or (corner == len(line.points) - 1 and shift.ends_at_home)
    if abs(line.lengths[corner] - along) < width / 4 and not is_fixed:
        moved = cover.survey.drivable.pull_inside(line.points[corner] + apex - nearest)
        parts = [line.points[:corner], moved, line.points[corner + 1 :]]
    else:
        leg = min(max(int(np.searchsorted(line.lengths, along)), 1), len(line.points) - 1)
        reach = max(width, 2 * shift.radius)
        start = (
            line.lengths[leg - 1] if along - line.lengths[leg - 1] < 1.5 * reach else along - reach
        )
        end = line.lengths[leg] if line.lengths[leg] - along < 1.5 * reach else along + reach
        parts = [line.between(0.0, start), apex, line.between(end, line.length)]
    points = Polyline(cover.survey.router.way_through(np.vstack(parts))).points
    sorties[index] = sorties[index]._replace(points=points)


def _sweep(cover: CoverTask, pattern: LanePattern, edge: float) -> Sweep:
    """The pattern's spacing is in widths. Ground that the prior samples cover is left out."""
    sweeps = []
    for index, (zone, width) in enumerate(zip(cover.task.zones, cover.widths, strict=True)):
        ground = zone.shape & cover.survey.drivable.polygon
        if len(cover.task.earlier):
            probes = cover.probes[np.flatnonzero(cover.probes.zones == index)]
            is_open = excess(cover.task, Design.even(np.empty((0, 2))), probes) > COVERING.target
            ground &= shapely.multipoints(probes.points[is_open]).buffer(probes.spacings[0], 2)
        if ground.area:
            own = replace(pattern, spacing=pattern.spacing * width)
            sweeps.append(Sweep.over(ground, own, turn_width(cover.shifts), edge, may_widen=False))
    if not sweeps:
        return Sweep(np.stack([cover.survey.starts[:1]] * 2, axis=1), np.array(cover.widths[:1]))
    return Sweep(
        np.concatenate([own.lanes for own in sweeps]),
        np.concatenate([own.widths for own in sweeps]),
    )


def _with_battery_share(shift: Shift, share: float) -> Shift:
    limits = shift.survey.limits
    robots = tuple(
        replace(own, endurance=own.endurance and share * own.endurance) for own in limits.robots
    )
    survey = replace(shift.survey, limits=replace(limits, robots=robots))
    departure = replace(shift.departure, battery_ends=share * shift.departure.battery_ends)
    return replace(shift, survey=survey, departure=departure)


def _needed_endurance(cover: CoverTask) -> float:
    """With these seconds, every robot can work at the far end of the region."""
    survey = cover.survey
    corners = shapely.get_coordinates(survey.drivable.polygon.simplify(survey.region.size / 100))
    seconds = 0.0
    for shift in cover.shifts:
        farthest = max(Polyline(survey.router.way(shift.home, corner)).length for corner in corners)
        seconds = max(seconds, LANING.sortie_reaches * farthest / shift.pace)
    return seconds + LANING.sortie_seconds


def _out_of_reach(cover: CoverTask) -> InputError:
    return InputError(
        "a robot's battery does not last for the way to its lanes and back. Raise "
        f"robots.endurance to {math.ceil(_needed_endurance(cover))}, or start nearer to them."
    )


def _failure(cover: CoverTask, sorties: list[Sortie]) -> InputError:
    if cover.task.has_endurance and mended(cover, sorties, math.inf):
        return _out_of_reach(cover)
    peaks, heights = cover.peaks(cover.routes(sorties))
    x, y = peaks.points[0]
    bound = 1.1 * heights[0] * peaks.bounds[0] * cover.survey.model.variance / COVERING.target
    return InputError(
        f"no paths were found that keep the bound at [{x:.10g}, {y:.10g}]. Raise it to "
        f"{bound:.2g}, or lower region.margin or robots.turn_radius."
    )
