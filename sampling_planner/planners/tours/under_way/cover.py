"""A set of paths, the readings along them that a proof counts, and what is proven of those."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sampling_planner.arrays import Floats
from sampling_planner.model.kriging.track_averages import Extent, first_readings
from sampling_planner.model.readings import Readings
from sampling_planner.model.trend import Trend
from sampling_planner.planners.baselines.timed.shift import Shift, joined, sorties_in
from sampling_planner.planners.tours.design_variance import variances_at
from sampling_planner.planners.tours.probes import Probes, find_peaks
from sampling_planner.planners.tours.proof import Proof, prove
from sampling_planner.planners.tours.under_way.tuning import COVERING
from sampling_planner.problem.route import Departure, Route, Schedule
from sampling_planner.problem.survey import Survey
from sampling_planner.problem.tour_task import Design, TourTask

ENDLESS_SECONDS = 1e12
# The patch of lanes that stands for endless ones reaches this many widths from its middle.
PATCH_WIDTHS = 3
# In half distances: the closest and the widest lanes that are considered.
WIDTHS = (1e-3, 8.0)
WIDTH_HALVINGS = 16


class Sortie(NamedTuple):
    """The corners (n, 2) of one robot's path on one battery."""

    robot: int
    points: Floats


@dataclass(frozen=True, eq=False)
class CoverTask:
    """A bound that is to be kept by the readings along the paths of a timed mission."""

    task: TourTask

    @cached_property
    def survey(self) -> Survey:
        """The mission's, but with no end to its time."""
        survey = self.task.survey
        assert survey.timed is not None
        return replace(survey, timed=replace(survey.timed, duration=ENDLESS_SECONDS))

    @cached_property
    def shifts(self) -> list[Shift]:
        """Each robot's first."""
        survey = self.survey
        robots = range(1, len(survey.starts) + 1)
        return [Shift(survey, survey.router, Departure.at_start(survey, own)) for own in robots]

    @cached_property
    def widths(self) -> list[float]:
        """For each zone, the spacing of endless straight lanes that keep its bound."""
        return [self.lane_width(zone.bound) for zone in self.task.zones]

    @property
    def gap(self) -> float:
        """Close readings share their errors, so only one counts in each such length of a track."""
        return self.widths[0] / COVERING.readings_per_width

    @cached_property
    def reading_gap(self) -> float:
        """The longest length between two readings of a robot."""
        return max(shift.departure.speed for shift in self.shifts) / self._rate

    @cached_property
    def probes(self) -> Probes:
        """Where the variance is watched."""
        half_distance = self.survey.model.space.half_distance
        widths = [
            min(width, 2 * half_distance, self.survey.region.size / 4) for width in self.widths
        ]
        return Probes.over(self.task, [width / COVERING.probes_per_width for width in widths])

    def lane_width(self, bound: float) -> float:
        """That of endless lanes which keep the bound, a share of the field's variance."""
        model = replace(self.survey.model, trend=Trend())
        fits, fails = np.multiply(WIDTHS, model.space.half_distance)
        for _ in range(WIDTH_HALVINGS):
            width = math.sqrt(fits * fails)
            gap = max(width / COVERING.readings_per_width, self.reading_gap)
            count = math.ceil(PATCH_WIDTHS * width / gap)
            cells = np.mgrid[-count:count, -PATCH_WIDTHS:PATCH_WIDTHS].reshape(2, -1).T
            design = Design.even((cells + 0.5) * [gap, width])
            if variances_at(model, design, np.zeros((1, 2)))[0] <= COVERING.target * bound:
                fits = width
            else:
                fails = width
        return float(fits)

    def routes(self, sorties: list[Sortie]) -> dict[int, Route]:
        """By robot."""
        return joined((robot, Route.through(points)) for robot, points in sorties)

    def schedules(self, routes: dict[int, Route]) -> list[Schedule]:
        """Of the routes, in their order."""
        return [
            route.schedule(self.survey, self.shifts[robot - 1].departure)
            for robot, route in routes.items()
        ]

    def seconds(self, routes: dict[int, Route]) -> float:
        """Until the last robot is done, if none has to wait for another."""
        return max(float(schedule.times[-1]) for schedule in self.schedules(routes))

    def overlong(self, sorties: list[Sortie]) -> float:
        """The largest share of a battery's time, less the reserve, that a sortie takes."""
        return max(
            self.seconds(self.routes([sortie])) / self.shifts[sortie.robot - 1].seconds
            for sortie in sorties
        )

    def flaw(self, routes: dict[int, Route]) -> str | None:
        """Why the robots cannot drive stored routes, as the end of a sentence about them."""
        sorties = [
            Sortie(robot, own.points) for robot in routes for own in sorties_in(routes[robot])
        ]
        if self.overlong(sorties) > 1:
            return "take longer than robots.endurance"
        for robot, points in sorties:
            shift = self.shifts[robot - 1]
            if shift.ends_at_home and math.dist(points[-1], shift.home) > self.gap:
                return f"do not bring robot {robot} home"
        return None

    def counted(self, tracks: Iterable[Floats], gap: float) -> Design:
        """Of each robot's readings (n, 2), in their order, a single one in each such length."""
        kept = [np.empty((0, 2))]
        for points in filter(len, tracks):
            nothing = np.zeros(len(points))
            track = Readings.of(points, times=nothing, values=nothing)
            kept.append(points[first_readings(track, Extent(gap, math.inf))])
        return Design.even(np.unique(np.vstack(kept), axis=0))

    def planned(self, routes: dict[int, Route], drift: float = 0.0) -> Design:
        """The readings that count. With `drift`, they come later and later by that share."""
        interval = (1 + drift) / self._rate
        schedules = self.schedules(routes)
        tracks = (own.at(np.arange(0.0, own.times[-1], interval)) for own in schedules)
        return self.counted(tracks, self.gap)

    def proof_of_run(self, tracks: list[Floats], map_gap: float) -> Proof:
        """For each robot's real readings (n, 2). The map has an average in each `map_gap`."""
        proof = prove(self.task, self.counted(tracks, self.gap))
        if proof.holds or map_gap >= self.gap:
            return proof
        # After a wait or a detour, other readings count than were planned, as at a corner.
        closer = prove(self.task, self.counted(tracks, map_gap))
        return closer if closer.holds or closer.proven.max() < proof.proven.max() else proof

    def peaks(self, routes: dict[int, Route], drift: float = 0.0) -> tuple[Probes, Floats]:
        """Those of the variance, the highest first, with their heights over their bounds."""
        peaks, heights = find_peaks(self.task, self.planned(routes, drift), self.probes)
        order = np.argsort(-heights)
        return peaks[order], heights[order]

    def proof(self, routes: dict[int, Route]) -> Proof:
        """For the readings along the routes, if all goes to plan."""
        return prove(self.task, self.planned(routes))

    @property
    def _rate(self) -> float:
        timed = self.survey.timed
        assert timed is not None and timed.rate is not None
        return timed.rate
