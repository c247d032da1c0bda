"""Tries patterns of lanes for a timed mission, and keeps those that leave the least variance."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import product, zip_longest
from typing import NamedTuple

import numpy as np
import shapely

from sampling_planner.arrays import Floats
from sampling_planner.coroutines import Coroutine
from sampling_planner.geometry.lanes import LanePattern, side_directions
from sampling_planner.geometry.paths import length_of
from sampling_planner.geometry.sweep import Sweep
from sampling_planner.model.sites import Sites
from sampling_planner.planners.baselines.timed.ground import (
    router_for,
    undriven,
    with_cross_lines,
    within_reach,
)
from sampling_planner.planners.baselines.timed.judge import Judge, blocked_seconds, sites_along
from sampling_planner.planners.baselines.timed.shares import share_to_fill_time
from sampling_planner.planners.baselines.timed.shift import Shift, joined, sorties_in, turn_width
from sampling_planner.planners.on_paths import PathSituation
from sampling_planner.problem.route import Halt, Route
from sampling_planner.problem.survey import Survey
from sampling_planner.problem.timed import TURN_SECONDS


@dataclass(frozen=True)
class TimedLaneSearch:
    """Patterns are first judged by rough times and few probes, which is quick."""

    slants: tuple[float, ...] = (30.0, 60.0, 120.0, 150.0)  # degrees from the long axis
    boxy_share: float = 0.9  # a site that fills this much of its box is mown along its sides
    # As multiples of the spacing at which the robots' time just covers the ground.
    spacings: tuple[float, ...] = (1.0, 0.88, 1.15)
    # In lane widths, from the edge to the outermost lane. A map is worse beyond a lane than
    # between two, so less than a half is often better.
    edges: tuple[float, ...] = (0.35, 0.5)
    # The lengths between stops, in lane widths, in a mission without `sensing`.
    sample_gaps: tuple[float, ...] = (1.0, 0.6, 0.35)
    laps: tuple[int, ...] = (1, 2, 3, 5, 8, 13, 21, 34)  # in a field that changes
    shortlist: int = 4  # that are tried with other spacings, and from the other end
    finalists: int = 6  # that are timed exactly, and get cross-lines for their spare time
    rough_probes: int = 500
    probes: int = 2500
    # Variance falls about with this power of the time, which prices the time spent waiting.
    waiting_power: float = 2.0
    least_spare_seconds: float = 2.0  # less is not worth a cross-line
    cross_line_rounds: int = 4


SEARCH = TimedLaneSearch()
MAX_LANES = 2000  # across the region; more are a slip of the unit, and take long to lay out


class Given(NamedTuple):
    """The parts of a `LanePattern` that are not to be chosen."""

    direction: float | None = None
    bands: int | None = None
    spacing: float | None = None


class _Layout(NamedTuple):
    """One way to mow."""

    ground: int  # its index
    direction: float
    bands: int
    laps: int
    stretch: float = 1.0  # of the spacing
    sample_gap: float = 1.0  # in lane widths
    edge: float = SEARCH.edges[0]


class _Draft(NamedTuple):
    """Each robot's time, and the line (n, 2) that it is to work along."""

    shifts: list[Shift]
    works: list[Floats]
    width: float  # of a lane


class LaneSearch:
    """For one situation. It calls `breathe` after each pattern."""

    def __init__(
        self,
        survey: Survey,
        situation: PathSituation,
        given: Given,
        breathe: Callable[[], Coroutine[None]],
    ) -> None:
        assert survey.timed is not None
        self._survey = survey
        self._timed = survey.timed
        self._situation = situation
        self._given = given
        self._breathe = breathe
        self._router = router_for(survey, situation)
        by_robot = [
            Shift(survey, self._router, own).with_following() for own in situation.departures
        ]
        # In a changing field, the robots mow all the ground again on each battery.
        waves = [[shift for shift in wave if shift] for wave in zip_longest(*by_robot)]
        self._shifts = [shift for wave in waves for shift in wave]
        self._waves = waves if survey.model.time else [self._shifts]
        length = sum(shift.seconds * shift.departure.speed for shift in self._shifts)
        self._length = max(length, survey.region.rounding_margin)
        self._driven = self._driven_sites()
        self._rough_judge = Judge(survey, SEARCH.rough_probes, self._driven)
        self._judge = Judge(survey, SEARCH.probes, self._driven)
        self._grounds = self._grounds_to_mow()
        self._drafts: dict[_Layout, tuple[float, _Draft]] = {}

    def best(self) -> Coroutine[dict[int, Route]]:
        """By robot. To keep the routes that the robots have is one of the choices."""
        ranked = yield from self._ranked(self._first_layouts())
        varied = [other for layout in ranked[: SEARCH.shortlist] for other in self._like(layout)]
        ranked = yield from self._ranked(ranked + varied)
        finals = [self._kept()] if self._situation.remaining else []
        for layout in ranked[: SEARCH.finalists]:
            finals.append(self._finished(self._drafts[layout][1]))
            yield from self._breathe()
        width = self._drafts[ranked[0]][1].width
        return min(finals, key=lambda routes: self._cost(routes, width))

    def _first_layouts(self) -> list[_Layout]:
        given = self._given
        robots = len(self._waves[0])
        directions = side_directions(self._survey.region)
        outline = self._survey.region.polygon.convex_hull
        if outline.area < SEARCH.boxy_share * outline.minimum_rotated_rectangle.area:
            directions += [(directions[0] + slant) % 180 for slant in SEARCH.slants]
        homes = [shift.home for shift in self._shifts if shift.ends_at_home]
        if len(homes) > 1:
            # Lanes that lead away from home and back spare the transits.
            x, y = self._grounds[0].centroid.coords[0] - np.mean(homes, axis=0)
            directions.append(round(math.degrees(math.atan2(y, x)) % 180))
        bands = sorted({1, 2, round(robots**0.5), robots})
        laps = [1]
        if self._survey.model.time and given.spacing is None:
            # A lap shorter than the way across a robot's ground has no lanes.
            most = self._length / len(self._waves) / math.sqrt(robots * self._grounds[0].area)
            laps = [count for count in SEARCH.laps if count <= max(most, 1)]
            directions = directions[:2]
        parts = product(
            range(len(self._grounds)),
            directions if given.direction is None else [given.direction],
            bands if given.bands is None else [given.bands],
            laps,
        )
        return [_Layout(*own) for own in parts]

    def _like(self, layout: _Layout) -> list[_Layout]:
        given = self._given
        stretches = SEARCH.spacings if given.spacing is None else [1.0]
        turns = (0, 180) if given.direction is None else (0,)
        gaps = [1.0] if self._timed.rate else SEARCH.sample_gaps
        return [
            layout._replace(
                direction=layout.direction + turn,
                stretch=stretch,
                sample_gap=gap,
                edge=edge,
            )
            for turn, stretch, gap, edge in product(turns, stretches, gaps, SEARCH.edges)
        ]

    def _ranked(self, layouts: Iterable[_Layout]) -> Coroutine[list[_Layout]]:
        """The best first, and one of those that come to the same."""
        by_variance: dict[float, _Layout] = {}
        for layout in layouts:
            if layout not in self._drafts:
                draft = self._draft(layout)
                self._drafts[layout] = self._rough_variance(draft), draft
                yield from self._breathe()
            by_variance.setdefault(self._drafts[layout][0], layout)
        return [by_variance[variance] for variance in sorted(by_variance)]

    def _draft(self, layout: _Layout) -> _Draft:
        width = self._width(layout)
        pattern = LanePattern(layout.direction, layout.bands, width)
        sweep = Sweep.over(
            self._grounds[layout.ground], pattern, turn_width(self._shifts), layout.edge
        )
        draft = _Draft([], [], width)
        for wave in self._waves:
            shifts = [replace(shift, sample_gap=layout.sample_gap * width) for shift in wave]
            works = share_to_fill_time(sweep, shifts, layout.laps)
            draft.shifts.extend(shifts)
            draft.works.extend(map(_in_laps, works, shifts) if self._survey.model.time else works)
        return draft

    def _width(self, layout: _Layout) -> float:
        return self._given.spacing or layout.stretch * self._snug_width(layout)

    def _snug_width(self, layout: _Layout) -> float:
        """The spacing at which the robots just mow the ground, besides their ways to it."""
        ground = self._grounds[layout.ground]
        area = len(self._waves) * layout.laps * ground.area
        transits = 0.0
        for shift in self._shifts:
            # A robot's part begins about this much nearer than the middle of the ground.
            own = math.sqrt(ground.area / len(self._waves[0]))
            away = max(math.dist(shift.departure.place, ground.centroid.coords[0]) - own / 2, 0.0)
            transits += away * (1 + shift.ends_at_home)
        length = max(self._length - transits, self._length / 3)
        # Each stop to sample costs the length that could be driven meanwhile.
        speed = float(np.mean([shift.departure.speed for shift in self._shifts]))
        stops = area * speed * self._timed.measurement_time / layout.sample_gap
        width = (area + math.sqrt(area**2 + 4 * length * stops)) / (2 * length)
        size = self._survey.region.size
        return min(max(width, size / MAX_LANES), size)

    def _rough_variance(self, draft: _Draft) -> float:
        gap, noise = self._sensing(draft.width)
        sites = []
        sharp_turns = 0
        for shift, work in zip(draft.shifts, draft.works, strict=True):
            points = shift.route(work, is_exact=False)[0].points
            seconds, own_turns = shift.rough_timing(points)
            sharp_turns += own_turns
            start = shift.departure.time
            own_gap = gap if self._timed.rate else shift.stop_gap
            sites.append(sites_along(points, start, start + seconds, own_gap))
        return self._rough_judge.variance(sites, noise) * self._price(sharp_turns, 0.0)

    def _price(self, sharp_turns: int, waiting: float) -> float:
        """The factor on the variance. A sharp turn counts again, as a surveyor shuns one."""
        seconds = sum(shift.seconds for shift in self._shifts) or 1.0
        return (1 + (waiting + TURN_SECONDS * sharp_turns) / seconds) ** SEARCH.waiting_power

    def _finished(self, draft: _Draft) -> dict[int, Route]:
        """Timed exactly, and with cross-lines for the robots that have time to spare."""
        fitted = [shift.route(work) for shift, work in zip(draft.shifts, draft.works, strict=True)]
        routes = [route for route, _ in fitted]
        gap, _ = self._sensing(draft.width)
        for index, (shift, work) in enumerate(zip(draft.shifts, draft.works, strict=True)):
            spare = fitted[index][1]
            # Lines that lead homewards take less time than their length, so some may be left.
            for _ in range(SEARCH.cross_line_rounds):
                if spare < SEARCH.least_spare_seconds:
                    break
                along = [sites_along(route.points, 0.0, 0.0, gap / 2) for route in routes]
                tracks = Sites.joined(self._driven, *along).points
                length = spare * shift.pace + 2 * shift.radius
                work = with_cross_lines(work, shift, length, tracks, self._judge, draft.width)
                routes[index], spare = shift.route(work)
        return joined(zip([shift.departure.robot for shift in draft.shifts], routes, strict=True))

    def _kept(self) -> dict[int, Route]:
        """The routes that the robots have, cut or lengthened to the time that is left."""
        width = self._snug_width(_Layout(len(self._grounds) - 1, 0.0, 1, 1))
        sorties = {
            robot: iter(sorties_in(route)) for robot, route in self._situation.remaining.items()
        }
        draft = _Draft([], [], width)
        for shift in self._shifts:
            route = next(sorties.get(shift.departure.robot, iter(())), None)
            route = route or Route.through(shift.departure.place[None])
            stops = int((route.halts == Halt.SAMPLE).sum())
            # Half a stop less, so that rounding adds none.
            gap = length_of(route.points) / (stops - 0.5) if stops > 1 else 0.0
            draft.shifts.append(replace(shift, sample_gap=gap or width))
            draft.works.append(route.points)
        return self._finished(draft)

    def _cost(self, routes: dict[int, Route], width: float) -> float:
        gap, noise = self._sensing(width)
        departures = self._situation.departures
        schedules = [routes[own.robot].schedule(self._survey, own) for own in departures]
        sites = []
        for departure, schedule in zip(departures, schedules, strict=True):
            if self._timed.rate:
                times = np.arange(schedule.times[0], schedule.times[-1], gap / departure.speed)
            else:
                times = schedule.times[schedule.halts == Halt.SAMPLE]
            sites.append(Sites(schedule.at(times), times))
        waiting = blocked_seconds(schedules, self._survey.limits.min_separation)
        sharp_turns = sum(schedule.sharp_turns for schedule in schedules)
        return self._judge.variance(sites, noise) * self._price(sharp_turns, waiting)

    def _sensing(self, width: float) -> tuple[float, float]:
        """The length between the sites that stand for a track, and their share of noise."""
        gap = self._judge.site_gap(width, self._length)
        noise = self._survey.model.planning_noise
        if self._timed.rate:
            gap = max(gap, self._survey.limits.mean_speed / self._timed.rate)
        return gap, noise

    def _driven_sites(self) -> Sites:
        """What has been read, and what will be on the ways to the departures."""
        situation = self._situation
        gap = self._survey.model.space.half_distance / 2
        sites = [Sites(situation.seen.points, situation.seen.times)]
        for own in situation.departures:
            if self._timed.rate and own.robot in situation.approaches:
                sites.append(sites_along(situation.approaches[own.robot], own.time, own.time, gap))
        return Sites.joined(*sites)

    def _grounds_to_mow(self) -> list[shapely.Geometry]:
        """All that counts and can be reached, and what has not been driven yet."""
        ground = self._router.region.polygon
        counted = ground & shapely.union_all(
            [own.shape for own in self._survey.patches if own.weight]
        )
        ground = counted if counted.area else ground
        near = within_reach(ground, self._shifts)
        ground = near if near.area else ground
        if not len(self._driven):
            return [ground]
        rest = undriven(ground, self._driven.points, self._judge, self._length)
        return [ground, rest] if rest.area else [ground]


def _in_laps(work: Floats, shift: Shift) -> Floats:
    """The work (n, 2) again and again, for longer than the robot has time."""
    lap = np.vstack([work, shift.router.way(work[-1], work[0])[1:-1]])
    length = length_of(np.vstack([lap, work[:1]]))
    if length <= shift.survey.region.size / MAX_LANES:
        return work
    return np.tile(lap, (math.ceil(shift.budget / length) + 1, 1))
