"""One order of all stops, and ways to cut it into sorties."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from sampling_planner.arrays import Floats, Ints
from sampling_planner.geometry.paths import length_of
from sampling_planner.problem.tour_task import Design, TourTask

RESOLUTION = 2**40  # the parts into which the search for an even split divides the time


class GiantTour:
    """From the first robot's home and back. Here robots are indices, from 0."""

    def __init__(self, task: TourTask, design: Design, order: Ints) -> None:
        survey = task.survey

        def way_length(start: Floats, end: Floats) -> float:
            return length_of(survey.router.way(start, end))

        self.order = order
        self.stays = task.measurement_time * design.repeats[order].astype(float)
        self._endurances = survey.limits.endurances
        points = design.points[order]
        home = survey.starts[0]
        legs = np.array([way_length(*leg) for leg in pairwise([home, *points, home])])
        from_homes = {
            place: np.array([way_length(np.array(place), point) for point in points])
            for place in set(map(tuple, survey.starts.tolist()))
        }
        speeds = np.array([[limits.travel_speed] for limits in survey.limits.robots])
        #: The seconds (robots, stops) from each robot's home to each stop.
        self.away = (
            np.array([from_homes[tuple(place)] for place in survey.starts.tolist()]) / speeds
        )
        # When each robot would leave each stop, if it drove the whole tour.
        self._left = np.cumsum(legs[:-1] / speeds + self.stays, axis=1)
        self._totals = self._left[:, -1] + legs[-1] / speeds[:, 0]
        #: What the whole tour takes the first robot.
        self.seconds = float(self._totals[0])

    def published_split(self, robots: int) -> list[list[int]]:
        """Algorithm 3 of Suryan and Tokekar, which takes all robots to be like the first."""
        farthest = self.away[0].max()
        stay = self.stays.max()
        shares = np.arange(1, robots) / robots
        limits = shares * (self.seconds - 2 * farthest - stay) + farthest + stay
        cuts = np.maximum.accumulate(np.searchsorted(self._left[0], limits, side="right"))
        return [part.tolist() for part in np.split(self.order, cuts)]

    def even_split(self, owners: Sequence[int]) -> list[list[int]]:
        """A sortie for each of the robots listed, so that the longest takes the least time.

        If their endurances do not suffice, all are exceeded by the same factor.
        """
        caps = self._endurances
        scales = np.ones(len(caps))
        if not self.fits(owners):
            scales = caps / caps.min()
            caps = np.full(len(caps), np.inf)
        ample = self._totals.max() + 2 * self.away.max() + 1

        def cuts_at(parts: int) -> list[int]:
            return self._cuts(owners, np.minimum(scales * (ample * parts / RESOLUTION), caps))

        least = bisect_left(range(RESOLUTION), len(self.order), key=lambda n: cuts_at(n)[-1])
        return [self.order[first:end].tolist() for first, end in pairwise(cuts_at(least))]

    def fits(self, owners: Sequence[int]) -> bool:
        """Whether a sortie by each of the robots listed covers it, within their endurances."""
        return self._cuts(owners, self._endurances)[-1] == len(self.order)

    def _cuts(self, owners: Sequence[int], seconds: Floats) -> list[int]:
        """Each sortie in turn goes as far as its robot's `seconds` allow."""
        cuts = [0]
        for robot in owners:
            first = cuts[-1]
            away = self.away[robot, first:]
            left = self._left[robot, first:]
            if len(away):
                start = away[0] + self.stays[first] - left[0]
                possible = np.flatnonzero(start + left + away <= seconds[robot])
                first += int(possible.max(initial=-1)) + 1
            cuts.append(first)
        return cuts
