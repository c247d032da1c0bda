"""How good a set of routes is: the variance that they leave, and how long they block each other."""

import math
from itertools import combinations

import numpy as np
import shapely
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import KDTree

from sampling_planner.arrays import Floats
from sampling_planner.geometry.polyline import Polyline
from sampling_planner.model.kriging.conditioning import Conditioning
from sampling_planner.model.sites import Sites
from sampling_planner.problem.route import Schedule
from sampling_planner.problem.survey import Survey

NEAREST_SITES = 10  # that a probe is kriged from, which is enough to rank patterns
# Sites stand for a track. So many to a lane's width let a probe see the lanes on both its sides.
SITES_PER_WIDTH = 2.0
MOST_SITES = 40_000
# The steps of the R3 sequence, which spreads probes evenly and lines up with no pattern of lanes.
PROBE_STEPS = 1 / 1.2207440846057596 ** np.arange(1, 4)
MOST_DRAWS = 200_000  # for the probes, of which few fall into a thin region
# Robots claim about this many seconds of their paths, and are compared so often within them.
CLAIM_SECONDS = 8.0
LOOKS_PER_CLAIM = 4
LONGEST_WAIT_LOOKS = 8  # that may let one robot fall in behind another


class Judge:
    """Kriges some `probes` (n,), which are spread over the region and the mission's time."""

    def __init__(self, survey: Survey, count: int, earlier: Sites) -> None:
        assert survey.timed is not None
        region = survey.region
        box = np.prod(region.high - region.low)
        draws = min(math.ceil(count * box / region.area), MOST_DRAWS)
        shares = (0.5 + np.arange(draws)[:, None] * PROBE_STEPS) % 1
        points = region.low + shares[:, :2] * (region.high - region.low)
        points[0] = region.polygon.representative_point().coords[0]
        self.probes = Sites(points, shares[:, 2] * survey.timed.duration)[region.contains(points)]
        self.weights = np.ones(len(self.probes))
        for shape, weight in survey.patches:
            self.weights[shapely.contains_xy(shape, *self.probes.points.T)] = weight
        if not self.weights.any():
            self.weights[:] = 1.0
        self._model = survey.model
        self._earlier = earlier

    def site_gap(self, width: float, length: float) -> float:
        """Between the sites that stand for tracks of that total length, in lanes of that width."""
        gap = min(width / SITES_PER_WIDTH, self._model.space.half_distance)
        return max(gap, length / MOST_SITES)

    def variance(self, planned: list[Sites], noise: float) -> float:
        """The mean share that is left, roughly, by samples with that share of noise."""
        model = self._model
        sites = Sites.joined(self._earlier, *planned)
        if not len(sites):
            return math.inf
        ranks = range(1, min(NEAREST_SITES, len(sites)) + 1)
        _, near = KDTree(model.as_lengths(sites)).query(model.as_lengths(self.probes), ranks)
        given = Conditioning.on(model, sites[near], noise)
        variances = given.at(self.probes[:, None]).variances[:, 0]
        return float(np.average(variances, weights=self.weights))


def sites_along(points: Floats, start: float, end: float, gap: float) -> Sites:
    """About `gap` apart on the line through the points (n, 2), driven between the two times."""
    line = Polyline(points)
    shares = np.linspace(0.0, 1.0, math.ceil(line.length / gap) + 1)
    return Sites(line.at(shares * line.length), start + shares * (end - start))


def blocked_seconds(schedules: list[Schedule], separation: float) -> float:
    """About how long robots wait for ground that another has claimed, summed over all pairs."""
    if not separation or len(schedules) < 2:
        return 0.0
    step = CLAIM_SECONDS / LOOKS_PER_CLAIM
    start = min(schedule.times[0] for schedule in schedules)
    end = max(schedule.times[-1] for schedule in schedules)
    places = [schedule.at(np.arange(start, end + 2 * step, step)) for schedule in schedules]
    return step * sum(_blocked_looks(*pair, separation) for pair in combinations(places, 2))


def _blocked_looks(first: Floats, second: Floats, separation: float) -> int:
    """For two robots' places (n, 2), if one of them sets out later by as much as helps most."""
    most = LONGEST_WAIT_LOOKS + LOOKS_PER_CLAIM
    stride = np.linalg.norm(np.diff(second, axis=0), axis=1).max()
    (close,) = np.nonzero(np.linalg.norm(first - second, axis=1) < separation + most * stride)
    lagged = np.clip(close + np.arange(-most, most + 1)[:, None], 0, len(second) - 1)
    is_near = np.linalg.norm(first[close] - second[lagged], axis=-1) < separation
    is_blocked = sliding_window_view(is_near, 2 * LOOKS_PER_CLAIM + 1, axis=0).any(axis=-1)
    waits = np.abs(np.arange(-LONGEST_WAIT_LOOKS, LONGEST_WAIT_LOOKS + 1))
    return int((waits + is_blocked.sum(axis=1)).min())
